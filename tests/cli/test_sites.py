"""What a cluster's environment does to the program."""

import gzip
import json
import os
import re

import pytest

from harness import ENVIRONMENT, MPIRUN, PROGRAM, ROOT, command, launch, refusal, run

JOB = ("train", "--synthetic", "40,4,2", "--hidden", 3, "--epochs", 1)
FOUR_TASKS = ENVIRONMENT | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


def summary_of(folder, environment):
    run(*JOB, "--out", folder, env=environment)
    return json.loads((folder / "summary.json").read_text())


def test_binding_openmp_threads_does_not_hide_the_cores(tmp_path):
    bound = ENVIRONMENT | {"OMP_PROC_BIND": "true", "OMP_PLACES": "threads"}
    threads = summary_of(tmp_path / "free", ENVIRONMENT)["threads"]
    assert summary_of(tmp_path / "bound", bound)["threads"] == threads


def test_tasks_that_mpi_has_not_joined_are_refused_with_ways_through(tmp_path):
    assert "BCDNET_ALONE=1" in refusal(*JOB, "--out", tmp_path, env=FOUR_TASKS)
    assert run("--version", env=FOUR_TASKS).stdout.startswith("bcdnet")
    sweep = FOUR_TASKS | {"BCDNET_ALONE": "1", "SLURM_PROCID": "2", "PMIX_RANK": "2"}
    assert summary_of(tmp_path, sweep)["ranks"] == 1


def test_a_command_typed_into_a_slurm_shell_runs_alone(tmp_path):
    shell = FOUR_TASKS | {"SLURM_PTY_PORT": "4000", "PMIX_RANK": "0"}
    controller, terminal = os.openpty()
    typed = ["setsid", "--ctty", "--wait", "sh", "-c", '"$@"; exit', "sh"]
    result = launch([*typed, *command(*JOB, "--out", tmp_path)], stdin=terminal, env=shell)
    os.close(terminal)
    os.close(controller)
    assert result.returncode == 0, result.stderr
    assert "1 rank" in result.stderr


def test_the_settings_for_slow_links_suit_this_mpirun():
    if "HYDRA" in launch([MPIRUN, "--version"]).stdout:
        pytest.skip("they are for Open MPI")
    settings = ROOT / "launch/slow-link.conf"
    assert all(re.fullmatch(r"#.*|\w+=\w+", line) for line in settings.read_text().splitlines())
    result = launch([MPIRUN, "-n", "2", "--tune", settings, PROGRAM, "--version"])
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("name", ["wide.svm", "long.csv.gz"])
def test_loading_stops_at_the_memory_limit(name, tmp_path):
    if name == "wide.svm":
        (tmp_path / name).write_text("0 1:1\n1 300000:1\n" * 1000)
    else:
        row = ",".join(["0.1"] * 100)
        (tmp_path / name).write_bytes(gzip.compress(f"{row},1\n{row},0\n".encode() * 150_000, 1))
    job = ("train", "--data", tmp_path / name, "--out", tmp_path / "run", "--memory", "120M")
    job += ("--method", "proximal")  # which holds every row dense
    assert re.search(f"{name}: one rank's share needs .* but --memory is 120 MiB", refusal(*job))


@pytest.mark.parametrize(
    ("array", "requeued"),
    [({}, "70"), ({"SLURM_ARRAY_JOB_ID": "70", "SLURM_ARRAY_TASK_ID": "0"}, "70_0")],
)
def test_an_interrupted_batch_job_requeues_itself_alone(array, requeued, tmp_path):
    for name, script in {"srun": "exit 75", "scontrol": 'echo "$@"'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    slurm = {"SLURM_JOB_ID": "70", "SLURM_MPI_TYPE": "pmix", **array}
    slurm["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    result = launch([ROOT / "launch/train.sbatch", "--out", tmp_path], env=ENVIRONMENT | slurm)
    assert (result.returncode, result.stdout) == (75, f"requeue {requeued}\n")
