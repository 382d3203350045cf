"""Files from the real writers, read by train, evaluate, predict and inspect."""

import gzip
import json
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import dump_svmlight_file, load_wine

import harness

OPTIONS = ("--precision", "f64", "--epochs", 2, "--scale", "per-feature")


def wine():
    """With values of at most 15 digits, which scikit-learn's LIBSVM writer keeps."""
    x, y = load_wine(return_X_y=True)
    return x, np.array([-1, 4, 10])[y]


def frame(x, y):
    return pd.DataFrame(x).add_prefix("c").assign(kind=y)


def save_hdf5(path, arrays, **options):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, **options)


def save_npy(path, x, y):
    np.save(path, x)
    np.save(path.with_name(path.name.replace("x", "y")), y)


def save_idx(path, x, y):
    harness.write_idx(path, x)
    harness.write_idx(path.with_name("labels"), y.astype("i2"))


def save_gzipped_libsvm(path, x, y):
    with gzip.open(path, "wb") as file:
        dump_svmlight_file(x, y, file, zero_based=False, comment="wine")


def in_parts(name, save):
    def save_parts(folder, x, y):
        folder.mkdir()
        for number, rows in zip((1, 2, 10), np.split(np.arange(len(y)), [1, 100]), strict=True):
            save(folder / name.format(number), x[rows], y[rows])

    return save_parts


WRITERS = {
    "table.csv": lambda path, x, y: frame(x, y).to_csv(path),
    "table.tsv.gz": lambda path, x, y: frame(x, y).to_csv(
        path, sep="\t", header=False, index=False
    ),
    "excel.csv": lambda path, x, y: frame(x, y).to_csv(
        path, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n", index=False
    ),
    "savetxt.txt": lambda path, x, y: np.savetxt(path, np.column_stack([x, y])),
    "zero-based.svm": lambda path, x, y: dump_svmlight_file(x, y, str(path)),
    "one-based.svm.gz": save_gzipped_libsvm,
    "images": save_idx,
    "x.npy": save_npy,
    "stored.npz": lambda path, x, y: np.savez(path, x=x, y=y),
    "compressed.npz": lambda path, x, y: np.savez_compressed(
        path, X=np.asfortranarray(x.astype(">f8")), y=y.astype("f2")[:, None]
    ),
    "arrays.h5": lambda path, x, y: save_hdf5(path, {"x": x, "y": y}, compression="gzip"),
    "csv-parts": in_parts("{}.csv", lambda path, x, y: frame(x, y).to_csv(path, index=False)),
    "npy-parts": in_parts("x-{}.npy", save_npy),
}


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """A run on one rank, whose input scaling shows that it read the right numbers."""
    folder = tmp_path_factory.mktemp("reference")
    x, y = wine()
    np.savez(folder / "wine.npz", x, y)
    harness.train(folder / "wine.npz", folder / "run", *OPTIONS, "--validation", 0)
    np.testing.assert_allclose(harness.tensors(folder / "run")["input.mean"], x.mean(0), rtol=1e-12)
    return folder / "run", harness.predict(folder / "run", folder / "wine.npz")[1]


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_model_on_any_rank_count(name, reference, tmp_path):
    model, predictions = reference
    data = tmp_path / name
    WRITERS[name](data, *wine())
    for ranks in (1, 2, 3):
        harness.train(data, tmp_path / f"run{ranks}", *OPTIONS, "--validation", 0, ranks=ranks)
        harness.assert_same_model(model, tmp_path / f"run{ranks}")
    assert harness.predict(model, data)[1] == predictions


def values_of(dtype):
    """Two images of 2 x 3 that reach the ends of an integer type, and fractions of a float type."""
    values = np.arange(12).reshape(2, 2, 3)
    if dtype.kind == "b":
        return values % 5 == 0
    if dtype.kind == "f":
        return (values / 7 - 1e-6).astype(dtype)
    values = values.astype(dtype)
    values[0, 0, 1], values[1, 1, 0] = np.iinfo(dtype).min, np.iinfo(dtype).max
    return values


@pytest.mark.parametrize("code", "?bBhHiIqQefdg")
def test_every_real_dtype_in_both_byte_orders_and_layouts(code, tmp_path):
    x = values_of(np.dtype(code))
    swapped = x.astype(x.dtype.newbyteorder())
    for number, form in enumerate((x, swapped, np.asfortranarray(x), np.asfortranarray(swapped))):
        np.savez(tmp_path / f"{number}.npz", x=form, y=np.array(["ant", "bée"]))
    harness.train(tmp_path / "*.npz", tmp_path / "run", *OPTIONS, "--validation", 0)
    expected = x.astype("f8").reshape(2, 6).mean(0)
    np.testing.assert_allclose(harness.tensors(tmp_path / "run")["input.mean"], expected, 1e-12)


def save_zip64(path, arrays, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 1)
    np.savez_compressed(path, **arrays)
    assert b"PK\x06\x06" in path.read_bytes()


