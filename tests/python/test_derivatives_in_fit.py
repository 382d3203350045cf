"""fit(X, y, derivatives=...)."""

import numpy as np
import pandas as pd
import pytest

from harness import assert_same_model, train
from package import bcdnet
from test_derivatives import DY, QUICK, SLOPES, X, Y, frame_of, saved

KEYWORDS = {"method": "joint", "precision": "f64", "threads": 1, "hidden": 6}


def regressor(**more):
    return bcdnet.Regressor(**KEYWORDS, validation=0, epochs=4, **more)


def test_arrays_and_frames_give_the_programs_model(tmp_path):
    train(saved(tmp_path / "d.npz", X, Y, DY), tmp_path / "run", *QUICK, "--derivatives", "dy")
    frame = frame_of(X, Y, DY)
    masked = np.ma.masked_equal(np.nan_to_num(DY, nan=-999), -999)
    for fitted in (
        regressor().fit(X, Y, derivatives=DY),
        regressor().fit(X, Y, derivatives=masked),
        regressor().fit(frame[[*"abc"]], frame[[*"uv"]], derivatives=frame[SLOPES]),
        regressor(derivatives=SLOPES).fit(frame.drop(columns=[*"uv"]), Y),
    ):
        fitted.save(tmp_path / "model.safetensors")
        assert_same_model(tmp_path, tmp_path / "run")


def test_text_has_none_and_does_not_displace_those_of_the_numbers():
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 30))
    frame = pd.DataFrame({"a": a, "kind": np.tile(["p", "q", "r"], 10), "b": b})
    model = bcdnet.Regressor(**KEYWORDS, validation=0, epochs=40)
    model.fit(frame, 2 * a - 3 * b, derivatives=np.tile([2, -3], (30, 1)))
    np.testing.assert_allclose(model.jacobian(frame)[:, 0, [0, 4]].mean(0), [2, -3], rtol=0.02)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (DY[1:], r"shape \(25, 2, numeric features\), not \(24, 2, 3\)"),
        (DY.transpose(0, 2, 1), r"not \(25, 3, 2\)"),
        (DY[:, :, :2], r"expected an array \[samples, 2, 3\]"),
        (np.full_like(DY, np.inf), "row 1: derivative '1' is infinite"),
    ],
)
def test_bad_derivatives_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        regressor().fit(X, Y, derivatives=given)
