"""The estimators' intervals, training ranges and Jacobians through logarithms."""

import pickle

import numpy as np
import onnxruntime
import pandas as pd
import pytest

from models import bounds
from package import bcdnet, messy_table
from test_logarithms import STORED, assert_close, campaign, slopes_of


def frame_of(x):
    return pd.DataFrame(x, columns=["mass", "shift", "dose"])


def test_jacobians_pass_through_logarithms_and_shares():
    x, model = campaign(30, seed=1)[0], bcdnet.load(STORED)
    assert_close(model.jacobian(frame_of(x)), np.array([slopes_of(STORED, row) for row in x]), 1e-5)
    x[4, 0] = -1
    for call in (model.predict, model.jacobian):
        with pytest.raises(ValueError, match="sample 5: column 'mass' is -1, but the model takes"):
            call(frame_of(x))


def test_intervals_survive_pickling_and_reach_onnx(tmp_path):
    x, y = campaign(200)
    keywords = {"hidden": (8,), "epochs": 5, "threads": 1, "precision": "f64", "ensemble": 2}
    model = bcdnet.Regressor(**keywords, log_inputs="auto").fit(x, y[:, 1])
    model.save(tmp_path / "m")
    expected = np.squeeze(bounds(tmp_path / "m", x, 0.8))
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).predict_interval(x, 0.8), expected)
    session = onnxruntime.InferenceSession(model.to_onnx(interval=0.8))
    np.testing.assert_allclose(np.squeeze(session.run(["lower", "upper"], {"input": x})), expected)
    with pytest.raises(ValueError, match="between 0 and 1"):
        model.predict_interval(x, 80)


def test_numbers_and_dates_outside_their_range_are_counted():
    frame, classes, _ = messy_table()
    model = bcdnet.Classifier(hidden=(8,), epochs=2, threads=1).fit(frame, classes)
    assert not model.outside(frame).any()
    frame.loc[[1, 2], "size"] = 1e6
    frame.loc[2, "when"] = pd.Timestamp("2040-01-01")
    assert list(model.outside(frame)[:4]) == [0, 1, 2, 0]
    with pytest.warns(UserWarning, match="in 2 of 400 rows: column 'size' in 2 .*'when' in 1 row"):
        model.predict(frame)
