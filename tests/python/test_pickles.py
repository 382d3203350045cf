"""The estimators that commit 1d60cb2 pickled."""

import json
import pickle

import numpy as np
import pandas as pd
from sklearn.base import clone

import harness
from package import bcdnet

STORED = harness.ROOT / "tests/fixtures/release-2"
ANSWERS = json.loads((STORED / "pickles.json").read_text())


def unpickled(name, kind):
    estimator = pickle.loads((STORED / f"{name}.pickle").read_bytes())
    assert isinstance(estimator, kind)
    # Keywords that have been added since must have their defaults.
    assert estimator.get_params().keys() == kind().get_params().keys()
    assert "hidden=(5, 4)" in repr(estimator)
    assert len(estimator.history_) == estimator.summary_["epochs"] == 3
    assert "<svg" in estimator.report()._repr_html_().replace("&lt;", "<")
    return estimator


def test_a_classifier_predicts_as_it_did_and_fits_again():
    classifier = unpickled("classifier", bcdnet.Classifier)
    X = pd.read_csv(STORED / "table.csv")
    y = X.pop("label")
    assert classifier.predict(X[:10]).tolist() == ANSWERS["labels"]
    np.testing.assert_allclose(classifier.predict_proba(X[:10]), ANSWERS["probabilities"], 1e-6)
    assert clone(classifier).fit(X, y).classes_.tolist() == ["high", "low"]


def test_a_regressor_predicts_as_it_did_and_fits_again():
    regressor = unpickled("regressor", bcdnet.Regressor)
    rows = pd.read_csv(STORED / "smooth.csv").to_numpy()
    mean, deviation = regressor.predict(rows[:10, :2], return_std=True)
    np.testing.assert_allclose(mean, ANSWERS["mean"], atol=1e-8)
    np.testing.assert_allclose(deviation, ANSWERS["deviation"], atol=1e-8)
    assert regressor.fit(rows[:, :2], rows[:, 3]).summary_["members"] == 2
