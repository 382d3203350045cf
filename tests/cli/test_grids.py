"""Simulations' files train as they were written, and predictions return to their grid."""

import json
import re
import resource
import shutil
import signal

import numpy as np
import pytest
import xarray as xr
from safetensors import safe_open

import harness
from grids import LEVELS, SPECIES, TINY, climate, flame, ocean, save_all
from harness import ROOT, predict, refusal, run, train
from readback import as_numbers, inspect

STORED = ROOT / "tests/fixtures"


def metadata_of(folder):
    with safe_open(folder / "model.safetensors", "np") as file:
        return file.metadata()


def written(model, data, *options, ranks=1):
    out = model.parent / "predicted.nc"
    run("predict", "--model", model, "--data", data, "--out", out, *options, ranks=ranks)
    return xr.load_dataset(out)


def printed(model, data, *options):
    return np.array(list(map(as_numbers, predict(model, data, *options)[1])))


@pytest.fixture(scope="module")
def flames(tmp_path_factory):
    """The runs, and a model of two of their species."""
    folder = tmp_path_factory.mktemp("flames")
    data = save_all(folder / "runs", map(flame, range(12)))
    options = ("--sample-dims", "time", "--label", "Y[H2O2],Y[0]", "--group", "@file")
    train(data, folder / "run", *TINY, *options, "--validation", 0.25, ranks=2)
    return data, folder / "run"


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    """Both families in one folder, and a model that has learnt them."""
    folder = tmp_path_factory.mktemp("pairs")
    inputs, outputs = zip(*map(climate, range(5)), strict=True)
    save_all(folder / "steps", inputs, "mli.{}.nc")
    save_all(folder / "steps", outputs, "mlo.{}.nc")
    options = ("--labels", folder / "steps/mlo.*", "--sample-dims", "ncol", "--hidden", "none")
    train(folder / "steps/mli.*", folder / "run", *options, "--precision", "f64", ranks=3)
    return folder / "steps", folder / "run"


def test_whole_files_are_held_out_and_cells_have_names(flames):
    _, model = flames
    assert json.loads((model / "summary.json").read_text())["validation_samples"] % 12 == 0
    metadata = metadata_of(model)
    assert json.loads(metadata["labels"]) == ["Y[H2O2]", "Y[H2]"]
    assert (metadata["format_version"], metadata["parts"]) == ("4", '["grid"]')


def test_runs_of_different_lengths_lie_side_by_side(flames, tmp_path):
    _, model = flames
    runs = [flame(20, 5), flame(21, 9).isel(species=[2, 0, 1])]
    data = save_all(tmp_path / "new", runs)
    found = written(model, data, "--keep", "phi,@file", "--flag-outside", ranks=3)
    assert found.Y.dims == ("file", "time", "species")
    assert found.Y.units == "kg/kg"
    assert found.file.values.tolist() == ["run_0.nc", "run_1.nc"]
    assert found.species.values.tolist() == SPECIES
    xr.testing.assert_identical(found.time, runs[1].time)
    assert found.Y.sel(species="O2").isnull().all()
    assert found.Y[0, 5:].isnull().all()
    rows = found.Y.sel(species=["H2O2", "H2"]).values.reshape(-1, 2)
    np.testing.assert_array_equal(rows[~np.isnan(rows[:, 0])], printed(model, data))
    assert found.phi[:, 0].values.tolist() == [one.phi.item() for one in runs]
    assert found.file_of_input[:, 0].values.tolist() == ["run_0.nc", "run_1.nc"]
    assert found.outside.count() == 14


def test_paired_files_give_their_outputs_back(pairs):
    steps, model = pairs
    found = written(model, steps / "mli.*", ranks=2)
    assert set(found.data_vars) == {"state_t", "rain"}
    assert found.state_t.dims == ("file", "lev", "ncol")
    for step in range(5):
        truth = climate(step)[1].drop_vars(["ymd", "tod"])
        xr.testing.assert_allclose(found.isel(file=step, drop=True), truth, rtol=1e-3)
    assert (found.lev.units, found.rain.units) == ("hPa", "m/s")


