"""The defaults on tables: stable, honest about their scores, and plain to load."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from harness import ROOT, assert_same_model, epochs_of, predict, refusal, run, tensors, train
from models import metadata
from test_export import exported
from test_options import settings_of

FIXTURES = ROOT / "tests/fixtures/defaults"


def verdict_in(log):
    return log.split("== How good is it?\n")[1].splitlines()[0]


def train_by_default(data, out, *options, ranks=1):
    """The summary and the log."""
    log = run("train", "--data", data, "--out", out, "--threads", 1, *options, ranks=ranks).stderr
    return json.loads((out / "summary.json").read_text()), log


def evaluate(model, data, *options, ranks=1):
    return json.loads(
        run("evaluate", "--model", model, "--data", data, *options, ranks=ranks).stdout
    )


def write_table(path, x, y, **more):
    columns = {f"x{j}": x[:, j] for j in range(x.shape[1])}
    pd.DataFrame(columns | more | {"y": y}).to_csv(path, index=False)
    return path


def steps(rows, seed=0):
    """A target that jumps, which ramps can follow, beside a heavy-tailed column."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, 3))
    y = np.floor(3 * x[:, 0]) % 2 + 0.3 * x[:, 1] + random.normal(0, 0.1, rows)
    x[:, 1] = np.exp(3 * x[:, 1])
    return x, y


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_noisy_labels_of_two_classes_train_steadily(tmp_path, seed):
    data = FIXTURES / "noisy_binary.csv"
    summary, _ = train_by_default(data, tmp_path, "--test", data, "--seed", seed)
    epochs = epochs_of(tmp_path)
    assert min(epoch["test_accuracy"] for epoch in epochs) > 0.72
    assert summary["test_accuracy"] > 0.735


@pytest.mark.parametrize("options", [[], ["--scale", "per-feature"]])
def test_a_column_that_differs_only_by_rounding_is_constant(tmp_path, options):
    data = FIXTURES / "near_constant.csv"
    summary, _ = train_by_default(data, tmp_path / "run", *options)
    splits = ("train", "validation")
    correct = sum(summary[f"{s}_accuracy"] * summary[f"{s}_samples"] for s in splits)
    scored = evaluate(tmp_path / "run", data)
    assert scored["accuracy"] == pytest.approx(correct / scored["samples"])
    assert scored["accuracy"] > 0.95
    pd.read_csv(data).assign(f4=7).to_csv(tmp_path / "other.csv", index=False)
    assert evaluate(tmp_path / "run", tmp_path / "other.csv")["accuracy"] == scored["accuracy"]


def test_one_wild_cell_does_no_harm(tmp_path):
    options = ["--test", FIXTURES / "base_t.csv", "--hidden", "32,32", "--epochs", 10]
    summary, _ = train_by_default(FIXTURES / "outlier.csv", tmp_path, *options)
    assert summary["test_accuracy"] > 0.93


def random_problem(seed):
    """Close to linear, which is where a linear model is hardest to match."""
    random = np.random.default_rng(seed)
    rows = int(np.exp(random.uniform(np.log(150), np.log(6000))))
    width = random.integers(2, 30)
    kind = ("two", "unbalanced", "many", "regression")[seed % 4]
    outputs = random.integers(5, 30) if kind == "many" else 1
    x = random.standard_t(random.choice([1.5, 3, 30]), (rows + 4000, width))
    signal = x.clip(-4, 4) @ random.normal(size=(width, outputs))
    signal /= signal.std()
    noise = random.choice([0, 0.1, 0.3])
    if kind == "regression":
        return rows, x, signal[:, 0] + (0.05 + 2 * noise) * random.standard_t(3, len(x))
    threshold = np.quantile(signal, 0.95 if kind == "unbalanced" else 0.5)
    y = signal.argmax(axis=1) if kind == "many" else (signal[:, 0] > threshold).astype(int)
    y = np.where(random.random(len(y)) < noise, random.permutation(y), y)
    return rows, x, np.where(np.isin(y, y[:rows]), y, y[0])


