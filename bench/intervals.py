"""Coverage and width of 90% intervals, on the test splits of regression tables.

FOLDER holds NAME.csv.gz, with the target last. campaigns.py has the simulations' figures.
"""

import argparse
import io
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from trainers import PROGRAM, Record, output_of, store

TABLES = ("bike", "california", "house_sales", "kin8nm", "protein")
LEVEL = 0.9


def judge_intervals(
    model: Path, data: Path, y: np.ndarray, judged: Callable[[np.ndarray], np.ndarray] = np.array
) -> Record:
    """The width is over that of a constant interval of the same coverage, for each output."""
    text = output_of(PROGRAM, "predict", "--model", model, "--data", data, "--interval", LEVEL)
    table = pd.read_csv(io.StringIO(text))
    values = [table.filter(regex=f"^{word}").values for word in ("prediction", "lower", "upper")]
    y, predicted, lower, upper = map(judged, [y, *values])
    covered = ((lower <= y) & (y <= upper)).mean(axis=0)
    errors = np.abs(predicted - y).T
    constant = [2 * np.quantile(e, share) for e, share in zip(errors, covered, strict=True)]
    width = np.exp(np.log((upper - lower).mean(axis=0) / constant).mean())
    return {"coverage": covered.mean(), "width": width}


def varying_noise() -> pd.DataFrame:
    """The noise grows tenfold along one of five inputs."""
    random = np.random.default_rng(1)
    x = random.uniform(0, 1, (10_000, 5))
    y = np.sin(6 * x[:, 0]) + x[:, 1] * x[:, 2] + random.normal(0, 0.05 * 10 ** x[:, 3])
    return pd.DataFrame(np.c_[x, y], columns=list("abcdey"))


def measure(rows: pd.DataFrame) -> Record:
    rows = rows.iloc[np.random.default_rng(0).permutation(len(rows))]
    test = rows[: len(rows) // 5]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows[len(test) :].to_csv(folder / "train.csv", index=False)
        test.to_csv(folder / "test.csv", index=False)
        job = ["--data", folder / "train.csv", "--out", folder / "run", "--task", "regression"]
        output_of(PROGRAM, "train", *job, "--threads", 1)
        return judge_intervals(folder / "run", folder / "test.csv", test.iloc[:, -1:].values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", default=TABLES, metavar="NAME")
    arguments = parser.parse_args()
    store("intervals", {"varying noise": measure(varying_noise())})
    for name in arguments.tables:
        rows = pd.read_csv(arguments.folder / f"{name}.csv.gz", keep_default_na=False)
        store("intervals", {name: measure(rows)})


if __name__ == "__main__":
    main()
