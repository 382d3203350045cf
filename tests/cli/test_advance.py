"""--advance: the pairs of rows, the model's step, and its roll-outs."""

import io
import json
import re

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import xarray as xr

import c_interface
from harness import BUILD, ROOT, assert_same_model, launch, refusal, run, train
from stepping import CONSTRAINTS, QUICK, SMALL, STATE, metadata_of, reactions, slopes, step, written

MASS = np.array([1, 2, 2, 0])
BY_RUN = (*CONSTRAINTS, "--group", "run")
STORED = ROOT / "tests/fixtures/model-v4-advance.safetensors"


def predicted(model, data, *options, ranks=1):
    text = run("predict", "--model", model, "--data", data, *options, ranks=ranks).stdout
    return pd.read_csv(io.StringIO(text))


@pytest.fixture(scope="module")
def fuelled(tmp_path_factory):
    """A model with a forcing, its log, and new runs with their file."""
    folder, held = tmp_path_factory.mktemp("fuelled"), reactions(5, seed=1, fuel=0.05)
    data = written(folder / "runs.csv", reactions(40, fuel=0.05))
    test = written(folder / "held.csv", held)
    log = run("train", "--data", data, "--test", test, "--out", folder, *BY_RUN, *QUICK).stderr
    return folder / "model.safetensors", log, held, test


def test_every_interface_takes_the_documented_step(fuelled, tmp_path):
    path, log, held, test = fuelled
    assert "law 1 of 1: a + 2 b + 2 c changes by fuel" in log
    x = held[[*STATE, "fuel"]].to_numpy()
    expected = np.array([step(path, row) for row in x])
    assert np.abs(expected[:20] - x[1:21, :4]).max() < 0.02
    assert np.abs((expected - x[:, :4]) @ MASS - x[:, 4]).max() < 1e-14
    run("export", "--model", path, "--onnx", tmp_path / "m.onnx", "--interval", 0.8)
    graph = onnxruntime.InferenceSession(tmp_path / "m.onnx").run(None, {"input": x})
    table = predicted(path, test, "--interval", 0.8, ranks=3).to_numpy()
    model = c_interface.Model(path)
    bounded = np.array([model.interval(row, 0.8)[1].ravel() for row in x])
    for outputs in table[:, :4], bounded[:, :4], model.predict_many(x)[1]:
        np.testing.assert_allclose(outputs, expected, rtol=1e-9, atol=1e-14)
    np.testing.assert_allclose(bounded, table, rtol=1e-9, atol=1e-14)
    np.testing.assert_allclose(np.hstack(graph), table, rtol=1e-4, atol=1e-6)  # Erf is in floats
    assert np.abs((graph[0] - x[:, :4]) @ MASS - x[:, 4]).max() < 1e-13
    lower, upper, truth = table[:20, 4:8], table[:20, 8:], x[1:21, :4]
    assert (lower[:, :3] >= 0).all()
    assert 0.4 < np.mean((lower <= truth) & (truth <= upper)) < 1


def test_jacobians_are_those_of_a_complex_step(fuelled):
    path, _, held, _ = fuelled
    random, model = np.random.default_rng(0), c_interface.Model(path)
    near = held[[*STATE, "fuel"]].to_numpy()[3::21]
    far = random.uniform(0, 1, (30, 5)) ** 4 * [20, 20, 20, 20, 0.05]  # bounds and cuts act here
    for x in np.vstack([near, far]):
        status, y, jacobian = model.jacobian(x)
        assert status == 0
        assert (y[:3] >= 0).all()
        np.testing.assert_allclose(jacobian, slopes(path, x), rtol=1e-6, atol=1e-8)


def test_roll_outs_are_scored_as_a_loop_by_hand_would_be(fuelled):
    path, log, held, test = fuelled
    ranges = np.array([high - low for _, low, high in json.loads(metadata_of(path)["ranges"])])
    errors = []
    for _, frame in held.groupby("run"):
        rows = frame[[*STATE, "fuel"]].to_numpy()
        state, squares = rows[0, :4], []
        for now, then in zip(rows, rows[1:], strict=False):  # noqa: RUF007
            state = step(path, np.r_[state, now[4]])
            squares.append(np.mean(((state - then[:4]) / ranges[:4]) ** 2))
        errors.append(np.sqrt(np.cumsum(squares) / np.arange(1, 21)))
    summary = json.loads((path.parent / "summary.json").read_text())["rollout"]
    assert summary.pop("split") == "test"
    scored = json.loads(run("evaluate", "--model", path, "--data", test, ranks=7).stdout)
    for rollout in summary, scored["rollout"]:
        assert (rollout["runs"], rollout["diverged"]) == (5, 0)
        assert [entry["steps"] for entry in rollout["errors"]] == [1, 2, 5, 10, 20]
        for entry in rollout["errors"]:
            own = np.array(errors)[:, entry["steps"] - 1]
            assert [entry["median"], entry["worst"]] == pytest.approx([np.median(own), own.max()])
    assert "on 5 runs of the test split" in log
    assert "warning" not in log
    assert "Error against the number of steps" in (path.parent / "report.html").read_text()


