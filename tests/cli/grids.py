"""Small simulations' output, as their programs would save it."""

import numpy as np
import xarray as xr

TINY = ("--hidden", 3, "--epochs", 1, "--threads", 1, "--precision", "f64")
SPECIES = ["H2", "O2", "H2O2"]
LEVELS = [1000.0, 850.0, 500.0]


def flame(run, steps=12):
    """One run of a reactor: a scalar parameter, and profiles in time."""
    random = np.random.default_rng(run)
    return xr.Dataset(
        {
            "phi": ((), random.uniform(0.5, 2), {"units": "1"}),
            "T": ("time", random.uniform(1000, 2000, steps), {"units": "K"}),
            "Y": (("time", "species"), random.random((steps, 3)), {"units": "kg/kg"}),
        },
        {"time": ("time", 1e-6 * np.arange(steps), {"units": "s"}), "species": SPECIES},
    )


def climate(step, columns=14):
    """The inputs and the outputs of one step, in ClimSim's layout. Both have a `state_t`."""
    random = np.random.default_rng(step)
    t, ps = random.normal(270, 9, (3, columns)), random.normal(1e5, 900, columns)
    stamp = {"ymd": ((), np.int32(10201)), "tod": ((), np.int32(1200 * step))}
    places = {
        "lev": ("lev", LEVELS, {"units": "hPa"}),
        "lat": ("ncol", np.linspace(-60.1, 60.1, columns), {"units": "degrees_north"}),
    }
    before = {"state_t": (("lev", "ncol"), t, {"units": "K"}), "state_ps": ("ncol", ps)}
    after = {
        "state_t": (("lev", "ncol"), t + t[::-1] / 100, {"units": "K"}),
        "rain": ("ncol", ps / 1e5 + t[0] / 300, {"units": "m/s"}),
    }
    return xr.Dataset(stamp | before, places), xr.Dataset(stamp | after, places)


def ocean(steps=8):
    """Fields on a map, of which one corner is land."""
    random = np.random.default_rng(0)
    wind = random.normal(size=(steps, 3, 4))
    sst = 280 + 2 * wind
    sst[:, 0, :2] = np.nan
    sides = ("time", "lat", "lon")
    days = np.datetime64("2020-01-01") + np.arange(steps) * np.timedelta64(1, "D")
    return xr.Dataset(
        {"wind": (sides, wind, {"units": "m/s"}), "sst": (sides, sst, {"units": "K"})},
        {"time": days.astype("M8[ns]"), "lat": [-10.0, 0.0, 10.0], "lon": [0.0, 30.0, 60.0, 90.0]},
    )


def save_all(folder, datasets, pattern="run_{}.nc"):
    folder.mkdir(parents=True, exist_ok=True)
    for number, dataset in enumerate(datasets):
        dataset.to_netcdf(folder / pattern.format(number))
    return folder
