"""The estimators, as scikit-learn and its users expect them to be."""

import copy
import os
import pickle
import signal
import sys
import threading

import numpy as np
import onnxruntime
import pandas as pd
import polars
import pyarrow
import pytest
import sklearn
from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from harness import BUILD, ROOT, launch
from package import ENVIRONMENT, bcdnet, messy_table

SMALL = {"hidden": (32, 32), "threads": 1}
EXCEPTIONS = {
    f"check_sample_weight_equivalence_on_{kind}_data": (
        "a repeated row is dealt into several blocks, and a weighted row into one"
    )
    for kind in ("dense", "sparse")
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [bcdnet.Classifier(**SMALL), bcdnet.Regressor(**SMALL)],
    expected_failed_checks=lambda _: EXCEPTIONS,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_weights_equal_repeats_on_the_whole_set():
    random = np.random.default_rng(0)
    x, weights = random.normal(size=(60, 3)), random.integers(1, 4, 60)
    y = np.sin(x).sum(1)
    exact = {"block_size": "all", "scale": "none", "precision": "f64", "epochs": 5}
    fixed = {"radius": 0.2, "head_ridge": 0.03, "hidden": 8}
    weighted = bcdnet.Regressor(**exact, **fixed).fit(x, y, weights)
    repeated = bcdnet.Regressor(**exact, **fixed).fit(x.repeat(weights, 0), y.repeat(weights))
    assert weighted.predict(x) == pytest.approx(repeated.predict(x), abs=0.02)
    assert weighted.predict(x) != pytest.approx(repeated.fit(x, y).predict(x), abs=0.02)


def test_a_pipeline_is_searched_by_two_workers():
    x, y = load_wine(return_X_y=True)
    pipeline = make_pipeline(StandardScaler(), bcdnet.Classifier())
    search = GridSearchCV(pipeline, {"classifier__hidden": [(16,), (16, 16)]}, n_jobs=2, cv=3)
    assert search.fit(x, y).best_score_ > 0.9


@pytest.mark.parametrize(
    "labels",
    [
        [10, 2],
        [0.0, 1.0],
        [True, False],
        ["10", "9"],
        ["Yes", "no"],
        [" é", "z."],
        ["2,000", "(2)"],
        ["1.1", "1.10"],
        ["NA", "?"],
        ["yes", "Yes"],
        ["a", "a "],
        [2**62, 2**62 + 1],
    ],
)
def test_labels_come_back_as_they_were_given(labels):
    x = np.linspace(-1, 1, 100)[:, None]
    y = np.array(labels)[(x[:, 0] > 0).astype(int)]
    model = pickle.loads(pickle.dumps(bcdnet.Classifier(**SMALL).fit(x, y)))
    assert model.classes_.tolist() == sorted(labels)
    assert model.predict([[-1], [1]]).tolist() == labels
    assert model.classes_[model.predict_proba([[1]]).argmax()] == labels[1]


@pytest.mark.parametrize("convert", [pd.DataFrame, polars.from_pandas, pyarrow.table])
def test_declared_categories_are_levels_and_columns_go_by_name(convert):
    random = np.random.default_rng(0)
    code, x = random.integers(0, 12, 600), random.normal(size=600)
    y = random.normal(size=12)[code] + x
    frame = pd.DataFrame({"kind": pd.Series(code.astype(str), dtype="category"), "x": x})
    model = bcdnet.Regressor(**SMALL).fit(convert(frame), y)
    assert model.jacobian(convert(frame)).shape[2] == 13
    assert list(model.feature_names_in_) == ["kind", "x"]
    assert model.score(convert(frame[["x", "kind"]]), y) > 0.95
    numbered = frame.assign(kind=pd.Categorical(code))
    assert model.fit(numbered, y).jacobian(numbered).shape[2] == 13


@pytest.mark.parametrize("names", [[0, 1, 2], ["a", 1, 2.5]])
def test_names_need_not_be_text(names):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)), columns=names)
    model = bcdnet.Regressor(**SMALL, epochs=2, ignore=[1]).fit(frame, frame[names[0]])
    for same in (frame[names[::-1]], frame.drop(columns=[1]), frame.to_numpy()):
        assert model.predict(same).tolist() == model.predict(frame).tolist()


def test_copies_keep_the_communicator_and_clones_their_requests():
    comm = threading.Lock()  # like a communicator, it cannot be copied
    with sklearn.config_context(enable_metadata_routing=True):
        model = bcdnet.Classifier(comm=comm).set_fit_request(sample_weight=True)
        for twin in (sklearn.clone(model), copy.copy(model), copy.deepcopy(model)):
            assert twin.comm is comm
            assert twin.get_metadata_routing().fit.requests["sample_weight"] is True


def test_scikit_learns_usual_arguments():
    x = np.random.default_rng(0).normal(size=(80, 2))
    y = x[:, 0] > 0
    for weights in ({True: 3}, {1: 3, 0: 1, 7: 2}):
        model = bcdnet.Classifier(**SMALL, class_weight=weights, random_state=5).fit(x, y, 2.0)
        assert "True=3" in model.config_
        assert "seed = 5" in model.config_.splitlines()
    odds = np.exp(model.decision_function(x))
    assert odds / (1 + odds) == pytest.approx(model.predict_proba(x)[:, 1])
    regressor = bcdnet.Regressor(**SMALL, random_state=np.random.RandomState(0))
    assert regressor.fit(x, y).predict(x).tolist() == (
        regressor.set_params(random_state=np.random.RandomState(0))
        .fit(x, 1.0 * y)
        .predict(x)
        .tolist()
    )


