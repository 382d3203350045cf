"""A model inside a simulation: the C interface, its Jacobian, and Fortran."""

import numpy as np
import pytest

from c_interface import LIBRARY, Model
from harness import BUILD, ROOT, launch, train
from models import ACTIVATIONS, forward, members, outputs_by_member, run_network, write_model
from test_table_defaults import steps, write_table

ENSEMBLE = ROOT / "tests/fixtures/model-v2.safetensors"


def difference_quotients(path, x, h):
    moves = h * np.eye(len(x))
    return (forward(path, x + moves) - forward(path, x - moves)).T / (2 * h)


def with_skips(path, activation, outputs, dtype):
    layout = {"widths": [16, 9, 16, 9, outputs], "activations": [activation] * 3}
    names = [f"y{k}" for k in range(outputs)]
    return write_model(
        path, names, task="regression", dtype=dtype, skips=[[0, 2], [1, 3]], **layout
    )


@pytest.mark.parametrize("outputs", [3, 40])
@pytest.mark.parametrize(("dtype", "tolerance"), [("f4", 1e-4), ("f8", 1e-8)])
@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_values_and_jacobians_of_every_activation(tmp_path, activation, dtype, tolerance, outputs):
    path = with_skips(tmp_path / "m", activation, outputs, dtype)
    x = np.random.default_rng(0).uniform(80, 170, 16)
    status, y, jacobian = Model(path).jacobian(x)
    assert status == 0
    np.testing.assert_allclose(y, forward(path, x[None])[0], atol=tolerance)
    np.testing.assert_allclose(jacobian, difference_quotients(path, x, 1e-4), atol=tolerance)


@pytest.mark.parametrize("activation", [*ACTIVATIONS, "ensemble"])
def test_jacobians_are_exact_to_rounding(tmp_path, activation):
    """A tiny imaginary step gives a derivative without the cancellation of a difference."""

    def clamp(z, low, high):
        return np.where(z.real < low, low, np.where(z.real > high, high, z))

    functions = ACTIVATIONS | {
        "relu": lambda z: clamp(z, 0, np.inf),
        "hard-tanh": lambda z: clamp(z, -1, 1),
        "hard-sigmoid": lambda z: clamp(z / 4 + 0.5, 0, 1),
        "silu": lambda z: z / (1 + np.exp(-z)),
    }
    if activation == "ensemble":
        path, x = ENSEMBLE, np.array([0.3, 0.6])
    else:
        path = with_skips(tmp_path / "m", activation, 3, "f8")
        x = np.random.default_rng(0).uniform(80, 170, 16)

    step = 1e-30
    stepped = x + 1j * step * np.eye(len(x))
    outputs = np.mean([run_network(*member, stepped, functions) for member in members(path)], 0)
    expected = outputs.imag.T / step
    np.testing.assert_allclose(Model(path).jacobian(x)[2], expected, atol=1e-12)


def test_a_table_model_with_its_encoding(tmp_path):
    x, y = steps(400)
    train(
        write_table(tmp_path / "t.csv", x, y), tmp_path / "run", "--ramps", 8, "--precision", "f64"
    )
    model, path = Model(tmp_path / "run"), tmp_path / "run/model.safetensors"
    point = np.array([0.123, 2.345, -0.567])
    np.testing.assert_allclose(
        model.jacobian(point)[2], difference_quotients(path, point, 1e-6), atol=1e-7
    )
    assert model.predict([1e300, 1, 1])[1] == model.predict([1e3, 1, 1])[1]


def test_the_stored_ensemble_of_format_2_gives_its_mean_deviation_and_jacobian():
    x = np.array([0.3, 0.6])
    _, y, deviation = Model(ENSEMBLE).predict(x)
    by_member = outputs_by_member(ENSEMBLE, x[None])[:, 0]
    assert len(by_member) == 2
    np.testing.assert_allclose([y, deviation], [by_member.mean(0), by_member.std(0)], atol=1e-12)
    np.testing.assert_allclose(y, np.sin(3 * x[0] + np.arange(3) * x[1]), atol=0.1)
    np.testing.assert_allclose(
        Model(ENSEMBLE).jacobian(x)[2], difference_quotients(ENSEMBLE, x, 1e-5), atol=1e-8
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_a_bad_input_gives_a_status_and_no_numbers(bad):
    status, y, jacobian = Model(ENSEMBLE).jacobian([0.5, bad])
    assert status == 1
    assert np.isnan(y).all()
    assert np.isnan(jacobian).all()


def test_a_bad_file_is_named(tmp_path):
    (tmp_path / "cut").write_bytes(ENSEMBLE.read_bytes()[:-8])
    for name in ("cut", "absent"):
        with pytest.raises(ValueError, match=str(tmp_path / name)):
            Model(tmp_path / name)


def test_the_library_needs_no_mpi_blas_or_threads():
    needed = launch(["ldd", LIBRARY]).stdout
    assert "libc.so" in needed
    assert not [word for word in ("mpi", "blas", "dnnl", "gomp") if f"lib{word}" in needed]


def test_the_fortran_example(tmp_path):
    program = BUILD / "examples/emulate"
    printed = np.loadtxt(launch([program, ENSEMBLE, "0.3", "0.6"]).stdout.splitlines())
    x = np.array([0.3, 0.6])
    by_member = outputs_by_member(ENSEMBLE, x[None])[:, 0]
    expected = [by_member.mean(0), by_member.std(0), *difference_quotients(ENSEMBLE, x, 1e-5).T]
    np.testing.assert_allclose(printed.T, expected, atol=1e-7)
    failed = launch([program, tmp_path / "absent"])
    assert failed.returncode != 0
    assert "absent: No such file" in failed.stderr
