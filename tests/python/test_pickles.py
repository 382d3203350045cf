"""The estimators that earlier releases pickled."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import harness
from package import bcdnet

RELEASES = sorted((harness.ROOT / "tests/fixtures").glob("release-*"))
pytestmark = pytest.mark.parametrize("stored", RELEASES, ids=lambda folder: folder.name)


def unpickled(stored, name, kind):
    estimator = pickle.loads((stored / f"{name}.pickle").read_bytes())
    assert isinstance(estimator, kind)
    # Keywords that have been added since must have their defaults.
    assert estimator.get_params().keys() == kind().get_params().keys()
    assert "hidden=(5, 4)" in repr(estimator)
    assert len(estimator.history_) == estimator.summary_["epochs"] == 3
    assert "<svg" in estimator.report()._repr_html_().replace("&lt;", "<")
    return estimator


def test_a_classifier_predicts_as_it_did_and_fits_again(stored):
    answers = json.loads((stored / "pickles.json").read_text())
    classifier = unpickled(stored, "classifier", bcdnet.Classifier)
    X = pd.read_csv(stored / "table.csv")
    y = X.pop("label")
    assert classifier.predict(X[:10]).tolist() == answers["labels"]
    np.testing.assert_allclose(classifier.predict_proba(X[:10]), answers["probabilities"], 1e-6)
    assert clone(classifier).fit(X, y).classes_.tolist() == ["high", "low"]


def test_a_regressor_predicts_as_it_did_and_fits_again(stored):
    answers = json.loads((stored / "pickles.json").read_text())
    regressor = unpickled(stored, "regressor", bcdnet.Regressor)
    rows = pd.read_csv(stored / "smooth.csv").to_numpy()
    mean, deviation = regressor.predict(rows[:10, :2], return_std=True)
    np.testing.assert_allclose(mean, answers["mean"], atol=1e-8)
    np.testing.assert_allclose(deviation, answers["deviation"], atol=1e-8)
    assert regressor.fit(rows[:, :2], rows[:, 3]).summary_["members"] == 2
