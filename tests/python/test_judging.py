"""groups, eval_set, feature_importances_, the losses, and the package's own warnings."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from package import bcdnet, messy_table

SMALL = {"hidden": (16, 16), "threads": 1}


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    assert all(w.category is bcdnet.BcdnetWarning and w.filename == __file__ for w in caught)
    return [str(w.message) for w in caught]


def test_what_changes_the_data_is_a_warning_once_per_call():
    frame, _, targets = messy_table()
    model = bcdnet.Regressor(**SMALL, epochs=1, ensemble=2)
    fitting = warnings_of(lambda: model.fit(frame, targets))
    for sign in ("'id' is left out", "imputed"):
        assert sum(sign in text for text in fitting) == 1
    new = frame.dropna()[:3].assign(size=[1, np.nan, 1e6], grade=["a", "b", "z"])
    new["when"] = pd.Timestamp("2040-01-01")
    for _ in range(2):
        predicting = warnings_of(lambda: model.predict(new, return_std=True))
        for sign in ("never seen", "imputed", "outside the training range", "3 dates outside"):
            assert sum(sign in text for text in predicting) == 1
    assert warnings_of(lambda: model.predict(frame.dropna())) == []


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_groups_are_a_column_of_groups():
    frame, _, targets = messy_table()
    who = np.arange(len(frame)) % 23
    options = {**SMALL, "epochs": 2, "order_by": "id", "drop_unlabelled": True}
    targets = targets.mask(targets.index < 5)
    given = bcdnet.Regressor(**options).fit(frame, targets, groups=who)
    named = bcdnet.Regressor(**options, group="who").fit(frame.assign(who=who), targets)
    assert given.predict(frame).tolist() == named.predict(frame).tolist()
    assert given.summary_["validation_samples"] == np.isin(who[5:], who[-2:]).sum()
    with pytest.raises(ValueError, match="groups must have the shape"):
        given.fit(frame, targets, groups=who[1:])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("as_array", [False, True])
def test_eval_set_validates(as_array):
    frame, classes, _ = messy_table()
    x = frame[["size", "member"]].to_numpy(float) if as_array else frame
    held = x[300:], classes[300:]
    model = bcdnet.Classifier(**SMALL).fit(x[:300], classes[:300], eval_set=[held])
    assert (model.summary_["train_samples"], model.summary_["validation_samples"]) == (300, 100)
    assert model.summary_["validation_accuracy"] == pytest.approx(model.score(*held))
    with pytest.raises(ValueError, match="one pair"):
        model.fit(x, classes, eval_set=[held, held])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("columns", [5, 300])
def test_feature_importances_follow_the_columns_of_x(columns):
    x = np.random.default_rng(0).normal(size=(200, columns))
    frame = pd.DataFrame(x).add_prefix("x")
    frame.insert(0, "id", np.arange(200))
    model = bcdnet.Regressor(threads=1)
    assert not hasattr(model, "feature_importances_")
    expected = np.zeros(columns + 1)
    expected[[2, 4]] = 0.8, 0.2
    model.fit(frame, 2 * x[:, 1] + x[:, 3])
    assert model.feature_importances_ == pytest.approx(expected, abs=0.1)


def test_losses_and_missing_cells():
    random = np.random.default_rng(0)
    x = random.normal(size=(1500, 2))
    counts = random.poisson(np.exp(1 + x / 2)).astype(float)
    holed = np.where(random.random(counts.shape) < 0.3, np.nan, counts)
    with pytest.warns(bcdnet.BcdnetWarning, match="missing target cells"):
        model = bcdnet.Regressor(**SMALL, loss="poisson").fit(x, holed)
    found = pickle.loads(pickle.dumps(model)).predict(x)
    assert np.median(abs(found / np.exp(1 + x / 2) - 1)) < 0.1
    y = x[:, 0] + random.normal(size=len(x))
    upper = bcdnet.Regressor(**SMALL, quantile=0.9).fit(x, y).predict(x)
    assert np.mean(y <= upper) == pytest.approx(0.9, abs=0.04)