def test_keywords_are_those_of_the_option_table():
    written = (BUILD / "manual/_keywords.py").read_text()
    assert (ROOT / "python/bcdnet/_keywords.py").read_text() == written, "build update_options_page"
    frame, classes, _ = messy_table()
    keywords = {"skip": [(1, 2)], "class_weight": {"high": 2}, "ignore": ["town"], "missing": []}
    config = bcdnet.Classifier(**SMALL, **keywords, epochs=1).fit(frame, classes).config_
    assert {"skip = 1:2", "class-weight = high=2", "ignore = town"} <= set(config.splitlines())


def test_a_keyword_of_the_other_method_is_ignored_with_a_warning():
    frame, _, targets = messy_table()
    with pytest.warns(UserWarning, match="alpha is ignored"):
        model = bcdnet.Regressor(**SMALL, epochs=1, alpha=0.1).fit(frame, targets)
    assert "alpha" not in model.config_


def test_bad_input_raises_the_programs_message():
    frame, classes, targets = messy_table()
    with pytest.raises(ValueError, match="--epochs is 0, but must be"):
        bcdnet.Classifier(epochs=0).fit(frame, classes)
    with pytest.raises(ValueError, match=r"the table, row 3: .*--drop-unlabelled"):
        bcdnet.Regressor().fit(frame, targets.mask(targets.index == 2))
    model = bcdnet.Regressor(**SMALL, epochs=1).fit(frame, targets)
    with pytest.raises(ValueError, match="it lacks the feature 'size'"):
        model.predict(frame.drop(columns="size"))
    with pytest.raises(ValueError, match="only a regression with --ensemble has a spread"):
        model.predict(frame, return_std=True)


def test_spread_jacobian_and_onnx_agree_with_each_other(tmp_path):
    x = np.random.default_rng(0).random((300, 2)) * [1, 100]
    y = np.sin(x[:, :1] + x[:, 1:] / 100 * np.arange(3))
    model = bcdnet.Regressor(preset="emulator", hidden=8, ensemble=2, epochs=20, precision="f64")
    mean, spread = model.fit(x, y).predict(x, return_std=True)
    model.to_onnx(tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    for ours, theirs in zip((mean, spread), session.run(None, {"input": x}), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-5)
    slopes = [(model.predict(x + h) - model.predict(x - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    assert model.jacobian(x) == pytest.approx(np.stack(slopes, axis=2), abs=1e-7)


def test_a_budget_lowers_the_error():
    x = np.random.default_rng(0).random((3000, 2))
    y = np.sin(4 * x[:, 0]) * x[:, 1]
    default, searched = (
        1 - bcdnet.Regressor(budget=budget, threads=1).fit(x[1000:], y[1000:]).score(x, y)
        for budget in (None, "3s")
    )
    assert searched < default / 2


def test_history_report_and_progress(capsys):
    frame, classes, _ = messy_table()
    model = bcdnet.Classifier(**SMALL, epochs=3).fit(frame, classes)
    assert capsys.readouterr() == ("", "")
    assert [record["epoch"] for record in model.history_] == [1, 2, 3]
    assert "<svg" in model.report().page
    assert "&lt;svg" in model.report()._repr_html_()
    model.set_params(verbose=True).fit(frame, classes)
    assert "epoch 3/3" in capsys.readouterr().err


def test_other_threads_run_during_a_fit_and_ctrl_c_stops_it(request):
    # A shell starts its background jobs with SIGINT ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    frame, _, targets = messy_table()
    model = bcdnet.Regressor(**SMALL, epochs=10**8, validation=0)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(frame, targets)
    assert not hasattr(model, "history_")


def test_a_missing_library_is_named_with_its_package():
    script = (
        "import importlib\n"
        "def lacking(name, *more, real=importlib.import_module, **named):\n"
        "    if name != 'bcdnet._core': return real(name, *more, **named)\n"
        "    raise ImportError('libmpi.so.40: cannot open shared object file')\n"
        "importlib.import_module = lacking\n"
        "import bcdnet"
    )
    result = launch([sys.executable, "-c", script], env=ENVIRONMENT)
    assert "needs libmpi.so.40. On Debian or Ubuntu: apt-get install openmpi-bin" in result.stderr


def test_offsets_are_kept_in_targets_and_named_in_inputs():
    X = np.random.default_rng(0).random((100, 2))
    y = 0.02 * X.sum(axis=1)
    model = bcdnet.Regressor(method="joint", hidden=(4,), epochs=30)
    assert np.abs(model.fit(X, y - 291230).predict(X) + 291230 - y).max() < 1e-3
    model.fit(X + np.array([0, 2460000]), y)
    with pytest.warns(UserWarning, match="double=True"):
        floats = model.to_onnx()
    assert model.to_onnx(double=True) != floats
