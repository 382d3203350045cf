"""What a file declares wins over a guess."""

import gzip
import shlex
import shutil
import sys
import zipfile

import cftime
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest

import harness
from harness import predict, refusal, run, train
from readback import as_numbers, inspect, kept, trained_on

CASES = harness.ROOT / "tests/fixtures/declared"


@pytest.mark.parametrize(
    ("arguments", "facts"),
    [
        ("sweep.csv", ["'temperature': numeric"]),
        ("bare_zero.csv", ["'power': numeric, in 'bhp'"]),
        ("table.arrow", ["format: Arrow", "features: 2 (2 numeric"]),
        ("classic.nc", ["format: NetCDF", "rows: 60", "'out': the label"]),
        ("v5.mat", ["format: MATLAB", "rows: 60", "features: 2 "]),
        ("same_length.nc", ["features: 1 ", "left out 'lon', 'field'"]),
        ("points_latlon.nc", ["'temp': the label", "'lon': numeric"]),
        ("points_latlon.nc --format hdf5", ["'temp': the label"]),
        ("enum.nc", ["'land': text, 3 levels ('city', 'forest', 'sea')"]),
        ("intcat.parquet", ["'c': text, 3 levels"]),
        ("strcodes.parquet", ["features: 4 (1 numeric, 3 text)", "'NA'", "'02134'", "'1E3'"]),
        ("non_coord.nc --features wind", ["'wind[1]': numeric"]),
        ("fill_label.h5", ["'-1': ", "rows: 60"]),
        ("compound.h5 --label out", ["features: 1 ", "'meta': it holds neither"]),
        ("with_note.mat", ["features: 2 ", "'note': it is a MATLAB 'char'"]),
        ("int96.parquet", ["to 9999-12-31"]),
        ("period.parquet", ["'p': date, 2020-01-01 to 2024-12-01"]),
        ("fsl.parquet", ["features: 4 (4 numeric"]),
        ("fsl.parquet --ignore emb", ["features: 1 "]),
        ("hive_some", ["rows: 60", "'g': text, 2 levels"]),
        ("hive_noext", ["rows: 60", "'g': text, 2 levels"]),
        ("mixed_index", ["rows: 55"]),
        ("spark/*", ["rows: 60"]),
        ("comment.arff", ["classes: 2\n"]),
        ("weights.arff", ["weight: "]),
        ("date_dmy.arff", ["2000-01-01 to 2004-12-01"]),
        ("date_mdy_dots.arff", ["2000-01-01 to 2004-12-01"]),
        ("numeric_target.arff", ["task: regression"]),
    ],
)
def test_inspect_finds(arguments, facts):
    name, *options = arguments.split()
    text = inspect(CASES / name, *options)
    assert [fact for fact in facts if fact not in text] == [], text


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("valid_range", "sst"),
        ("valid_min", "sst"),
        ("nofill", "sst"),
        ("unlimited", "short"),
        ("same_length", "field"),
    ],
)
def test_values_are_netcdf4s(name, variable, tmp_path):
    path = CASES / f"{name}.nc"
    trained_on(path, tmp_path, "--features", variable)
    with netCDF4.Dataset(path) as file:
        expected = np.ma.filled(file[variable][:].astype(float), np.nan)
    ours = [as_numbers(cells) for cells in kept(tmp_path, path, [variable]).values()]
    np.testing.assert_allclose(np.squeeze(ours), expected)


def test_times_are_cftimes(tmp_path):
    trained_on(CASES / "times.nc", tmp_path)
    with netCDF4.Dataset(CASES / "times.nc") as file:
        times = {name: time for name, time in file.variables.items() if name.startswith("t_")}
        for name, ours in kept(tmp_path, CASES / "times.nc", times).items():
            time = times[name]
            theirs = cftime.num2date(time[:], time.units, getattr(time, "calendar", "standard"))
            assert list(np.array(ours, "M8[ms]")) == [np.datetime64(str(t)) for t in theirs], name


def test_the_epoch_does_not_matter(tmp_path):
    trained_on(CASES / "noleap_train.nc", tmp_path)
    same = [predict(tmp_path, CASES / f"noleap_{name}.nc") for name in ("train", "test")]
    assert same[0] == same[1]


def test_flags_and_enumerations_are_levels(tmp_path):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        kinds = h5py.enum_dtype({"sea": -1, "land": 300}, ">i2")
        file.create_dataset("kind", data=[-1, 300, 300], dtype=kinds)
        file["flag"], file["y"] = [1, 2, 2], [0.5, 1, 2]
        file["flag"].attrs.update(flag_values=[1, 2], flag_meanings="good bad")
    text = inspect(tmp_path / "t.h5")
    assert "('land', 'sea')" in text
    assert "('bad', 'good')" in text


