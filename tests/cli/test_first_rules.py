"""What bcdnet 0.1.0 made of a table that today's rules read otherwise."""

import shutil

import numpy as np
import pandas as pd

from harness import ROOT, assert_same_model, predict, run

OLD = ROOT / "tests/fixtures/table-rules-1"


def test_its_model_reads_a_file_as_it_did():
    expected = pd.read_csv(OLD / "predictions.csv")
    rows = np.array(predict(OLD, OLD / "new.csv", ranks=2)[1])
    assert list(rows[:, 0]) == list(expected.prediction)
    np.testing.assert_allclose(rows[:, 1:].astype(float), expected.iloc[:, 1:], rtol=1e-12)


def test_its_checkpoint_resumes(tmp_path):
    shutil.copy(next(OLD.glob("checkpoint-*")), tmp_path)
    run("train", "--data", OLD / "train.csv", "--out", tmp_path, "--resume", ranks=2)
    assert_same_model(OLD, tmp_path)


def test_its_config_reruns_with_the_same_inputs(tmp_path):
    run("train", "--config", OLD / "config.ini", "--data", OLD / "train.csv", "--out", tmp_path)
    assert "table-rules = 1" in (tmp_path / "config.ini").read_text()
    assert "model: 12-3-2" in run("inspect", tmp_path).stdout
