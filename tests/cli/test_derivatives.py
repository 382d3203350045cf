"""--derivatives: reading them, learning from them, and scoring them."""

import json

import h5py
import hdf5storage
import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.io

from harness import assert_same_model, predict, refusal, run, tensors, train

JOINT = ["--method", "joint", "--precision", "f64", "--threads", 1, "--hidden", 6]
QUICK = [*JOINT, "--validation", 0, "--epochs", 4]
SLOPES = ["du_da", "du_db", "du_dc", "dv_da", "dv_db", "dv_dc"]
COLUMNS = ["--label", "u,v", "--derivatives", ",".join(SLOPES)]


def runs(samples, seed=0):
    """Three inputs of different sizes, two targets, and their derivatives."""
    x = np.random.default_rng(seed).uniform(-1, 1, (samples, 3)) * [1, 10, 0.1]
    a, b, c = x.T
    y = np.c_[np.sin(2 * a) + b * c, 30 * a * c + b**2 / 20]
    return x, y, np.stack([np.c_[2 * np.cos(2 * a), c, b], np.c_[30 * c, b / 10, 30 * a]], 1)


def frame_of(x, y, dy):
    return pd.DataFrame(np.c_[x, y, dy.reshape(len(x), -1)], columns=[*"abcuv", *SLOPES])


def saved(path, x, y, dy):
    np.savez(path, x=x, y=y, dy=dy)
    return path


def with_gaps(x, y, dy):
    return x, y, np.where(np.random.default_rng(1).random(dy.shape) < 0.3, np.nan, dy)


X, Y, DY = with_gaps(*runs(25))


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    train(saved(folder / "d.npz", X, Y, DY), folder / "run", *QUICK, "--derivatives", "dy")
    return folder / "run"