def test_declared_text_is_found_again_in_a_csv_file(tmp_path):
    codes = ["007", "7", "NA", "1.10", "1.1"] * 8
    frame = pd.DataFrame({"code": codes, "day": ["2024-01-31", "2024-03-01"] * 20, "y": codes})
    frame.assign(price=[f"${i}.50" for i in range(40)]).to_parquet(tmp_path / "t.parquet")
    text = inspect(tmp_path / "t.parquet", "--label", "y")
    assert "features: 3 (1 numeric, 1 text, 1 date or time)" in text
    train(tmp_path / "t.parquet", tmp_path / "run", "--label", "y", "--epochs", 40)
    pd.read_parquet(tmp_path / "t.parquet").to_csv(tmp_path / "t.csv", index=False)
    rows = predict(tmp_path / "run", tmp_path / "t.csv", ranks=3)[1]
    assert [row[0] for row in rows] == codes
    assert (
        '"accuracy":1.0'
        in run("evaluate", "--model", tmp_path / "run", "--data", tmp_path / "t.csv").stdout
    )


@pytest.mark.parametrize("name", ["bare_zero.csv", "weights.arff", "fsl.parquet", "table.arrow"])
def test_a_zip_of_one_table_is_that_table(name, tmp_path):
    inspect(CASES / name)
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("data/README.txt", "about")
        file.writestr("__MACOSX/data/._t", "junk")
        file.write(CASES / name, "data/t")
    assert run("inspect", tmp_path / "t.zip", ranks=3).stdout == run("inspect", CASES / name).stdout


def test_a_damaged_zip_or_one_of_two_tables_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as file:
        file.writestr("a.csv", "x,y\n" + "1,2\n3,4\n" * 99_999 + "5,6\n")
    (tmp_path / "bad.zip").write_bytes((tmp_path / "t.zip").read_bytes().replace(b"5,6", b"5,7"))
    assert "damaged" in refusal("inspect", tmp_path / "bad.zip", ranks=3)
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as file:
        file.writestr("b.csv", "x,y\n1,2\n")
    assert "('a.csv', 'b.csv'); unpack it" in refusal("inspect", tmp_path / "t.zip")


FRAME = pd.DataFrame({"x": [0.5, 1.5, 2.5], "y": [1.25, 2, 3]})


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("JSON", lambda path: shutil.copy(CASES / "records.json", path)),
        ("JSON", lambda path: FRAME.to_json(path, orient="records", lines=True)),
        ("Stata", lambda path: FRAME.to_stata(path, version=118, write_index=False)),
        ("Excel", lambda path: FRAME.to_excel(path.open("wb"), index=False, engine="openpyxl")),
    ],
)
def test_the_advised_conversion_works(name, write, tmp_path):
    path = tmp_path / "it's $HOME, a file"
    write(path)
    cause, command = refusal("inspect", path).split("; convert it with: python ")
    assert name in cause
    harness.launch(f"{shlex.quote(sys.executable)} {command}", shell=True).check_returncode()
    assert "'y': the label" in inspect(f"{path}.csv")


def test_other_formats_are_named(tmp_path):
    for path in ("delta", "delta/*.parquet"):
        assert "Delta Lake" in refusal("inspect", CASES / path)
    assert "line 64: it is a second header" in refusal(
        "inspect", CASES / "two_headers.csv", ranks=3
    )
    (tmp_path / "t").write_bytes(gzip.compress(b"X\n\0\0\0\3\0\4"))
    assert "rds" in refusal("inspect", tmp_path / "t")
    inspect(CASES / "fill_label.h5")
    with h5py.File(tmp_path / "t", "w") as file:
        file["frame/block0_values"] = np.eye(3)
        file["frame"].attrs["pandas_type"] = "frame"
    assert "to_hdf" in refusal("inspect", tmp_path / "t")


def test_a_model_and_a_config_of_the_second_rules_keep_them(tmp_path):
    old = harness.ROOT / "tests/fixtures/table-rules-2"
    inspect(old / "train.nc")
    expected = pd.read_csv(old / "predictions.csv").prediction
    np.testing.assert_allclose(np.ravel(predict(old, old / "train.nc")[1]).astype(float), expected)
    train(old / "train.nc", tmp_path, "--config", old / "config.ini")
    harness.assert_same_model(old, tmp_path)
