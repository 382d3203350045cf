"""--preset emulator, --ensemble and --init-from."""

import json
import shutil

import numpy as np
import pytest

from harness import assert_same_model, blobs, predict, refusal, run, train
from models import forward, metadata, outputs_by_member
from test_export import exported
from test_options import settings_of
from test_table_defaults import steps, train_by_default, write_table
from test_train import RUN_FILES, contents


def waves(rows, seed, outputs):
    x = np.random.default_rng(seed).random((rows, 2))
    return x, np.sin(3 * x[:, :1] + np.linspace(0, 2, outputs) * x[:, 1:])


def simulations(path, rows, seed=0, outputs=3):
    (x, y), (x_test, y_test) = waves(rows, seed, outputs), waves(500, 99, outputs)
    np.savez(path, x_train=x, y_train=y, x_test=x_test, y_test=y_test)
    return path


def test_more_epochs_keep_lowering_the_error_of_hundreds_of_outputs(tmp_path):
    data = simulations(tmp_path / "waves.npz", 2000, outputs=200)
    options = ["--preset", "emulator", "--hidden", "32,32"]
    short, long = (
        train(data, tmp_path / str(epochs), *options, "--epochs", epochs)["test_rmse"]
        for epochs in (20, 160)
    )
    assert long < min(short / 1.5, 1e-3)
    settings = settings_of(tmp_path / "20")
    assert (settings["activation"], settings["precision"]) == ("gelu", "f32")
    assert metadata(tmp_path / "20/model.safetensors")["format_version"] == "2"
    train(data, tmp_path / "relu", *options, "--activation", "relu")
    assert metadata(tmp_path / "relu/model.safetensors")["format_version"] == "1"


def test_the_log_suggests_the_preset_only_without_noise_and_shows_the_worst_errors(tmp_path):
    summary, log = train_by_default(simulations(tmp_path / "waves.npz", 2000), tmp_path / "a")
    assert "--preset simulation" in log
    x, y = waves(500, 99, 3)
    errors = forward(tmp_path / "a/model.safetensors", x) - y
    relative = np.sqrt((errors**2).mean(axis=0)) / y.std(axis=0)
    worst = summary["worst_targets"]
    assert [t["rmse"] / t["deviation"] for t in worst] == pytest.approx(
        sorted(relative)[::-1], rel=1e-2
    )
    assert summary["test_largest_error"] == pytest.approx(np.abs(errors).max(), rel=1e-2)
    assert f"of sample {np.abs(errors / y.std(axis=0)).max(axis=1).argmax() + 1}\n" in log
    page = (tmp_path / "a/report.html").read_text()
    assert "Error by epoch" in page
    assert "The outputs, worst first (test samples)" in page
    noisy = write_table(tmp_path / "noisy.csv", *steps(500))
    assert "--preset simulation" not in train_by_default(noisy, tmp_path / "b", "--hidden", 8)[1]


ENSEMBLE = ["--ensemble", 3, "--precision", "f64", "--threads", 1, "--hidden", "8,8", "--epochs", 3]


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ensemble")
    data = simulations(folder / "waves.npz", 600)
    train(data, folder / "run", *ENSEMBLE, "--activation", "silu")
    return data, folder / "run"


def test_an_ensemble_predicts_and_exports_its_members_mean_and_deviation(ensemble, tmp_path):
    data, folder = ensemble
    assert contents(folder).keys() == RUN_FILES
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["members"], summary["validation_samples"]) == (3, 200)
    x = waves(500, 99, 3)[0]
    by_member = outputs_by_member(folder / "model.safetensors", x)
    expected = np.hstack([by_member.mean(axis=0), by_member.std(axis=0)])
    assert expected[:, 3:].min() > 0
    header, rows = predict(folder, data, ranks=2)
    assert [name.split("_")[0] for name in header] == ["prediction"] * 3 + ["deviation"] * 3
    np.testing.assert_allclose(np.array(rows, float), expected, atol=1e-10)
    session = exported(folder, tmp_path / "m.onnx")
    np.testing.assert_allclose(np.hstack(session.run(None, {"input": x})), expected, atol=1e-6)


def test_an_ensemble_of_classifiers_exports_its_probabilities(images, tmp_path):
    log = run("train", "--data", images, "--out", tmp_path, *ENSEMBLE, ranks=2).stderr
    assert "cross-validated accuracy" in log
    from_file = np.array(predict(tmp_path, images)[1], float)[:, 1:]
    samples = blobs(61, seed=1)[0].reshape(61, 16).astype("f8")
    session = exported(tmp_path, tmp_path / "m.onnx")
    np.testing.assert_allclose(session.run(["probabilities"], {"input": samples})[0], from_file)