@pytest.mark.parametrize("name", ["keras.npz", "groups.h5"])
def test_one_file_holds_both_splits(name, tmp_path, monkeypatch):
    (x, y), (x_test, y_test) = harness.blobs(90), harness.blobs(31, 1)
    words = np.array([f"n°{i}" for i in range(10)])
    data = tmp_path / name
    if name.endswith(".npz"):
        arrays = {"x_train": x, "y_train": words[y], "x_test": x_test, "y_test": words[y_test]}
        save_zip64(data, arrays, monkeypatch)
    else:
        variable, fixed = words[y].astype(object), np.char.encode(words[y_test])
        save_hdf5(data, {"train/x": x, "train/y": variable, "test/x": x_test, "test/y": fixed})
    summary = harness.train(data, tmp_path / "run", ranks=2)
    predicted = np.array([row[0] for row in harness.predict(tmp_path / "run", data)[1]])
    assert summary["test_accuracy"] == pytest.approx(np.mean(predicted == words[y_test]))
    assert summary["test_accuracy"] > 0.6


def test_hdf5_booleans_are_numbers(tmp_path):
    save_hdf5(tmp_path / "a.h5", {"x": np.eye(3, dtype=">i2"), "y": np.array([True, False, True])})
    assert "'0': 1 row\n  '1': 2 rows" in harness.run("inspect", tmp_path / "a.h5").stdout


def test_a_mixed_table_is_encoded_as_pandas_would(tmp_path):
    random = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "id": [f"row {i}" for i in range(120)],
            "kind": np.resize(['say "a"', "b,\nc"], 120),
            "age": np.where(random.random(120) < 0.1, np.nan, random.normal(40, 9, 120)),
            "town": random.choice(["Zürich", "Oslo", "Rome"], 120),
            "zone": random.choice([7, 12], 120),
        }
    )
    table.to_csv(tmp_path / "t.csv", encoding="cp1252")
    roles = ("--label", "kind", "--ignore", "id", "--categorical", "zone")
    harness.train(tmp_path / "t.csv", tmp_path / "run", *OPTIONS, *roles, ranks=3)

    filled = table[["age", "town", "zone"]].fillna(table.age.mean())
    filled.insert(1, "no age", table.age.isna())
    x = pd.get_dummies(filled, columns=["town", "zone"]).to_numpy(float)
    np.savez(tmp_path / "t.npz", x=x, y=table.kind.to_numpy(str))
    harness.train(tmp_path / "t.npz", tmp_path / "plain", *OPTIONS)
    harness.assert_same_model(tmp_path / "run", tmp_path / "plain")

    table[["zone", "town", "age"]].to_csv(tmp_path / "new.csv", sep=";", index=False)
    rows = harness.predict(tmp_path / "run", tmp_path / "new.csv", ranks=2)[1]
    predicted = [row[0] for row in rows]
    assert predicted == [r[0] for r in harness.predict(tmp_path / "plain", tmp_path / "t.npz")[1]]
    scores = harness.run("evaluate", "--model", tmp_path / "run", "--data", tmp_path / "t.csv")
    assert json.loads(scores.stdout)["accuracy"] == pytest.approx(np.mean(table.kind == predicted))


def test_header_and_decimal_settle_what_is_unclear(tmp_path):
    data = tmp_path / "t.csv"
    data.write_text("1990;2000;y\n1.250;3;0\n7;4;1\n")
    assert "--header" in harness.refusal("inspect", data)
    assert "--decimal point" in harness.refusal("inspect", data, "--header", "yes")
    described = harness.run("inspect", data, "--header", "yes", "--decimal", "point").stdout
    assert "rows: 2\n" in described


def test_a_bad_row_in_the_last_shard_names_its_true_line(tmp_path):
    rows = [f'{i},"two\nlines",{i % 2}\n' for i in range(3000)]
    rows[2990] = "oops,note,1\n"
    (tmp_path / "t.csv").write_text("x,note,y\n" + "".join(rows))
    arguments = ("train", "--data", tmp_path / "t.csv", "--out", tmp_path / "run")
    assert f"t.csv, line {2 + 2 * 2990}: 'oops'" in harness.refusal(*arguments, ranks=3)


def test_bad_archives_are_refused(tmp_path):
    path = tmp_path / "a.npz"
    x, y = wine()
    np.savez(path, x=x, y=y.astype(object))
    assert "array 'y': it holds pickled objects" in harness.refusal("inspect", path)
    np.savez(path, inputs=x, outputs=y)
    assert "it holds 'inputs', 'outputs'" in harness.refusal("inspect", path)
    np.savez(path, x=x, y=y)
    damaged = bytearray(path.read_bytes())
    damaged[1000] ^= 1
    path.write_bytes(damaged)
    for ranks in (1, 2):
        assert "the archive is damaged: CRC error" in harness.refusal("inspect", path, ranks=ranks)
    path.write_bytes(damaged[:-30])
    assert "a.npz: it is truncated" in harness.refusal("inspect", path)
