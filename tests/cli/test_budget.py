"""--budget: what it tries, what it leaves alone, and what it says."""

import csv
import json
import os
import re

import numpy as np
import onnxruntime
import pytest

import harness


def smooth(x):
    return np.sin(3 * x[:, 0]) * x[:, 1] + x[:, -1] ** 2


def write(path, rows, noise=0.0, classes=False):
    random = np.random.default_rng(1)
    x = random.uniform(size=(rows + 2000, 3))
    y = smooth(x) + noise * random.normal(size=len(x))
    y = (y > 0.6).astype(int) if classes else y
    np.savez(path, x_train=x[:rows], y_train=y[:rows], x_test=x[rows:], y_test=y[rows:])
    return path


def search(data, out, *options, ranks=1):
    log = harness.run("train", "--data", data, "--out", out, "--threads", 1, *options, ranks=ranks)
    return json.loads((out / "summary.json").read_text()), log.stderr


def trials_in(log):
    return re.findall(r"trial \d+: (.*);", log)


@pytest.fixture(scope="module")
def curve(tmp_path_factory):
    return write(tmp_path_factory.mktemp("curve") / "curve.npz", 3000)


def test_a_budget_buys_a_better_model_and_says_what_would_help(curve, tmp_path):
    default, _ = search(curve, tmp_path / "default")
    summary, log = search(curve, tmp_path / "run", "--budget", "4s")
    assert summary["test_rmse"] < default["test_rmse"] / 3
    assert 0.5 < summary["validation_rmse"] / summary["test_rmse"] < 4
    assert re.search(r"\[\d+% of the budget, .* left\] trial", log)
    assert "held-out error against cost: " in log
    page = (tmp_path / "run/report.html").read_text()
    assert "Held-out error against cost" in page
    for subject in ("more compute would", "more data would"):
        (sentence,) = (line for line in summary["verdict"] if subject in line)
        assert sentence in log
        assert sentence in page
    weights = [v for name, v in harness.tensors(tmp_path / "run").items() if "weight" in name]
    assert summary["multiplications"] == sum(v.size for v in weights)


def test_given_options_are_not_searched(curve, tmp_path):
    fixed = ("--hidden", "20,12", "--ensemble", 1, "--radius", 0.03, "--activation", "tanh")
    summary, log = search(curve, tmp_path, "--budget", "2s", *fixed)
    assert (summary["members"], summary["widths"]) == (1, [3, 20, 12, 1])
    trials = trials_in(log)
    assert len(set(trials)) > 3
    assert all(" 20,12 tanh," in trial and "radius 0.03," in trial for trial in trials)


def test_noise_is_not_learnt_and_the_score_holds(tmp_path):
    data = write(tmp_path / "noisy.npz", 1500, noise=1)
    summary, _ = search(data, tmp_path / "run", "--budget", "3s")
    assert summary["test_rmse"] < 1.06
    assert summary["validation_rmse"] > 0.9


def test_classes_on_many_rows_are_scored_on_rows_that_nothing_was_tuned_on(tmp_path):
    data = write(tmp_path / "classes.npz", 70_000, noise=0.1, classes=True)
    summary, _ = search(data, tmp_path / "run", "--budget", "3s", ranks=2)
    assert summary["test_accuracy"] > 0.88
    assert abs(summary["validation_accuracy"] - summary["test_accuracy"]) < 0.03


def test_the_choices_do_not_depend_on_the_ranks(tmp_path):
    data = write(tmp_path / "few.npz", 400, noise=0.2)
    job = (
        "--budget",
        "0.5s",
        "--precision",
        "f64",
        "--preset",
        "table",
        "--hidden",
        12,
        "--epochs",
        2,
    )
    logs = [search(data, tmp_path / str(n), *job, ranks=n)[1] for n in (1, 3, 7)]
    assert len(trials_in(logs[0])) > 4
    for log in logs[1:]:
        assert trials_in(log) == trials_in(logs[0])
        assert re.findall("chose .*", log) == re.findall("chose .*", logs[0])


def test_a_finished_search_goes_on_under_a_larger_budget(tmp_path):
    data = write(tmp_path / "few.npz", 600, noise=0.05)
    job = ("--hidden", 16, "--budget")
    search(data, tmp_path / "run", *job, "2s")
    stored = {path: path.stat().st_mtime_ns for path in (tmp_path / "run").glob("trial-*/*")}
    summary, log = search(data, tmp_path / "run", *job, "4s", "--resume")
    assert summary["budget_seconds"] == 4
    assert all(path.stat().st_mtime_ns == time for path, time in stored.items())
    _, fresh_log = search(data, tmp_path / "fresh", *job, "4s")
    assert trials_in(log) == trials_in(fresh_log)
    harness.assert_same_model(tmp_path / "run", tmp_path / "fresh", 0)
    names = {path.parent.name for path in stored}
    assert len(names & {path.name for path in (tmp_path / "fresh").iterdir()}) > 10