def test_steps_feed_the_state_back(fuelled, tmp_path):
    path, _, held, _ = fuelled
    starts = written(tmp_path / "starts.csv", held[held.time == 0][:2])
    table = predicted(path, starts, "--steps", 6, "--keep", "run", ranks=3)
    assert list(table.columns[4:]) == ["sample", "step", "run"]
    assert table["sample"].tolist() == [1] * 6 + [2] * 6
    assert table["step"].tolist() == [1, 2, 3, 4, 5, 6] * 2
    x = held[[*STATE, "fuel"]].to_numpy()[21].copy()
    for outputs in table.to_numpy()[6:, :4]:
        x[:4] = step(path, x)
        np.testing.assert_allclose(outputs, x[:4], rtol=1e-9)
    words = ("predict", "--data", starts, "--steps", 3, "--model")
    assert "trained with --advance" in refusal(*words, STORED.with_name("model-v3.safetensors"))
    assert "not with --steps" in refusal(*words, path, "--interval", 0.5)


def test_a_model_that_is_good_for_one_step_and_diverges_is_called_so(tmp_path):
    """A small error grows tenfold in each step, but every true run stays on the parabola."""
    frames = []
    for number, x in enumerate(np.linspace(0.1, 1, 30)):
        time = np.arange(41)
        frames.append(pd.DataFrame({"run": number, "x": x + time / 40, "y": (x + time / 40) ** 2}))
    off = np.random.default_rng(0).uniform([0.1, -0.05], [2, 0.05], (1500, 2))
    for number, (x, gap) in enumerate(off, 100):
        y = [x**2 + gap, (x + 1 / 40) ** 2 + 10 * gap]
        frames.append(pd.DataFrame({"run": number, "x": [x, x + 1 / 40], "y": y}))
    data = written(tmp_path / "runs.csv", pd.concat(frames))
    test = written(tmp_path / "held.csv", pd.concat(frames[:30]))
    options = ("--advance", "x,y", "--group", "run", *QUICK, "--test", test)
    log = run("train", "--data", data, "--out", tmp_path, *options).stderr
    warning = "warning: the model is good for one step, but diverges in 30 of 30 runs"
    assert warning in log
    assert warning in (tmp_path / "report.html").read_text()
    assert warning in run("evaluate", "--model", tmp_path, "--data", test).stderr
    stepped = run("predict", "--model", tmp_path, "--data", test, "--steps", 40)
    assert "may have diverged" in stepped.stderr

    data = written(tmp_path / "long.csv", pd.concat(frames[:200]))
    piece = written(tmp_path / "piece.csv", frames[5][:3])
    options = ("--advance", "x,y", "--group", "run", *QUICK, "--test", piece)
    rollout = train(data, tmp_path / "short", *options)["rollout"]
    assert (rollout["split"], rollout["errors"][-1]["steps"]) == ("train", 40)
    assert rollout["diverged"] > 0


def test_every_layout_of_the_runs_gives_one_model(tmp_path):
    frame, short = reactions(12, 9), (*SMALL, "--epochs", 3)
    train(written(tmp_path / "a.csv", frame), tmp_path / "a", *BY_RUN, *short)
    by_time = written(tmp_path / "b.csv", frame.sort_values(["time", "run"]))
    train(by_time, tmp_path / "b", *BY_RUN, *short, ranks=5)
    (tmp_path / "files").mkdir()
    for number, rows in frame.groupby("run"):
        variables = {"Y": (("t", "species"), rows[STATE[:3]]), "heat": ("t", rows.heat.values)}
        coordinates = {"t": rows.time.values, "species": STATE[:3]}
        xr.Dataset(variables, coordinates).to_netcdf(tmp_path / f"files/run_{number:02}.nc")
    by_file = ("--advance", "heat,Y", "--positive", "Y", "--conserve", "--group", "@file")
    train(tmp_path / "files", tmp_path / "c", *by_file, *short, ranks=3)
    pairs = frame.join(frame.groupby("run")[STATE].shift(-1), rsuffix="_next").dropna()
    labels = ("--label", ",".join(f"{name}_next" for name in STATE))
    paired = written(tmp_path / "d.csv", pairs.drop(columns=["run", "time"]))
    assert train(paired, tmp_path / "d", *CONSTRAINTS, *labels, *short, ranks=2)["rollout"]["runs"]
    for other in "bcd":
        assert_same_model(tmp_path / "a", tmp_path / other, 1e-6)
    one = tmp_path / "files/run_03.nc"
    run("predict", "--model", tmp_path / "c", "--data", one, "--out", tmp_path / "next.nc")
    with xr.open_dataset(tmp_path / "next.nc") as stepped:
        expected = predicted(tmp_path / "a", tmp_path / "a.csv").to_numpy()[30:40]
        np.testing.assert_allclose(stepped.Y.sel(species="b"), expected[:, 1], rtol=1e-5, atol=1e-9)


