"""Parquet, NetCDF, HDF5 and MATLAB files from the real writers, against the same table as CSV."""

import duckdb
import h5py
import hdf5storage
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import harness
from harness import assert_same_model, predict, refusal, run, train

OPTIONS = ("--precision", "f64", "--epochs", 2)


def mixed_table(rows=130):
    random = np.random.default_rng(0)

    def holed(values):
        return pd.Series(values).mask(random.random(rows) < 0.1)

    start = pd.Timestamp("2021-03-01")
    return pd.DataFrame(
        {
            "id": np.arange(rows) + 1000,
            "when": holed(start + pd.to_timedelta(random.integers(0, 10**8, rows), "s")),
            "size": holed(random.normal(size=rows).round(2)).replace(0.0, np.inf),
            "count": random.integers(-5, 5, rows),
            "town": holed(random.choice(["Köln", "a, b", "Oslo"], rows)),
            "member": random.random(rows) < 0.5,
            "kind": random.choice(["cat", "dog"], rows),
        }
    )


def by_duckdb(table, path):
    typed = 'select * replace (cast("count" as decimal(9, 2)) as "count") from source'
    duckdb.from_df(table).query("source", typed).write_parquet(str(path), compression="zstd")


def in_parts(table, path):
    path.mkdir()
    for number, rows in enumerate((slice(0, 1), slice(1, 1), slice(1, 90), slice(90, None))):
        table[rows].to_parquet(path / f"part-{number}.parquet", index=False, row_group_size=7)
    (path / "_SUCCESS").touch()


def by_xarray(table, path, **options):
    packed = {"count": {"dtype": "i2", "scale_factor": 0.5, "add_offset": 3, "_FillValue": -99}}
    variables = table.assign(
        town=table.town.fillna("").astype(object), kind=table.kind.astype(object)
    )
    variables = variables.astype({"count": float})
    variables.set_index("id").to_xarray().to_netcdf(
        path, encoding=packed | {"size": {"_FillValue": -9e9}}, **options
    )


WRITERS = {
    "pandas.parquet": lambda table, path: (
        table.set_index("id").astype({"town": "category"}).to_parquet(path, row_group_size=50)
    ),
    "polars.parquet": lambda table, path: pl.from_pandas(table).write_parquet(path),
    "duckdb.parquet": by_duckdb,
    "pandas.feather": lambda table, path: table.to_feather(path, chunksize=50),
    "dates_as_text.parquet": lambda table, path: table.astype({"when": "string"}).to_parquet(path),
    "pandas.csv.zip": lambda table, path: table.to_csv(path, index=False),
    "classic.nc": lambda table, path: by_xarray(table, path, format="NETCDF3_64BIT"),
    "parts": in_parts,
    "xarray.nc": by_xarray,
}


def predictions_of(model, data):
    header, rows = predict(model, data, "--keep", "id,town", ranks=3)
    return pd.DataFrame(rows, columns=header).astype(dict.fromkeys(header[1:3], float))


@pytest.fixture(scope="module")
def from_csv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("csv")
    mixed_table().to_csv(folder / "t.csv", index=False)
    train(folder / "t.csv", folder / "run", *OPTIONS)
    return folder / "run", predictions_of(folder / "run", folder / "t.csv")


@pytest.mark.parametrize("name", WRITERS)
def test_a_mixed_table_gives_the_model_of_its_csv(name, from_csv, tmp_path):
    model, predictions = from_csv
    WRITERS[name](mixed_table(), tmp_path / name)
    for ranks in (1, 3):
        train(tmp_path / name, tmp_path / f"run{ranks}", *OPTIONS, ranks=ranks)
        assert_same_model(model, tmp_path / f"run{ranks}")
    pd.testing.assert_frame_equal(predictions_of(model, tmp_path / name), predictions, rtol=1e-10)


def test_folders_named_for_a_value_are_a_column(tmp_path):
    table = mixed_table().dropna(subset="town").sort_values("town", kind="stable")
    table.to_parquet(tmp_path / "t", partition_cols=["town"])
    text = run("inspect", tmp_path / "t", ranks=2).stdout
    assert f"rows: {len(table)}\n" in text
    assert "'town': text, 3 levels ('Köln', 'Oslo', 'a, b')" in text
    assert "'': left out as an index" in text


def test_parquet_ids_are_kept_exactly_and_faults_are_named(tmp_path):
    path = tmp_path / "t.parquet"
    columns = {"tags": [[1], [2, 3]], "key": [2**62 + 1, -7], "x": [1.5, 2], "y": ["a", "b"]}
    pq.write_table(pa.table(columns), path)
    assert "--ignore tags leaves it out" in refusal("inspect", path, ranks=3)
    train(path, tmp_path / "run", "--ignore", "tags,key", ranks=3)
    rows = predict(tmp_path / "run", path, "--keep", "key")[1]
    assert [int(row[-1]) for row in rows] == columns["key"]
    path.write_bytes(path.read_bytes()[:-9])
    assert "t.parquet: cannot read it as Parquet: " in refusal("inspect", path, ranks=2)


