"""Intervals and training ranges."""

import json

import numpy as np
import pytest
from safetensors.numpy import load_file, save_file

from c_interface import LIBRARY, Model
from harness import BUILD, ROOT, launch, predict, refusal, run, train
from models import blend, bounds, forward, metadata
from test_export import exported
from test_logarithms import assert_close, campaign, write_campaign

FIXTURES = ROOT / "tests/fixtures"
STORED = FIXTURES / "model-calibrated.safetensors"  # an ensemble on `campaign`, with logarithms
OLD = FIXTURES / "model-v2.safetensors"
SMALL = ["--task", "regression", "--threads", 1, "--hidden", 16, "--epochs", 20]


def noisy(rows, seed, outputs=1):
    """The noise grows with an input on which the mean does not depend."""
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (rows, 3))
    noise = (0.03 + 0.6 * np.maximum(x[:, 2:], 0)) * random.normal(size=(rows, outputs))
    return x, (np.sin(2 * x[:, :1]) + x[:, 1:2] / 2 + noise) * np.arange(1, outputs + 1)


def saved(path, x, y):
    np.savez(path, x=x, y=y)
    return path


def columns(model, data, *options, ranks=1):
    """By the first word of their names."""
    header, rows = predict(model, data, *options, ranks=ranks)
    kinds, values = np.array([name.split("_")[0] for name in header]), np.array(rows, float)
    return {kind: values[:, kinds == kind] for kind in kinds}


@pytest.mark.parametrize(
    ("outputs", "options"),
    [(1, ["--validation", 0.4]), (2, ["--ensemble", 3]), (12, ["--validation", 0.4])],
)
def test_intervals_cover_their_level_and_follow_the_noise(tmp_path, outputs, options):
    train(saved(tmp_path / "t.npz", *noisy(4000, 0, outputs)), tmp_path / "run", *SMALL, *options)
    x, y = noisy(4000, 1, outputs)
    data = saved(tmp_path / "new.npz", x, y)
    for level in (0.5, 0.9):
        found = columns(tmp_path / "run", data, "--interval", level)
        inside = (found["lower"] <= y) & (y <= found["upper"])
        np.testing.assert_allclose(inside.mean(axis=0), level, atol=0.05)
    constant = 2 * np.quantile(np.abs(found["prediction"] - y), inside.mean(), axis=0)
    assert ((found["upper"] - found["lower"]).mean(axis=0) < 0.85 * constant).all()

    path = tmp_path / "run/model.safetensors"
    expected = np.hstack(bounds(path, x, 0.9))
    assert_close(np.hstack([found["lower"], found["upper"]]), expected, 1e-4)
    session = exported(path, tmp_path / "m.onnx", "--interval", 0.9)
    from_onnx = session.run(["lower", "upper"], {"input": x.astype("f4")})
    assert_close(np.hstack(from_onnx), expected, 1e-4)
    assert_close(Model(path).interval(x[0], 0.9)[1][1:].ravel(), expected[0], 1e-4)


def test_every_consumer_takes_bounds_through_logarithms(tmp_path):
    x, y = campaign(60, seed=1)
    expected = np.hstack([forward(STORED, x), *bounds(STORED, x, 0.8)])
    assert (expected[:, 5] == 0).any()
    data = write_campaign(tmp_path / "new.csv", x, y)
    options = ["--interval", 0.8, "--flag-outside", "--keep", "mass"]
    header, rows = predict(STORED, data, *options, ranks=2)
    assert " ".join(header[6:]) == (
        "lower lower_phase lower_count upper upper_phase upper_count outside mass"
    )
    assert_close(np.array(rows, float)[:, np.r_[:3, 6:12]], expected, 1e-11)
    library = Model(STORED)
    assert_close(np.array([library.interval(row, 0.8)[1].ravel() for row in x]), expected, 1e-11)
    session = exported(STORED, tmp_path / "m.onnx", "--interval", 0.8)
    assert_close(np.hstack(session.run(["output", "lower", "upper"], {"input": x})), expected, 1e-9)


