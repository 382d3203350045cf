"""--conserve and --positive without time steps."""

import json

import numpy as np
import pandas as pd
import pytest

import c_interface
from harness import refusal, run
from stepping import metadata_of, slopes, step

NAMES = ["p", "q", "r"]


def shares(rows, seed=0):
    x = np.random.default_rng(seed).uniform(-1, 1, (rows, 2))
    y = np.exp(np.c_[3 * x[:, 0], 2 * x[:, 0] * x[:, 1], 4 * x[:, 1] - 6])
    return pd.DataFrame(np.c_[x, y / y.sum(1, keepdims=True)], columns=["u", "v", *NAMES])


def trained_log(frame, folder, *options, ranks=1, digits=None):
    frame.to_csv(folder / "data.csv", index=False, float_format=digits)
    words = ("--data", folder / "data.csv", "--label", ",".join(frame.columns[2:]), "--conserve")
    words += ("--out", folder, "--overwrite", "--threads", 1)
    quick = ("--preset", "emulator", "--hidden", 8, "--epochs", 2)
    return run("train", *words, *(options or quick), ranks=ranks).stderr


@pytest.mark.parametrize(
    "options",
    [
        ("--preset", "emulator", "--hidden", "12,12", "--epochs", 30, "--precision", "f64"),
        ("--preset", "simulation", "--epochs", 4),
        ("--ensemble", 2, "--hidden", 16),
    ],
)
def test_shares_stay_positive_and_add_up_to_one(options, tmp_path):
    log = trained_log(shares(300), tmp_path, *options, "--positive", "p,q,r", ranks=2)
    assert "law 1 of 1: p + q + r = 1" in log
    assert json.loads((tmp_path / "summary.json").read_text())["train_r2"] > 0.9
    model, path = c_interface.Model(tmp_path), tmp_path / "model.safetensors"
    x = np.random.default_rng(1).uniform(-1.5, 1.5, (100, 2))
    failures, y = model.predict_many(x)
    assert failures == 0
    assert y.min() >= 0
    assert np.abs(y.sum(1) - 1).max() < 1e-14
    for row in x[:10] if "f64" in options else []:
        _, values, jacobian = model.jacobian(row)
        np.testing.assert_allclose(values, step(path, row), rtol=1e-9, atol=1e-15)
        np.testing.assert_allclose(jacobian, slopes(path, row), rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("digits", ["%.6f", "%.5g", "%.9g"])
def test_a_law_holds_to_the_digits_that_were_written(digits, tmp_path):
    assert "law 1 of 1: p + q + r = 1" in trained_log(shares(300), tmp_path, digits=digits)


@pytest.mark.parametrize("fault", ["noise", "one row"])
def test_a_law_that_holds_only_roughly_is_not_imposed(fault, tmp_path):
    frame = shares(20_000 if fault == "one row" else 300)
    if fault == "noise":
        frame["p"] += np.random.default_rng(1).normal(0, 1e-8, len(frame))
    else:
        frame.loc[12_345, "p"] += 1e-8
    assert "warning: --conserve has found no linear law" in trained_log(frame, tmp_path, ranks=3)
    assert "laws" not in metadata_of(tmp_path / "model.safetensors")


@pytest.mark.parametrize("seed", range(4))
def test_the_laws_span_those_that_were_put_in(seed, tmp_path):
    random = np.random.default_rng(seed)
    x, free = random.uniform(-1, 1, (400, 2)), int(random.integers(2, 6))
    parts = np.sin(x @ random.normal(0, 3, (2, free)) + 1) * 10 ** random.uniform(-6, 3, free)
    mixing = random.normal(size=(free + 3, seed + 1)) * (random.random((free + 3, seed + 1)) < 0.7)
    basis = np.c_[parts, x, np.ones(400)]
    y = np.c_[parts, basis @ mixing][:, random.permutation(free + seed + 1)]
    trained_log(pd.DataFrame(np.c_[x, y]).add_prefix("c"), tmp_path, ranks=1 + seed)
    laws = json.loads(metadata_of(tmp_path / "model.safetensors")["laws"])["laws"]
    assert len(laws) == seed + 1
    for law in laws:
        terms = [f * y[:, k] for k, f in law["targets"]] + [-f * x[:, j] for j, f in law["inputs"]]
        size = np.abs(terms).max() + abs(law["constant"])
        assert np.abs(np.sum(terms, 0) - law["constant"]).max() <= 1e-11 * size


def test_rounding_below_zero_counts_as_zero_and_more_is_refused(tmp_path):
    frame = shares(100)
    frame.loc[7, "r"] = -1e-20
    quick = ("--preset", "emulator", "--hidden", 8, "--epochs", 1, "--positive")
    assert "targets seen" in trained_log(frame, tmp_path, *quick, "r")
    words = ("train", "--data", tmp_path / "data.csv", "--out", tmp_path / "other", *quick)
    assert "column 'u' is -0.9" in refusal(*words, "u", ranks=2)
    assert "no numeric feature or target 'z'" in refusal(*words, "z")
