"""What the tests of splits, small tables, warnings and losses share."""

import json

import numpy as np
import pandas as pd

import harness

CASES = harness.ROOT / "tests/fixtures/judging"
SMALL = ["--hidden", "32,32"]


def write(path, columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def named(x, prefix="x"):
    return {f"{prefix}{j}": column for j, column in enumerate(x.T)}


def fit(data, out, *options, ranks=1):
    """Trains with the defaults. Returns the summary and the log."""
    words = ["train", "--data", data, "--out", out, "--threads", 1, *options]
    log = harness.run(*words, ranks=ranks).stderr
    return json.loads((out / "summary.json").read_text()), log


def fit_case(name, out, *options):
    test = CASES / f"{name}_test.csv.gz"
    return fit(
        CASES / f"{name}.csv.gz", out, *(["--test", test] if test.exists() else []), *options
    )


def predictions(model, data):
    return np.array(harness.predict(model, data)[1], float)


def assert_resumes_on_three_ranks(data, folder, *options):
    """One rank's run against one that stops after a step, and that three ranks finish."""
    options = [*options, "--precision", "f64", "--epochs", 4, "--hidden", "8,8"]
    whole, _ = fit(data, folder / "whole", *options)
    stopped = ["--data", data, "--out", folder / "parts", *options, "--time-limit", 1e-6]
    harness.run("train", *stopped, "--threads", 1, ranks=2, status=75)
    parts, log = fit(data, folder / "parts", *options, "--resume", ranks=3)
    assert "resuming" in log
    harness.assert_same_model(folder / "whole", folder / "parts", 1e-6)
    for name in ("validation_loss", "validation_standard_error", "validation_samples"):
        np.testing.assert_allclose(parts[name], whole[name], rtol=1e-6)
    for first, second in zip(
        *(harness.epochs_of(folder / n) for n in ("whole", "parts")), strict=True
    ):
        np.testing.assert_allclose(first["train_rmse"], second["train_rmse"], rtol=1e-6)
