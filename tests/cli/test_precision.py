"""Floats must cost no more than their rounding, in any interface."""

import numpy as np
import pytest

from c_interface import Model
from harness import predict, run, train
from models import forward
from test_export import exported

JOBS = [
    "--preset table",
    "--preset image",
    "--preset emulator",
    "--preset simulation",
    "--method joint",
    "--method proximal",
    "--ensemble 2",
    "--loss huber",
]


def write_csv(path, x, y):
    header = ",".join([*"abc"[: x.shape[1]], "y"])
    np.savetxt(path, np.column_stack([x, y]), delimiter=",", header=header, comments="")
    return path


def predictions(model, data, ranks=1):
    return np.array(predict(model, data, ranks=ranks)[1], float)[:, 0]


def from_onnx(model, x, *flags):
    session = exported(model, model / "model.onnx", *flags)
    dtype = "f8" if "double" in session.get_inputs()[0].type else "f4"
    return session.run(["output"], {"input": x.astype(dtype)})[0][:, 0]


def from_c(model, x):
    opened = Model(model)
    return np.array([opened.predict(row)[1][0] for row in x])


def smooth(rows, seed=0):
    x = np.random.default_rng(seed).random((rows, 2))
    return x, np.sin(3 * x[:, 0]) + x[:, 1] ** 2


@pytest.mark.parametrize("job", JOBS)
def test_an_offset_of_the_target_loses_nothing(job, tmp_path):
    offset, unit = -291230, 0.02  # floats are 0.03 apart there
    x, y = smooth(100)
    errors = {}
    for origin in (0, offset):
        data = write_csv(tmp_path / "t.csv", x, origin + unit * y)
        model = tmp_path / str(origin)
        train(data, model, *job.split(), "--epochs", 20, "--threads", 1)
        found = predictions(model, data)
        errors[origin] = np.sqrt(np.mean((found - origin - unit * y) ** 2))
    assert errors[offset] < 2 * errors[0]
    for other in (from_c(model, x), from_onnx(model, x), forward(model / "model.safetensors", x)):
        np.testing.assert_allclose(np.ravel(other), found, rtol=0, atol=1e-5 * unit)


@pytest.mark.parametrize("job", JOBS)
def test_export_warns_of_an_input_that_floats_round_and_doubles_mend_it(job, tmp_path):
    x, y = smooth(100)
    options = (*job.split(), "--threads", 1)
    export = ("export", "--model", tmp_path / "run", "--onnx", tmp_path / "m.onnx")
    train(write_csv(tmp_path / "t.csv", x, y), tmp_path / "run", *options)
    assert run(*export).stderr == ""

    x[:, 1] += 2460000  # a Julian day
    data = write_csv(tmp_path / "t.csv", x, y)
    train(data, tmp_path / "run", *options, "--overwrite")
    warning = run(*export).stderr
    assert "round column 'b'" in warning
    assert "--double" in warning
    assert run(*export, "--double").stderr == ""
    np.testing.assert_allclose(
        from_onnx(tmp_path / "run", x, "--double"), predictions(tmp_path / "run", data), atol=1e-4
    )


def test_a_deep_tanh_network_that_stays_near_zero_agrees_everywhere(tmp_path):
    x = np.random.default_rng(0).uniform(-1, 1, (25, 3))
    z = x @ [0.7, -0.4, 0.5]
    data = write_csv(tmp_path / "t.csv", x, np.sin(z) + z / 2)
    network = ("--method", "joint", "--activation", "tanh", "--hidden", "15,15,15,15")
    train(data, tmp_path / "run", *network, "--validation", 0, "--epochs", 200, "--threads", 1)
    exact = forward(tmp_path / "run/model.safetensors", x)[:, 0]
    for found in (predictions(tmp_path / "run", data), from_c(tmp_path / "run", x)):
        np.testing.assert_allclose(found, exact, atol=1e-4)


def test_rank_counts_differ_by_no_more_than_seeds_do(tmp_path):
    x, y = smooth(1500)
    data = write_csv(tmp_path / "t.csv", x, y + np.random.default_rng(1).normal(0, 0.2, len(y)))

    def fitted(seed, ranks):
        out = tmp_path / f"{seed}-{ranks}"
        run("train", "--data", data, "--out", out, "--seed", seed, "--threads", 1, ranks=ranks)
        return predictions(out, data)

    alone, together = (np.array([fitted(seed, ranks) for seed in range(7)]) for ranks in (1, 3))
    # Medians, since rounding now and then makes a run keep another epoch.
    by_ranks = np.median(np.std(alone - together, axis=1))
    by_seeds = np.median(np.std(alone - np.roll(alone, 1, axis=0), axis=1))
    assert by_ranks <= by_seeds
