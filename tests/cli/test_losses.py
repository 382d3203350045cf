"""The Poisson, Huber and quantile losses, and relative errors under --log-targets."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.linear_model import PoissonRegressor, QuantileRegressor

import c_interface
import harness
from judging import (
    CASES,
    SMALL,
    assert_resumes_on_three_ranks,
    fit,
    fit_case,
    named,
    predictions,
    write,
)
from test_export import exported

LOSSES = {
    "poisson": ["--loss", "poisson"],
    "huber": ["--loss", "huber"],
    "quantile": ["--quantile", 0.8],
}
# Without penalties, a linear model must end where the loss's gradient vanishes.
LINEAR = ["--hidden", "none", "--block-size", "all", "--head-ridge", 0, "--epochs", 200]


def skewed_counts(rows=500):
    random = np.random.default_rng(0)
    x = random.normal(size=(rows, 3))
    return x, random.poisson(np.exp(3 + x @ [0.5, -0.3, 0] + 0.3 * random.normal(size=rows)))


@pytest.fixture
def table(tmp_path):
    x, y = skewed_counts()
    return x, y, write(tmp_path / "data.csv", {**named(x), "y": y})


def huber(residuals, y):
    """The mean loss, and each residual's pull."""
    low, high = np.quantile(y, [0.25, 0.75], method="inverted_cdf")
    pull = np.clip(residuals, (low - high) / 2, (high - low) / 2)
    return np.mean(pull * (residuals - pull / 2)), pull


def test_poisson_is_optimal_and_scored_by_its_deviance(table, tmp_path):
    x, y, data = table
    summary, log = fit(data, tmp_path / "run", *LOSSES["poisson"], *LINEAR)
    found = predictions(tmp_path / "run", data)[:, 0]
    np.testing.assert_allclose((y - found) @ np.c_[x, np.ones(len(y))] / y.sum(), 0, atol=1e-3)
    np.testing.assert_allclose(found, PoissonRegressor(alpha=0).fit(x, y).predict(x), rtol=0.01)
    assert summary["train_deviance"] == pytest.approx(metrics.mean_poisson_deviance(y, found), 1e-4)
    constant = metrics.mean_poisson_deviance(y, np.full(len(y), y.mean()))
    assert summary["train_baseline_deviance"] == pytest.approx(constant)
    assert summary["train_r2"] == pytest.approx(metrics.r2_score(y, found), 1e-4)
    assert f"(the best constant: {constant:.4g})" in log


def test_huber_is_optimal_whatever_the_outliers(table, tmp_path):
    x, y, _ = table
    y[::20] = 10**6
    data = write(tmp_path / "wild.csv", {**named(x), "y": y})
    summary, _ = fit(data, tmp_path / "run", *LOSSES["huber"], *LINEAR)
    loss, pull = huber(y - predictions(tmp_path / "run", data)[:, 0], y)
    np.testing.assert_allclose(pull @ np.c_[x, np.ones(len(y))] / abs(pull).sum(), 0, atol=0.01)
    assert summary["train_huber"] == pytest.approx(loss)
    assert summary["train_baseline_huber"] == pytest.approx(huber(y - np.median(y), y)[0])


@pytest.mark.parametrize("level", [0.1, 0.5, 0.9])
def test_a_quantile_is_optimal_and_scored_by_its_pinball_loss(table, tmp_path, level):
    x, y, data = table
    summary, _ = fit(data, tmp_path / "run", "--quantile", level, *LINEAR)
    found = predictions(tmp_path / "run", data)[:, 0]
    best = QuantileRegressor(quantile=level, alpha=0).fit(x, y).predict(x)
    constant = np.full(len(y), np.quantile(y, level, method="inverted_cdf"))
    ours, least, baseline = (
        metrics.mean_pinball_loss(y, z, alpha=level) for z in (found, best, constant)
    )
    assert ours == pytest.approx(least, 0.005)
    assert summary["train_share_below"] == pytest.approx(level, abs=0.015)
    assert summary["train_pinball"] == pytest.approx(ours, 1e-4)
    assert summary["train_baseline_pinball"] == pytest.approx(baseline)