@pytest.mark.parametrize("seed", range(12))
def test_no_default_run_diverges_or_ends_clearly_worse_than_a_linear_model(tmp_path, seed):
    rows, x, y = random_problem(seed)
    task = "regression" if y.dtype.kind == "f" else "classification"
    data = tmp_path / "table.npz"
    np.savez(data, x_train=x[:rows], y_train=y[:rows], x_test=x[rows:], y_test=y[rows:])
    summary, _ = train_by_default(data, tmp_path / "run", "--task", task)
    linear = RidgeCV() if task == "regression" else LogisticRegression(max_iter=1000)
    peer = make_pipeline(StandardScaler(), linear).fit(x[:rows], y[:rows]).score(x[rows:], y[rows:])
    assert summary["recoveries"] == 0
    assert summary.get("test_r2", summary.get("test_accuracy")) > peer - 0.05


def test_three_million_rows_of_two_classes_train(tmp_path):
    options = ["--synthetic", "3000000,28,2", "--epochs", 1, "--hidden", "32,32"]
    run("train", *options, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["recoveries"] == 0
    assert summary["train_accuracy"] > 0.95


def test_validation_decides_on_ramps_and_config_records_it(tmp_path):
    x, y = steps(3000)
    angles = np.random.default_rng(0).normal(size=(3000, 8))
    smooth = np.sin(angles[:, :4].sum(axis=1) / 2) * angles[:, 4:].sum(axis=1)
    for name, table, ramps in (("steps", (x, y), True), ("smooth", (angles, smooth), False)):
        data, out = write_table(tmp_path / f"{name}.csv", *table), tmp_path / name
        summary, log = train_by_default(data, out, "--hidden", "32,32")
        settings = settings_of(out)
        assert "pilot runs" in log
        assert (settings["ramps"] != "0") == ramps
        assert (settings["preset"], settings["scale"]) == ("table", "robust")
        assert summary["validation_samples"] == 300
        log = run("train", "--config", out / "config.ini", "--out", out / "again").stderr
        assert "pilot runs" not in log
        assert_same_model(out, out / "again", tolerance=0)


def test_pilots_find_the_few_columns_that_matter(tmp_path):
    x = np.random.default_rng(0).normal(size=(4000, 30))
    y = np.sin(2 * x[:, 3]) + np.abs(x[:, 17])
    data, test = (write_table(tmp_path / f"{k}.csv", x[k::2], y[k::2]) for k in (0, 1))
    job = ["--test", test, "--hidden", "32,32", "--precision", "f64"]
    scaled, _ = train_by_default(data, tmp_path / "scaled", *job)
    factors = np.array(settings_of(tmp_path / "scaled")["relevance"].split(","), float)
    assert factors[[3, 17]].min() > 3 * np.delete(factors, [3, 17]).max()
    plain, _ = train_by_default(data, tmp_path / "plain", *job, "--relevance", "none")
    assert scaled["test_rmse"] < 0.7 * plain["test_rmse"]
    train_by_default(data, tmp_path / "ranks", *job, ranks=3)
    assert_same_model(tmp_path / "scaled", tmp_path / "ranks")
    wrong = ["--data", data, "--out", tmp_path / "no", "--relevance", "1,0.5"]
    assert "2 values, and the data has 30 features" in refusal("train", *wrong, ranks=2)


def test_a_preset_gives_way_to_any_option(images, tmp_path):
    train(images, tmp_path / "image")
    train(images, tmp_path / "table", "--preset", "table", "--radius", 0.123)
    image, table = settings_of(tmp_path / "image"), settings_of(tmp_path / "table")
    assert (image["preset"], image["label-smoothing"], image["validation"]) == ("image", "0.1", "0")
    assert (table["label-smoothing"], table["scale"], table["radius"]) == ("0", "robust", "0.123")


def test_classes_too_small_to_hold_out_train_without_validation(tmp_path):
    x = np.random.default_rng(0).normal(size=(150, 2))
    data = write_table(tmp_path / "t.csv", x, [f"c{i % 50}" for i in range(150)])
    assert train(data, tmp_path / "run")["validation_samples"] == 0


@pytest.mark.parametrize("ranks", [1, 3])
def test_scores_of_two_classes_are_scikit_learns(tmp_path, ranks):
    random = np.random.default_rng(0)
    x = random.integers(0, 4, (500, 2))  # few distinct rows, so the ranking has ties
    y = (x.sum(axis=1) + random.normal(0, 2, 500) > 4).astype(int)
    weights = random.integers(1, 4, 500)
    data = write_table(tmp_path / "t.csv", x, y, w=weights)
    options = ["--test", data, "--weight", "w", "--hidden", 8]
    summary, log = train_by_default(data, tmp_path / "run", *options, ranks=ranks)
    # One value for each distinct row, since a row's place in a product may change its rounding.
    p = pd.Series(np.array(predict(tmp_path / "run", data)[1], float)[:, 2])
    p = p.groupby(4 * x[:, 0] + x[:, 1]).transform("first")
    expected = {
        "auc": metrics.roc_auc_score(y, p, sample_weight=weights),
        "accuracy": metrics.accuracy_score(y, p > 0.5, sample_weight=weights),
        "baseline_accuracy": np.average(y == 0, weights=weights),
    }
    scored = evaluate(tmp_path / "run", data, "--weight", "w", ranks=ranks)
    for name, value in expected.items():
        assert scored[name] == pytest.approx(value, abs=1e-3 if name == "auc" else 1e-9)
        assert summary[f"test_{name}"] == pytest.approx(scored[name], abs=1e-3)
    assert verdict_in(log) == (
        f"test accuracy {summary['test_accuracy']:.2%}  AUC {summary['test_auc']:.4f}"
        f"  (the commonest class: {summary['test_baseline_accuracy']:.2%})"
        f"  standard error {summary['test_standard_error']:.1%}"
    )
    scatter = weights * (((p > 0.5) == y) - expected["accuracy"])
    assert summary["test_standard_error"] == pytest.approx(
        np.linalg.norm(scatter) / weights.sum(), 0.01
    )


def test_regression_scores_are_those_of_the_saved_model(tmp_path):
    x, y = steps(400)
    data = write_table(tmp_path / "t.csv", x, 1000 + 50 * y)
    summary, log = train_by_default(
        data, tmp_path / "run", "--validation", 0, "--hidden", 8, ranks=2
    )
    error = np.array(predict(tmp_path / "run", data)[1], float)[:, 0] - (1000 + 50 * y)
    assert summary["train_rmse"] == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-5)
    assert summary["train_mae"] == pytest.approx(np.abs(error).mean(), rel=1e-5)
    assert summary["train_baseline_rmse"] == pytest.approx(50 * y.std())
    assert verdict_in(log).startswith(f"train R2 {summary['train_r2']:.4f}  RMSE")
    assert "no better" not in log


