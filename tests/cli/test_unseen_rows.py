"""A held-out row must be new to the network: no copy of a training row, and none of the start's."""

import shutil

import numpy as np
import pytest

from harness import ROOT, assert_same_model, predict, refusal, run
from judging import fit, named, write
from models import metadata

RELEASED = ROOT / "tests/fixtures/copies-v3"  # by release 0.3, which split copies apart
MEMORISER = ["--method", "joint", "--hidden", "16,16", "--epochs", 40]
QUICK = ["--hidden", 4, "--epochs", 2]


def noise(rows, seed=0):
    random = np.random.default_rng(seed)
    return {**named(random.uniform(size=(rows, 4))), "y": random.normal(size=rows)}


def rows_of(columns, rows):
    return {name: values[rows] for name, values in columns.items()}


def held_out(summary):
    return summary["validation_residuals"][0]["actual"]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("inputs", [1, 4])
def test_copies_are_held_out_together_on_any_rank_count(tmp_path, ranks, inputs):
    columns = dict(list(noise(50).items())[4 - inputs :])
    rows = np.random.default_rng(1).permutation(np.repeat(np.arange(50), 3))
    data = write(tmp_path / "data.csv", rows_of(columns, rows))
    job = [*QUICK, "--validation", 0.2]
    summary, log = fit(data, tmp_path / "run", *job, ranks=ranks)
    assert list(np.unique(held_out(summary), return_counts=True)[1]) == [3] * 10
    assert "100% of the rows have the inputs of another row" in log
    assert held_out(summary) == held_out(fit(data, tmp_path / "two", *job, ranks=2)[0])


@pytest.mark.parametrize(
    "job",
    [
        [*MEMORISER, "--ensemble", 4],
        ["--preset", "simulation", "--hidden", "16,16", "--epochs", 30, "--method", "joint"],
        ["--preset", "emulator", "--ensemble", 4, "--epochs", 300],
    ],
)
def test_folds_cannot_learn_repeated_noise_by_heart(tmp_path, job):
    data = write(tmp_path / "data.csv", rows_of(noise(30), np.tile(np.arange(30), 4)))
    assert fit(data, tmp_path / "run", *job, ranks=2)[0]["validation_r2"] < 0.4


def test_rows_of_few_values_are_split_one_by_one(tmp_path):
    random = np.random.default_rng(0)
    x = random.integers(0, 2, (300, 3))
    data = write(tmp_path / "data.csv", {**named(x), "y": x.sum(1) + random.normal(size=300)})
    summary, log = fit(data, tmp_path / "run", *QUICK, "--validation", 0.1)
    assert summary["validation_samples"] == 30
    assert "another row" not in log


@pytest.mark.parametrize("option", ["--test", "--validation-data"])
def test_a_given_split_that_repeats_training_rows_is_warned_of(tmp_path, option):
    columns = noise(200)
    data = write(tmp_path / "data.csv", rows_of(columns, slice(100)))
    half = write(tmp_path / "half.csv", rows_of(columns, slice(50, 150)))
    fresh = write(tmp_path / "fresh.csv", rows_of(columns, slice(100, 200)))
    assert "warning: 50% of the" in fit(data, tmp_path / "a", *QUICK, option, half, ranks=3)[1]
    assert "flatters" not in fit(data, tmp_path / "b", *QUICK, option, fresh)[1]


def test_a_released_checkpoint_keeps_its_split_however_often_it_stops(tmp_path):
    out = shutil.copytree(RELEASED, tmp_path / "run", ignore=shutil.ignore_patterns("model*"))
    job = ["train", "--data", RELEASED / "runs.csv", "--out", out, "--resume", "--threads", 1]
    run(*job, "--time-limit", 1e-6, status=75)
    run(*job, ranks=2)
    assert_same_model(out, RELEASED, 1e-6)


def test_a_run_on_copies_resumes_under_its_own_split(tmp_path):
    job = ["train", "--data", RELEASED / "runs.csv", "--hidden", 4, "--epochs", 6, "--threads", 1]
    job += ["--validation", 0.25, "--precision", "f64", "--out"]
    run(*job, tmp_path / "whole")
    for _ in range(2):
        run(*job, tmp_path / "parts", "--resume", "--time-limit", 1e-6, status=75)
    run(*job, tmp_path / "parts", "--resume", ranks=3)
    assert_same_model(tmp_path / "parts", tmp_path / "whole", 1e-6)


@pytest.mark.parametrize(
    "job",
    [
        ["--method", "joint"],
        ["--validation", 0.2, "--patience", 1],
        ["--ensemble", 3],
        ["--group", "g"],
        ["--order-by", "g", "--ignore", "g"],
    ],
)
def test_rows_that_the_start_trained_on_give_no_score(tmp_path, job):
    data = write(tmp_path / "data.csv", {"g": np.arange(120) // 4, **noise(120)})
    fit(data, tmp_path / "start", *QUICK, "--preset", "emulator", "--ignore", "g")
    again = ["--init-from", tmp_path / "start", "--epochs", 3, *job]
    summary, log = fit(data, tmp_path / "run", *again, ranks=2)
    assert "validation_r2" not in summary
    assert "no validation score or interval" in log
    asked = ["predict", "--model", tmp_path / "run", "--data", data, "--interval", 0.5]
    assert "no intervals" in refusal(*asked)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    "split", [[], ["--ensemble", 3], ["--group", "g"], ["--order-by", "g", "--validation", 0.5]]
)
def test_a_growing_table_holds_out_only_rows_that_no_earlier_run_saw(tmp_path, split, ranks):
    columns = {"g": np.arange(600) // 5, **noise(600)}
    first = write(tmp_path / "first.csv", rows_of(columns, slice(200)))
    second = write(tmp_path / "second.csv", rows_of(columns, slice(200, 400)))
    whole = write(tmp_path / "whole.csv", columns)
    options = ["--epochs", 2, "--ignore", "g"]
    fit(first, tmp_path / "a", *options, "--hidden", 4, "--validation", 0, ranks=2)
    b, _ = fit(second, tmp_path / "b", *options, "--init-from", tmp_path / "a", "--validation", 0.2)
    c, _ = fit(whole, tmp_path / "c", *options, "--init-from", tmp_path / "b", *split, ranks=ranks)
    unseen = {*columns["y"][400:].round(5), *np.round(held_out(b), 5)}
    assert len(held_out(c)) >= 10
    assert set(np.round(held_out(c), 5)) <= unseen
    assert predict(tmp_path / "c", whole, "--interval", 0.5)


def test_a_few_new_rows_mostly_train(tmp_path):
    columns = noise(1100)
    old = write(tmp_path / "old.csv", rows_of(columns, slice(1000)))
    fit(old, tmp_path / "a", *QUICK, "--validation", 0)
    job = ["--init-from", tmp_path / "a", "--epochs", 1, "--validation", 0.1]
    summary, _ = fit(write(tmp_path / "all.csv", columns), tmp_path / "b", *job)
    assert 5 <= summary["validation_samples"] <= 15


def test_a_start_that_does_not_record_its_rows_gives_no_score(tmp_path):
    assert "seen_rows" not in metadata(RELEASED / "model.safetensors")
    job = ["--init-from", RELEASED, "--epochs", 2]
    summary, log = fit(RELEASED / "runs.csv", tmp_path / "run", *job, "--validation", 0.2)
    assert "validation_r2" not in summary
    assert "does not record the rows" in log
    assert "seen_rows" not in metadata(tmp_path / "run/model.safetensors")
