"""Levels held as indices, and rows held as their non-zeros."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

import models
from harness import assert_same_model, predict, refusal, run, tensors, train
from test_export import exported
from test_options import settings_of

EXACT = ["--precision", "f64", "--threads", 1]
STEPS = ["--block-size", 100, "--ramps", 4]


def schema_of(folder):
    return json.loads(models.metadata(folder / "model.safetensors")["schema"])


def outputs(model, data, ranks=1):
    return np.array(predict(model, data, ranks=ranks)[1], float)[:, 0]


def shops(rows, seed=0):
    """Two columns of many levels, between numbers and a column of few."""
    effects = np.random.default_rng(0).normal(size=(2, 400))
    random = np.random.default_rng(seed + 1)
    shop, item = (400 * random.random((2, rows)) ** 2).astype(int)
    size = random.lognormal(size=rows)
    return pd.DataFrame(
        {
            "shop": [f"s{k}" for k in shop],
            "size": size,
            "kind": random.choice(["a", "b", "c"], rows),
            "item": [f"i{k}" if k % 50 else "" for k in item],
            "age": random.normal(size=rows),
            "y": effects[0, shop] + effects[1, item] * (item % 50 > 0) + np.log(size),
        }
    )


def one_hot(frame, schema):
    """As docs/file-formats.md describes the inputs."""
    levels = {text["feature"]: text["levels"] for text in schema["text_features"]}
    inputs = []
    for feature, name in enumerate(frame.columns[:-1]):
        if feature not in levels:
            inputs.append(frame[name])
            continue
        missing = [""] if feature in schema["rules"]["flagged"] else []
        inputs += [frame[name] == level for level in levels[feature] + missing]
    return np.array(inputs, float).T


def words(rows, seed=0):
    """Columns in unlike units, some of them in most rows and some in none."""
    random = np.random.default_rng(seed)
    present = random.random((rows, 600)) < 0.8 / (1 + np.arange(600))
    present[0, -1] = True
    x = present * random.integers(1, 4, present.shape)
    y = x @ np.random.default_rng(0).normal(size=600)
    return x * 10.0 ** (np.arange(600) % 5 - 2), y


def write_csv(path, frame):
    frame.to_csv(path, index=False)
    return path


def write_libsvm(path, x, y):
    dump_svmlight_file(sparse.csr_matrix(x), y, str(path), zero_based=False)
    return path


@pytest.fixture(params=["levels", "only levels", "rows"])
def data(request, tmp_path):
    if request.param == "rows":
        return write_libsvm(tmp_path / "t.svm", *words(900))
    columns = slice(None) if request.param == "levels" else ["shop", "item", "y"]
    return write_csv(tmp_path / "t.csv", shops(1500)[columns])


@pytest.mark.parametrize("options", [STEPS, ["--scale", "per-feature", "--log-inputs", "size"]])
def test_levels_are_learnt_and_the_model_is_a_plain_network_on_one_hot_inputs(tmp_path, options):
    seen, later = shops(8000), shops(300, 1)
    later.loc[0, "shop"] = "new"
    out, path = tmp_path / "run", write_csv(tmp_path / "later.csv", later)
    train(write_csv(tmp_path / "t.csv", seen), out, "--hidden", "24,24", "--epochs", 10, *options)
    schema = schema_of(out)
    assert len(schema["rules"]["sparse"]) == 2
    assert len(schema["text_features"][0]["levels"]) == seen["shop"].nunique()

    x, predicted = one_hot(later, schema), outputs(out, path, ranks=2)
    assert np.std(predicted - later["y"]) < 0.35 * later["y"].std()
    np.testing.assert_allclose(
        models.forward(out / "model.safetensors", x)[:, 0], predicted, atol=1e-3
    )
    session = exported(out, tmp_path / "m.onnx")
    np.testing.assert_allclose(
        session.run(None, {"input": x.astype("f4")})[0][:, 0], predicted, atol=1e-3
    )
    shares = {
        r["column"]: r["share"] for r in json.loads((out / "summary.json").read_text())["relevance"]
    }
    assert min(shares["shop"], shares["item"], shares["size"]) > 5 * max(
        shares["kind"], shares["age"]
    )


def test_sparse_rows_and_their_dense_copy_predict_alike(tmp_path):
    x, y = words(900)
    rows, array = write_libsvm(tmp_path / "t.svm", x, y), tmp_path / "t.npz"
    np.savez(array, x=x, y=y)
    for source, is_sparse in ((rows, True), (array, False)):
        out = tmp_path / source.suffix[1:]
        train(source, out, *EXACT)
        assert ("sparse" in schema_of(out)["rules"]) == is_sparse
        expected = models.forward(out / "model.safetensors", x)[:, 0]
        for path in (rows, array):
            np.testing.assert_allclose(outputs(out, path), expected, rtol=1e-6, atol=1e-9)


def test_a_value_that_overflows_is_refused(tmp_path):
    train(write_libsvm(tmp_path / "t.svm", *words(900)), tmp_path / "run")
    (tmp_path / "huge.svm").write_text("0 1:1\n0 1:1e300\n")
    message = refusal("predict", "--model", tmp_path / "run", "--data", tmp_path / "huge.svm")
    assert "sample 2 is so far from the training data" in message


def test_the_look_up_step_is_that_of_the_methods_page(tmp_path):
    x, y = words(300)
    path = write_libsvm(tmp_path / "t.svm", x, y)
    radius, momentum, damping, decay, l2, shrinkage = 0.3, 0.6, 2, 0.05, 0.01, 3
    common = [*EXACT, "--hidden", 6, "--validation", 0, "--block-size", "all", "--averaging", 0]
    train(path, tmp_path / "start", *common, "--epochs", 1)  # a better start would stay as it is
    step = ["--radius", radius, "--momentum", momentum, "--damping", damping, "--l2", l2]
    step += ["--weight-decay", decay, "--one-collective", "yes", "--epochs", 1]
    step += ["--sparse-shrinkage", shrinkage]
    train(path, tmp_path / "next", "--init-from", tmp_path / "start", *common, *step, ranks=3)

    before = tensors(tmp_path / "start")
    table, head = before["layers.0.weight"].T, before["layers.1.weight"]
    z = x @ table + before["layers.0.bias"]
    residuals = y[:, None] - (np.maximum(z, 0) @ head.T + before["layers.1.bias"])
    shifts = (z > 0) * (residuals @ head) / y.var()
    used = (x != 0).any(axis=0)
    shares, squares = (x != 0).mean(axis=0)[used], (x**2).mean(axis=0)[used]
    metric = (squares * (1 + shrinkage * damping * shares.mean() / shares))[:, None]
    direction = (x - x.mean(axis=0))[:, used].T @ shifts / len(x) / metric
    pace = 0.1  # of the first step after --init-from
    length = pace * radius / np.sqrt((metric * direction**2).sum() / 6) / (1 - momentum) / 2
    expected = table.copy()
    expected[used] += length * direction
    expected[used] *= (1 - pace * decay) ** shrinkage / (1 + 2 * length * l2 / metric)
    np.testing.assert_allclose(tensors(tmp_path / "next")["layers.0.weight"].T, expected, rtol=1e-6)
    assert not expected[~used].any()


@pytest.mark.parametrize(
    "options", [[*STEPS, "--solve", "distributed"], ["--block-size", "all", "--ensemble", 3]]
)
def test_any_rank_count_and_a_resumed_run_give_the_same_model(tmp_path, data, options):
    job = ["train", "--data", data, *EXACT, "--hidden", "8,8", "--epochs", 3, *options, "--out"]
    run(*job, tmp_path / "alone")
    assert "sparse" in schema_of(tmp_path / "alone")["rules"]
    run(*job, tmp_path / "parts", "--resume", "--time-limit", "0.0001s", ranks=2, status=75)
    assert "resuming" in run(*job, tmp_path / "parts", "--resume", ranks=3).stderr
    assert_same_model(tmp_path / "alone", tmp_path / "parts")


def test_pilots_shrink_levels_that_are_noise_and_free_those_that_interact(tmp_path):
    random = np.random.default_rng(0)
    (a, b), traits = random.integers(0, 300, (2, 12_000)), random.normal(1, 1, (2, 300))
    x, noise = random.normal(size=(2, len(a)))
    frame = pd.DataFrame({"a": [f"a{k}" for k in a], "b": [f"b{k}" for k in b], "x": x})
    for y, shrinkage in ((x + noise, "10"), (traits[0, a] * traits[1, b], "1")):
        path, out = write_csv(tmp_path / "t.csv", frame.assign(y=y)), tmp_path / shrinkage
        train(path, out, "--hidden", "16,16", "--epochs", 6)
        assert settings_of(out)["sparse-shrinkage"] == shrinkage


def test_given_validation_rows_keep_their_levels_on_any_rank_count(tmp_path):
    seen, held = (write_csv(tmp_path / f"{k}.csv", shops(1500, k)) for k in (0, 1))
    for ranks in (1, 3):
        out = tmp_path / str(ranks)
        summary = train(seen, out, "--validation-data", held, *EXACT, *STEPS, ranks=ranks)
    assert_same_model(tmp_path / "1", out)
    errors = outputs(out, held) - shops(1500, 1)["y"]
    assert summary["validation_rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-5)


def test_few_sparse_rows_may_get_a_linear_model(tmp_path):
    x, y = words(200)
    path = write_libsvm(tmp_path / "t.svm", x, y)
    assert "the model is linear" in run("train", "--data", path, "--out", tmp_path / "run").stderr
    assert "sparse" in schema_of(tmp_path / "run")["rules"]
    expected = models.forward(tmp_path / "run/model.safetensors", x)[:, 0]
    np.testing.assert_allclose(outputs(tmp_path / "run", path), expected, atol=1e-3)


def test_a_shard_may_be_empty(tmp_path):
    path = tmp_path / "t.svm"
    path.write_text("1.5 1:1 900:2\n-2.5 2:1 900:1\n")
    for ranks in (1, 3):
        train(path, tmp_path / str(ranks), *EXACT, "--validation", 0, ranks=ranks)
    assert "sparse" in schema_of(tmp_path / "3")["rules"]
    assert_same_model(tmp_path / "1", tmp_path / "3")


def test_more_training_starts_where_the_model_is(tmp_path, data):
    train(data, tmp_path / "first", *EXACT, *STEPS)
    still = ["--radius", 1e-12, "--head-prox", 1e12, "--weight-decay", 0, "--epochs", 1]
    train(data, tmp_path / "more", "--init-from", tmp_path / "first", *still)
    change = outputs(tmp_path / "more", data) - outputs(tmp_path / "first", data)
    assert np.ptp(change) < 1e-6  # the head's bias is always fitted
    more = ["--data", data, "--out", tmp_path / "no", "--init-from", tmp_path / "first"]
    assert "sparse inputs" in refusal("train", *more, "--l1", 0.1, ranks=2)


def test_a_checkpoint_tells_other_levels_apart(tmp_path):
    frame = shops(1500)
    job = ["train", "--data", tmp_path / "t.csv", "--out", tmp_path / "run", *STEPS, "--resume"]
    write_csv(tmp_path / "t.csv", frame)
    run(*job, "--hidden", 8, "--time-limit", "0.0001s", status=75)
    write_csv(tmp_path / "t.csv", frame.assign(shop=frame["shop"].to_numpy()[::-1]))
    assert "its features have other values" in refusal(*job, "--hidden", 8)


@pytest.mark.parametrize(
    "options", [["--method", "proximal"], ["--l1", 0.01], ["--table-rules", 2]]
)
def test_a_job_that_needs_dense_inputs_pools_rare_levels(tmp_path, options):
    train(write_csv(tmp_path / "t.csv", shops(1500)), tmp_path / "run", *options)
    rules = schema_of(tmp_path / "run")["rules"]
    assert (rules["pooled"], "sparse" in rules) == ([0, 3], False)


def test_memory_and_messages_follow_the_non_zeros(tmp_path):
    rows, width = 10_000, 50_000  # 500 MB as bytes
    columns = np.random.default_rng(0).permutation(np.arange(1, width))[: 3 * rows].reshape(-1, 3)
    path = tmp_path / "t.svm"
    path.write_text("".join(f"{i % 2} {i}:1 {j}:1 {k}:1 {width}:1\n" for i, j, k in columns))
    assert f"sparse inputs: {width}, stored as {4 * rows} non-zeros" in run("inspect", path).stdout
    job = ["--hidden", 16, "--epochs", 1, "--block-size", 1000, "--validation", 0, "--threads", 1]
    summary = train(path, tmp_path / "run", *job, "--memory", "300M")
    assert summary["bytes_communicated"] < 10 * width * 16 * 4 / 3
    job = ["train", "--data", path, "--out", tmp_path / "no", "--memory", "300M"]
    assert "--memory" in refusal(*job, "--hidden", 256)
    assert "--memory" in refusal(*job, "--method", "proximal")


def test_plan_takes_sparse_inputs(tmp_path):
    path = write_csv(tmp_path / "t.csv", shops(1500))
    assert run("plan", "--data", path, "--hidden", 8, *STEPS, "--ranks", "1,4").stdout


def test_features_that_no_wide_row_has_get_no_weights(tmp_path):
    random = np.random.default_rng(0)
    narrow = sparse.random(160, 400, 0.08, "csc", random_state=0)
    y = narrow @ random.normal(size=400)
    places = np.sort(random.choice(29_999, 400, replace=False))
    places[-1] = 29_999
    wide = sparse.lil_matrix((160, 30_000))
    wide[:, places] = narrow
    for name, x, ranks in (("narrow", narrow, 1), ("wide", wide, 3)):
        dump_svmlight_file(x.tocsr(), y, str(tmp_path / f"{name}.svm"), zero_based=False)
        train(tmp_path / f"{name}.svm", tmp_path / name, *EXACT, "--validation", 0, ranks=ranks)
    assert_same_model(tmp_path / "narrow", tmp_path / "wide")
    assert schema_of(tmp_path / "wide")["rules"]["occupied"] == places.tolist()

    expected = outputs(tmp_path / "narrow", tmp_path / "narrow.svm")[:5]
    new = wide[:5].toarray()
    new[:, np.setdiff1d(np.arange(500), places)] = 1
    dump_svmlight_file(new, y[:5], str(tmp_path / "new.svm"), zero_based=False)
    np.save(tmp_path / "new.npy", new)
    np.savetxt(tmp_path / "new.csv", new, delimiter=",")
    for name in ("new.svm", "new.npy", "new.csv"):
        np.testing.assert_allclose(outputs(tmp_path / "wide", tmp_path / name), expected, 1e-6)
