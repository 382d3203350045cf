"""Python, the program and ranks under mpi4py give one model."""

import shutil
import sys
from pathlib import Path

import numpy as np
import polars
import pytest

import harness
from package import ENVIRONMENT, bcdnet, messy_table

OPTIONS = {"hidden": [8], "epochs": 3, "precision": "f64", "threads": 1}
FRAME, CLASSES, TARGETS = messy_table()
TASKS = {"level": (bcdnet.Classifier, CLASSES), "signal": (bcdnet.Regressor, TARGETS)}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A run of the program for each task, from the frame's CSV."""
    folder = tmp_path_factory.mktemp("runs")
    for name, (_, y) in TASKS.items():
        FRAME.assign(**{name: y}).to_csv(folder / f"{name}.csv", index=False)
        harness.train(folder / f"{name}.csv", folder / name, "--precision", "f64")
    return folder


@pytest.mark.parametrize("name", TASKS)
@pytest.mark.parametrize("convert", [lambda data: data, polars.from_pandas], ids=["pd", "pl"])
def test_a_frame_gives_the_model_of_its_csv(runs, name, convert, tmp_path):
    kind, y = TASKS[name]
    model = kind(**OPTIONS).fit(convert(FRAME), convert(y))
    model.save(tmp_path / "model.safetensors")
    harness.assert_same_model(tmp_path, runs / name)

    _, rows = harness.predict(tmp_path, runs / f"{name}.csv")
    loaded = bcdnet.load(runs / name)
    assert type(loaded) is kind
    reordered = convert(FRAME[FRAME.columns[::-1]])
    for predicted in (model.predict(reordered), loaded.predict(reordered)):
        printed = [row[0] if name == "level" else pytest.approx(float(row[0])) for row in rows]
        assert predicted.tolist() == printed


def test_an_array_gives_the_model_of_its_npz(tmp_path):
    x, y = harness.blobs(100)
    np.savez(tmp_path / "set.npz", x=x.reshape(100, -1), y=y)
    harness.train(tmp_path / "set.npz", tmp_path / "run", "--precision", "f64")
    bcdnet.Classifier(**OPTIONS).fit(x, y).save(tmp_path / "model.safetensors")
    harness.assert_same_model(tmp_path, tmp_path / "run")
    assert bcdnet.Classifier.load(tmp_path).classes_.tolist() == [3, 5, 9]
    with pytest.raises(ValueError, match="no model for regression"):
        bcdnet.Regressor.load(tmp_path)


def test_shards_under_mpi4py_give_the_same_model(runs, tmp_path):
    script = Path(__file__).with_name("fit_on_ranks.py")
    paths = {"PYTHONPATH": f"{ENVIRONMENT['PYTHONPATH']}:{harness.ROOT / 'tests/cli'}"}
    words = [harness.MPIRUN, "-n", "3", sys.executable, "-m", "mpi4py", script, tmp_path]
    result = harness.launch(words, env=ENVIRONMENT | paths)
    assert result.returncode == 0, result.stderr
    for name in TASKS:
        shutil.copy(tmp_path / f"{name}.safetensors", tmp_path / "model.safetensors")
        harness.assert_same_model(tmp_path, runs / name)


def test_a_fit_in_a_run_folder_resumes(runs, tmp_path):
    model = bcdnet.Regressor(**OPTIONS, out=tmp_path, resume=True, time_limit=1e-6)
    with pytest.warns(UserWarning) as warned:
        model.fit(FRAME, TARGETS)
    assert "stopped before its end" in str(warned[-1].message)
    model.set_params(time_limit=None).fit(FRAME, TARGETS)
    harness.assert_same_model(tmp_path, runs / "signal")
