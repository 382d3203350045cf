"""Several targets, of which a row has only some."""

import numpy as np
import pandas as pd
import pytest

import harness
from judging import CASES, assert_resumes_on_three_ranks, fit, fit_case, named, predictions, write

SIX = ["--label", "t0,t1,t2,t3,t4,t5"]
TWO = ["--label", "t0,t1"]


def holed(path, targets=2, rows=300, gaps=0.4):
    """Linear targets far from 0, with a little noise."""
    random = np.random.default_rng(0)
    x = random.normal(size=(rows, 3))
    y = 50 + x @ random.normal(size=(3, targets)) + 0.1 * random.normal(size=(rows, targets))
    known = np.where(random.random(y.shape) < gaps, np.nan, y)
    return x, y, known, write(path, {**named(x), **named(known, "t")})


@pytest.mark.parametrize("method", [[], ["--method", "joint", "--epochs", 30]])
def test_every_known_cell_is_used(tmp_path, method):
    summary, log = fit_case("some_targets", tmp_path / "run", *SIX, *method)
    assert summary["test_r2"] > 0.8
    known = pd.read_csv(CASES / "some_targets.csv.gz").iloc[:, 6:].notna()
    assert summary["train_samples"] + summary["validation_samples"] == known.any(axis=1).sum()
    assert "missing target cells left out" in log


def test_each_target_is_fitted_and_scored_on_its_own_rows(tmp_path):
    x, _, known, data = holed(tmp_path / "data.csv")
    linear = ["--hidden", "none", "--block-size", "all", "--head-ridge", 0, "--epochs", 40]
    summary, _ = fit(data, tmp_path / "run", *TWO, *linear)
    errors = predictions(tmp_path / "run", data) - known
    np.testing.assert_allclose(np.nan_to_num(errors).T @ np.c_[x, np.ones(len(x))], 0, atol=0.05)
    assert summary["train_rmse"] == pytest.approx(np.sqrt(np.nanmean(errors**2, 0).mean()), 1e-3)
    assert summary["train_mae"] == pytest.approx(np.nanmean(abs(errors)), 1e-3)


def test_joint_mixes_many_targets_though_no_row_is_whole(tmp_path):
    _, y, _, data = holed(tmp_path / "data.csv", targets=250, rows=80, gaps=0.3)
    labels = ["--label", ",".join(named(y, "t"))]
    fit(data, tmp_path / "run", *labels, "--method", "joint", "--hidden", 8, "--epochs", 15)
    assert np.std(predictions(tmp_path / "run", data) - y) < 0.15


@pytest.mark.parametrize(
    "options",
    [
        ["--loss", "huber", "--hidden", 16],
        ["--log-targets", "t0", "--hidden", 16, "--ensemble", 2],
        ["--preset", "simulation", "--hidden", 4, "--epochs", 10],
    ],
)
def test_other_ways_of_training_take_them_too(tmp_path, options):
    data = holed(tmp_path / "data.csv")[3]
    assert fit(data, tmp_path / "run", *TWO, *options)[0]["validation_r2"] > 0.8


@pytest.mark.parametrize("method", ["anchored", "joint"])
def test_they_give_one_model_on_any_rank_count_and_resume(tmp_path, method):
    data = holed(tmp_path / "data.csv", rows=400)[3]
    assert_resumes_on_three_ranks(data, tmp_path, *TWO, "--method", method)


def test_proximal_needs_whole_rows_and_every_method_some_of_each_target(tmp_path):
    data = holed(tmp_path / "data.csv")[3]
    job = ["train", "--data", data, "--out", tmp_path / "run", *TWO]
    assert "--drop-unlabelled" in harness.refusal(*job, "--method", "proximal")
    pd.read_csv(data).assign(t1=np.nan).to_csv(data, index=False)
    assert "column 't1' is missing its label in every row" in harness.refusal(*job, ranks=2)
