"""Files in fixtures/reading that release 3 misread, and others of their kinds."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import c_interface
from grids import TINY
from harness import ROOT, assert_same_model, predict, refusal, run, train
from readback import as_numbers, inspect

CASES = ROOT / "tests/fixtures/reading"
LINEAR = ("--hidden", "none", "--precision", "f64", "--threads", 1)


def trained(name, tmp_path, *options):
    train(CASES / name, tmp_path / "run", *(options or TINY))
    return tmp_path / "run"


def predicted(model, name, *options, ranks=1):
    _, rows = predict(model, CASES / name, *options, ranks=ranks)
    return np.array(list(map(as_numbers, rows)))


def assert_read_as(path, frame, tmp_path, *options):
    """It gives the model of this frame's CSV."""
    frame.to_csv(tmp_path / "plain.csv", index=False)
    train(tmp_path / "plain.csv", tmp_path / "plain", *TINY)
    train(path, tmp_path / "run", *TINY, *options)
    assert_same_model(tmp_path / "run", tmp_path / "plain")


@pytest.mark.parametrize(("name", "other"), [("levels", "reversed"), ("grid", "transposed")])
def test_new_data_is_aligned_with_the_model(name, other, tmp_path):
    model = trained(f"{name}.nc", tmp_path)
    same = predicted(model, f"{name}-same.nc")
    np.testing.assert_array_equal(predicted(model, f"{name}-{other}.nc"), same)


def test_parts_are_aligned_or_refused(tmp_path):
    message = refusal("inspect", CASES / "mixed-units", ranks=2)
    assert re.search("batch3.nc.*kW m-2.*batch1.nc.*.W m-2", message)
    parts = map(xr.load_dataset, sorted((CASES / "mixed-level-order").iterdir()))
    rows = [np.c_[part["T"].sortby("lev", ascending=False), part.ps, part.flux] for part in parts]
    frame = pd.DataFrame(np.vstack(rows).astype(float), columns=list("abcdey"))
    assert_read_as(CASES / "mixed-level-order", frame, tmp_path)


def test_land_is_skipped_and_predicted_as_missing(tmp_path):
    model = trained("land-mask.nc", tmp_path)
    land = xr.load_dataset(CASES / "land-mask.nc").sst.isnull()
    assert land.any()
    np.testing.assert_array_equal(
        np.isnan(predicted(model, "land-mask.nc")), land.values.reshape(120, -1)
    )
    run("predict", "--model", model, "--data", CASES / "land-mask.nc", "--out", tmp_path / "p.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "p.nc").sst.isnull(), land)


def fortran_rows(name):
    """A number starts at each blank, or at a minus before a digit and a point."""
    lines = [line for line in (CASES / name).read_text().splitlines() if line[0] != "a"]
    cells = [re.sub(r"-(?=\d\.)", " -", line.replace("D", "E")).split() for line in lines]
    return [[float(re.sub(r"(?<=\d)(?=[-+])", "E", cell)) for cell in row] for row in cells]


@pytest.mark.parametrize(
    "kind", ["d-all", "d-grid", "d-one-column", "3-digit-exponent", "run-together"]
)
def test_fortrans_numbers(kind, tmp_path):
    name = f"fortran-{kind}.dat"
    frame = pd.DataFrame(fortran_rows(name)).add_prefix("c")
    assert_read_as(CASES / name, frame, tmp_path)
    if kind == "d-grid":
        new = pd.DataFrame(fortran_rows("fortran-d-grid-new.dat")).add_prefix("c")
        new.to_csv(tmp_path / "new.csv", index=False)
        expected = predicted(tmp_path / "plain", tmp_path / "new.csv")
        np.testing.assert_allclose(predicted(tmp_path / "run", "fortran-d-grid-new.dat"), expected)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("tecplot-one-zone.dat", ["mach", "alpha", "re", "cl"]),
        ("comsol-text.txt", ["L (m)", "w (m)", "P (W)", "Temperature (K)"]),
        ("energies.xvg", ["Time (ps)", "Potential", "Pressure", "Volume"]),
    ],
)
def test_simulators_headers_name_the_columns(name, columns, tmp_path):
    lines = (CASES / name).read_text().splitlines()
    expected = np.loadtxt([line for line in lines if line[0].isdigit()])
    found = predicted(trained(name, tmp_path), name, "--keep", ",".join(columns))
    np.testing.assert_array_equal(found[:, 1:], expected)


def test_tecplots_zones_are_joined(tmp_path):
    lines = (CASES / "tecplot-one-zone.dat").read_text().splitlines()
    lines.insert(60, 'ZONE T="second", I=63,\n DATAPACKING=POINT')
    (tmp_path / "zones.dat").write_text("\n".join(lines))
    assert "rows: 120\n" in inspect(tmp_path / "zones.dat", ranks=3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('VARIABLES = "a" "y"\nZONE I=2 F=BLOCK\n1 2\n3 4\n', "line 2: .*BLOCK"),
        ("# Time U\n0.1 (1 0 2)\n0.2 (1.5 0 2)\n", "vectors in brackets, as OpenFOAM"),
    ],
)
def test_what_is_no_table_is_named(text, cause, tmp_path):
    (tmp_path / "probe.dat").write_text(text)
    assert re.search(cause, refusal("inspect", tmp_path / "probe.dat"))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("complex-label.csv", "line 2.*is complex"), ("table.mat", "MATLAB .table.*writetable")],
)
def test_the_cause_is_named(name, cause, tmp_path):
    assert re.search(cause, refusal("train", "--data", CASES / name, "--out", tmp_path / "run"))


