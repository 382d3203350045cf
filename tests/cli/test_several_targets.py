"""Targets that are constant, noise or in other units must not spoil the others, or their score."""

import json

import numpy as np
import pytest

from harness import run
from judging import fit, named, predictions, write

JOINT = ["--method", "joint", "--hidden", "8,8", "--epochs", 30]
JOBS = {
    "joint": JOINT,
    "table": ["--hidden", 8, "--epochs", 30, "--validation", 0.2],
    "linear": [],
    "emulator": ["--preset", "emulator", "--epochs", 30, "--ensemble", 2],
    "simulation": ["--preset", "simulation", *JOINT],
    "huber": ["--loss", "huber", "--hidden", 8, "--epochs", 30],
    "proximal": ["--method", "proximal", "--hidden", 8, "--epochs", 10],
}


def runs(path, extra, rows=120, seed=0):
    """Two smooth targets, and a third."""
    random = np.random.default_rng(seed)
    x = random.uniform(size=(rows, 3))
    y = {"u": np.sin(3 * x[:, 0]) + x[:, 2] ** 2, "v": x[:, 0] * x[:, 1], "w": extra(x, random)}
    return write(path, {**named(x), **y})


def errors(summary):
    return {t["target"]: t["rmse"] / t["deviation"] for t in summary["worst_targets"]}


@pytest.mark.parametrize("name", JOBS)
def test_a_constant_is_predicted_exactly_and_not_scored(tmp_path, name):
    data = runs(tmp_path / "data.csv", lambda x, _: 293.15)
    summary, log = fit(data, tmp_path / "run", "--label", "u,v,w", *JOBS[name], ranks=2)
    constant = predictions(tmp_path / "run", data)[:, 2]
    np.testing.assert_allclose(constant, 293.15, rtol=1e-13)
    split = summary["worst_targets"][0]["split"]
    assert errors(summary).keys() == {"u", "v"}
    expected = 1 - np.mean(np.square(list(errors(summary).values())))
    assert summary[f"{split}_r2"] == pytest.approx(expected)
    assert "in 'w'" not in log


@pytest.mark.parametrize("name", ["joint", "emulator", "simulation"])
@pytest.mark.parametrize("size", [1e-16, 1])
def test_noise_in_one_target_does_no_more_harm_than_zeros(tmp_path, name, size):
    test = runs(tmp_path / "test.csv", lambda x, _: 0.0, seed=1)
    job = ["--label", "u,v,w", "--test", test, *JOBS[name]]
    zeros, _ = fit(runs(tmp_path / "zeros.csv", lambda x, _: 0.0), tmp_path / "zeros", *job)
    data = runs(tmp_path / "data.csv", lambda x, random: size * random.normal(size=len(x)))
    noisy, log = fit(data, tmp_path / "noisy", *job)
    assert "no dependence on the inputs shows in target 'w'" in log
    assert errors(noisy)["u"] < 2 * errors(zeros)["u"]
    if size < 1:  # roundoff is not scored either, now or later
        later = json.loads(run("evaluate", "--model", tmp_path / "noisy", "--data", data).stdout)
        assert min(noisy["train_r2"], later["r2"]) > 0.7


@pytest.mark.parametrize(
    "extra",
    [
        lambda x, _: 1e-20 * np.sin(6 * x[:, 1]),
        lambda x, _: (x[:, 0] - 0.5) * (x[:, 1] - 0.5) * (x[:, 2] - 0.5),
        lambda x, _: np.sin(40 * x[:, 1]),
        lambda x, random: x[:, 1] + 0.6 * random.normal(size=len(x)),
        lambda x, random: 30 * (np.sum((x - x[0]) ** 2, 1) < 0.02) + random.normal(size=len(x)),
    ],
    ids=["tiny units", "interaction", "fast wave", "weak trend", "narrow peak"],
)
def test_a_hard_target_is_not_taken_for_noise(tmp_path, extra):
    data = runs(tmp_path / "data.csv", extra)
    job = ["--label", "u,v,w", "--hidden", 4, "--epochs", 1]
    assert "no dependence" not in fit(data, tmp_path / "run", *job, ranks=3)[1]


def test_a_large_target_hides_no_failure_of_a_small_one(tmp_path):
    data = runs(tmp_path / "data.csv", lambda x, _: 1000 * x[:, 0])
    test = runs(tmp_path / "test.csv", lambda x, _: 1000 * x[:, 0], seed=1)
    table = np.genfromtxt(test, delimiter=",", names=True)
    write(test, {name: table[name] for name in table.dtype.names} | {"v": -table["v"]})
    summary, log = fit(data, tmp_path / "run", "--label", "u,v,w", "--test", test, *JOINT)
    assert "warning: target 'v' is predicted worse than by its mean" in log
    rmse = {t["target"]: t["rmse"] for t in summary["worst_targets"]}
    rows = [line.split() for line in log.split("output, worst first\n")[1].splitlines()[:3]]
    assert rows[0][3] == "v"
    assert {row[3]: float(row[0]) for row in rows} == pytest.approx(rmse, rel=1e-3)
    assert summary["test_rmse"] == pytest.approx(np.sqrt(np.mean(np.square([*rmse.values()]))))
    assert f"RMSE {summary['test_rmse']:.4g}" not in log