def test_the_search_goes_by_roll_outs_on_any_rank_count(tmp_path):
    data = written(tmp_path / "runs.csv", reactions(40))
    options = ("--data", data, *BY_RUN, *SMALL, "--epochs", 8, "--budget", 0.2)
    logs = [run("train", *options, "--out", tmp_path / str(n), ranks=n).stderr for n in (1, 3)]
    errors = [re.findall(r"(?:power \S+|trial [1-4]): .*error (\S+)", log) for log in logs]
    assert len(errors[0]) >= 6
    np.testing.assert_allclose(*np.array(errors, float), rtol=0.01)
    assert "restoring noise" in logs[0]
    rollout = json.loads((tmp_path / "3/summary.json").read_text())["rollout"]
    assert (rollout["split"], rollout["diverged"]) == ("validation", 0)
    assert rollout["errors"][-1]["median"] < rollout["errors"][-1]["held_still"] / 10
    run("train", "--config", tmp_path / "1/config.ini", "--out", tmp_path / "again")
    assert_same_model(tmp_path / "1", tmp_path / "again", 0)


def test_one_long_run_is_cut_and_training_goes_on_from_its_model(tmp_path):
    angle = np.arange(400) / 7
    circle = pd.DataFrame({"x": np.cos(angle), "y": np.sin(angle)})
    options = (written(tmp_path / "run.csv", circle), "--group", "@file", "--threads", 1)
    summary = train(options[0], tmp_path / "a", *options[1:], "--advance", "x,y", "--epochs", 30)
    assert (summary["rollout"]["split"], summary["rollout"]["diverged"]) == ("validation", 0)
    more = ("--init-from", tmp_path / "a", "--out", tmp_path / "b", "--epochs", 2)
    run("train", "--data", *options, *more, ranks=2)
    last = predicted(tmp_path / "b", options[0]).to_numpy()
    assert np.abs(last[:-1] - circle.to_numpy()[1:]).max() < 0.02


def test_uneven_steps_get_a_warning_unless_a_feature_tells_them(tmp_path):
    frame = reactions(8, 6)
    frame["time"] = frame.time**2
    words = ("train", *BY_RUN, *SMALL, "--epochs", 1, "--overwrite", "--out", tmp_path, "--data")
    warning = "warning: the steps of column 'time' are uneven, from 0.01 to 0.11"
    assert warning in run(*words, written(tmp_path / "a.csv", frame), ranks=2).stderr
    frame["dt"] = frame.time.diff(-1).abs()
    assert "are uneven" not in run(*words, written(tmp_path / "b.csv", frame)).stderr


@pytest.mark.parametrize(
    ("column", "value", "options", "message"),
    [
        ("b", -0.1, BY_RUN, "line 12: column 'b' is -0.1, but --positive says"),
        ("b", np.nan, BY_RUN, "column 'b' is missing, but --advance needs every state"),
        ("time", 0.0, BY_RUN, "line 11: column 'time' does not rise"),
        ("a", 1.0, CONSTRAINTS, "--advance needs to know each row's next state"),
        ("a", 1.0, ("--advance", "a,b", "--label", "c"), "names 2 features, and there is 1 target"),
        ("a", 1.0, ("--advance", "z", "--group", "run"), "--advance 'z': no such column"),
        ("a", 1.0, (*BY_RUN, "--loss", "huber"), "cannot be used with --advance"),
    ],
)
def test_bad_runs_are_refused(column, value, options, message, tmp_path):
    frame = reactions(8, 6)
    frame.loc[10, column] = value
    data = written(tmp_path / "runs.csv", frame)
    assert message in refusal("train", "--data", data, "--out", tmp_path / "o", *options, ranks=3)


def test_a_batch_reports_the_samples_that_fail():
    model = c_interface.Model(STORED)
    x = reactions(4, seed=2)[STATE].to_numpy().copy()
    expected = np.array([step(STORED, row) for row in x])
    bad = [3, 40, 83]  # the last is left over from the tiles of a shorter batch
    x[bad, [0, 1, 3]] = -1, np.inf, np.nan
    expected[bad] = np.nan
    for rows in slice(None), slice(18, None), slice(0):
        for kind in np.float64, np.float32:
            failures, y = model.predict_many(x[rows].astype(kind))
            assert failures == np.isnan(expected[rows, 0]).sum()
            np.testing.assert_allclose(y, expected[rows], rtol=1e-3, atol=1e-5)
    assert "input 1 (column 'a') is -1, but --positive says" in model.explain(x[3])


def test_the_fortran_example_is_emulated_and_falls_back(tmp_path):
    program = BUILD / "examples/robertson"
    if not program.exists():
        pytest.skip("needs a Fortran compiler")
    assert launch([program, "write", tmp_path / "runs.csv"]).returncode == 0
    source = (ROOT / "examples/robertson.f90").read_text()
    words = re.search(r"bcdnet (train .*)", source)[1].split()
    log = run(*words, "--budget", 3, "--threads", 1, cwd=tmp_path).stderr
    assert "law 1 of 1: a + b + c never changes" in log
    printed = launch([program, "emulate", tmp_path / "model"]).stdout
    fallen_back, steps, error, drift = map(float, re.findall(r"\d\S*", printed))
    assert 0.1 * steps < fallen_back < 0.4 * steps
    assert error < 0.05
    assert drift < 1e-12
