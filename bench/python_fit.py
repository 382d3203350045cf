"""The whole of a fit on a data frame, against the program's training time on the same CSV files.

The last column of each file holds its classes. It needs the package bcdnet.
"""

import argparse
import time
import warnings
from pathlib import Path
from statistics import median

import pandas as pd

import bcdnet
from trainers import Record, store, train


def compare(path: Path, rounds: int = 5) -> Record:
    """The two take turns, so that a disturbance hits both."""
    frame = pd.read_csv(path)
    x, y = frame.iloc[:, :-1], frame.iloc[:, -1]
    fits, trainings, program = [], [], []
    for _ in range(rounds):
        start = time.perf_counter()
        model = bcdnet.Classifier(threads=1).fit(x, y)
        fits.append(time.perf_counter() - start)
        trainings.append(model.summary_["train_seconds"])
        program.append(train("--data", path, "--task", "classification", "--threads", 1)["seconds"])
    return {
        "fit_seconds": median(fits),
        "program_seconds": median(program),
        "over_program": median(fits) / median(program),
        "over_own_training": median(a / b for a, b in zip(fits, trainings, strict=True)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    warnings.simplefilter("ignore")
    results = {path.name.split(".")[0]: compare(path) for path in parser.parse_args().files}
    store("efficiency", {"python": results})


if __name__ == "__main__":
    main()
