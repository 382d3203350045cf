"""xarray's Datasets, masked arrays and typed columns are read as the program reads their files."""

import datetime
import pickle
import warnings

import netCDF4
import numpy as np
import pandas as pd
import polars
import pyarrow.parquet
import pytest
import xarray as xr
from sklearn.feature_extraction.text import HashingVectorizer

import harness
from grids import TINY, climate, flame, ocean
from package import bcdnet

OPTIONS = {"hidden": [3], "epochs": 1, "precision": "f64", "threads": 1}
CASES = harness.ROOT / "tests/fixtures/reading"
pytestmark = pytest.mark.filterwarnings("ignore::bcdnet.BcdnetWarning")


def assert_model_of(model, folder, tmp_path):
    model.save(tmp_path / "model.safetensors")
    harness.assert_same_model(tmp_path, folder)


@pytest.mark.parametrize("samples", ["time", "time,lat,lon"])
def test_a_dataset_gives_the_model_and_the_predictions_of_its_file(samples, tmp_path):
    data, path, out = ocean(), tmp_path / "ocean.nc", tmp_path / "predicted.nc"
    data["depth"] = (("lon", "lat"), np.arange(12.0).reshape(4, 3) ** 1.5)
    data["wind"].attrs["valid_range"] = np.int16([-100, 150])
    data.to_netcdf(
        path, encoding={"wind": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": 999}}
    )
    harness.train(path, tmp_path / "run", *TINY, "--sample-dims", samples, "--label", "sst")
    harness.run("predict", "--model", tmp_path / "run", "--data", path, "--out", out)

    data = xr.load_dataset(path)
    model = bcdnet.Regressor(**OPTIONS, sample_dims=samples.split(",")).fit(data, "sst")
    assert_model_of(model, tmp_path / "run", tmp_path)
    expected = xr.load_dataset(out)
    xr.testing.assert_allclose(model.predict(data), expected.sst)
    turned = data.drop_vars("sst").transpose("lon", "time", "lat").sortby("lat", ascending=False)
    found = bcdnet.load(tmp_path / "run").predict(turned)
    xr.testing.assert_allclose(found.sortby("lat"), expected)
    assert found.sst.units == "K"


def test_labels_may_be_a_second_dataset():
    X, y = climate(0, columns=60)
    y = y[["state_t", "rain"]]
    model = bcdnet.Regressor(hidden="none", precision="f64", sample_dims="ncol").fit(X, y)
    model = pickle.loads(pickle.dumps(model))
    xr.testing.assert_allclose(model.predict(X), y, rtol=1e-3)
    assert model.score(X, y.isel(lev=[2, 0, 1])) > 0.999
    assert model.feature_names_in_[model.feature_importances_.argmax()].startswith("state_")
    with pytest.raises(ValueError, match=r"degC.*the model.*K"):
        model.predict(X.assign(state_t=X.state_t.assign_attrs(units="degC")))
    with pytest.raises(ValueError, match="names of its variables"):
        model.fit(X, np.zeros(60))
    model.set_params(sample_dims=None).fit(X.state_ps.values[:, None], y.rain.values)
    with pytest.raises(ValueError, match="knows no features by name"):
        model.predict(X)


def test_classes_lie_on_the_grid():
    X = flame(0, steps=200)
    y = xr.where(X["T"] > 1500, "hot", "cold").rename("state")
    model = bcdnet.Classifier(hidden="none", sample_dims="time").fit(X, y)
    predicted, probabilities = model.predict(X), model.predict_proba(X)
    assert (predicted == y).mean() == model.score(X, y) > 0.9
    xr.testing.assert_equal(probabilities.idxmax("class").astype(str), predicted)


def test_what_is_masked_is_missing():
    with netCDF4.Dataset(CASES / "masked.nc") as file:
        X, y = np.ma.masked_greater(file["x"][:], 0.95), file["y"][:]
    with pytest.raises(ValueError, match="row 1"):
        bcdnet.Regressor(**OPTIONS).fit(X, y)
    model = bcdnet.Regressor(**OPTIONS, drop_unlabelled=True)
    expected = model.fit(X.filled(np.nan), y.filled(np.nan)).predict(X.filled(np.nan))
    np.testing.assert_array_equal(model.fit(X, y).predict(X), expected)


def typed_frames():
    random = np.random.default_rng(0)
    picks = random.integers(0, 6, 60)
    days = pd.Series(pd.date_range("2021-03-01", periods=6, freq="37D")[picks])
    frame = pd.DataFrame(
        {
            "quarter": days.dt.to_period("Q"),
            "week": days.dt.to_period("W").mask(picks == 0),
            "batch": days.astype("category"),
            "local": days.dt.tz_localize("Asia/Tokyo"),
            "day": days.dt.date,
            "wait": [datetime.timedelta(hours=int(pick)) for pick in picks],
        }
    )
    lists = polars.DataFrame({"v": random.random((60, 3)), "at": days.to_numpy()})
    return {"pandas": frame, "polars": lists}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_is_spelled_as_its_parquet_file(library, tmp_path):
    frame, y = typed_frames()[library], np.sin(np.arange(60.0))
    path = tmp_path / "t.parquet"
    if library == "pandas":
        frame.assign(y=y).to_parquet(path)
    else:
        frame.with_columns(y=y).write_parquet(path)
    harness.train(path, tmp_path / "run", *TINY)
    assert_model_of(bcdnet.Regressor(**OPTIONS).fit(frame, y), tmp_path / "run", tmp_path)
    expected = np.array(harness.predict(tmp_path / "run", path)[1], float).ravel()
    for rows in (frame, pyarrow.parquet.read_table(path)):
        np.testing.assert_allclose(bcdnet.load(tmp_path / "run").predict(rows), expected)


def test_a_model_of_release_3_keeps_its_spelling_of_times():
    days, y = typed_frames()["pandas"]["batch"], np.sin(np.arange(60.0))
    spelled = pd.DataFrame({"batch": pd.Categorical(np.datetime_as_string(days.to_numpy()))})
    model = bcdnet.Regressor(**OPTIONS, table_rules="3").fit(spelled, y)
    np.testing.assert_array_equal(model.predict(days.to_frame()), model.predict(spelled))


def test_many_numeric_classes_draw_no_warning_from_scikit_learn():
    y = np.arange(300) % 25
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bcdnet.Classifier(**OPTIONS).fit(np.c_[y, y**2] + 0.5, y)
    assert [one for one in caught if one.category is not bcdnet.BcdnetWarning] == []


def test_hashed_features_are_within_the_limit():
    texts = [f"{'good' if i % 2 else 'bad'} film w{i % 11}" for i in range(120)]
    X, y = HashingVectorizer().transform(texts), np.arange(120) % 2
    model = bcdnet.Classifier(hidden=[8], threads=1).fit(X, y)
    assert pickle.loads(pickle.dumps(model)).score(X, y) == 1