def test_a_network_finds_a_quantile_that_varies(tmp_path):
    random = np.random.default_rng(0)
    x = random.uniform(-2, 2, 4000)
    y = np.sin(2 * x) + 0.3 * abs(x) * random.normal(size=len(x))
    data = write(tmp_path / "data.csv", {"x": x, "y": y})
    fit(data, tmp_path / "run", "--quantile", 0.9, "--ramps", 32, *SMALL)  # pilots nearly tie
    found = predictions(tmp_path / "run", data)[:, 0]
    assert np.mean(abs(found - np.sin(2 * x) - 1.2816 * 0.3 * abs(x))) < 0.08


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_a_quantile_keeps_its_level_under_little_noise(tmp_path, level):
    random = np.random.default_rng(1)
    x = random.normal(size=(4000, 5))
    rows = pd.DataFrame({**named(x), "y": x[:, 0] + 0.01 * random.normal(size=len(x))})
    data, test = write(tmp_path / "data.csv", rows[:3000]), write(tmp_path / "t.csv", rows[3000:])
    options = ["--quantile", level, "--hidden", "64,64", "--ramps", 0, "--test", test]
    summary, _ = fit(data, tmp_path / "run", *options)
    assert summary["test_share_below"] == pytest.approx(level, abs=0.08)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_is_the_same_on_any_rank_count_and_resumes(table, tmp_path, loss):
    assert_resumes_on_three_ranks(table[2], tmp_path, *LOSSES[loss])


def test_the_rmse_of_an_epoch_survives_a_checkpoint(table, tmp_path):
    options = [*LOSSES["huber"], "--hidden", 4, "--epochs", 2, "--checkpoint-every", 1]
    fit(table[2], tmp_path, *options, "--validation", 0.2)
    summary = json.loads((tmp_path / "summary.json").read_text())
    kept = harness.epochs_of(tmp_path)[summary["best_epoch"] - 1]
    (tmp_path / "summary.json").unlink()
    assert "resuming" in fit(table[2], tmp_path, *options, "--resume")[1]
    assert harness.epochs_of(tmp_path)[summary["best_epoch"] - 1] == kept
    assert kept["validation_rmse"] == pytest.approx(summary["validation_rmse"])


@pytest.mark.parametrize("loss", LOSSES)
def test_an_ensemble_gives_the_same_everywhere_and_trains_on(table, tmp_path, loss):
    x, _, data = table
    out = tmp_path / "run"
    summary, _ = fit(data, out, *LOSSES[loss], *SMALL, "--ensemble", 2)
    assert summary["validation_r2"] > 0.4
    score = json.loads(harness.run("evaluate", "--model", out, "--data", data).stdout)
    assert score["loss"] == pytest.approx(summary["train_loss"])
    found = predictions(out, data)[:, :1]
    _, point, _ = c_interface.Model(out / "model.safetensors").predict(x[0])
    np.testing.assert_allclose(point, found[0], rtol=1e-4)
    further, _ = fit(data, tmp_path / "on", "--init-from", out, "--epochs", 1)
    assert further["train_loss"] == pytest.approx(summary["train_loss"], 0.1)
    (graph,) = exported(out, tmp_path / "m.onnx").run(["output"], {"input": x.astype("f4")})
    np.testing.assert_allclose(graph, found, rtol=1e-4, atol=1e-3)


def test_counts_get_a_note_and_then_their_total(tmp_path):
    assert "--loss poisson" in fit_case("counts", tmp_path / "classes", *SMALL, "--epochs", 1)[1]
    summary, _ = fit_case("counts", tmp_path / "run", "--loss", "poisson")
    assert summary["test_deviance"] < summary["test_baseline_deviance"]
    # The test rows happen to total a tenth less than the exact model expects of them.
    data = CASES / "counts.csv.gz"
    total = predictions(tmp_path / "run", data).sum()
    assert total == pytest.approx(pd.read_csv(data).y.sum(), 0.05)


def test_decades_get_a_warning_and_then_relative_errors(tmp_path):
    assert "--log-targets y" in fit_case("decades", tmp_path / "plain", *SMALL, "--epochs", 1)[1]
    summary, log = fit_case("decades", tmp_path / "run", "--log-targets", "y")
    test = CASES / "decades_test.csv.gz"
    ratios = predictions(tmp_path / "run", test)[:, 0] / pd.read_csv(test).y
    assert ratios.min() > 0
    assert summary["test_relative_error"] == pytest.approx(np.median(abs(ratios - 1)), 0.02)
    assert summary["test_relative_error"] < 0.06
    assert "median relative error" in log


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--loss", "poisson"], "data.csv: sample 3: column 'y' is -1"),
        (["--loss", "poisson", "--log-targets", "y"], "leave out --log-targets"),
        (["--loss", "huber", "--method", "proximal"], "needs --method anchored"),
        (["--loss", "huber", "--quantile", 0.5], "--quantile needs --loss quantile"),
        (["--quantile", 1], "less than 1"),
        (["--quantile", 0.5, "--task", "classification"], "--loss quantile is for regression"),
    ],
)
def test_what_a_loss_cannot_take_is_refused(tmp_path, options, message):
    data = write(tmp_path / "data.csv", {"x": [0.5, 0.1, 0.7], "y": [1, 0, -1]})
    job = ["train", "--data", data, "--out", tmp_path / "run", *options]
    assert message in harness.refusal(*job, ranks=2 if len(options) == 2 else 1)
