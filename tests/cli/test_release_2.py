"""What commit 1d60cb2 stored, in fixtures/release-2."""

import csv
import json
import shutil

import numpy as np
import pytest

from harness import ROOT, assert_same_model, epochs_of, predict, run

STORED = ROOT / "tests/fixtures/release-2"
CASES = json.loads((STORED / "cases.json").read_text())
ROUNDING = 1e-6  # all are in f64
pytestmark = pytest.mark.parametrize("name", CASES)


def job_of(name, out, data=None):
    data = data or STORED / CASES[name]["data"]
    return ("train", "--data", data, *CASES[name]["options"].split(), "--threads", 1, "--out", out)


def test_its_models_predict_as_they_did(name):
    header, rows = predict(STORED / name / "finished", STORED / CASES[name]["data"])
    old_header, *old_rows = csv.reader((STORED / name / "predictions.csv").read_text().splitlines())
    assert header == old_header
    for now, before in zip(np.ravel(rows[:10]), np.ravel(old_rows), strict=True):
        assert now == before or float(now) == pytest.approx(float(before), rel=1e-5, abs=1e-8)


def test_its_checkpoints_finish_as_they_did(name, tmp_path):
    out = shutil.copytree(STORED / name / "stopped", tmp_path / "run")
    assert "resuming from a checkpoint" in run(*job_of(name, out), "--resume", ranks=2).stderr
    assert_same_model(out, STORED / name / "finished", ROUNDING)
    assert len(epochs_of(out)) == len(epochs_of(STORED / name / "finished"))


def test_its_configs_rerun_to_their_models(name, tmp_path):
    old = STORED / name / "finished"
    data = STORED / CASES[name]["data"]
    run("train", "--config", old / "config.ini", "--data", data, "--out", tmp_path)
    assert_same_model(tmp_path, old, ROUNDING)


def test_its_finished_folders_know_their_job_without_a_fingerprint(name, tmp_path):
    out = shutil.copytree(STORED / name / "finished", tmp_path / "run")
    model = (out / "model.safetensors").read_bytes()
    assert "nothing to do" in run(*job_of(name, out), "--resume").stderr
    assert "--seed 0, not 1" in run(*job_of(name, out), "--resume", "--seed", 1).stderr
    assert (out / "earlier-run-1/model.safetensors").read_bytes() == model

    data = STORED / CASES[name]["data"]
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
