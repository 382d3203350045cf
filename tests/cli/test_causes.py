"""Messages about columns name the cause, and --missing finds what it names."""

import h5py
import numpy as np
import pandas as pd
import pytest

from harness import predict, refusal, run, train
from readback import inspect


def table(rows=60):
    frame = pd.DataFrame(np.random.default_rng(0).random((rows, 2)), columns=["a", "b"])
    return frame.assign(y=frame.a * frame.b)


def save_hdf5(frame, path):
    with h5py.File(path, "w") as file:
        file["x"], file["y"] = frame[["a", "b"]], frame.y


WRITERS = {
    "t.npz": lambda frame, path: np.savez(path, x=frame[["a", "b"]], y=frame.y),
    "t.h5": save_hdf5,
    "t.parquet": pd.DataFrame.to_parquet,
    "t.feather": pd.DataFrame.to_feather,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("dtype", "word"), [("f4", "-999.9"), ("f4", "-99999999"), ("f4", "1e30"), ("f2", "-999.9")]
)
def test_a_missing_number_is_compared_in_the_stored_type(name, dtype, word, tmp_path):
    frame, data = table(), tmp_path / name
    frame.loc[[3, 50], "a"] = frame.loc[7, "y"] = float(word)
    WRITERS[name](frame.astype(dtype), data)
    text = inspect(data, f"--missing={word}", "--drop-unlabelled", ranks=2)
    assert "rows: 59\n" in text
    assert "missing values: 2\n" in text
    assert "matches nothing" not in text


def test_a_model_remembers_its_missing_number(tmp_path):
    frame, data = table(), tmp_path / "t.npz"
    frame.loc[3, "a"] = -999.9
    WRITERS["t.npz"](frame.astype("f4"), data)
    train(data, tmp_path / "run", "--missing=-999.9")
    WRITERS["t.npz"](frame.replace(-999.9, np.nan).astype("f4"), tmp_path / "gaps.npz")
    assert predict(tmp_path / "run", data) == predict(tmp_path / "run", tmp_path / "gaps.npz")


def test_missing_words_that_match_nothing_are_named(tmp_path):
    frame = table().astype(object)
    frame.loc[58, "a"], frame.loc[2, "b"] = "lost", -1
    frame.to_csv(tmp_path / "t.csv", index=False)
    text = inspect(tmp_path / "t.csv", "--missing=lost,gone,-1,-9", ranks=3)
    assert "--missing 'gone', '-9' matches nothing" in text


def test_the_label_cannot_be_the_group(tmp_path):
    table().to_csv(tmp_path / "t.csv", index=False)
    job = ("train", "--data", tmp_path / "t.csv", "--out", tmp_path / "run")
    assert "by --label and again by --group" in refusal(*job, "--label", "y", "--group", "y")


def test_derivatives_cannot_be_text(tmp_path):
    table().assign(da=["up", "down"] * 30, db=1).to_csv(tmp_path / "t.csv", index=False)
    job = ("train", "--data", tmp_path / "t.csv", "--out", tmp_path / "run", "--label", "y")
    message = refusal(*job, "--derivatives", "da,db")
    assert "--derivatives must be numbers" in message
    assert "--categorical" not in message


@pytest.mark.parametrize("job", ["--method joint", "--loss poisson", "--ensemble 2"])
def test_a_constant_target_has_no_relative_error(job, tmp_path):
    table().assign(t=300).to_csv(tmp_path / "t.csv", index=False)
    options = ("--label", "y,t", "--epochs", 3, *job.split())
    log = run("train", "--data", tmp_path / "t.csv", "--out", tmp_path / "run", *options).stderr
    assert "constant" in log.replace(str(tmp_path), "")
    assert "nan in" not in log
    assert "inf in" not in log
