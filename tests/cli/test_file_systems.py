"""File systems that fail, and those whose locks reach no other node."""

import errno
import itertools
import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest

from harness import blobs, command, launch, on_file_system, only_error, refusal, run

JOB = ("--synthetic", "40,4,2", "--hidden", 3, "--epochs", 3, "--block-size", "all")
EXACT = ("--precision", "f64", "--threads", 1, "--checkpoint-every", 1, "--resume")


def newest_checkpoint(folder):
    return max((int(path.stem.split("-")[1]) for path in folder.glob("checkpoint-*")), default=0)


def resumed_epoch(result):
    found = re.search(r"resuming from a checkpoint in epoch (\d+)", result.stderr)
    return int(found[1]) if found else 1


@pytest.mark.parametrize("saved_steps", [0, 2], ids=["save", "resume"])
def test_no_failing_call_loses_a_saved_state_or_restarts_silently(saved_steps, tmp_path):
    def job(folder):
        return ("train", *JOB, *EXACT, "--out", folder)

    run(*job(tmp_path / "unbroken"))
    unbroken = (tmp_path / "unbroken/model.safetensors").read_bytes()
    start = tmp_path / "start"
    start.mkdir()
    for _ in range(saved_steps):
        run(*job(start), "--time-limit", "1e-6", status=75)
    assert newest_checkpoint(start) == saved_steps

    def fail_each_call(code):
        failed, recovered = set(), set()
        for call in itertools.count(1):
            folder = shutil.copytree(start, tmp_path / f"{code}-{call}")
            faulty = on_file_system(FAULT_FOLDER=folder, FAULT_CALL=call, FAULT_ERRNO=code)
            result = launch(command(*job(folder)), env=faulty)
            fault = re.search(r"fault in (\w+)", result.stderr)
            if not fault:
                return failed
            failed.add(fault[1])
            assert result.returncode in (0, 1, 2), result.stderr
            epochs = [int(epoch) for epoch in re.findall(r"^epoch (\d+)", result.stderr, re.M)]
            assert epochs[:1] in ([], [saved_steps + 1]), result.stderr
            # An epoch begins only once the one before it is saved.
            saved = newest_checkpoint(folder)
            assert saved >= max(saved_steps, max(epochs, default=0) - 1), result.stderr
            assert (folder / "model.safetensors").exists() or not saved_steps, result.stderr
            if result.returncode != 0:
                assert str(folder) in only_error(result)
                state = (
                    saved,
                    *sorted((p.name[:10], p.stat().st_size > 0) for p in folder.iterdir()),
                )
                if state in recovered:
                    continue
                recovered.add(state)
                assert resumed_epoch(run(*job(folder))) == saved + 1
            assert (folder / "model.safetensors").read_bytes() == unbroken, result.stderr

    with ThreadPoolExecutor(3) as pool:
        for failed in pool.map(fail_each_call, [errno.EIO, errno.ESTALE, errno.ENOSPC]):
            assert failed >= {
                "open",
                "readdir",
                "stat",
                "pread",
                "write",
                "fsync",
                "rename",
                "unlink",
            }


def endless_job(folder, environment):
    job = command("train", *JOB[:4], "--epochs", 10**8, "--out", folder)
    process = subprocess.Popen(job, stderr=subprocess.PIPE, text=True, env=environment)
    assert any(line.startswith("epoch") for line in process.stderr)
    return process


@pytest.mark.parametrize("flock", [0, errno.ENOSYS], ids=["local locks", "no locks"])
def test_a_job_on_another_node_is_kept_out(flock, tmp_path):
    with endless_job(tmp_path, on_file_system(FLOCK_ERRNO=flock, HOST_NAME="one")) as first:
        try:
            other = on_file_system(FLOCK_ERRNO=flock, HOST_NAME="two")
            assert "another job" in refusal("train", *JOB, "--out", tmp_path, "--resume", env=other)
        finally:
            first.kill()


def test_a_silent_holder_loses_the_folder_and_writes_no_more(tmp_path):
    with endless_job(tmp_path, on_file_system(FLOCK_ERRNO=0, HOST_NAME="one")) as first:
        try:
            first.send_signal(signal.SIGSTOP)
            other = on_file_system(FLOCK_ERRNO=0, HOST_NAME="two")
            run("train", *JOB, "--out", tmp_path, "--overwrite", env=other)
            files = {path: path.read_bytes() for path in tmp_path.iterdir()}
            first.send_signal(signal.SIGCONT)
            assert "no longer holds" in first.stderr.read()
            assert first.wait() == 1
            assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files
        finally:
            first.kill()


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_hdf5_is_read_where_flock_is_unsupported(code, tmp_path):
    with h5py.File(tmp_path / "set.h5", "w") as file:
        file["x"], file["y"] = blobs(30)
    result = run("inspect", tmp_path / "set.h5", env=on_file_system(FLOCK_ERRNO=code))
    assert "rows: 30" in result.stdout


def test_a_folder_of_parts_that_cannot_be_listed_is_not_read_in_part(tmp_path):
    for part in ("a", "b"):
        (tmp_path / part).mkdir()
        (tmp_path / part / "part.csv").write_text("x,y\n1,0\n2,1\n")
    faulty = on_file_system(FAULT_FOLDER=tmp_path / "b", FAULT_CALL=1, FAULT_ERRNO=errno.ESTALE)
    assert "Stale file handle" in refusal("inspect", tmp_path / "*/*.csv", env=faulty, status=1)