def write_archive(path, **arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    elif path.name == "new.mat":
        hdf5storage.savemat(str(path), arrays, store_python_metadata=False)
    elif path.suffix == ".mat":
        scipy.io.savemat(path, arrays)
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    else:
        with netCDF4.Dataset(path, "w") as file:
            for name, values in arrays.items():
                axes = [f"n{extent}" for extent in values.shape]
                for axis, extent in zip(axes, values.shape, strict=True):
                    if axis not in file.dimensions:
                        file.createDimension(axis, extent)
                file.createVariable(name, "f8", axes)[:] = np.ma.masked_invalid(values)


WHOLE = {"x": X, "y": Y, "dy": DY}
NAMED = {"t": X[:, 0], "p": X[:, 1], "q": X[:, 2], "out": Y, "dy": DY}
LAST = {"x": X.T, "y": Y.T, "dy": DY.transpose(1, 2, 0)}
ARCHIVES = [
    *((name, WHOLE, ["dy"]) for name in ("d.h5", "d.nc", "old.mat", "new.mat")),
    *((name, LAST, ["dy"]) for name in ("old.mat", "new.mat")),
    ("d.npz", WHOLE | {"dy": DY.reshape(25, 6)}, ["dy"]),
    ("d.npz", {"x": X, "y": Y, "dv": DY[:, 1], "du": DY[:, 0]}, ["du,dv"]),
    ("d.h5", NAMED, ["dy", "--features", "t,p,q", "--label", "out"]),
    ("d.npz", NAMED, ["dy", "--label", "out"]),
]


@pytest.mark.parametrize(("name", "arrays", "options"), ARCHIVES)
def test_every_archive_gives_the_same_model(name, arrays, options, reference, tmp_path):
    write_archive(tmp_path / name, **arrays)
    train(tmp_path / name, tmp_path / "run", *QUICK, "--derivatives", *options)
    assert_same_model(tmp_path / "run", reference)


@pytest.mark.parametrize("kind", ["csv", "parquet", "headerless", "parts"])
def test_every_table_gives_the_same_model(kind, reference, tmp_path):
    frame, data, options = frame_of(X, Y, DY), tmp_path / "data", COLUMNS
    if kind == "parquet":
        frame.to_parquet(data)
    elif kind == "parts":
        data.mkdir()
        frame[:9].to_csv(data / "1.csv", index=False)
        frame[9:].iloc[:, ::-1].to_csv(data / "2.csv", index=False)
    else:
        frame.to_csv(data, index=False, header=kind == "csv")
    if kind == "headerless":
        options = ["--label", "4,5", "--derivatives", "6,7,8,9,10,11"]
    train(data, tmp_path / "run", *QUICK, *options)
    assert_same_model(tmp_path / "run", reference)
    frame[[*"abc"]].to_csv(tmp_path / "new.csv", index=False)
    assert len(predict(tmp_path / "run", tmp_path / "new.csv")[1]) == 25


@pytest.mark.parametrize("ranks", [1, 3])
def test_they_follow_rows_and_columns_that_are_dropped(ranks, reference, tmp_path):
    frame = frame_of(X, Y, DY)
    unlabelled = frame_of(*runs(3, seed=5)).assign(u=np.nan, v=np.nan)
    frame = pd.concat([unlabelled[:1], frame[:11], unlabelled[1:], frame[11:]])
    frame.insert(1, "id", np.arange(len(frame)))
    frame.insert(0, "junk", 0.5)
    frame.to_csv(tmp_path / "d.csv", index=False)
    options = [*QUICK, *COLUMNS, "--ignore", "junk", "--drop-unlabelled"]
    train(tmp_path / "d.csv", tmp_path / "run", *options, ranks=ranks)
    assert_same_model(tmp_path / "run", reference)


def test_an_identifier_may_have_a_derivative(reference, tmp_path):
    arrays = {"a": X[:, 0], "id": np.arange(25), "bc": X[:, 1:], "out": Y}
    np.savez(tmp_path / "d.npz", **arrays, dy=np.insert(DY, 1, 7.0, axis=2))
    train(tmp_path / "d.npz", tmp_path / "run", *QUICK, "--label", "out", "--derivatives", "dy")
    assert_same_model(tmp_path / "run", reference)


def test_three_ranks_a_rerun_and_a_resumed_run_give_the_same_model(reference, tmp_path):
    again = ["train", "--config", reference / "config.ini", "--out"]
    run(*again, tmp_path / "three", ranks=3)
    assert_same_model(tmp_path / "three", reference)
    run(*again, tmp_path / "broken", "--resume", "--time-limit", "0.0001s", status=75)
    assert "resuming" in run(*again, tmp_path / "broken", "--resume").stderr
    assert_same_model(tmp_path / "broken", reference, tolerance=0)


def test_one_output_needs_no_dimension_of_its_own(tmp_path):
    for name, dy in (("flat", DY[:, 0]), ("full", DY[:, :1])):
        data = saved(tmp_path / f"{name}.npz", X, Y[:, 0], dy)
        train(data, tmp_path / name, *QUICK, "--derivatives", "dy")
    assert_same_model(tmp_path / "flat", tmp_path / "full", tolerance=0)


def infinite():
    dy = DY.copy()
    dy[20, 1, 0] = -np.inf
    return dy


@pytest.mark.parametrize(
    ("dy", "name", "cause"),
    [
        (DY.transpose(0, 2, 1), "dy", "are [samples, 3, 2]; expected an array [samples, 2, 3]"),
        (DY[:, 0], "dy", "are [samples, 3]; expected an array [samples, 2, 3] or 6 columns"),
        (DY[1:], "dy", "it has 24 samples; expected an array [25, outputs, inputs]"),
        (infinite(), "dy", "sample 21: derivative '4' is infinite"),
        (DY * np.nan, "dy", "all its derivatives are missing"),
        (DY, "slope", "--derivatives 'slope': no such array"),
    ],
)
def test_bad_arrays_are_refused(dy, name, cause, tmp_path):
    data = saved(tmp_path / "d.npz", X, Y, dy)
    options = ["--data", data, "--out", tmp_path / "run", *QUICK, "--derivatives", name]
    assert cause in refusal("train", *options, ranks=3 if "infinite" in cause else 1)


def test_bad_columns_are_refused(tmp_path):
    data = tmp_path / "d.csv"
    frame_of(X, Y, infinite()).to_csv(data, index=False)
    assert "line 22: derivative 'dv_da' is infinite" in refusal("inspect", data, *COLUMNS)
    frame_of(X, Y, DY).to_csv(data, index=False)
    few = ["--label", "u,v", "--features", "a,b,c", "--derivatives", "du_da,du_db"]
    assert "or 6 columns: for each target ('u', 'v')" in refusal("inspect", data, *few)
    assert "'du_db': a derivative" in run("inspect", data, *COLUMNS).stdout


def error_on_test(folder, train_split, test_split, *options, hidden=6):
    """The test split's RMSE."""
    data = saved(folder / "train.npz", *train_split)
    test = ["--test", saved(folder / "test.npz", *test_split), "--overwrite"]
    longer = [*JOINT[:-1], hidden, "--validation", 0, "--epochs", 60]
    return train(data, folder / "run", *longer, *test, *options)["test_rmse"]


def test_they_help_though_some_are_missing(tmp_path):
    splits = with_gaps(*runs(20)), runs(200, seed=1)
    alone = error_on_test(tmp_path, *splits, hidden=16)
    assert error_on_test(tmp_path, *splits, "--derivatives", "dy", hidden=16) < alone / 2


def power_law(samples, seed=0):
    x = 10 ** np.random.default_rng(seed).uniform(-1, 1, (samples, 4))
    powers = np.array([1.5, -0.5, 0.3, -1])
    y = 1e3 * np.prod(x**powers, axis=1, keepdims=True)
    return x, y, (y * powers / x)[:, None]


LOGS = ["--log-inputs", "x", "--log-targets", "y"]


def test_they_help_through_logarithms(tmp_path):
    splits = power_law(6), power_law(100, seed=1)
    alone = error_on_test(tmp_path, *splits, *LOGS)
    assert error_on_test(tmp_path, *splits, *LOGS, "--derivatives", "dy") < alone / 2


def test_noisy_ones_do_little_harm(tmp_path):
    x, y, dy = runs(80)
    noisy = dy + np.random.default_rng(2).normal(size=dy.shape) * dy.std(0)
    splits = (x, y, noisy), runs(200, seed=1)
    alone = error_on_test(tmp_path, *splits)
    assert error_on_test(tmp_path, *splits, "--derivatives", "dy") < 1.5 * alone


def test_their_score_is_that_of_the_saved_models_differences(tmp_path):
    x, y, dy = with_gaps(*power_law(30, seed=1))
    test, out = saved(tmp_path / "test.npz", x, y, dy), tmp_path / "run"
    job = [*QUICK, *LOGS, "--derivatives", "dy", "--test", test]
    summary = train(saved(tmp_path / "train.npz", *power_law(12)), out, *job, ranks=3)

    step = 1e-6 * np.eye(4)
    np.save(tmp_path / "near.npy", (x[:, None] * np.r_[1 + step, 1 - step]).reshape(-1, 4))
    above, below = (
        np.array(predict(out, tmp_path / "near.npy")[1], float).reshape(-1, 2, 4).swapaxes(0, 1)
    )
    scale = tensors(out)["input.scale"]
    given = dy[:, 0] * x / y * scale
    errors = (above - below) / 2e-6 / y * scale - given
    expected = np.sqrt(np.nansum(errors**2) / np.nansum(given**2))
    assert summary["test_derivative_error"] == pytest.approx(expected, rel=1e-3)
    scores = run("evaluate", "--model", out, "--data", test, "--derivatives", "dy").stdout
    assert json.loads(scores)["derivative_error"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "holding", [["--validation", 0.3], ["--ensemble", 3], ["--preset", "simulation"]]
)
def test_held_out_ones_are_scored_by_networks_that_did_not_see_them(holding, tmp_path):
    data = saved(tmp_path / "d.npz", *runs(12))
    summary = train(data, tmp_path / "run", *JOINT, "--epochs", 20, "--derivatives", "dy", *holding)
    assert summary["train_derivative_error"] < summary["validation_derivative_error"] < 1
