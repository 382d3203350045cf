"""Cross-validated scores, and ridge and lasso against the network."""

import re

import numpy as np
import pytest
from sklearn.linear_model import Lasso, LassoCV, LogisticRegression, Ridge, RidgeCV
from sklearn.preprocessing import scale

import harness
from judging import CASES, SMALL, fit, fit_case, named, predictions, write


def linear_table(rows, columns, relevant, seed=0):
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, columns))
    signal = x[:, :relevant] @ random.choice([-1, 1], relevant) / np.sqrt(relevant)
    return x, signal + 0.4 * random.normal(size=rows)


@pytest.mark.parametrize("options", [[], SMALL])
def test_noise_is_reported_as_noise(tmp_path, options):
    summary, log = fit_case("noise", tmp_path / "run", *options)
    assert summary["cross_validated"]
    assert summary["validation_accuracy"] == pytest.approx(0.5, abs=0.08)
    assert summary["validation_standard_error"] == pytest.approx(np.sqrt(0.25 / 200), rel=0.02)
    assert re.search(r"cross-validated accuracy .* standard error 3.5%", log)
    assert "warning: the model does no better than always predicting" in log


def test_five_columns_of_400_are_found(tmp_path):
    summary, log = fit_case("wide", tmp_path / "run")
    assert summary["test_r2"] > 0.75
    assert summary["validation_r2"] == pytest.approx(summary["test_r2"], abs=0.05)
    assert "almost no noise" not in log
    assert harness.predict(tmp_path / "run", CASES / "wide_test.csv.gz")[0] == ["prediction"]


@pytest.mark.parametrize("shape", [(40, 8, 8), (100, 60, 60), (300, 100, 4)])
def test_no_worse_than_cross_validated_ridge_or_lasso(tmp_path, shape):
    rows, columns, relevant = shape
    x, y = linear_table(rows + 1000, columns, relevant)
    data = write(tmp_path / "data.csv", {**named(x[:rows]), "y": y[:rows]})
    test = write(tmp_path / "test.csv", {**named(x[rows:]), "y": y[rows:]})
    summary, _ = fit(data, tmp_path / "run", "--test", test)
    peers = [RidgeCV(np.logspace(-3, 3, 20)), LassoCV()]
    best = max(peer.fit(x[:rows], y[:rows]).score(x[rows:], y[rows:]) for peer in peers)
    assert summary["test_r2"] > best - 0.04


@pytest.mark.parametrize(("relevant", "classes"), [(2, False), (30, False), (30, True)])
def test_the_linear_model_is_the_optimum_at_its_penalty(tmp_path, relevant, classes):
    x, y = linear_table(120, 30, relevant)
    y = (y > 0).astype(int) if classes else y
    data = write(tmp_path / "data.csv", {**named(x), "y": y})
    _, log = fit(data, tmp_path / "run")
    kind, penalty = re.search(r"a (\w+) with penalty (\S+)", log).groups()
    assert kind == ("lasso" if relevant == 2 else "ridge")
    x, penalty = scale(x), float(penalty)
    if classes:  # each of two logits pays for half the weights
        expected = LogisticRegression(C=2 / (120 * penalty)).fit(x, y).predict_proba(x)[:, 1]
    else:
        peer = Lasso(penalty) if kind == "lasso" else Ridge(120 * penalty)
        expected = peer.fit(x, scale(y)).predict(x) * y.std() + y.mean()
    found = predictions(tmp_path / "run", data)
    np.testing.assert_allclose(found[:, -1], expected, atol=0.03)


def test_a_curved_target_keeps_the_network_on_all_its_rows(tmp_path):
    x = np.random.default_rng(0).normal(size=(150, 2))
    data = write(tmp_path / "data.csv", {**named(x), "y": np.abs(x[:, 0]) + x[:, 1]})
    summary, _ = fit(data, tmp_path / "run")
    assert (summary["widths"], summary["members"]) == ([2, 128, 128, 1], 1)
    assert summary["train_samples"] == 150
    assert 0.9 < summary["validation_r2"] < summary["train_r2"]
    assert predictions(tmp_path / "run", data).shape == (150, 1)


@pytest.mark.parametrize("options", [[], ["--hidden", 8]])
def test_config_ini_repeats_the_model_and_its_score_on_three_ranks(tmp_path, options):
    x, y = linear_table(60, 20, 2)
    data = write(tmp_path / "data.csv", {**named(x), "y": y})
    first, _ = fit(data, tmp_path / "first", "--precision", "f64", *options)
    config = ["--config", tmp_path / "first/config.ini"]
    second, _ = fit(data, tmp_path / "second", *config, ranks=3)
    harness.assert_same_model(tmp_path / "first", tmp_path / "second")
    assert second["validation_r2"] == pytest.approx(first["validation_r2"])
    assert "nothing to do" in fit(data, tmp_path / "first", *config, "--resume")[1]


def test_validation_0_turns_both_off(tmp_path):
    summary, _ = fit_case("noise", tmp_path / "run", "--validation", 0)
    assert "validation_accuracy" not in summary
    assert summary["widths"] == [30, 128, 128, 2]
