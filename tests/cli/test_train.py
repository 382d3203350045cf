"""The run folder, the log, and how a job fails."""

import contextlib
import json
import os
import pty
import shutil
import subprocess

import numpy as np
import pytest
from sklearn.metrics import confusion_matrix, r2_score

from harness import (
    ENVIRONMENT,
    MPIRUN,
    PROGRAM,
    assert_same_model,
    blobs,
    command,
    epochs_of,
    launch,
    only_error,
    refusal,
    run,
    tensors,
    train,
    write_idx,
    write_image_folder,
)
from models import forward, metadata

RUN_FILES = {"model.safetensors", "metrics.jsonl", "summary.json", "config.ini", "report.html"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_run_folder_describes_the_model_it_holds(trained):
    assert contents(trained).keys() == RUN_FILES
    summary = json.loads((trained / "summary.json").read_text())
    epochs = epochs_of(trained)
    assert [epoch["epoch"] for epoch in epochs] == [1, 2, 3, 4, 5]
    assert (summary["epochs"], summary["ranks"], summary["stop_reason"]) == (5, 2, "epochs")
    assert 0 < epochs[0]["collectives"] < epochs[-1]["collectives"] <= summary["collectives"]
    assert 0 < epochs[-1]["train_seconds"] <= summary["train_seconds"]
    assert len(summary["phases_by_rank"]) == 2

    model = trained / "model.safetensors"
    assert json.loads(metadata(model)["labels"]) == ["3", "5", "9"]
    assert {values.dtype for values in tensors(trained).values()} == {np.dtype("f4")}
    samples, labels = blobs(61, seed=1)
    predicted = np.array([3, 5, 9])[forward(model, samples).argmax(axis=1)]
    assert summary["test_accuracy"] == pytest.approx(np.mean(predicted == labels))
    assert summary["test_accuracy"] > 0.7
    assert summary["confusion"]["counts"] == confusion_matrix(labels, predicted).tolist()


def test_regression_with_a_separate_test_set(tmp_path):
    for name, count in (("train", 300), ("test", 2003)):
        samples = blobs(count, seed=count)[0].reshape(count, 16).astype("f8")
        targets = np.stack([samples.sum(axis=1) + 1000.5, samples[:, 0] / 7], axis=1)
        write_idx(tmp_path / f"{name}-x", samples)
        write_idx(tmp_path / f"{name}-y", targets)
    files = ["--labels", tmp_path / "train-y", "--test", tmp_path / "test-x"]
    files += ["--test-labels", tmp_path / "test-y", "--precision", "f64"]
    summary = train(tmp_path / "train-x", tmp_path / "run", *files, ranks=3)

    predicted = forward(tmp_path / "run/model.safetensors", samples)
    assert summary["test_r2"] == pytest.approx(r2_score(targets, predicted))
    np.testing.assert_array_equal(summary["residuals"][1]["actual"], targets[::3, 1])
    np.testing.assert_allclose(summary["residuals"][1]["predicted"], predicted[::3, 1])


def test_more_ranks_than_samples_give_the_same_run(tmp_path):
    data = write_image_folder(tmp_path / "data", train_samples=4, test_samples=2)
    alone = train(data, tmp_path / "1", "--precision", "f64")
    spread = train(data, tmp_path / "5", "--precision", "f64", ranks=5)
    assert_same_model(tmp_path / "1", tmp_path / "5")
    assert alone["confusion"] == spread["confusion"]


def test_earlier_run_stays_until_a_new_one_has_a_result(images, trained, tmp_path):
    out = shutil.copytree(trained, tmp_path / "run")
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    assert "--overwrite" in refusal("train", "--data", images, "--out", out, ranks=2)
    again = ("train", "--out", out, "--overwrite", "--data")
    assert "absent" in refusal(*again, tmp_path / "absent")
    assert "no label '4'" in refusal(*again, images, "--class-weight", "4=1")
    assert contents(out) == before

    assert train(images, out, "--overwrite", "--epochs", 2)["epochs"] == 2
    assert len((out / "metrics.jsonl").read_text().splitlines()) == 2
    assert contents(out).keys() == RUN_FILES | {"notes.txt"}


def test_failed_start_leaves_no_folder(tmp_path):
    refusal("train", "--data", tmp_path / "absent", "--out", tmp_path / "a/b/")
    assert not list(tmp_path.iterdir())


def test_out_must_be_a_folder(images, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "cannot make the folder" in refusal(
        "train", "--data", images, "--out", tmp_path / "file"
    )
    assert (tmp_path / "file").read_text() == "mine"


def test_two_jobs_cannot_share_a_folder_but_a_killed_one_frees_it(images, tmp_path):
    job = ("train", "--data", images, "--out", tmp_path, "--hidden", 8, "--overwrite")
    endless = command(*job, "--epochs", 10**8, "--validation", 0, "--tolerance", 0)
    with subprocess.Popen(endless, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT) as first:
        try:
            assert any(line.startswith("epoch") for line in first.stderr)
            assert "another job" in refusal(*job, "--epochs", 1)
        finally:
            first.kill()
    assert train(images, tmp_path, "--overwrite")["epochs"] == 3


def test_write_that_fails_leaves_no_half_model(images, tmp_path):
    job = command("train", "--data", images, "--out", tmp_path, "--hidden", 200, "--epochs", 1)
    result = launch(["prlimit", "--fsize=8000", *job])
    assert result.returncode == 1
    assert "model.safetensors: File too large" in only_error(result)
    assert contents(tmp_path).keys() == {"config.ini", "metrics.jsonl"}


@pytest.mark.parametrize("failing_ranks", [1, 2])
def test_error_on_some_ranks_ends_the_job_with_their_message(images, tmp_path, failing_ranks):
    job = ["train", "--data", images, "--out", tmp_path / "run"]
    # Not by the launcher's colon syntax, on which Debian's mpirun 5.0.7 crashes with any program.
    script = '[ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 0 ] && exec "$@"; exec "$@" --epochs many'
    result = launch([MPIRUN, "-n", str(1 + failing_ranks), "sh", "-c", script, "sh", PROGRAM, *job])
    assert result.returncode == 2
    assert "cannot be 'many'" in only_error(result)


def test_every_rank_exits_with_the_status(tmp_path):
    job = command("evaluate", "--model", tmp_path / "absent", "--data", tmp_path)
    result = launch([MPIRUN, "-n", "3", "sh", "-c", '"$@"; echo $?', "sh", *job])
    assert result.stdout.split() == ["2", "2", "2"]
    assert "absent: No such file" in only_error(result)


def test_log_is_plain_lines_from_one_rank(images, tmp_path):
    job = ("train", "--data", images, "--out", tmp_path, "--hidden", 8, "--epochs", 2)
    result = run(*job, "--threads", 1, "--precision", "f64", ranks=2)
    assert result.stdout == ""
    assert result.stderr.count("2 ranks x 1 thread, f64, OpenBLAS") == 1
    assert result.stderr.count("epoch 2/2") == 1
    assert "\x1b" not in result.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_terminal_gets_a_live_line(images, tmp_path, ranks):
    job = command("train", "--data", images, "--out", tmp_path, "--hidden", 8, ranks=ranks)
    screen, terminal = pty.openpty()
    options = {"stdin": subprocess.DEVNULL, "env": ENVIRONMENT | {"TERM": "xterm"}}
    shown = b""
    with subprocess.Popen([*job, "--epochs", "3"], stderr=terminal, **options) as process:
        os.close(terminal)
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)
    assert process.returncode == 0
    assert b"\r\x1b[K[####" in shown
    assert b" left  loss " in shown
    assert shown.rsplit(b"\x1b[K", 1)[1].startswith(b"trained 3 epochs")