def test_pairs_that_do_not_match_are_refused(pairs, tmp_path):
    steps = shutil.copytree(pairs[0], tmp_path / "steps")
    job = ("inspect", steps / "mli.*", "--labels", steps / "mlo.*", "--sample-dims", "ncol")
    climate(7)[1].to_netcdf(steps / "mlo.3.nc")
    assert re.search(r"mlo.3.nc: .*mli.3.nc: its .tod. is .8400.*3600", refusal(*job, ranks=3))
    climate(3, columns=9)[1].to_netcdf(steps / "mlo.3.nc")
    assert re.search(r"mlo.3.nc: .*ncol \(9\).*ncol \(14\)", refusal(*job))
    (steps / "mlo.3.nc").rename(steps / "mlo.5.nc")
    assert re.search("mli.3.nc: .* paired with .*mlo.4.nc", refusal(*job))
    message = refusal("evaluate", "--model", pairs[1], "--data", steps / "mli.*")
    assert "came from a second family of files" in message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign_coords(lev=[1000, 850, 400]), "1000, 850, 400.*model.*1000, 850, 500"),
        (lambda x: x.assign(state_t=x.state_t.assign_attrs(units="degC")), "degC.*model.*K"),
    ],
)
def test_other_levels_or_units_are_refused_with_both_sides(pairs, change, message, tmp_path):
    change(climate(0)[0]).to_netcdf(tmp_path / "new.nc")
    job = ("predict", "--model", pairs[1], "--data", tmp_path / "new.nc")
    assert re.search(f"new.nc, array .state_t.*{message}", refusal(*job))


def test_every_printed_name_is_accepted(tmp_path):
    path = tmp_path / "ocean.nc"
    ocean().assign(t=(("time", "lev"), np.arange(24.0).reshape(8, 3) ** 1.5)).assign_coords(
        lev=LEVELS
    ).to_netcdf(path)
    text = inspect(path, "--label", "sst")
    assert "dimensions: " in text and "lon (4)" in text
    assert "--sample-dims time,lat,lon would give 96" in text
    for name in ("t[lev=850]", "wind[lat=-10,lon=30]"):
        assert name in text
    options = ("--label", "wind[lat=-10,lon=30],t[2]", "--features", "t,wind[lat=0]")
    train(path, tmp_path / "run", *TINY, *options, "--ignore", "t[lev=850]")
    table = json.loads(metadata_of(tmp_path / "run")["schema"])["csv"]
    assert [table["names"][i] for i in table["labels"]] == ["wind[lat=-10,lon=30]", "t[lev=500]"]
    features = [table["names"][i] for i in table["features"]]
    assert features == [*(f"wind[lat=0,lon={lon}]" for lon in (0, 30, 60, 90)), "t[lev=1000]"]


def test_the_advice_keeps_a_profile_in_one_sample(tmp_path):
    inputs, _ = climate(0)
    inputs.assign(flux=(("lev", "edge"), np.ones((3, 15)))).to_netcdf(tmp_path / "step.nc")
    assert "--sample-dims ncol would give 14" in inspect(tmp_path / "step.nc", "--label", "state_t")


def test_files_in_time_are_joined_and_land_stays_missing(tmp_path):
    truth = ocean()
    # Each file counts its time from its own first day.
    data = save_all(tmp_path / "days", [truth.isel(time=slice(i, i + 4)) for i in (0, 4)])
    options = ("--sample-dims", "time,lat,lon", "--features", "wind", "--hidden", "none")
    train(data, tmp_path / "run", *options, "--precision", "f64", ranks=3)
    found = written(tmp_path / "run", data, ranks=3)
    xr.testing.assert_allclose(found, truth[["sst"]], rtol=1e-3)


def test_a_step_of_one_point_keeps_its_time(tmp_path):
    truth = ocean().fillna(280.0)
    data = save_all(tmp_path / "days", [truth.isel(time=[i]) for i in range(8)])
    train(data, tmp_path / "run", *TINY, "--sample-dims", "lat,lon", "--features", "wind")
    found = written(tmp_path / "run", data)
    assert found.sst.dims == truth.sst.dims
    xr.testing.assert_equal(found.coords.to_dataset(), truth.coords.to_dataset())
    np.testing.assert_array_equal(found.sst.values.ravel(), printed(tmp_path / "run", data).ravel())


