"""Random grids give the rows that xarray stacks from the same files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import TINY
from harness import assert_same_model, predict, run, train
from readback import as_numbers

COORDINATES = {
    "time": 0.5 + np.arange(4.0),
    "lat": np.array([-20.5, 0.5, 20.5]),
    "lev": np.array([1000.0, 850.0, 700.0]),
    "gas": np.array(["CO2", "O3"]),
}
STORAGE = [
    {"dtype": "f4"},
    {"dtype": "f8", "_FillValue": -999.0},
    {"dtype": "f4", "_FillValue": 1e20},
    {"dtype": "i2", "scale_factor": 0.003, "add_offset": 1.5, "_FillValue": -32768},
    {"dtype": "i4", "scale_factor": -1e-4, "add_offset": 0.25, "_FillValue": 2**30},
]


def some_of(random, items, least=0):
    return list(map(str, random.permutation(items)[: random.integers(least, len(items) + 1)]))


def write_part(path, random, variables, sizes):
    """Each part has its own orders of dimensions and of points, and its own storage."""
    dataset = xr.Dataset(coords={name: COORDINATES[name][:size] for name, size in sizes.items()})
    for name, sides in variables.items():
        values = random.normal(size=[sizes[side] for side in sides])
        if name != "target" and values.size > 8:
            values.flat[random.integers(values.size)] = np.nan
        dataset[name] = xr.DataArray(values, dims=sides).transpose(*random.permutation(sides))
    dataset = dataset.isel({side: slice(None, None, -1) for side in some_of(random, list(sizes))})
    encoding = {name: STORAGE[random.integers(len(STORAGE))] for name in variables}
    kind = random.choice(["NETCDF4", "NETCDF3_64BIT"])
    unlimited = some_of(random, list(sizes))[:2] if kind == "NETCDF4" else []
    dataset.to_netcdf(path, format=kind, encoding=encoding, unlimited_dims=unlimited)


def stacked(dataset, first, samples, names):
    """A row for each sample. Its cells are in the order of the `first` part."""
    points = xr.broadcast(*(dataset[side] for side in samples))[0]
    blocks = []
    for name in names:
        cells = [side for side in first[name].dims if side not in samples]
        variable = dataset[name].sel({side: first[side] for side in cells}).broadcast_like(points)
        blocks.append(variable.transpose(*samples, *cells).values.reshape(points.size, -1))
    return np.hstack(blocks, dtype=float)


@pytest.mark.parametrize("seed", range(6))
def test_our_rows_are_xarrays_stacked_ones(seed, tmp_path):
    random = np.random.default_rng(seed)
    sides = list(COORDINATES)
    samples = [*map(str, random.permutation(["time", "lat", *some_of(random, ["lev"])]))]
    variables = {f"v{i}": some_of(random, sides) for i in range(4)}
    variables["target"] = samples + some_of(random, [s for s in sides if s not in samples])
    features = list(variables)[:-1]
    folder = tmp_path / "parts"
    folder.mkdir()
    for number in range(random.integers(2, 5)):
        sizes = {name: len(values) for name, values in COORDINATES.items()}
        sizes["time"] = random.integers(2, 5)
        write_part(folder / f"part{number}.nc", random, variables, sizes)
    parts = [xr.load_dataset(path) for path in sorted(folder.iterdir())]
    x, y = (
        np.vstack([stacked(part, parts[0], samples, names) for part in parts])
        for names in (features, ["target"])
    )

    options = (*TINY, "--task", "regression", "--label", "target")
    names = [f"x{i}" for i in range(x.shape[1])] + [f"target[{i}]" for i in range(y.shape[1])]
    pd.DataFrame(np.hstack([x, y]), columns=names).to_csv(tmp_path / "rows.csv", index=False)
    train(tmp_path / "rows.csv", tmp_path / "rows", *options)
    options += ("--sample-dims", ",".join(samples), "--features", ",".join(features))
    for ranks in (1, 3):
        train(folder, tmp_path / f"on{ranks}", *options, ranks=ranks)
        assert_same_model(tmp_path / f"on{ranks}", tmp_path / "rows")

    model, ranks = tmp_path / "on1", 1 + 2 * (seed % 2)
    _, rows = predict(model, folder, "--keep", ",".join(variables), ranks=ranks)
    cells = np.array(list(map(as_numbers, rows)))
    np.testing.assert_allclose(cells[:, y.shape[1] :], np.hstack([x, y]), rtol=0, atol=1e-12)

    run("predict", "--model", model, "--data", folder, "--out", tmp_path / "p.nc", ranks=4 - ranks)
    written, start = xr.load_dataset(tmp_path / "p.nc"), 0
    for number, part in enumerate(parts):
        own = written.sel(file=f"part{number}.nc").isel(time=slice(part.sizes["time"]))
        for side in samples:
            own = own.assign_coords({side: own.get(f"{side}_by_file", own[side]).values})
            np.testing.assert_array_equal(own[side], part[side])
        found = stacked(own, parts[0], samples, ["target"])
        np.testing.assert_array_equal(found, cells[start : start + len(found), : y.shape[1]])
        start += len(found)
