"""Coverage and width of 90% intervals on test splits.

`python bench/intervals.py DATA [CASE ...]`, where DATA holds simulations/NAME.npz and
tables/NAME.csv.gz. A case is NAME:SAMPLES for a simulation, or a table's NAME. The width is over
that of a constant interval of the same coverage, for each output.
"""

import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

PROGRAM = Path(os.environ.get("BCDNET_BUILD_DIR", Path(__file__).parents[1] / "build")) / "bcdnet"
CASES = """matter_power:800 reactor_bwr:300 reactor_bwr:1600 naca0012:300 naca0012:1405
circuit_power_amp:300 color_filter:2000 opal_opacity:2000 solar_cell:300 kurucz_spectra:300
bike california house_sales kin8nm protein""".split()  # noqa: SIM905
JUDGED_IN_LOGS = {"kurucz_spectra"}
LEVEL = 0.9

Split = tuple[Path, Path, np.ndarray]  # the training file, the test file and its targets


def split_simulation(path: Path, samples: int, folder: Path) -> Split:
    data = np.load(path)
    order = np.random.default_rng(0).permutation(len(data["x"]))
    test, rest = np.split(order, [min(len(order) // 5, 3000)])
    for name, rows in (("train", rest[:samples]), ("test", test)):
        np.savez(folder / f"{name}.npz", x=data["x"][rows], y=data["y"][rows])
    return folder / "train.npz", folder / "test.npz", data["y"][test]


def split_table(path: Path, folder: Path) -> Split:
    rows = pd.read_csv(path, keep_default_na=False)
    rows = rows.iloc[np.random.default_rng(0).permutation(len(rows))]
    test = rows[: len(rows) // 5]
    rows[len(test) :].to_csv(folder / "train.csv", index=False)
    test.to_csv(folder / "test.csv", index=False)
    return folder / "train.csv", folder / "test.csv", test.iloc[:, -1:].to_numpy()


def bcdnet(*arguments: object) -> str:
    words = [str(word) for word in (PROGRAM, *arguments, "--threads", 1)]
    result = subprocess.run(words, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise RuntimeError(result.stderr)
    return result.stdout


def measure(data: Path, case: str, folder: Path) -> str:
    name, _, samples = case.partition(":")
    options = ["--log-targets", "y"] if name in JUDGED_IN_LOGS else []
    if samples:
        train, test, y = split_simulation(data / f"simulations/{name}.npz", int(samples), folder)
        options += ["--preset", "simulation"]
    else:
        train, test, y = split_table(data / f"tables/{name}.csv.gz", folder)
    bcdnet("train", "--data", train, "--out", folder / "run", "--task", "regression", *options)
    text = bcdnet("predict", "--model", folder / "run", "--data", test, "--interval", LEVEL)
    table = pd.read_csv(io.StringIO(text))
    values = [
        table.filter(regex=f"^{word}").to_numpy() for word in ("prediction", "lower", "upper")
    ]
    y, predicted, lower, upper = map(np.log if name in JUDGED_IN_LOGS else np.array, [y, *values])
    covered = ((lower <= y) & (y <= upper)).mean(axis=0)
    errors = np.abs(predicted - y).T
    constant = [2 * np.quantile(e, share) for e, share in zip(errors, covered, strict=True)]
    width = np.exp(np.log((upper - lower).mean(axis=0) / constant).mean())
    return f"| {case} | {covered.mean():.1%} | {width:.2f} |"


if __name__ == "__main__":
    print("| case | coverage | width |\n| --- | --- | --- |")
    for chosen in sys.argv[2:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(Path(sys.argv[1]), chosen, Path(scratch)), flush=True)
