"""Random files from each format's usual Python library: our values are those that it reads back."""

import datetime

import cftime
import hdf5storage
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

import harness
from readback import as_numbers, inspect, kept, trained_on

WORDS = np.array(["NA", "007", "7", "1E3", "Köln", "a, b", "null"])
CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
NETCDF = ["NETCDF3_CLASSIC", "NETCDF4", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC"]


def numbers_of(random, dtype, shape):
    if np.dtype(dtype).kind == "f":
        return (100 * random.normal(size=shape)).astype(dtype)
    return random.integers(0 if np.dtype(dtype).kind == "u" else -100, 100, shape).astype(dtype)


def sample_shape(random):
    return tuple(random.integers(2, 4, random.integers(0, 4)))


def write_netcdf(path, random, rows, seed):
    kind = NETCDF[seed % len(NETCDF)]
    types = ["i1", "i2", "i4", "f4", "f8"] + ["u1", "u2", "u4", "i8"] * (kind == "NETCDF4")
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.createDimension("n", None if random.random() < 0.5 else rows)
        for size in (2, 3, 8):
            file.createDimension(f"d{size}", size)
        file.createVariable("y", "f8", ("n",))[:rows] = random.normal(size=rows)
        for i in range(14):
            dtype, shape = random.choice(types), sample_shape(random)
            filled = random.random() < 0.4 or dtype[1] == "1"
            variable = file.createVariable(
                f"v{i}",
                dtype,
                ("n", *(f"d{size}" for size in shape)),
                fill_value=101 if filled else None,
                zlib=random.random() < 0.5,
            )
            written = rows - random.integers(0, 3)
            variable[:written] = numbers_of(random, dtype, (written, *shape))
            limits = {"valid_min": 10, "valid_max": 60, "valid_range": [5, 80], "missing_value": 7}
            for name in random.choice(list(limits), random.integers(0, 2)):
                variable.setncattr(name, np.array(limits[name], dtype))
            if random.random() < 0.5:
                variable.setncatts({"scale_factor": random.normal(), "add_offset": random.normal()})
        for calendar in CALENDARS:
            unit, steps = [("days", 1), ("hr", 24), ("min", 1440), ("s", 86400)][random.integers(4)]
            year, month, day, hour = random.integers([1, 1, 1, 0], [2100, 13, 29, 24])
            time = file.createVariable(f"t_{calendar}", "f8", ("n",))
            time.units, time.calendar = f"{unit} since {year}-{month}-{day} {hour}:0:0", calendar
            time[:] = random.integers(0, 2_000_000, rows) / 4 * steps
        text = file.createVariable("text", "S1", ("n", "d8"))
        text._Encoding = "utf-8"
        text[:] = random.choice(WORDS, rows).astype("U8")

    def moment(date):
        try:
            return datetime.datetime(*date.timetuple()[:6])
        except ValueError:  # such as 30 February
            return datetime.datetime(date.year, date.month + 1, 1) - datetime.timedelta(seconds=1)

    with netCDF4.Dataset(path) as file:
        return {
            name: np.array([moment(t) for t in cftime.num2date(v[:], v.units, v.calendar)], "M8[s]")
            if name.startswith("t_")
            else np.ma.filled(v[:].astype(float), np.nan)
            if name != "text"
            else np.array(v[:])
            for name, v in file.variables.items()
        }


def write_arrow(path, random, rows, seed):
    def holed(values, kind=None):
        return pa.array(values, kind, mask=random.random(rows) < 0.1)

    types = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"]
    columns = {f"v{dtype}": holed(numbers_of(random, dtype, rows)) for dtype in types}
    seconds = random.integers(-(10**10), 10**11, rows)
    columns |= {
        "text": holed(random.choice(WORDS, rows)),
        "level": holed(random.choice(WORDS, rows)).dictionary_encode(),
        "moment": holed(seconds * 1000, pa.timestamp("ms")),
        "day": holed((seconds // 86400).astype("i4"), pa.date32()),
        "vector": pa.FixedSizeListArray.from_arrays(random.normal(size=3 * rows), 3),
        "y": random.normal(size=rows),
    }
    table, size = pa.table(columns), random.integers(1, rows)
    codec = str(random.choice(["lz4", "zstd"]))
    if seed % 2 == 0:
        options = {"compression": codec, "use_deprecated_int96_timestamps": seed % 4 == 0}
        pq.write_table(table, path, row_group_size=size, **options)
        table = pq.read_table(path, coerce_int96_timestamp_unit="ms")
    else:
        new, reopen = [
            (pa.ipc.new_file, pa.ipc.open_file),
            (pa.ipc.new_stream, pa.ipc.open_stream),
        ][seed // 2 % 2]
        with new(path, table.schema, options=pa.ipc.IpcWriteOptions(compression=codec)) as file:
            file.write_table(table, size)
        table = reopen(path).read_all()
    read = {name: table[name].to_numpy() for name in table.column_names}
    texts = {
        name: np.array([x or "" for x in table[name].to_pylist()]) for name in ("text", "level")
    }
    return read | texts | {"vector": np.stack(read["vector"])}


def write_matlab(path, random, rows, seed):
    types = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8", "f8", "f8"]
    arrays = {
        f"v{i}": numbers_of(random, dtype, (rows, *sample_shape(random)))
        for i, dtype in enumerate(types)
    }
    arrays |= {
        "truth": random.random(rows) < 0.5,
        "inner": {"field": random.normal(size=(rows, 2))},
        "y": random.normal(size=rows),
    }
    oned_as = random.choice(["row", "column"])
    if seed % 2 == 0:
        arrays["text"] = random.choice(WORDS, rows).astype(object)
        arrays["letters"] = random.choice(WORDS, rows)
        scipy.io.savemat(path, arrays, False, do_compression=seed % 4 == 0, oned_as=oned_as)
        read = scipy.io.loadmat(path, appendmat=False)
    else:
        options = {"store_python_metadata": False, "appendmat": False, "oned_as": oned_as}
        hdf5storage.savemat(str(path), arrays, **options)
        read = hdf5storage.loadmat(str(path), appendmat=False)
    read = {name: np.squeeze(read[name]) for name in arrays}
    read["inner/field"] = np.squeeze(read.pop("inner")["field"].tolist())
    for name in {"text", "letters"} & read.keys():
        read[name] = np.array([np.ravel(cell)[0].strip() for cell in read[name]])
    return read


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("write", [write_netcdf, write_arrow, write_matlab])
def test_values_are_those_that_the_library_reads(write, seed, tmp_path):
    random = np.random.default_rng(seed)
    path, rows = tmp_path / "file", int(random.integers(10, 60))
    expected = write(path, random, rows, seed)
    schema = trained_on(path, tmp_path / "run", "--label", "y")
    names = schema["csv"]["names"]
    for feature in schema["text_features"]:
        name = names[schema["csv"]["features"][feature["feature"]]]
        assert set(feature["levels"]) == set(expected[name]) - {""}
    assert len(schema["text_features"]) == sum(v.dtype.kind == "U" for v in expected.values())

    for ranks in (1, 3):
        cells = kept(tmp_path / "run", path, expected, ranks)
        assert sorted(cells) == sorted(names)
        for name, values in expected.items():
            for i, column in enumerate(values.reshape(rows, -1).T):
                ours = cells[name if values.ndim == 1 else f"{name}[{i}]"]
                if values.dtype.kind == "U":
                    assert ours == list(column), name
                elif values.dtype.kind == "M":
                    np.testing.assert_array_equal(np.array(ours, "M8[s]"), column, name)
                else:
                    np.testing.assert_allclose(as_numbers(ours), column, 1e-6, err_msg=name)

    whole = path.read_bytes()
    path.write_bytes(whole[: -40 if write is write_arrow else -5])
    assert str(path) in harness.refusal("inspect", path, "--label", "y")


def test_periods_are_their_first_moments(tmp_path):
    moments = pd.to_datetime(np.random.default_rng(0).integers(-(10**9), 10**9, 30), unit="s")
    frequencies = ["Y", "Y-MAR", "Q", "Q-NOV", "M", "W", "W-WED", "D", "2h", "min", "s", "ms"]
    frame = pd.DataFrame({name: moments.to_period(name) for name in frequencies})
    frame.assign(y=np.arange(30) / 7).to_parquet(tmp_path / "t")
    assert f"{len(frequencies)} date or time" in inspect(tmp_path / "t")
    trained_on(tmp_path / "t", tmp_path / "run")
    for name, ours in kept(tmp_path / "run", tmp_path / "t", frequencies).items():
        np.testing.assert_array_equal(np.array(ours, "M8[s]"), frame[name].dt.start_time, name)
