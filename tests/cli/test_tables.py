"""Tables as people download them: fixtures/tables has a small, made-up one for each pitfall."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from harness import ROOT, predict, refusal, run

TABLES = ROOT / "tests/fixtures/tables"


class Job:
    """Trains on one of the fixtures, or on any path."""

    def __init__(self, out, data, *options, test=None, ranks=1):
        self.out = out
        scored = ("--test", TABLES / test) if test else ()
        size = ("--hidden", "32,32", "--epochs", 10, "--threads", 1)
        arguments = ("--data", TABLES / data, "--out", out, "--overwrite", *size, *scored, *options)
        self.log = run("train", *arguments, ranks=ranks).stderr
        self.summary = json.loads((out / "summary.json").read_text())

    def accuracy_on(self, data):
        result = run("evaluate", "--model", self.out, "--data", TABLES / data)
        return json.loads(result.stdout)["accuracy"]


def described(data, *options):
    return run("inspect", TABLES / data, *options).stdout


@pytest.mark.parametrize(
    ("data", "test", "least", "said"),
    [
        ("na_level_train.csv", "na_level_test.csv", 1, "a level of their own"),
        ("blank_level.csv", "blank_level.csv", 1, "a level of their own"),
        ("date_train.csv", "date_test.csv", 0.85, "column 'date' holds dates"),
        ("id_num_train.csv", "id_num_test.csv", 0.9, "it counts the rows; --include id"),
        ("id_text_train.csv", "id_text_test.csv", 0.9, "'id' is left out as an identifier"),
        ("bool_train.csv", "bool_upper.csv", 1, ""),
        ("bool_train.csv", "bool_01.csv", 1, ""),
        ("base.csv", "label_period_test.csv", 0.9, "'yes.' for 'yes'"),
        ("inf.csv", "base_t.csv", 0.9, "1 cell of 'inf', read as missing"),
        ("none_minor.csv", "base_t.csv", 0.85, "23 cells of 'None', read as missing"),
        ("comment_mid.csv", "base_t.csv", 0.9, "skipped 1 comment line"),
        ("r_table.txt", "base_t.csv", 0.9, "an index, not a feature"),
        ("spark_escape.csv", "base_t.csv", 0.9, ""),
    ],
)
def test_the_signal_survives(data, test, least, said, tmp_path):
    job = Job(tmp_path, data, test=test, ranks=2)
    assert said in job.log
    assert job.accuracy_on(test) >= least


@pytest.mark.parametrize(
    ("data", "options", "facts"),
    [
        ("none_major.csv", (), ["'a': numeric, ", "inputs: 6 "]),
        ("spaces_and_tab.data", (), ["features: 3 (3 numeric", "'make blue'"]),
        ("cur.csv", (), ["'a': numeric, in '$'", "inputs: 5 "]),
        ("label_case.csv", (), ["classes: 2\n"]),
        ("na_label.csv", ("--missing", "?"), ["rows: 200\n", "'NA': "]),
        ("nolabel.csv", ("--drop-unlabelled",), ["rows: 197\n"]),
        ("two_bad_columns.csv", (), ["'id': left out", "'code': left out", "'a': numeric"]),
        ("weka.arff", (), ["format: ARFF", "rows: 30\n", "'c': text, 3 levels"]),
        ("savetxt_space.txt", ("--label", "y"), ["rows: 200\n", "'b': numeric", "label: 'y'"]),
        ("spark_escape.csv", (), ["rows: 200\n", "'12\" pipe, red'"]),
        ("kaggle_folder", (), ["test rows: 30\ntest labels: none"]),
    ],
)
def test_inspect_shows_what_was_understood(data, options, facts):
    text = described(data, *options)
    assert [fact for fact in facts if fact not in text] == []


def test_another_column_named_as_the_label_is_pointed_out(tmp_path):
    assert "pass --label label" in Job(tmp_path, "label_first.csv").log
    assert "warning" not in run("inspect", TABLES / "label_first.csv", "--label", "label").stderr
    pixels = ("--data", TABLES / "label_first_pixels.csv", "--out", tmp_path / "pixels")
    assert "--label" in refusal("train", *pixels)


def test_a_test_file_without_labels_is_left_to_predict(tmp_path):
    job = Job(tmp_path, "kaggle_folder", "--label", "y", ranks=2)
    assert "test.csv: the test split has no labels, so it is not scored" in job.log
    assert job.summary["test_accuracy"] is None
    assert len(predict(tmp_path, TABLES / "kaggle_folder")[1]) == 30


def test_a_label_that_training_never_saw_counts_as_an_error(tmp_path):
    table = pd.read_csv(TABLES / "bool_train.csv")
    table.loc[:49, "y"] = "maybe"
    table.to_csv(tmp_path / "test.csv", index=False)
    job = Job(tmp_path / "run", "bool_train.csv", test=tmp_path / "test.csv", ranks=2)
    assert "50 labels never seen in training, counted as wrong" in job.log
    assert job.summary["test_accuracy"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("text", "cures"),
    [
        ((TABLES / "nolabel.csv").read_text(), ["--drop-unlabelled"]),
        ((TABLES / "na_label.csv").read_text(), ["--missing"]),
        ('a,b,y\n1,NA,0\n2,3,1\n"it\'s, \\N",4,0\n5,$(x),1\n6,None,0\n', ["--missing"]),
        ("d,y\n01/02/2024,0\n03/04/2024,1\n", ["--date-order", "--date-order"]),
        ("a;y\n999;0\n1.250;1\n", ["--decimal", "--decimal"]),
    ],
    ids=["no label", "NA as a label", "stray words", "day or month", "decimal or thousands"],
)
def test_advice_works_as_it_is_printed(text, cures, tmp_path):
    data = tmp_path / "t.csv"
    data.write_text(text)
    message = refusal("train", "--data", data, "--out", tmp_path / "run", ranks=2)
    option = r"--drop-unlabelled|--(?:missing|date-order|decimal) (?:'[^']*'|\\'|[\w,])+"
    advice = [shlex.split(found) for found in re.findall(option, message)]
    assert [words[0] for words in advice] == cures
    for words in advice:
        Job(tmp_path / "run", data, *words)
        run(
            "train",
            "--config",
            tmp_path / "run/config.ini",
            "--out",
            tmp_path / "run",
            "--overwrite",
        )


def test_inspect_lists_every_column_and_every_problem(tmp_path):
    (tmp_path / "t.csv").write_text("a,b,c,y\n1,2,p,0\nx,3,q,1\n4,z,p,1\n5,6,q,\n7,8,p,0\n")
    result = run("inspect", tmp_path / "t.csv", status=2, ranks=2)
    assert "'a': cannot be read\n  'b': cannot be read\n  'c': text" in result.stdout
    assert sorted(re.findall(r"t\.csv, line (\d)", result.stderr)) == ["3", "4", "5"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_predict_gives_a_row_for_each_row_and_keeps_columns_as_text(ranks, tmp_path):
    Job(tmp_path, "base.csv")
    rows = predict(tmp_path, TABLES / "blankrow.csv", "--keep", "a", ranks=ranks)[1]
    assert [row[-1] for row in rows] == ["1", "", "-1", "NA", "2"]

    ids = ["007", "1.50", "12345678901234567890", 'a,"b"\nc', "NA", "", "-3", "=1+1", "@x"]
    table = pd.read_csv(TABLES / "base.csv").sample(len(ids) * 400, replace=True, random_state=0)
    table.insert(1, "=id", np.resize(ids, len(table)))
    table.to_csv(tmp_path / "new.csv", index=False)
    header, rows = predict(tmp_path, tmp_path / "new.csv", "--keep", "c,=id", ranks=ranks)
    assert header == ["prediction", "probability_no", "probability_yes", "c", "'=id"]
    assert [row[3] for row in rows] == list(table.c)
    assert [row[4] for row in rows] == [*ids[:-2], "'=1+1", "'@x"] * 400
    arguments = ("predict", "--model", tmp_path, "--data", tmp_path / "new.csv", "--keep", "key")
    assert "--keep 'key': no such column" in refusal(*arguments, ranks=ranks)