def test_intervals_widen_where_members_disagree(tmp_path):
    x = np.array([[1, shift, 1] for shift in (3, 5, 9.0)])  # beyond every ramp of `shift`
    found = columns(STORED, write_campaign(tmp_path / "far.csv", x, x), "--interval", 0.9)
    order = blend(STORED, x)[1][:, 1].argsort()
    assert (np.diff((found["upper"] - found["lower"])[order, 1]) > 0).all()


@pytest.mark.parametrize("options", [["--validation", 0.3], ["--ensemble", 3]])
def test_the_calibration_is_the_same_on_any_rank_count(tmp_path, options):
    x, y = noisy(300, 0, outputs=2)
    data, found = saved(tmp_path / "t.npz", x, y), []
    for ranks in (1, 3):
        out = tmp_path / str(ranks)
        train(data, out, *SMALL[:4], "--precision", "f64", *options, ranks=ranks)
        found.append(np.hstack(bounds(out / "model.safetensors", x, 0.9)))
        ranges = json.loads(metadata(out / "model.safetensors")["ranges"])
        assert ranges == [[j, x[:, j].min(), x[:, j].max()] for j in range(3)]
    assert_close(*found, 1e-6)


def test_a_constant_target_and_weightless_rows_do_no_harm(tmp_path):
    x, y = noisy(400, 0)
    weights = np.arange(400) % 4 > 0
    x[~weights, 0], y[~weights] = 50, 1e3
    table = np.column_stack([x, weights, y, np.full(400, 7)])
    np.savetxt(tmp_path / "t.csv", table, "%.9g", ",", header="a,b,c,w,y,seven", comments="")
    options = ["--label", "y,seven", "--weight", "w", "--validation", 0.4]
    train(tmp_path / "t.csv", tmp_path / "run", *SMALL, *options)
    found = columns(tmp_path / "run", tmp_path / "t.csv", "--interval", 0.9, "--flag-outside")
    assert ((found["outside"][:, 0] > 0) == ~weights).all()
    assert (np.median((found["upper"] - found["lower"])[weights], axis=0) < [3, 0.1]).all()


def test_a_level_that_the_model_cannot_give_is_refused(tmp_path):
    data = write_campaign(tmp_path / "new.csv", *campaign(5))
    job = ["predict", "--data", data, "--model"]
    assert "between 0 and 1, such as 0.9" in refusal(*job, STORED, "--interval", 90, ranks=2)
    assert "200 held-out samples bear out levels up to 0.995" in refusal(
        *job, STORED, "--interval", 0.999
    )
    assert "no intervals" in refusal(*job, OLD, "--interval", 0.9)
    assert "does not know its training ranges" in refusal(*job, OLD, "--flag-outside")
    for path, x, level in ((STORED, [1, 0, 1], 0.999), (STORED, [1, 0, 1], 0), (OLD, [0, 0], 0.9)):
        status, results = Model(path).interval(x, level)
        assert status == 2
        assert np.isnan(results).all()
    assert Model(OLD).outside([0, 0]) == -1


def test_rows_outside_the_training_range_are_counted_by_column(tmp_path):
    x, y = campaign(200)
    job = ["predict", "--model", STORED, "--data"]
    assert run(*job, write_campaign(tmp_path / "same.csv", x, y)).stderr == ""
    low, high = x[:, 1].min(), x[:, 1].max()
    x[[3, 150, 199], 1], x[150, 0] = [-2, 1.5, high * 1.00001], 1e3
    data = write_campaign(tmp_path / "new.csv", x, y)
    log = run(*job, data, ranks=3).stderr
    assert log.count("outside the training range in 3 of 200 rows") == 1
    assert (
        f"column 'shift' in 3 rows (trained on {low:.7g} to {high:.7g}), column 'mass' in 1" in log
    )
    expected = np.bincount([3, 150, 150, 199])
    assert (columns(STORED, data, "--flag-outside", ranks=3)["outside"][:, 0] == expected).all()
    library = Model(STORED)
    assert [library.outside(row) for row in x] == list(expected)
    assert library.outside([1, np.nan, 1]) == 1


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("ranges", "[[0,", "[[7,"),
        ("ranges", "]]", "]"),
        ("calibration", '"ramps":[[0,', '"ramps":[[6,'),
        ("calibration", '"by_fit":[', '"by_fit":[1,'),
        ("calibration", '"levels":[0.0,', '"levels":[0.5,'),
        ("calibration", '"weights":[', '"weights":[1,'),
    ],
)
def test_damaged_metadata_is_refused(tmp_path, key, old, new):
    text = metadata(STORED)
    save_file(load_file(STORED), tmp_path / "m", text | {key: text[key].replace(old, new)})
    with pytest.raises(ValueError, match=f"the {key} in the metadata (is|are) malformed"):
        Model(tmp_path / "m")