def test_a_file_of_scalars_is_one_row_even_on_more_ranks_than_files(tmp_path):
    runs = [xr.Dataset({"mach": 0.1 * i + 0.3, "lift": 0.5 + i * i}) for i in range(9)]
    train(save_all(tmp_path / "runs", runs), tmp_path / "run", *TINY)
    new = save_all(tmp_path / "new", runs[:2])
    header, rows = predict(tmp_path / "run", new, "--keep", "@file,mach", ranks=3)
    assert header == ["prediction", "@file", "mach"]
    assert [row[1:] for row in rows] == [["run_0.nc", "0.3"], ["run_1.nc", "0.4"]]
    found = written(tmp_path / "run", new, ranks=3)
    assert found.lift.dims == ("file",)
    assert found.lift.values.tolist() == [float(row[0]) for row in rows]


def test_a_table_and_its_classes_lie_along_sample(tmp_path):
    rows = [f"{i % 7},{i:03},{'a/b' if i % 7 > 3 else 'c d'}" for i in range(30)]
    (tmp_path / "t.csv").write_text("\n".join(["x,code,kind / of", *rows]))
    train(tmp_path / "t.csv", tmp_path / "run", *TINY, "--ignore", "code")
    found = written(tmp_path / "run", tmp_path / "t.csv", "--keep", "code", ranks=2)
    _, expected = predict(tmp_path / "run", tmp_path / "t.csv")
    assert found.kind___of.long_name == "kind / of"
    assert found.kind___of.values.tolist() == [row[0] for row in expected]
    assert found["class"].values.tolist() == ["a/b", "c d"]
    np.testing.assert_array_equal(
        found.kind___of_probability, np.array(expected)[:, 1:].astype(float)
    )
    assert found.code.values.tolist() == [f"{i:03}" for i in range(30)]


def test_an_error_names_the_file_and_the_place(flames, tmp_path):
    runs = list(map(flame, range(4)))
    runs[2]["T"][7] = np.nan
    job = ("--data", save_all(tmp_path / "runs", runs), "--sample-dims", "time", "--label", "T")
    assert "run_2.nc, time[7]" in refusal("train", *job, "--out", tmp_path / "run", ranks=3)
    runs[2]["T"][7] = 1e5
    save_all(tmp_path / "runs", runs)
    log = run("train", *job, *TINY, "--validation", 0, "--out", tmp_path / "run", ranks=2).stderr
    assert re.search(r"largest train error: .*run_2.nc, time\[7\]", log)
    job = ("predict", "--model", flames[1], "--data", flames[0], "--out", flames[0] / "run_3.nc")
    assert "is an input of this command" in refusal(*job)


def test_a_full_disk_leaves_no_file(flames, tmp_path):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    job = ("predict", "--model", flames[1], "--data", flames[0], "--out", tmp_path / "p.nc")
    message = refusal(*job, status=1, preexec_fn=limit_files, restore_signals=False)
    assert re.search("cannot write .*p.nc: File too large", message)
    assert list(tmp_path.iterdir()) == []


def test_no_rank_opens_every_file(flames, tmp_path):
    data, model = flames
    job = ("predict", "--model", model, "--data", data, "--out", tmp_path / "p.nc")
    log = run(*job, ranks=3, env=harness.on_file_system(WATCHED_FOLDER=data)).stderr
    opened = {}
    for process, number in re.findall(r"(\d+) opens .*/run_(\d+).nc", log):
        opened.setdefault(process, set()).add(int(number))
    assert sorted(map(sorted, opened.values())) == [
        [0, 1, 2, 3],
        [0, 4, 5, 6, 7],
        [0, 8, 9, 10, 11],
    ]


def test_release_3s_options_write_its_format_and_columns(tmp_path):
    data = STORED / "reading/levels.nc"
    train(data, tmp_path / "run", *TINY, "--label", "T")
    metadata = metadata_of(tmp_path / "run")
    assert int(metadata["format_version"]) <= 3
    assert json.loads(metadata["labels"]) == [f"T[{i}]" for i in range(4)]
    header, _ = predict(tmp_path / "run", data)
    assert header == ["prediction", *(f"prediction_T[{i}]" for i in (1, 2, 3))]
    assert written(tmp_path / "run", data)["T"].lev.values.tolist() == [1000, 850, 700, 500]


def test_a_stored_model_of_format_4_predicts_as_it_did(tmp_path):
    climate(0, columns=2)[0].isel(lev=[2, 1, 0]).to_netcdf(tmp_path / "new.nc")
    truth = climate(0, columns=2)[1]
    expected = np.column_stack([truth.state_t.values.T, truth.rain])
    found = printed(STORED / "model-v4-grid.safetensors", tmp_path / "new.nc")
    np.testing.assert_allclose(found, expected, rtol=1e-3)
