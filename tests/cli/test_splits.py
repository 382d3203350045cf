"""--group, --order-by and --validation-data."""

import json

import numpy as np
import pandas as pd
import pytest

import harness
from judging import SMALL, assert_resumes_on_three_ranks, fit, fit_case, named, predictions, write

QUICK = ["--hidden", 8, "--epochs", 2]
SIMULATION = ["--preset", "simulation", "--hidden", 4, "--epochs", 3]


def visits(rows=300, seed=0):
    """30 subjects in no order; the last fifth of the days has targets 100 higher."""
    random = np.random.default_rng(seed)
    x, day = random.normal(size=(rows, 3)), random.permutation(rows)
    return {
        "who": [f"p{n}" for n in day // 10],
        "when": (np.datetime64("2020-01-01") + day).astype(str),
        **named(x),
        "y": x[:, 0] + 100 * (day >= 0.8 * rows),
    }


@pytest.fixture
def data(tmp_path):
    return write(tmp_path / "visits.csv", visits())


def test_with_groups_the_validation_score_is_that_of_new_subjects(tmp_path):
    leaky, log = fit_case("groups", tmp_path / "leaky", *SMALL)
    assert "--group subject" in log
    assert leaky["validation_accuracy"] > leaky["test_accuracy"] + 0.15
    fair, log = fit_case("groups", tmp_path / "fair", *SMALL, "--group", "subject")
    assert "--group" not in log
    assert fair["widths"][0] == 8
    error = fair["validation_standard_error"]
    assert fair["cross_validated"]
    assert error > 1.5 * np.sqrt(0.25 / 1800)  # it counts subjects, not rows
    assert abs(fair["validation_accuracy"] - fair["test_accuracy"]) < 2 * error


def test_with_an_order_the_validation_score_shows_the_drift(tmp_path):
    leaky, log = fit_case("drift", tmp_path / "leaky", *SMALL)
    assert "split at random" in log
    assert "--order-by date" in log
    fair, log = fit_case("drift", tmp_path / "fair", *SMALL, "--order-by", "date")
    assert "--order-by" not in log
    assert fair["validation_rmse"] > 2 * leaky["validation_rmse"]


@pytest.mark.parametrize("options", [["--validation", 0.2], ["--ensemble", 3], SIMULATION])
def test_only_the_latest_rows_validate(data, tmp_path, options):
    options = options if options is SIMULATION else QUICK + options
    summary, _ = fit(data, tmp_path / "run", "--order-by", "when", "--ignore", "who", *options)
    assert summary["validation_rmse"] == pytest.approx(100, rel=0.05)
    assert summary["validation_baseline_rmse"] < 2
    assert not summary["cross_validated"]


def test_equal_times_and_whole_groups_stay_together(tmp_path):
    columns = visits()
    day = pd.to_datetime(columns["when"]).day_of_year
    data = write(tmp_path / "data.csv", {"stage": day // 250, **columns})
    options = [*QUICK, "--ignore", "when,stage", "--validation", 0.12]
    summary, _ = fit(data, tmp_path / "ties", *options, "--order-by", "stage")
    assert summary["validation_samples"] == (day >= 250).sum()
    summary, _ = fit(data, tmp_path / "both", *options, "--order-by", "when", "--group", "who")
    assert summary["validation_samples"] == 30


@pytest.mark.parametrize(
    "options", [["--ensemble", 3, *SMALL], [*SIMULATION[:3], 12, "--epochs", 25], SMALL]
)
def test_no_fold_learns_a_group_that_it_scores(tmp_path, options):
    random = np.random.default_rng(0)
    who = random.permutation(np.repeat(np.arange(24), 8))
    x, y = random.normal(size=(24, 6))[who], random.normal(size=24)[who]
    x += 1e-3 * random.normal(size=x.shape)  # exact copies would stay together anyway
    data = write(tmp_path / "data.csv", {"who": who, **named(x), "y": y})
    grouped, _ = fit(data, tmp_path / "grouped", *options, "--group", "who")
    mixed, _ = fit(data, tmp_path / "mixed", *options, "--ignore", "who")
    assert grouped["validation_r2"] < 0.1 < 0.5 < mixed["validation_r2"]


@pytest.mark.parametrize("options", [QUICK, [*QUICK, "--ensemble", 3], SIMULATION])
def test_given_validation_rows_are_scored_and_never_fitted(data, tmp_path, options):
    held = visits(50, 1)
    held["y"] = held["y"] + 1e4
    held = write(tmp_path / "held.csv", held)
    options = [*options, "--ignore", "who,when", "--validation-data", held]
    summary, _ = fit(data, tmp_path / "run", *options)
    score = json.loads(harness.run("evaluate", "--model", tmp_path / "run", "--data", held).stdout)
    assert summary["validation_rmse"] == pytest.approx(score["rmse"])
    assert predictions(tmp_path / "run", held)[:, 0].mean() < 100
    fit_again = ["--config", tmp_path / "run/config.ini"]
    fit(data, tmp_path / "again", *fit_again)
    harness.assert_same_model(tmp_path / "run", tmp_path / "again")


@pytest.mark.parametrize("split", ["group", "order", "given", "folds"])
def test_a_split_is_the_same_on_any_rank_count_and_resumes(data, tmp_path, split):
    options = {
        "group": ["--group", "who"],
        "order": ["--order-by", "when"],
        "given": ["--validation-data", write(tmp_path / "held.csv", visits(40, 1))],
        "folds": ["--group", "who", "--ensemble", 2],
    }
    assert_resumes_on_three_ranks(data, tmp_path, *options[split])


def test_rows_without_a_label_take_their_times_with_them(tmp_path):
    columns = visits()
    columns["y"][:50:2] = np.nan
    data = write(tmp_path / "data.csv", columns)
    options = [*QUICK, "--ignore", "who", "--order-by", "when", "--drop-unlabelled"]
    summary, _ = fit(data, tmp_path / "run", *options, ranks=2)
    assert summary["validation_baseline_rmse"] < 2


def test_a_checkpoint_refuses_another_split(data, tmp_path):
    job = ["train", "--data", data, "--out", tmp_path / "run", *QUICK]
    harness.run(*job, "--order-by", "when", "--time-limit", 1e-6, status=75)
    assert "--order-by" in harness.refusal(*job, "--resume")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--order-by", "who"], "--order-by 'who': every cell must hold a number"),
        (["--order-by", "same"], "no row is later"),
        (["--group", "same"], "all rows are of one group"),
        (["--group", "holed"], "data.csv: sample 300 has no value for --group 'holed'"),
        (["--group", "nobody"], "--group"),
        (["--group", "who", "--ensemble", 31], "more than these groups"),
        (["--group", "who", "--validation-data", "data.csv"], "--validation-data is the split"),
        (["--validation", 0.3, "--validation-data", "data.csv"], "not both"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(tmp_path, options, message):
    write(tmp_path / "data.csv", {"same": 1, "holed": ["a"] * 299 + [""], **visits()})
    job = ["train", "--data", "data.csv", "--out", "run", *QUICK, *options]
    assert message in harness.refusal(*job, ranks=2, cwd=tmp_path)