def test_an_interrupted_ensemble_resumes_on_any_rank_count(ensemble, tmp_path):
    data, unbroken = ensemble
    job = ["train", "--data", data, "--out", tmp_path, *ENSEMBLE, "--activation", "silu"]
    for ranks in (1, 2, 4):
        run(*job, "--resume", "--time-limit", "0.0001s", ranks=ranks, status=75)
    assert "--resume" in refusal(*job)
    other = simulations(data.with_name("other.npz"), 600, seed=1)
    assert "--data is not what" in refusal(
        "train", "--data", other, "--out", tmp_path, "--resume", ranks=2
    )
    assert "steps done: 3\n" in run("inspect", tmp_path / "member-1").stdout
    run(*job, "--resume", ranks=2)
    assert_same_model(tmp_path, unbroken)
    assert contents(tmp_path).keys() == RUN_FILES


def test_finished_members_are_not_trained_again(ensemble, tmp_path):
    data, unbroken = ensemble
    job = ["train", "--data", data, "--out", tmp_path, *ENSEMBLE, "--activation", "silu"]
    run(*job, "--checkpoint-every", 5)
    shutil.rmtree(tmp_path / "member-2")
    (kept,) = (tmp_path / "member-3").iterdir()
    written = kept.stat().st_mtime_ns
    run(*job, "--checkpoint-every", 5, "--resume")
    assert kept.stat().st_mtime_ns == written
    assert_same_model(tmp_path, unbroken, tolerance=0)
    train(data, tmp_path, "--overwrite")
    assert contents(tmp_path).keys() == RUN_FILES


def test_going_on_from_a_model_beats_both_it_and_a_fresh_start(tmp_path):
    few, more = simulations(tmp_path / "few.npz", 200), simulations(tmp_path / "more.npz", 2000, 1)
    preset, network = ["--preset", "emulator"], ["--hidden", "24,24"]
    first = train(few, tmp_path / "first", *preset, *network, "--epochs", 200)
    fresh = train(more, tmp_path / "fresh", *preset, *network, "--epochs", 20)
    job = [*preset, "--init-from", tmp_path / "first", "--epochs", 20]
    again, _ = train_by_default(more, tmp_path / "again", *job, ranks=2)
    assert again["widths"] == first["widths"]
    assert again["test_rmse"] < min(first["test_rmse"], fresh["test_rmse"])


def test_a_run_from_a_model_resumes_and_reruns_but_only_from_that_model(ensemble, tmp_path):
    data, trained = ensemble
    start = shutil.copytree(trained, tmp_path / "start")
    job = ["train", "--data", data, "--init-from", start, "--epochs", 2, "--threads", 1, "--out"]
    run(*job, tmp_path / "unbroken")
    assert settings_of(tmp_path / "unbroken")["ensemble"] == "3"
    run("train", "--config", tmp_path / "unbroken/config.ini", "--out", tmp_path / "rerun")
    assert_same_model(tmp_path / "rerun", tmp_path / "unbroken", tolerance=0)
    run(*job, tmp_path / "run", "--time-limit", "0.0001s", status=75)
    resume = ["train", "--data", data, "--out", tmp_path / "run", "--resume"]
    assert "not the model" in refusal(*resume, "--init-from", tmp_path / "rerun")
    run(*resume, ranks=2)
    assert_same_model(tmp_path / "run", tmp_path / "unbroken")


def test_what_contradicts_the_model_is_refused(images, trained, tmp_path):
    job = ["train", "--init-from", trained, "--data", images, "--out"]
    assert "--hidden differs" in refusal(*job, tmp_path / "run", "--hidden", 9)
    assert "--activation differs" in refusal(*job, tmp_path / "run", "--activation", "tanh")
    assert "would lose it" in refusal(*job, trained, "--overwrite", ranks=2)
    samples, labels = blobs(30)
    np.savez(tmp_path / "new.npz", x=samples, y=np.where(labels == 9, 7, labels))
    new_labels = ["--init-from", trained, "--data", tmp_path / "new.npz", "--out", tmp_path / "run"]
    assert "no output for the label of 10 rows" in refusal("train", *new_labels, ranks=2)
