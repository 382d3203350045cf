"""Times loading NetCDF on one core, and prints the result as JSON.

    python bench/netcdf_load.py FOLDER [--files 10000] [--megabytes 1000]

It compares a tenth of many small files with all of them, and one large file with xarray. The files
have ClimSim's layout, and are written to FOLDER unless they are there. Our time is the whole
`bcdnet inspect` process. That of xarray leaves out its start and its imports.
"""

import argparse
import json
import shutil
import statistics
import sys
from pathlib import Path

import netCDF4
import numpy as np

from csv_load import found, peak_bytes, run
from trainers import PROGRAM

PROFILES = ("t", "q", "u", "v")
LEVELS = 60
COLUMNS = 384
SMALL_COLUMNS = 16
STEP_BYTES = 4 * COLUMNS * (LEVELS * len(PROFILES) + 1)

LOAD = """
import sys, time, netCDF4, numpy, xarray
xarray.backends.list_engines()
start = time.perf_counter()
data = xarray.load_dataset(sys.argv[1])
loaded = time.perf_counter()
order = ("time", "ncol", "lev")
rows = numpy.concatenate([data[name].transpose(*order).values for name in sys.argv[2:]], axis=2)
rows = rows.reshape(-1, rows.shape[2])
print("loaded", loaded - start, "stacked", time.perf_counter() - start, "rows:", len(rows))
print("version", xarray.__version__)
"""


def write_steps(path: Path, steps: int, columns: int) -> None:
    random = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": steps, "lev": LEVELS, "ncol": columns}.items():
            file.createDimension(name, size)
        file.createVariable("lev", "f8", ("lev",))[:] = np.linspace(10, 1000, LEVELS)
        for name in (*PROFILES, "rain"):
            sides = ("time", "ncol") if name == "rain" else ("time", "lev", "ncol")
            variable = file.createVariable(name, "f4", sides)
            variable[:] = random.random(variable.shape, np.float32)


def inspect(program: Path, path: Path) -> dict[str, float]:
    options = ["--sample-dims", "time,ncol", "--label", "rain"]
    output, seconds = run([], [str(program), "inspect", str(path), *options])
    rows = int(found(r"rows: (\d+)", output)[0])
    features = int(found(r"stored as: \w+, (\d+) bytes", output)[0])
    return {
        "seconds": seconds,
        "rows": rows,
        "row_bytes": features + 8 * rows,  # a target is a double
        "peak_bytes": peak_bytes(output),
    }


def medians(runs: list[dict[str, float]]) -> dict[str, float]:
    return {key: statistics.median(one[key] for one in runs) for key in runs[0]}


def write_files(folder: Path, count: int) -> None:
    folder.mkdir(parents=True)
    write_steps(folder / "step_0.nc", 1, SMALL_COLUMNS)
    for number in range(1, count):
        shutil.copy(folder / "step_0.nc", folder / f"step_{number}.nc")


def compare_counts(program: Path, folders: list[Path], repeats: int) -> dict[str, object]:
    runs = [[inspect(program, folder) for folder in folders] for _ in range(repeats)]
    few, many = (medians(list(some)) for some in zip(*runs, strict=True))
    growth = {key: many[key] - few[key] for key in many}
    return {
        "few": few,
        "many": many,
        "time_ratio": many["seconds"] / few["seconds"],
        "added_peak_over_added_rows": growth["peak_bytes"] / growth["row_bytes"],
    }


def compare_with_xarray(program: Path, path: Path, repeats: int) -> dict[str, object]:
    our_runs, their_runs = [], []
    for _ in range(repeats):
        our_runs.append(inspect(program, path))
        output, _ = run([], [sys.executable, "-c", LOAD, str(path), *PROFILES])
        if int(found(r"rows: (\d+)", output)[0]) != our_runs[-1]["rows"]:
            raise SystemExit("bcdnet and xarray read different numbers of rows")
        times = {
            f"{k}_seconds": float(found(rf"{k} (\S+)", output)[0]) for k in ("loaded", "stacked")
        }
        their_runs.append(times | {"peak_bytes": peak_bytes(output)})
    ours, theirs = medians(our_runs), medians(their_runs)
    return {
        "file_bytes": path.stat().st_size,
        "bcdnet": ours,
        "xarray": theirs | {"version": found(r"version (\S+)", output)[0]},
        "time_over_xarray_loaded": ours["seconds"] / theirs["loaded_seconds"],
        "time_over_xarray_stacked": ours["seconds"] / theirs["stacked_seconds"],
        "peak_over_rows": ours["peak_bytes"] / ours["row_bytes"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", type=int, default=10_000)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3, help="0 only writes the files")
    parser.add_argument("--program", type=Path, default=PROGRAM)
    options = parser.parse_args()
    counts = {options.folder / f"{n}-files": n for n in (options.files // 10, options.files)}
    for folder, count in counts.items():
        if not folder.exists():
            write_files(folder, count)
    large = options.folder / f"{options.megabytes}-megabytes.nc"
    if not large.exists():
        write_steps(large, options.megabytes * 10**6 // STEP_BYTES, COLUMNS)
    if options.repeats > 0:
        result = {
            "many_files": compare_counts(options.program, list(counts), options.repeats),
            "one_file": compare_with_xarray(options.program, large, options.repeats),
        }
        print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
