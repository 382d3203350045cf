"""--method joint and --preset simulation, as a user runs them."""

import json
import shutil

import numpy as np
import pytest

import harness

JOINT = ["--method", "joint", "--hidden", "6,6", "--precision", "f64", "--threads", 1]
SEARCH = ["--preset", "simulation", "--epochs", 12, "--threads", 1]


def campaign(samples, seed):
    """A power law over six decades, and a bump. The last input does not matter."""
    x = np.random.default_rng(seed).uniform([-3, 1, -1, -1], [3, 2, 1, 1], (samples, 4))
    x[:, 0] = 10 ** x[:, 0]
    return x, np.column_stack([x[:, 0] ** 0.8 * x[:, 1], np.exp(-2 * x[:, 2] ** 2) - 0.5])


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    for name, (x, y) in (("train", campaign(120, 0)), ("new", campaign(300, 1))):
        np.savez(folder / f"{name}.npz", x=x, y=y)
    return folder


def search(data, out, *options, **how):
    return harness.run("train", "--data", data / "train.npz", "--out", out, *options, **how)


@pytest.fixture(scope="module")
def searched(data):
    log = search(data, data / "run", *SEARCH).stderr
    return data / "run", log


def errors(run, data):
    y = campaign(300, 1)[1]
    predicted = np.array(harness.predict(run, data / "new.npz")[1], float)[:, :2]
    return np.sqrt(np.mean((predicted - y) ** 2, axis=0)) / y.std(axis=0)


def test_a_resumed_run_is_the_unbroken_one(data, tmp_path):
    job = [data / "train.npz", tmp_path / "whole", *JOINT, "--epochs", 12, "--patience", 0]
    harness.train(*job, "--checkpoint-every", 7)
    for ranks, tolerance in ((1, 0), (3, 1e-7)):
        folder = tmp_path / f"on-{ranks}"
        folder.mkdir()
        shutil.copy(tmp_path / "whole/checkpoint-000000000007.bin", folder)
        log = search(data, folder, "--resume", "--threads", 1, ranks=ranks).stderr
        assert "resuming from a checkpoint in epoch 8" in log
        harness.assert_same_model(tmp_path / "whole", folder, tolerance)


def test_ten_steps_agree_on_seven_ranks_with_empty_shards(tmp_path):
    x, y = campaign(5, 0)
    np.savez(tmp_path / "five.npz", x=x, y=y)
    for ranks in (1, 7):
        job = [*JOINT, "--epochs", 10, "--validation", 0, "--log-inputs", 1]
        harness.train(tmp_path / "five.npz", tmp_path / str(ranks), *job, ranks=ranks)
    harness.assert_same_model(tmp_path / "1", tmp_path / "7", 1e-6)


def test_joint_goes_on_from_an_anchored_ensemble(data, tmp_path):
    train = data / "train.npz"
    logs = ["--log-inputs", "auto", "--log-targets", "y1", "--ensemble", 2]
    harness.train(train, tmp_path / "first", "--preset", "emulator", "--hidden", "8,8", *logs)
    then = ["--method", "joint", "--init-from", tmp_path / "first", "--epochs", 40]
    search(data, tmp_path / "second", *then, ranks=2)
    assert np.all(errors(tmp_path / "second", data) < errors(tmp_path / "first", data) / 5)


def test_joint_is_planned_and_kept_within_memory(data, tmp_path):
    job = ["--data", data / "train.npz", "--method", "joint", "--hidden", "60,60"]
    assert "needs" in harness.refusal("train", *job, "--memory", "200M", "--out", tmp_path)
    plan = harness.run("plan", *job[:-1], "8,8", "--ranks", "1,4").stdout
    assert plan.startswith("joint 4-8-8-2")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--method", "joint", "--l2", 0.1], "the data choose its priors"),
        (["--method", "joint", "--radius", 0.1], "belongs to --method anchored"),
        (["--preset", "simulation", "--radius", 0.1], "chooses the method"),
        (["--preset", "simulation", "--method", "anchored"], "--preset emulator"),
        (["--preset", "simulation", "--log-inputs", "speed"], "no numeric feature 'speed'"),
        (["--preset", "simulation", "--log-targets", "y2"], "takes its logarithm"),
        (["--preset", "simulation", "--ensemble", 100], "needs 200 samples"),
    ],
)
def test_what_cannot_work_is_refused_on_every_rank(data, tmp_path, options, cause):
    assert cause in harness.only_error(search(data, tmp_path, *options, ranks=2, status=2))


def test_the_search_finds_the_logarithms_and_reports_each_target(data, searched):
    run, log = searched
    config = (run / "config.ini").read_text()
    assert "log-inputs = 1\n" in config
    assert "log-targets = y1\n" in config
    assert "networks of candidate" in config
    assert "== How good is it?\ncross-validated " in log
    assert "output, worst first" in log
    reported = json.loads((run / "summary.json").read_text())["validation_targets"]
    assert [target["target"] for target in reported] == ["y1", "y2"]
    actual = errors(run, data)
    assert np.all(actual < 0.1)
    assert reported[1]["rmse"] / reported[1]["deviation"] > actual[1] / 2


def test_groups_of_ranks_rerun_the_search_from_its_config(data, searched, tmp_path):
    run, _ = searched
    harness.run("train", "--config", run / "config.ini", "--out", tmp_path, ranks=2)
    harness.assert_same_model(run, tmp_path, 1e-3)


def test_an_interrupted_search_resumes(data, searched, tmp_path):
    search(data, tmp_path, *SEARCH, "--time-limit", 0.001, status=75)
    assert "resuming" in search(data, tmp_path, *SEARCH, "--resume").stderr
    harness.assert_same_model(searched[0], tmp_path, 0)
    assert not list(tmp_path.glob("member-*"))
    assert "nothing to do" in search(data, tmp_path, *SEARCH, "--resume").stderr


def test_a_search_does_not_call_noise_good(tmp_path):
    random = np.random.default_rng(0)
    y = np.column_stack([random.normal(size=60), np.full(60, 3.0)])
    np.savez(tmp_path / "train.npz", x=random.normal(size=(60, 5)), y=y)
    search(tmp_path, tmp_path / "run", *SEARCH, "--hidden", "6,6", ranks=5)
    noise, constant = json.loads((tmp_path / "run/summary.json").read_text())["validation_targets"]
    assert noise["rmse"] > 0.9 * noise["deviation"]
    assert constant["rmse"] < 1e-3


def test_an_emulator_is_sized_by_its_samples(data, tmp_path):
    job = ["--preset", "emulator", "--epochs", 1]
    assert "--preset simulation" in search(data, tmp_path / "few", *job).stderr
    assert "hidden = 24,24,24\n" in (tmp_path / "few/config.ini").read_text()
    search(data, tmp_path / "counted", *job, "--activation", "tanh,gelu")
    assert "hidden = 256,256\n" in (tmp_path / "counted/config.ini").read_text()
