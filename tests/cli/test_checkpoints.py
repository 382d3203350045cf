"""Runs that are stopped, killed, damaged and resumed."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import harness

JOBS = {
    "whole-set": ["--block-size", "all", "--epochs", 150, "--validation", 0.2, "--patience", 0],
    "blocks": ["--block-size", 100, "--epochs", 25, "--input-noise", 0.1, "--solve", "distributed"],
    "replicated": ["--block-size", 100, "--epochs", 25, "--solve", "replicated"],
    "at-once": [
        *("--block-size", 500, "--epochs", 60, "--one-collective", "yes", "--gram-samples", 99),
        *("--head-prox", 10, "--gram-every", 14, "--metric-rank", 5, "--shift-threshold", 0.5),
    ],
    "table": ["--preset", "table", "--block-size", 100, "--epochs", 25, "--patience", 0],
    "ramps": ["--ramps", 4, "--averaging", 0.9, "--block-size", 100, "--epochs", 25],
    "emulator": ["--preset", "emulator", "--block-size", 100, "--epochs", 25, "--damping", 3],
    "proximal": ["--method", "proximal", "--epochs", 60, "--beta-shrink", 0.98, "--l2", 0.001],
}
COMMON = ["--synthetic", "1500,24,3", "--hidden", "24,24", "--precision", "f64", "--threads", 1]
PARTIAL = ".bcdnet-partial-*"
SHORT = ["--synthetic", "300,8,3", "--hidden", 8, "--block-size", 50, "--epochs", 4]


def start(arguments, ranks):
    words = harness.command("train", *arguments, ranks=ranks)
    return subprocess.Popen(
        words, env=harness.ENVIRONMENT, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def wait_for(condition, job):
    while not condition():
        assert job.poll() is None, job.stderr.read()
        time.sleep(0.0005)


def descendants(pid):
    for task in Path(f"/proc/{pid}/task").iterdir():
        for child in (task / "children").read_text().split():
            yield int(child)
            yield from descendants(child)


def ranks_of(job):
    return sorted(
        p for p in descendants(job.pid) if Path(f"/proc/{p}/comm").read_text() == "bcdnet\n"
    )


def checkpoints(folder):
    return sorted(folder.glob("checkpoint-*.bin"))


def epochs_logged(folder):
    lines = (folder / "metrics.jsonl").read_text().splitlines()
    return [(row["epoch"], row["objective"]) for row in map(json.loads, lines)]


def model_bytes(folder):
    return (folder / "model.safetensors").read_bytes()


@pytest.mark.parametrize("name", JOBS)
def test_a_signalled_run_resumes_to_the_same_weights(name, tmp_path):
    unbroken, same, other = (tmp_path / part for part in ("unbroken", "same", "other"))
    arguments = [*COMMON, *JOBS[name]]
    harness.run("train", *arguments, "--out", unbroken, ranks=2)

    job = start([*arguments, "--out", same, "--resume"], ranks=2)
    wait_for((same / "metrics.jsonl").exists, job)
    os.kill(ranks_of(job)[-1], signal.SIGTERM if name == "proximal" else signal.SIGUSR1)
    log = job.communicate(timeout=300)[1]
    assert job.returncode == 75, log
    assert json.loads((same / "summary.json").read_text())["stop_reason"] == "interrupted"
    shutil.copytree(same, other)

    harness.run("train", *arguments, "--out", same, "--resume", ranks=2)
    assert model_bytes(same) == model_bytes(unbroken)
    assert epochs_logged(same) == epochs_logged(unbroken)
    harness.run("train", *arguments, "--out", other, "--resume", ranks=3)
    harness.assert_same_model(other, unbroken)


def test_a_time_limit_stops_within_an_epoch_and_every_restart_makes_progress(tmp_path):
    harness.run("train", *SHORT, "--out", tmp_path / "unbroken")
    arguments = ["train", *SHORT, "--out", tmp_path / "run", "--resume"]
    for steps in (1, 2):
        harness.run(*arguments, "--time-limit", "0.0001s", status=75)
        assert (
            f"steps done: {steps}\n"
            in harness.run("inspect", checkpoints(tmp_path / "run")[-1]).stdout
        )
    harness.run(*arguments, "--time-limit", "1:00:00")
    assert model_bytes(tmp_path / "run") == model_bytes(tmp_path / "unbroken")


def test_kills_at_random_moments_leave_a_folder_that_resumes(tmp_path):
    """BCDNET_KILLS=50 runs it at length."""
    kills = int(os.environ.get("BCDNET_KILLS", 6))
    method = ["--method", "proximal", "--beta-shrink", 1, "--l2", 0.001]
    arguments = [*COMMON, *method, "--epochs", 8 * kills + 40]
    harness.run("train", *arguments, "--out", tmp_path / "unbroken", ranks=2)
    out = tmp_path / "run"
    arguments += ["--out", out, "--resume", "--checkpoint-every", 1]
    chance = random.Random(0)
    during_a_save = 0
    for kill in range(kills):
        before = checkpoints(out)
        job = start(arguments, ranks=2)
        wait_for(lambda before=before: checkpoints(out) != before, job)
        victim = ranks_of(job)[chance.randrange(2)]
        if kill % 2 == 0:
            wait_for(lambda: any(out.glob(PARTIAL)), job)
            during_a_save += 1
        else:
            time.sleep(chance.uniform(0, 0.02))
        os.kill(victim, signal.SIGKILL)
        log = job.communicate(timeout=120)[1]
        assert job.returncode not in (0, 2, 75), log
        assert "damaged" not in log
    harness.run("train", *arguments, ranks=2)
    assert during_a_save > 0
    assert model_bytes(out) == model_bytes(tmp_path / "unbroken")
    assert epochs_logged(out) == epochs_logged(tmp_path / "unbroken")
    assert len(checkpoints(out)) == 2
    assert not any(out.glob(PARTIAL))


@pytest.fixture
def finished(tmp_path):
    harness.run("train", *SHORT, "--out", tmp_path / "run", "--checkpoint-every", 1)
    return tmp_path / "run"


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage", [flip_a_bit, lambda path: os.truncate(path, path.stat().st_size - 1)]
)
def test_a_damaged_checkpoint_gives_way_to_the_one_before(finished, damage):
    model = model_bytes(finished)
    older, newer = checkpoints(finished)
    damage(newer)
    assert "damaged" in harness.refusal("inspect", newer)
    log = harness.run("train", *SHORT, "--out", finished, "--resume").stderr
    assert f"{newer} is damaged" in log
    assert "resuming from a checkpoint in epoch 4" in log
    assert model_bytes(finished) == model
    damage(older)
    assert "no earlier checkpoint" in harness.refusal(
        "train", *SHORT, "--out", finished, "--resume"
    )
    assert model_bytes(finished) == model


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["--synthetic", "300,8,3", "--seed", 1], "--seed is 1, but the checkpoint"),
        (["--synthetic", "300,8,3", "--precision", "f64"], "--precision is f64"),
        (["--synthetic", "301,8,3"], "301 samples"),
        (["--synthetic", "300,8,2"], "--data is not what"),
    ],
)
def test_other_settings_or_data_are_refused_and_change_nothing(finished, change, message):
    before = {file.name: file.read_bytes() for file in finished.iterdir()}
    assert message in harness.refusal("train", *change, "--out", finished, "--resume", ranks=2)
    assert {file.name: file.read_bytes() for file in finished.iterdir()} == before


def test_a_fresh_start_needs_leave_and_drops_the_old_checkpoints(finished):
    assert "--resume" in harness.refusal("train", *SHORT, "--out", finished)
    harness.run("train", *SHORT, "--out", finished, "--overwrite")
    assert checkpoints(finished) == []


def test_a_full_disk_loses_nothing_already_saved(finished):
    model = model_bytes(finished)
    older, newer = checkpoints(finished)
    newer.unlink()
    saved = older.read_bytes()
    limit = len(saved) - 1
    arguments = ["train", *SHORT, "--out", finished, "--resume", "--checkpoint-every", 1]
    message = harness.refusal(
        *arguments,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert newer.name in message
    assert [file.read_bytes() for file in checkpoints(finished)] == [saved]
    assert not any(finished.glob(PARTIAL))
    harness.run(*arguments)
    assert model_bytes(finished) == model


@pytest.mark.parametrize("method", ["anchored", "proximal"])
def test_checkpoints_of_format_version_1_still_resume(method, tmp_path):
    fixture = harness.ROOT / "tests/fixtures" / f"checkpoint-v1-{method}"
    shutil.copytree(fixture, tmp_path / "run")
    log = harness.run(
        "train", "--synthetic", "24,3,2", "--out", tmp_path / "run", "--resume", ranks=2
    ).stderr
    assert "resuming from a checkpoint in epoch 3" in log
    expected = harness.tensors(fixture)
    for name, values in harness.tensors(tmp_path / "run").items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-7, atol=1e-10)
