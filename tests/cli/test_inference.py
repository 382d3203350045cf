"""evaluate, predict and inspect, against NumPy."""

import json
import shutil

import numpy as np
import pytest
from safetensors.numpy import load_file, save_file

from harness import blobs, predict, refusal, run, write_idx
from models import forward, metadata, write_model


@pytest.mark.parametrize("ranks", [1, 3])
def test_evaluate_repeats_the_score_of_the_run(images, trained, ranks):
    summary = json.loads((trained / "summary.json").read_text())
    score = json.loads(run("evaluate", "--model", trained, "--data", images, ranks=ranks).stdout)
    expected = {"accuracy": summary["test_accuracy"], "loss": summary["test_loss"], "samples": 61}
    expected["baseline_accuracy"] = summary["test_baseline_accuracy"]
    assert score == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("count", "ranks"), [(3001, 1), (3001, 3), (2, 3)])
def test_predictions_come_in_input_order(trained, tmp_path, count, ranks):
    model = trained / "model.safetensors"
    samples, _ = blobs(count, seed=5)
    header, rows = predict(model, write_idx(tmp_path / "x", samples), ranks=ranks)
    odds = np.exp(forward(model, samples))
    assert header == ["prediction", "probability_3", "probability_5", "probability_9"]
    assert [row[0] for row in rows] == ["359"[best] for best in odds.argmax(axis=1)]
    probabilities = np.array(rows, float)[:, 1:]
    np.testing.assert_allclose(probabilities, odds / odds.sum(axis=1, keepdims=True), atol=1e-5)


def test_regression_has_a_column_per_target(images, tmp_path):
    model = write_model(tmp_path / "m", ["price", "a,b"], task="regression", dtype="f8")
    header, rows = predict(model, images)
    assert header == ["prediction", "prediction_a,b"]
    np.testing.assert_allclose(np.array(rows, float), forward(model, blobs(61, 1)[0]), atol=1e-12)


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    unchanged = ["-1", "+1", "-2.5e3", 'a,"b"', "two\nlines", " padded ", "é"]
    formulas = ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\tx", " =2", "-inf"]
    model = write_model(tmp_path / "m", unchanged + formulas, widths=[16, 14], activations=[])
    # Each sample points along one class's weights, so that every label is predicted.
    tensors = load_file(model)
    directions = np.linalg.pinv(tensors["layers.0.weight"]).T * 10
    samples = directions * tensors["input.scale"] + tensors["input.mean"]
    header, rows = predict(model, write_idx(tmp_path / "x", samples))
    assert [row[0] for row in rows] == unchanged + ["'" + label for label in formulas]
    assert header[1:] == ["score_" + label for label in unchanged + formulas]


def test_out_is_written_whole_or_not_at_all(images, trained, tmp_path):
    out = tmp_path / "out.csv"
    job = ("predict", "--model", trained, "--data")
    out.touch(mode=0o600)
    run(*job, images, "--out", out)
    assert out.stat().st_mode & 0o777 == 0o600
    assert out.read_text() == run(*job, images).stdout

    before = out.read_text()
    samples = blobs(30)[0].astype("f8")
    samples[16] = 1e300
    far = write_idx(tmp_path / "far", samples)
    assert "sample 17" in refusal(*job, far, "--out", out, ranks=3)
    assert out.read_text() == before
    assert {path.name for path in tmp_path.iterdir()} == {"out.csv", "far"}
    # The last rank's rows must not take the place of the failed rank's.
    assert len(run(*job, far, ranks=3, status=2).stdout.splitlines()) == 1 + 10


def test_out_never_replaces_an_input(images, trained, tmp_path):
    model = shutil.copy(trained / "model.safetensors", tmp_path)
    assert "is an input" in refusal("predict", "--model", model, "--data", images, "--out", model)
    assert "is an input" in refusal("export", "--model", model, "--onnx", model)


@pytest.mark.parametrize("name", ["evaluate", "predict"])
def test_full_standard_output_is_an_error(images, trained, name):
    with open("/dev/full", "w") as full:
        message = refusal(name, "--model", trained, "--data", images, status=1, stdout=full)
    assert "standard output: No space left" in message


def test_inspect_tells_a_model_from_data(images, trained):
    text = run("inspect", trained / "model.safetensors", ranks=2).stdout
    assert text.count("model: 16-8-3, f32") == 1
    assert "parameters: 163" in text
    assert "classes (3): 3, 5, 9" in text
    assert run("inspect", trained).stdout == text
    assert "200" in run("inspect", images).stdout


def test_damaged_model_is_refused_by_name(images, trained, tmp_path):
    whole = trained / "model.safetensors"
    (tmp_path / "cut").write_bytes(whole.read_bytes()[:-1])
    save_file(load_file(whole), tmp_path / "foreign")
    save_file(load_file(whole), tmp_path / "future", metadata(whole) | {"format_version": "99"})
    shutil.copy(trained / "config.ini", tmp_path / "text")
    causes = {
        "cut": "truncated",
        "foreign": "not a bcdnet model",
        "future": "format version 99",
        "text": "not a safetensors file",
    }
    for name, cause in causes.items():
        message = refusal("predict", "--model", tmp_path / name, "--data", images)
        assert message.startswith(f"{tmp_path / name}: ")
        assert cause in message
