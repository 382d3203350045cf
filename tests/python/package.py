"""The package as it lies in the build tree, and a messy table for it."""

import os
import sys

import numpy as np
import pandas as pd

import harness

FOLDER = str(harness.BUILD / "python")
sys.path.insert(0, FOLDER)
os.environ["PYTHONPATH"] = FOLDER  # for joblib's workers
ENVIRONMENT = harness.ENVIRONMENT | {"PYTHONPATH": FOLDER}

import bcdnet  # noqa: E402, F401


def messy_table(rows=400):
    """Features, classes and targets."""
    random = np.random.default_rng(0)
    size = random.lognormal(size=rows).round(3)
    town = random.choice(["Oslo", "Évora", "Lima, Peru"], rows)
    hours = pd.to_timedelta(random.integers(0, 20_000, rows), "h")
    member = random.random(rows) < 0.4
    frame = pd.DataFrame(
        {
            "id": np.arange(rows),
            "size": np.where(random.random(rows) < 0.1, np.nan, size),
            "town": pd.Series(town).mask(random.random(rows) < 0.1),
            "when": (pd.Timestamp("2021-03-01") + pd.Series(hours)).mask(
                random.random(rows) < 0.05
            ),
            "member": member,
            "count": pd.Series(random.integers(0, 9, rows), dtype="Int64").mask(size > 4),
            "grade": pd.Categorical(random.choice(["a", "b"], rows)),
        }
    )
    signal = np.log(size) + 2 * (town == "Oslo") - member + 0.2 * random.normal(size=rows)
    classes = pd.Series(np.where(signal > 0.3, "high", "low"), name="level")
    return frame, classes, pd.Series(signal.round(4), name="signal")
