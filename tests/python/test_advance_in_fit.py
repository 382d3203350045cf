"""The keywords advance, positive and conserve."""

import pickle

import numpy as np
import pytest

from package import bcdnet
from stepping import STATE, reactions, slopes, step

SMALL = {"hidden": (12, 12), "epochs": 20, "precision": "f64", "threads": 1, "conserve": True}
pytestmark = pytest.mark.filterwarnings("ignore:.*(outside the training range|rests on)")


def test_a_frame_of_runs_needs_no_targets(tmp_path):
    frame, new = reactions(30), reactions(3, seed=1)[STATE]
    model = bcdnet.Regressor(advance=STATE, positive=STATE[:3], group="run", **SMALL).fit(frame)
    model = pickle.loads(pickle.dumps(model))
    model.save(path := tmp_path / "model.safetensors")
    x = new.to_numpy()
    np.testing.assert_allclose(model.predict(new), [step(path, row) for row in x], rtol=1e-9)
    np.testing.assert_allclose(model.jacobian(new)[5], slopes(path, x[5]), rtol=1e-6, atol=1e-9)
    assert model.summary_["rollout"]["diverged"] == 0


def test_an_array_takes_its_runs_from_groups_or_its_next_states_from_y():
    frame = reactions(30)
    x, has_next = frame[STATE].to_numpy(), (frame.time < frame.time.max()).to_numpy()
    settings = {"advance": "x", "positive": [1, 2, 3], **SMALL}
    by_groups = bcdnet.Regressor(**settings).fit(x, groups=frame.run)
    by_y = bcdnet.Regressor(**settings).fit(x[has_next], x[np.roll(has_next, 1)])
    np.testing.assert_allclose(by_groups.predict(x), by_y.predict(x), rtol=1e-9)
    assert np.abs(by_y.predict(x)[:20] - x[1:21]).max() < 0.05