@pytest.mark.parametrize(
    ("name", "patterns"),
    [
        ("tai_train.nc", ["when.*date, 2000-01-01 to 2001-01-25"]),
        ("year_zero.nc", ["when.*date, 0000-01-01 to 0000-12-18", "missing values: 0\n"]),
        ("degree_e.nc", ["the label is column .temp"]),
        ("dask.parquet", ["the label is column .y", "inputs: 1 "]),
        ("object.mat", ["MATLAB .categorical.*cellstr.*left out"]),
        ("bz.zip", ["rows: 40\n"]),
    ],
)
def test_what_inspect_finds(name, patterns):
    text = inspect(CASES / name)
    for pattern in patterns:
        assert re.search(pattern, text), text


@pytest.mark.parametrize(("kind", "same"), [("lead", slice(0, 40, 4)), ("tai", slice(20, 30))])
def test_times_mean_the_same_in_other_units(kind, same, tmp_path):
    model = trained(f"{kind}_train.nc", tmp_path, *LINEAR)
    expected = predicted(model, f"{kind}_train.nc")[same]
    assert np.all(np.diff(expected, axis=0) > 0.05)
    np.testing.assert_array_equal(predicted(model, f"{kind}_test.nc")[:10], expected)


def test_a_variable_shorter_than_its_unlimited_dimension(tmp_path):
    model = trained("short_var.nc", tmp_path, *TINY, "--features", "rad", "--label", "temp")
    expected = np.c_[np.arange(40.0), 100 + np.arange(40.0)]
    expected[30:] = np.nan
    for ranks in (1, 2):
        found = predicted(model, "short_var.nc", "--keep", "rad", ranks=ranks)
        np.testing.assert_array_equal(found[:, 1:], expected)


@pytest.mark.parametrize(
    ("name", "variable", "decode"),
    [
        ("packed_top.nc", "rh", lambda stored: stored * float(np.float32(0.1))),
        ("byte_range.nc", "b", lambda stored: stored.view("u1")),
        ("ice.nc", "ice", lambda s: np.where(s > 100, np.nan, s * float(np.float32(0.01)))),
        ("flags.nc", "qc", lambda stored: np.array(["good", "suspect", "bad"])[stored]),
    ],
)
def test_ranges_and_flags(name, variable, decode, tmp_path):
    frame = xr.load_dataset(CASES / name, decode_cf=False).to_dataframe()
    frame[variable] = decode(frame[variable].to_numpy())
    assert_read_as(CASES / name, frame, tmp_path)
    if variable == "qc":
        _, rows = predict(tmp_path / "run", CASES / name, "--keep", "qc")
        assert [row[1] for row in rows] == frame.qc.tolist()


def test_an_index_with_a_short_last_step_is_kept(tmp_path):
    path = CASES / "range_step.parquet"
    found = predicted(trained("range_all.parquet", tmp_path), path, "--keep", "depth")
    np.testing.assert_array_equal(found[:, 1], pd.read_parquet(path).index)


def test_an_interval_is_seconds(tmp_path):
    path = CASES / "interval.parquet"
    parts = np.array([np.frombuffer(cell, "<u4") for cell in pd.read_parquet(path).trip])
    found = predicted(trained(path, tmp_path), path, "--keep", "trip")
    np.testing.assert_allclose(found[:, 1], parts @ [30 * 86400, 86400, 1e-3])


def test_a_wide_model_opens_in_c(tmp_path):
    options = ("--hidden", 2, "--epochs", 1, "--task", "regression", "--table-rules", 3)
    folder = trained("wide.svm", tmp_path, *options)
    x = np.zeros(120_000)
    x[[0, 2]] = 1
    status, y, _ = c_interface.Model(folder / "model.safetensors").predict(x)
    assert status == 0
    assert y[0] == pytest.approx(predicted(folder, "wide.svm")[0, 0], abs=1e-5)


def test_a_platforms_nodes_may_count_from_anywhere(tmp_path):
    def shell(function, path):
        script = f'source "$0/launch/lib/simulation.sh" && {function} "$1"'
        return subprocess.check_output(["bash", "-c", script, ROOT, path], text=True)

    assert shell("simulated_cores", CASES / "nodes_from_1.xml") == "2048\n"
    (tmp_path / "p.xml").write_text("<cluster prefix='n' suffix='.x' radical='3-4,7'/>")
    assert shell("simulated_hosts", tmp_path / "p.xml") == "n3.x 1\nn4.x 1\nn7.x 1\n"