def test_all_is_resolved_once(curve, tmp_path):
    job = ("train", "--data", curve, "--out", tmp_path, "--budget", "all", "--threads", 1)
    assert "--time-limit" in harness.refusal(*job)
    harness.run(*job, "--time-limit", "0.001s", ranks=2, status=75)
    assert "budget = 1s" in (tmp_path / "config.ini").read_text()
    assert len(harness.predict(tmp_path, curve)[1]) == 2000
    harness.run(*job, "--time-limit", "1h", "--resume")
    assert json.loads((tmp_path / "summary.json").read_text())["budget_seconds"] == 1


def test_a_simulation_takes_more_rounds_for_more_budget(tmp_path):
    data = write(tmp_path / "runs.npz", 60)
    job = ("--preset", "simulation", "--budget")
    (little, short), (more, long) = (search(data, tmp_path / b, *job, b) for b in ("0.3s", "8s"))
    assert long.count("] candidate") > short.count("] candidate") + 3
    assert more["test_rmse"] < little["test_rmse"]
    assert more["verdict"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--method", "proximal"), "--method anchored"),
        (("--validation", 0), "--validation cannot be 0"),
        (("--budget", "soon"), "--budget"),
    ],
)
def test_what_a_budget_cannot_go_with_is_named(curve, tmp_path, options, cause):
    budget = () if "--budget" in options else ("--budget", "1s")
    assert cause in harness.refusal("train", "--data", curve, "--out", tmp_path, *budget, *options)


def test_plan_projects_a_budget(curve):
    text = harness.run("plan", "--data", curve, "--budget", "10h", "--ranks", "1,64").stdout
    assert re.search(r"projected for the budget.* on 1, .* on 64", text)


def test_the_plan_in_csv_counts_the_budget_and_not_one_default_run(curve):
    def seconds(budget):
        text = harness.run(
            "plan", "--data", curve, "--budget", budget, "--ranks", 1, "--csv"
        ).stdout
        return float(next(csv.DictReader(text.splitlines()))["train_seconds"])

    assert seconds("10000h") > 1000 * seconds("10s")  # by 3.6 million, but for the timing's noise


@pytest.mark.parametrize(
    ("left", "limit"), [("1-02:08:09", "26:08:09"), ("59:30", "0:59:30"), ("UNLIMITED", None)]
)
def test_a_batch_job_gives_all_the_time_that_it_has(left, limit, tmp_path):
    for name, script in {"srun": 'echo "$@"', "squeue": f"echo {left}"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    slurm = {"SLURM_JOB_ID": "7", "SLURM_MPI_TYPE": "pmix"}
    slurm["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    words = [harness.ROOT / "launch/train.sbatch", "--out", tmp_path, "--budget", "all"]
    line = harness.launch(words, env=harness.ENVIRONMENT | slurm).stdout
    assert line.endswith(f"--budget all --time-limit {limit}\n" if limit else "--budget all\n")


def test_unlike_members_export_and_train_on(tmp_path):
    data = write(tmp_path / "noisy.npz", 400, noise=0.5)
    _, log = search(data, tmp_path / "run", "--budget", "12s")
    assert log.count("chose ") > 1
    x = np.load(data)["x_test"]
    predicted = np.array(harness.predict(tmp_path / "run", data)[1], float)[:, 0]
    harness.run("export", "--model", tmp_path / "run", "--onnx", tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    exported = session.run(None, {session.get_inputs()[0].name: x.astype("f4")})[0]
    np.testing.assert_allclose(exported[:, 0], predicted, atol=1e-4)
    more = write(tmp_path / "more.npz", 900, noise=0.5)
    summary, _ = search(more, tmp_path / "more", "--init-from", tmp_path / "run", "--epochs", 1)
    assert summary["test_rmse"] < 0.56


def test_last_networks_that_blow_up_give_way_to_the_best_trial(tmp_path):
    # With so little damping a short trial holds, but a longer run often blows up.
    speed, angle = np.random.default_rng(0).uniform([1, 0.1], [30, 1.4], (20_000, 2)).T
    y = np.c_[speed**2 * np.sin(2 * angle), speed * np.sin(angle)]
    np.savez(tmp_path / "throws.npz", x=np.c_[speed, angle], y=y)
    options = ("--preset", "emulator", "--damping", 0.001, "--shift-damping", 0.0001)
    summary, _ = search(tmp_path / "throws.npz", tmp_path / "run", "--budget", "20s", *options)
    errors = [target["rmse"] / target["deviation"] for target in summary["validation_targets"]]
    assert max(errors) < 20 * min(rung["error"] for rung in summary["ladder"])