def test_the_fortran_example_falls_back():
    program = BUILD / "examples/fall_back"
    x = np.array([[3.0, 0.5, 2.0]])
    printed = np.loadtxt(launch([program, STORED, "9", "3", "0.5", "2"]).stdout.splitlines())
    assert_close(printed.T, np.vstack([forward(STORED, x), *bounds(STORED, x, 0.9)]), 1e-7)
    assert "not sure enough" in launch([program, STORED, "1e-9", "3", "0.5", "2"]).stdout
    assert "has not seen" in launch([program, STORED, "9", "3", "1.5", "2"]).stdout


@pytest.mark.parametrize("release", ["release-2", "release-3"])
def test_a_program_with_the_fortran_module_of_a_release_runs_unchanged(release, tmp_path):
    """That module declares every function of that release's predict.h."""
    if "libasan" in launch(["ldd", LIBRARY]).stdout:
        pytest.skip("needs a library without sanitizers")
    sources = [FIXTURES / release / "fortran" / name for name in ("bcdnet.f90", "emulate.f90")]
    built = launch(["gfortran", *sources, LIBRARY, f"-Wl,-rpath,{BUILD}"], cwd=tmp_path)
    assert built.returncode == 0, built.stderr
    for path, x in ((OLD, [0.3, 0.6]), (STORED, [3, 0.5, 2])):
        printed = launch([tmp_path / "a.out", path, *map(str, x)]).stdout
        values = np.loadtxt(printed.splitlines())[:, 0]
        np.testing.assert_allclose(values, forward(path, np.array([x]))[0], rtol=1e-7)


def test_the_report_shows_coverage_relevance_and_the_ensemble(tmp_path):
    (x, y), (x_test, y_test) = noisy(1500, 0), noisy(500, 1)
    data, test = saved(tmp_path / "t.npz", x, y), saved(tmp_path / "new.npz", x_test, y_test)
    summary = train(data, tmp_path / "run", *SMALL, "--ensemble", 2, "--test", test, ranks=2)
    path, coverage = tmp_path / "run/model.safetensors", summary["coverage"]
    assert 0.9 in coverage["levels"]
    for level, covered in zip(coverage["levels"], coverage["covered"], strict=True):
        lower, upper = bounds(path, x_test, level)
        assert covered == pytest.approx(np.mean((lower <= y_test) & (y_test <= upper)), abs=0.005)
    variances = np.array([np.sin(2 * x[:, 0]).var(), x[:, 1].var() / 4, 0])
    shares = [entry["share"] for entry in summary["relevance"]]
    np.testing.assert_allclose(shares, variances / variances.sum(), atol=0.08)
    page = (tmp_path / "run/report.html").read_text()
    for text in ("An ensemble of 2", "Coverage of the intervals (test", "Total Sobol indices"):
        assert text in page

    summary = train(data, tmp_path / "alone", *SMALL, "--validation", 0.2, ranks=3)
    (fit,) = summary["validation_residuals"]
    rmse = np.sqrt(np.mean(np.subtract(fit["actual"], fit["predicted"]) ** 2))
    assert rmse == pytest.approx(summary["validation_rmse"], rel=1e-4)
    page = (tmp_path / "alone/report.html").read_text()
    assert "Predicted against true y (validation samples)" in page
    assert "An ensemble" not in page