def test_damage_in_the_row_group_of_one_rank_stops_all(tmp_path):
    path = tmp_path / "t.parquet"
    table = pa.table({"x": np.arange(200) / 7, "y": np.arange(200) % 2})
    pq.write_table(table, path, row_group_size=100, write_page_checksum=True)
    damaged = bytearray(path.read_bytes())
    damaged[pq.read_metadata(path).row_group(1).column(0).data_page_offset - 9] ^= 1
    path.write_bytes(damaged)
    assert "checksum" in refusal("inspect", path, ranks=2)


def samples(rows=40):
    random = np.random.default_rng(1)
    return random.normal(size=(rows, 2, 3)), random.normal(size=rows), random.normal(size=(rows, 2))


def test_variables_are_chosen_by_name(tmp_path):
    grid, speed, flux = samples()
    with netCDF4.Dataset(tmp_path / "t.nc", "w") as file:
        for name, size in {"n": len(grid), "u": 2, "v": 3}.items():
            file.createDimension(name, size)
        file.createVariable("grid", "f8", ("n", "u", "v"), zlib=True)[:] = grid
        file.createVariable("speed", "f8", ("n",))[:-1] = speed[:-1]  # the last is never written
        file.createVariable("flux", "f8", ("n", "u"))[:] = flux
        file.createVariable("heat", "f8", ("n",))[:] = flux.sum(1)
        file.createVariable("v", "f8", ("v",))[:] = [1, 2, 3]
        file.createVariable("crs", "i4")
    speed[-1] = np.nan
    x, y = np.column_stack([grid.reshape(-1, 6), speed]), np.column_stack([flux, flux.sum(1)])
    np.savez(tmp_path / "t.npz", x=x, y=y)
    train(tmp_path / "t.npz", tmp_path / "plain", *OPTIONS)
    for number, choice in enumerate((("--features", "grid,speed"), ())):
        out = tmp_path / f"run{number}"
        train(tmp_path / "t.nc", out, *OPTIONS, "--label", "flux,heat", *choice, ranks=3)
        assert_same_model(tmp_path / "plain", out)
    header, rows = predict(out, tmp_path / "t.nc")
    assert header == ["prediction", "prediction_flux[1]", "prediction_heat"]
    np.testing.assert_allclose(
        np.array(rows, float),
        np.array(predict(tmp_path / "plain", tmp_path / "t.npz")[1], float),
        atol=1e-7,
    )
    assert "--label 'cold': no such variable" in refusal(
        "inspect", tmp_path / "t.nc", "--label", "cold"
    )
    assert "'v': it has 3 samples" in refusal("inspect", tmp_path / "t.nc", "--features", "speed,v")


@pytest.mark.parametrize("samples_last", [False, True])
def test_matlab_arrays_keep_their_order(samples_last, tmp_path):
    x, y, _ = samples()
    arrays = (
        {"X": np.moveaxis(x, 0, -1), "y": y[None]} if samples_last else {"X": x, "y": y[:, None]}
    )
    hdf5storage.savemat(str(tmp_path / "t.mat"), arrays, store_python_metadata=False)
    np.savez(tmp_path / "t.npz", x=x, y=y)
    train(tmp_path / "t.npz", tmp_path / "plain", *OPTIONS)
    for number, choice in enumerate(((), ("--label", "y"))):
        train(tmp_path / "t.mat", tmp_path / f"run{number}", *OPTIONS, *choice, ranks=3)
        assert_same_model(tmp_path / "plain", tmp_path / f"run{number}")
        assert len(predict(tmp_path / f"run{number}", tmp_path / "t.mat")[1]) == len(x)


def test_a_matlab_matrix_has_a_sample_in_each_row():
    path = harness.ROOT / "tests/fixtures/tables/v73.mat"
    assert "rows: 200\nfeatures: 2 " in run("inspect", path).stdout


def test_what_the_library_cannot_open_is_reported_with_its_reason(tmp_path):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file["x"], file["y"] = h5py.ExternalLink("gone.h5", "x"), np.arange(40)
        file.create_dataset("zeros", data=np.zeros((40, 99)), compression="lzf")
    message = refusal("inspect", tmp_path / "t.h5", ranks=2)
    assert "array 'x': the HDF5 library cannot open it" in message
    assert "gone.h5" in message
    assert "filter 'lzf'" in refusal("inspect", tmp_path / "t.h5", "--features", "zeros")
