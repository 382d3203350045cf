"""What earlier releases stored, in fixtures/release-*."""

import csv
import json
import shutil

import numpy as np
import pytest

from harness import ROOT, assert_same_model, epochs_of, predict, run

STORED = ROOT / "tests/fixtures"
CASES = {
    f"{listing.parent.name}/{name}": case | {"data": (listing.parent / case["data"]).resolve()}
    for listing in sorted(STORED.glob("release-*/cases.json"))
    for name, case in json.loads(listing.read_text()).items()
}
SEARCH = "release-3/simulation"  # a later search may choose other networks
ROUNDING = 1e-6  # the others are in f64
every_fixed_recipe = pytest.mark.parametrize("name", [name for name in CASES if name != SEARCH])


def job_of(name, out, data=None):
    data = data or CASES[name]["data"]
    return ("train", "--data", data, *CASES[name]["options"].split(), "--threads", 1, "--out", out)


@pytest.mark.parametrize("name", CASES)
def test_its_models_predict_as_they_did(name):
    header, rows = predict(STORED / name / "finished", CASES[name]["data"])
    old_header, *old_rows = csv.reader((STORED / name / "predictions.csv").read_text().splitlines())
    assert header == old_header
    noise = 1e-5 if name == SEARCH else 1e-8  # it is in f32
    for now, before in zip(np.ravel(rows[:10]), np.ravel(old_rows), strict=True):
        assert now == before or float(now) == pytest.approx(float(before), rel=1e-5, abs=noise)


@every_fixed_recipe
def test_its_checkpoints_finish_as_they_did(name, tmp_path):
    out = shutil.copytree(STORED / name / "stopped", tmp_path / "run")
    assert "resuming from a checkpoint" in run(*job_of(name, out), "--resume", ranks=2).stderr
    assert_same_model(out, STORED / name / "finished", ROUNDING)
    assert len(epochs_of(out)) == len(epochs_of(STORED / name / "finished"))


@every_fixed_recipe
def test_its_configs_rerun_to_their_models(name, tmp_path):
    old = STORED / name / "finished"
    data = CASES[name]["data"]
    run("train", "--config", old / "config.ini", "--data", data, "--out", tmp_path)
    assert_same_model(tmp_path, old, ROUNDING)


@pytest.mark.parametrize("start", ["stopped", "config.ini"])
def test_a_search_ends_about_as_well_as_it_did(start, tmp_path):
    old, out = STORED / SEARCH / "finished", tmp_path / "run"
    if start == "stopped":
        shutil.copytree(STORED / SEARCH / "stopped", out)
        assert "resuming from a checkpoint" in run(*job_of(SEARCH, out), "--resume").stderr
    else:
        job = ("--config", old / "config.ini", "--data", CASES[SEARCH]["data"])
        run("train", *job, "--out", out)
    x = np.random.default_rng(0).uniform(-0.9, 0.9, (300, 2))
    np.savetxt(tmp_path / "new.csv", x, delimiter=",", header="a,b", comments="")

    def error(model):
        predictions = np.array(predict(model, tmp_path / "new.csv")[1], float)[:, 0]
        return np.sqrt(np.mean((predictions - np.sin(2 * x[:, 0]) - x[:, 1] ** 2) ** 2))

    assert error(out) < 3 * error(old)


@every_fixed_recipe
def test_its_finished_folders_know_their_job(name, tmp_path):
    out = shutil.copytree(STORED / name / "finished", tmp_path / "run")
    model = (out / "model.safetensors").read_bytes()
    assert "nothing to do" in run(*job_of(name, out), "--resume").stderr
    assert "--seed 0, not 1" in run(*job_of(name, out), "--resume", "--seed", 1).stderr
    assert (out / "earlier-run-1/model.safetensors").read_bytes() == model

    data = CASES[name]["data"]
    other = tmp_path / data.name
    if data.suffix == ".csv":
        header, first, *rows = data.read_text().splitlines()
        other.write_text("\n".join([header, "0.123" + first[first.index(",") :], *rows]))
    else:
        arrays = dict(np.load(data))
        arrays["x"][0] //= 2
        np.savez(other, **arrays)
    out = shutil.copytree(STORED / name / "finished", tmp_path / "again")
    assert "other data" in run(*job_of(name, out, other), "--resume").stderr
