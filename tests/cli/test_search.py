"""What every search must do: heed signals and limits, resume, survive failures, score fairly."""

import json
import os
import random
import signal
import time

import numpy as np
import pytest

import harness
from test_checkpoints import model_bytes, ranks_of, start, wait_for


def write(path, rows, inputs=3, noise=0.1):
    generator = np.random.default_rng(rows)
    x = generator.uniform(size=(rows, inputs))
    np.savez(path, x=x, y=np.sin(3 * x[:, 0]) + x[:, -1] ** 2 + noise * generator.normal(size=rows))
    return path


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_signal_during_the_folds_loses_nothing(tmp_path):
    job = ["--data", write(tmp_path / "small.npz", 200), "--epochs", 200, "--threads", 1]
    harness.run("train", *job, "--out", tmp_path / "unbroken", ranks=2)
    out = tmp_path / "run"
    running = start([*job, "--out", out, "--resume"], ranks=2)
    wait_for(lambda: any(out.glob("trial-*")), running)
    os.kill(ranks_of(running)[0], signal.SIGUSR1)
    log = running.communicate(timeout=300)[1]
    assert running.returncode == 75, log
    harness.run("train", *job, "--out", out, "--resume", ranks=2)
    assert model_bytes(out) == model_bytes(tmp_path / "unbroken")
    assert summary_of(out)["validation_r2"] == summary_of(tmp_path / "unbroken")["validation_r2"]
    assert not any(out.glob("trial-*"))