def test_a_model_that_does_not_beat_the_baseline_gets_a_warning(tmp_path):
    x, y = steps(400)
    data, opposite = (write_table(tmp_path / f"{s}.csv", x, s * y) for s in (1, -1))
    _, log = train_by_default(data, tmp_path / "run", "--test", opposite, "--hidden", 8)
    assert "warning: the model does no better than always predicting the mean" in log


def test_the_first_releases_pytorch_lines_and_onnx_fit_a_default_table_model(tmp_path):
    x, y = steps(3000)
    train_by_default(write_table(tmp_path / "t.csv", x, y), tmp_path / "run")
    assert settings_of(tmp_path / "run")["ramps"] != "0"
    assert metadata(tmp_path / "run/model.safetensors")["format_version"] == "1"
    x[:3] = [[1e12, 0, 0], [0, -1e12, 0], [0, 1e15, 1e15]]
    later = write_table(tmp_path / "later.csv", x, y)
    expected = np.array(predict(tmp_path / "run", later)[1], float)

    # The lines of docs/file-formats.md, in float32 as there, with NumPy for PyTorch.
    saved = tensors(tmp_path / "run")
    a = (x.astype("f4") - saved["input.mean"]) / saved["input.scale"]
    for i in range(len(saved) // 2 - 1):
        a = np.maximum(a, 0) if i > 0 else a
        a = a @ saved[f"layers.{i}.weight"].T + saved[f"layers.{i}.bias"]
    np.testing.assert_allclose(a, expected, atol=1e-3)
    session = exported(tmp_path / "run", tmp_path / "m.onnx")
    np.testing.assert_allclose(session.run(None, {"input": x.astype("f4")})[0], expected, atol=1e-3)


def test_a_classifier_stays_stable_on_very_large_blocks(tmp_path):
    random = np.random.default_rng(0)
    x = random.uniform(0, 2 * np.pi, (160_000, 4)).astype("f4")
    reach = np.abs(np.exp(1j * x.cumsum(axis=1)).sum(axis=1))
    np.savez(tmp_path / "d.npz", x=x, y=(reach + random.normal(0, 0.5, len(x)) > 1.75).astype("i4"))
    options = ("--hidden", "16,256", "--block-size", 80_000, "--validation", 0, "--epochs", 10)
    summary, _ = train_by_default(tmp_path / "d.npz", tmp_path / "run", *options, ranks=2)
    first, *later = (epoch["train_loss"] for epoch in epochs_of(tmp_path / "run"))
    assert summary["recoveries"] == 0
    assert max(later) < first


def test_the_first_releases_config_reruns_to_its_model(tmp_path):
    release = FIXTURES / "release"
    run("train", "--config", release / "config.ini", "--out", tmp_path, cwd=FIXTURES, ranks=2)
    assert_same_model(tmp_path, release)
    assert settings_of(tmp_path)["step-version"] == "1"


@pytest.mark.parametrize("fixture", ["release", "checkpoint-v2", "emulator-v2", "emulator-v3"])
def test_stored_checkpoints_finish_as_they_did(tmp_path, fixture):
    out = Path(shutil.copytree(FIXTURES / fixture, tmp_path / "run"))
    log = run("train", "--data", FIXTURES / "base_t.csv", "--out", out, "--resume", ranks=2).stderr
    assert "resuming from a checkpoint in epoch 3" in log
    assert_same_model(out, FIXTURES / fixture)


@pytest.mark.parametrize("ranks", [1, 3])
def test_columns_of_two_values_leave_the_ramps_to_the_others(tmp_path, ranks):
    x, y = steps(3000)
    flags = np.random.default_rng(0).integers(0, 2, (3000, 90))
    flags[:, :17] = np.arange(3000)[:, None] // 1000  # no rank of three sees a third value
    data = write_table(tmp_path / "t.csv", np.c_[x, flags], y)
    _, log = train_by_default(data, tmp_path / "run", "--hidden", 8, "--epochs", 1, ranks=ranks)
    assert f"with {320 // (3 + 17)} ramps" in log


@pytest.mark.parametrize(("noise", "preset"), [(0, "emulator"), (1, "table")])
def test_a_large_regression_takes_the_recipe_that_its_noise_calls_for(tmp_path, noise, preset):
    random = np.random.default_rng(0)
    x = random.normal(size=(50_000, 4))
    y = np.sin(x[:, 0] * x[:, 1]) + x[:, 2] ** 2 + noise * random.normal(size=len(x))
    np.savez(tmp_path / "t.npz", x=x, y=y)
    summary, _ = train_by_default(tmp_path / "t.npz", tmp_path / "run", ranks=2)
    assert f"preset = {preset}\n" in (tmp_path / "run/config.ini").read_text()
    assert summary["validation_rmse"] < 1.1 * noise + 0.06
