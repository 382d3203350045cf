"""Models of format 3, with logarithms and shares: every consumer against NumPy."""

import json

import numpy as np
import pytest
from safetensors.numpy import load_file, save_file

from c_interface import Model
from harness import BUILD, ROOT, launch, predict, refusal, run, train
from models import deviations, forward, metadata
from test_export import exported

# Inputs: `mass` in logarithms, `shift` plain, `dose` in logarithms with an offset. The targets
# likewise. Of its four unlike members, one has no share at all and two lack one in some outputs.
STORED = ROOT / "tests/fixtures/model-v3.safetensors"
HEADER = "mass,shift,dose,flux,phase,count"


def campaign(rows, seed=0):
    random = np.random.default_rng(seed)
    mass, shift = 10 ** random.uniform(-2, 2, rows), random.uniform(-1, 1, rows)
    dose = 10 ** random.uniform(-1, 1, rows) * (np.arange(rows) % 5 > 0)
    y = [1e-12 * mass**0.7 * np.exp(shift), np.sin(2 * shift) + np.log(mass) / 9, dose * mass**0.1]
    return np.column_stack([mass, shift, dose]), np.column_stack(y)


def write_campaign(path, x, y):
    np.savetxt(path, np.hstack([x, y]), "%.17g", ",", header=HEADER, comments="")
    return path


@pytest.fixture(params=["f4", "f8"])
def model(request, tmp_path):
    """The stored model in either precision, that type, and its rounding."""
    tensors = {name: values.astype(request.param) for name, values in load_file(STORED).items()}
    save_file(tensors, tmp_path / "model", metadata(STORED))
    return tmp_path / "model", request.param, {"f4": 3e-5, "f8": 1e-11}[request.param]


def assert_close(found, expected, tolerance, unit=None):
    """By default, each column on its own scale."""
    unit = np.abs(expected).max(axis=0) if unit is None else unit
    np.testing.assert_allclose(found / unit, expected / unit, rtol=0, atol=tolerance)


def slopes_of(path, x):
    """Differences of second order that stay on one side, since an input may be 0."""
    h = 1e-6 * np.maximum(np.abs(x), 0.1)
    here, near, far = (forward(path, x + steps * np.diag(h)) for steps in range(3))
    return (4 * near - 3 * here - far).T / (2 * h)


def test_the_stored_model_still_emulates_its_campaign():
    x, y = campaign(60, seed=1)
    assert metadata(STORED)["format_version"] == "3"
    assert_close(forward(STORED, x), y, 0.15)
    assert (forward(STORED, x)[:, 2] == 0).any()


def test_the_program_c_and_onnx_give_values_and_deviations(model, tmp_path):
    path, dtype, rounding = model
    x, y = campaign(60, seed=1)
    expected = np.hstack([forward(path, x), deviations(path, x)])
    unit = np.tile(np.abs(y).max(axis=0), 2)  # a deviation has the rounding of its outputs
    rows = predict(path, write_campaign(tmp_path / "new.csv", x, y), ranks=2)[1]
    assert_close(np.array(rows, float), expected, rounding, unit)
    library = Model(path)
    from_c = np.array([np.hstack(library.predict(row)[1:]) for row in x])
    assert_close(from_c, expected, rounding, unit)
    results = exported(path, tmp_path / "m.onnx").run(None, {"input": x.astype(dtype)})
    assert_close(np.hstack(results), expected, rounding, unit)


def test_jacobians_pass_through_logarithms_and_shares(model):
    path, _, rounding = model
    x, library = campaign(60, seed=1)[0], Model(path)
    found = np.array([library.jacobian(row)[2] for row in x])
    assert_close(found, np.array([slopes_of(path, row) for row in x]), max(10 * rounding, 1e-5))


def test_evaluate_scores_in_the_users_units(tmp_path):
    x, y = campaign(60, seed=1)
    data = write_campaign(tmp_path / "new.csv", x, y)
    score = json.loads(run("evaluate", "--model", STORED, "--data", data, ranks=3).stdout)
    squares = ((forward(STORED, x) - y) ** 2).mean(axis=0)
    assert score["rmse"] == pytest.approx(np.sqrt(squares.mean()))


@pytest.mark.parametrize(
    ("column", "value", "domain"), [(0, 0, "more than 0"), (2, -0.001, "0 or more")]
)
def test_a_value_without_a_logarithm_is_named_everywhere(model, tmp_path, column, value, domain):
    path, dtype, _ = model
    x, y = campaign(30)
    x[25, column] = value
    data = write_campaign(tmp_path / "bad.csv", x, y)
    name = f"column '{HEADER.split(',')[column]}'"
    cause = f"is {value}, but the model takes its logarithm, so it must be {domain}"
    for command in ("predict", "evaluate"):
        message = refusal(command, "--model", path, "--data", data, "--threads", 2, ranks=2)
        assert message == f"{data}: sample 26: {name} {cause}"

    status, *results = Model(path).predict(x[25])
    assert status == 1
    assert np.isnan(results).all()
    assert Model(path).explain(x[25]) == f"input {column + 1} ({name}) {cause}"
    for result in exported(path, tmp_path / "m.onnx").run(None, {"input": x.astype(dtype)}):
        assert (np.isnan(result) == (np.arange(30) == 25)[:, None]).all()


def test_training_names_the_file_that_holds_such_a_value(tmp_path):
    x, y = campaign(60)
    good = write_campaign(tmp_path / "good.csv", x, y)
    x[7, 0] = -2
    bad = write_campaign(tmp_path / "bad.csv", x, y)
    options = ["--label", "flux,phase,count", "--log-inputs", "mass,dose", "--log-targets", "flux"]
    for files in (["--data", bad], ["--data", good, "--test", bad]):
        assert refusal("train", *files, *options, "--out", tmp_path / "run").startswith(
            f"{bad}: sample 8: column 'mass' is -2"
        )
    train(good, tmp_path / "run", *options)
    assert "logarithms of targets (1): flux\n" in run("inspect", tmp_path / "run").stdout


def test_inspect_shows_logarithms_and_members():
    text = run("inspect", STORED).stdout
    assert "logarithms of inputs (2): mass, dose + 0.1" in text
    assert "member 2: 3-5-3, a mean share of 0.0%" in text


def test_fortran_gives_the_same_or_the_reason():
    program = BUILD / "examples/emulate"
    x = np.array([[3.0, 0.5, 2.0]])
    printed = np.loadtxt(launch([program, STORED, *map(str, x[0])]).stdout.splitlines())
    expected = [forward(STORED, x)[0], deviations(STORED, x)[0], *slopes_of(STORED, x[0]).T]
    assert_close(printed.T, np.array(expected), 1e-6)
    failed = launch([program, STORED, "-3", "0", "0"])
    assert failed.returncode != 0
    assert "input 1 (column 'mass') is -3" in failed.stderr