KINDS = {
    "pilots": (2000, 3, ()),
    "contest": (40, 30, ()),
    "ensemble": (300, 3, ("--ensemble", 3)),
    "simulation": (40, 2, ("--preset", "simulation", "--epochs", 4)),
    "budget": (400, 3, ("--budget", "0.5s", "--preset", "table")),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_time_limit_stops_any_search_with_a_model_and_it_resumes_on_other_ranks(kind, tmp_path):
    rows, inputs, options = KINDS[kind]
    data = write(tmp_path / "data.npz", rows, inputs)
    job = ["train", "--data", data, "--precision", "f64", "--threads", 1, *options]
    harness.run(*job, "--out", tmp_path / "unbroken")
    out = tmp_path / "run"
    saved = []
    for ranks in (1, 3):
        stopped = ("--out", out, "--resume", "--time-limit", "1e-4s")
        assert "epoch 1/0" not in harness.run(*job, *stopped, ranks=ranks, status=75).stderr
        assert summary_of(out)["stop_reason"] == "interrupted"
        assert len(harness.predict(out, data)[1]) == rows
        saved.append(sorted(out.rglob("checkpoint-*")))
    assert saved[0] != saved[1]
    harness.run(*job, "--out", out, "--resume", ranks=2)
    harness.assert_same_model(out, tmp_path / "unbroken", 1e-5)


def test_a_search_that_is_killed_ten_times_gives_the_unbroken_result(tmp_path):
    job = ["--data", write(tmp_path / "data.npz", 1000), "--budget", "4s", "--threads", 1]
    harness.run("train", *job, "--out", tmp_path / "unbroken")
    out = tmp_path / "run"
    networks = len(list((tmp_path / "unbroken").glob("trial-*")))
    chance = random.Random(0)
    for begun in sorted(chance.sample(range(1, networks - 2), 10)):
        running = start([*job, "--out", out, "--resume"], ranks=1)
        while running.poll() is None and len(list(out.glob("trial-*"))) < begun:
            time.sleep(0.001)
        time.sleep(chance.uniform(0, 0.02))
        running.kill()
        running.communicate()
    harness.run("train", *job, "--out", out, "--resume")
    assert model_bytes(out) == model_bytes(tmp_path / "unbroken")
    assert summary_of(out)["ladder"] == summary_of(tmp_path / "unbroken")["ladder"]


@pytest.mark.parametrize("rows", [10, 14])
@pytest.mark.parametrize("preset", ["simulation", "emulator"])
def test_a_handful_of_runs_give_a_model(rows, preset, tmp_path):
    data = write(tmp_path / "runs.npz", rows, inputs=1, noise=0)
    job = ("--preset", preset, "--threads", 1, "--out", tmp_path / "run")
    harness.run("train", "--data", data, *job)
    assert summary_of(tmp_path / "run")["train_r2"] > 0.9


def test_a_candidate_that_does_not_fit_the_memory_is_dropped(tmp_path):
    data = write(tmp_path / "runs.npz", 60, inputs=90, noise=0)
    job = ("train", "--data", data, "--preset", "simulation", "--epochs", 2, "--threads", 1)
    harness.run(*job, "--out", tmp_path / "free")
    limit = summary_of(tmp_path / "free")["peak_rss_bytes"] // 2**20
    while "dropped: rank 0 needs" not in (
        harness.run(*job, "--out", tmp_path / str(limit), "--memory", f"{limit}M").stderr
    ):
        limit -= 4
    assert summary_of(tmp_path / str(limit))["cross_validated"]


def test_a_wide_table_is_refused_once_or_fits(tmp_path):
    data = write(tmp_path / "wide.npz", 60, inputs=1200)
    job = ("train", "--data", data, "--out", tmp_path / "run", "--threads", 1)
    asked = int(harness.refusal(*job, "--memory", "90M").split("needs ")[1].split()[0])
    harness.run(*job, "--memory", f"{asked + 2}M")
    assert summary_of(tmp_path / "run")["peak_rss_bytes"] <= (asked + 2) * 2**20


def test_a_simulation_of_many_inputs_shortens_its_first_candidate(tmp_path):
    data = write(tmp_path / "wide.npz", 60, inputs=400, noise=0)
    job = ("--preset", "simulation", "--budget", "1s", "--out", tmp_path / "run")
    log = harness.run("train", "--data", data, *job).stderr
    assert int(log.split("candidate 1: ")[1].split(" steps")[0].split()[-1]) < 1000


def test_many_folds_give_a_model_that_opens(tmp_path):
    generator = np.random.default_rng(0)
    x = generator.uniform(size=(1100, 2))
    np.savez(tmp_path / "runs.npz", x=x, y=np.sin(x @ generator.normal(size=(2, 4)) * 3))
    job = ("--preset", "simulation", "--ensemble", 501, "--epochs", 1, "--hidden", 2)
    job += ("--threads", 1)
    harness.run("train", "--data", tmp_path / "runs.npz", "--out", tmp_path / "run", *job)
    assert summary_of(tmp_path / "run")["members"] == 501
    assert len(harness.predict(tmp_path / "run", tmp_path / "runs.npz")[1]) == 1100


def test_members_that_pick_their_epoch_score_no_better_on_noise_than_the_mean(tmp_path):
    gains = []
    for seed in range(6):
        generator = np.random.default_rng(seed)
        np.savez(tmp_path / "noise.npz", x=generator.normal(size=(80, 4)), y=np.arange(80) % 2)
        job = ("--ensemble", 20, "--epochs", 30, "--patience", 0, "--hidden", 32, "--overwrite")
        job += ("--threads", 1)
        summary = harness.train(tmp_path / "noise.npz", tmp_path / "run", *job)
        gains.append(summary["validation_accuracy"] - 0.5)
    assert np.mean(gains) < 0.05


def test_each_target_takes_its_own_logarithm(tmp_path):
    generator = np.random.default_rng(0)
    x = generator.uniform(size=(120, 3))
    delay = np.exp(12 * x[:, 0] - 3 * x[:, 1] * x[:, 2] + 0.05 * generator.normal(size=120))
    heat = 1500 + 900 * np.sin(2 * x[:, 1]) + 30 * generator.normal(size=120)
    data = tmp_path / "runs.csv"
    np.savetxt(data, np.c_[x, delay, heat], delimiter=",", header="a,b,c,delay,heat", comments="")
    job = ("--label", "delay,heat", "--preset", "simulation", "--budget", "3s")
    job += ("--threads", 1)
    harness.run("train", "--data", data, "--out", tmp_path / "run", *job)
    assert "log-targets = delay\n" in (tmp_path / "run/config.ini").read_text()
    _, rows = harness.predict(tmp_path / "run", data)
    assert np.std(np.log([float(row[0]) for row in rows] / delay)) < 0.3


@pytest.mark.parametrize("members", [1, 2])
def test_a_start_that_is_better_stays(members, tmp_path):
    data = write(tmp_path / "data.npz", 600)
    job = ("train", "--data", data, "--ensemble", members, "--threads", 1)
    harness.run(*job, "--out", tmp_path / "first")
    ruin = ("--init-from", tmp_path / "first", "--input-noise", 1, "--epochs", 2)
    assert "stays as it was" in harness.run(*job, *ruin, "--out", tmp_path / "second").stderr
    assert harness.predict(tmp_path / "second", data) == harness.predict(tmp_path / "first", data)


def test_a_test_row_without_a_logarithm_costs_no_run(tmp_path):
    x = np.exp(np.random.default_rng(0).uniform(0, 9, (300, 2)))
    y = np.log(x).sum(1)
    np.savez(tmp_path / "d.npz", x_train=x, y_train=y, x_test=x[:9] * [0, 1], y_test=y[:9])
    job = ("--data", tmp_path / "d.npz", "--log-inputs", "auto", "--out", tmp_path / "run")
    assert "warning" in harness.run("train", *job).stderr
    assert (tmp_path / "run/report.html").exists()
