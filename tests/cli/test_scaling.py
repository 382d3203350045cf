"""Planning, scaling studies and large rank counts. No test here asserts a time."""

import csv
import io
import json

import numpy as np
import pytest

import harness
from judging import fit, named, write

JOB = ["--synthetic", "4000,32,4", "--hidden", "16,16"]


def plan(*options, ranks=1):
    text = harness.run("plan", *JOB, "--csv", *options, ranks=ranks).stdout
    return {int(row["ranks"]): row for row in csv.DictReader(io.StringIO(text))}


@pytest.mark.parametrize("solve", ["root", "replicated"])
def test_plan_charges_the_link_for_what_a_real_run_sends(solve, tmp_path):
    method = ["--block-size", "all", "--solve", solve]
    harness.run("train", *JOB, *method, "--epochs", 4, "--out", tmp_path)
    second, third = map(json.loads, (tmp_path / "metrics.jsonl").read_text().splitlines()[1:3])
    collectives, sent = (
        third[name] - second[name] for name in ("collectives", "bytes_communicated")
    )
    rows = plan(*method, "--ranks", "1,2,8", "--latency", 0.5, "--bandwidth", 1000)
    assert float(rows[1]["communication_seconds"]) == 0
    assert float(rows[1]["efficiency"]) == 1
    for ranks, rounds in ((2, 1), (8, 3)):
        expected = 0.5 * rounds * collectives + sent * 2 * (ranks - 1) / ranks / 1000
        sending = float(rows[ranks]["communication_seconds"]) - float(
            rows[ranks]["waiting_seconds"]
        )
        assert sending == pytest.approx(expected, rel=0.01)
    assert int(rows[8]["memory_bytes"]) < int(rows[1]["memory_bytes"])


@pytest.mark.parametrize("loss", ["--loss=poisson", "--loss=huber", "--quantile=0.9"])
def test_plan_takes_the_losses_of_regression(loss, tmp_path):
    x = np.random.default_rng(0).uniform(size=(300, 2))
    np.savez(tmp_path / "counts.npz", x=x, y=np.floor(10 * x[:, 0]))
    data = ("--synthetic", "300,2,2") if "huber" in loss else ("--data", tmp_path / "counts.npz")
    text = harness.run("plan", *data, loss, "--hidden", 4, "--ranks", "1,2", "--csv").stdout
    assert [row["ranks"] for row in csv.DictReader(io.StringIO(text))] == ["1", "2"]


def test_plan_says_what_a_larger_block_costs_and_does_not_recommend_it():
    job = ("--block-size", 100, "--epochs", 3, "--latency", 1, "--bandwidth", 1000)
    assert plan(*job, "--ranks", "1,64")[64]["recommended_block_size"] == "100"
    text = harness.run("plan", *JOB, *job, "--ranks", 64).stdout
    assert "--block-size all would raise the efficiency" in text
    assert "It leaves 3 of the 120 steps" in text
    assert "To keep the steps takes 120 epochs" in text


def test_plan_charges_a_whole_job_for_the_collectives_of_its_pilots(tmp_path):
    random = np.random.default_rng(0)
    x = random.normal(size=(3000, 30))
    columns = named(x) | {"kind": random.choice(list("abc"), 3000), "y": np.sin(2 * x[:, 0])}
    data = write(tmp_path / "t.csv", columns)
    job = ["--hidden", "16,16", "--precision", "f64"]
    summary, log = fit(data, tmp_path / "run", *job, "--patience", 0)
    assert log.count("relevance") > 1
    link = ["--ranks", 2, "--latency", 1000, "--bandwidth", 1e12, "--threads", 1]
    text = harness.run("plan", "--data", data, *job, *link, "--csv").stdout
    (row,) = csv.DictReader(io.StringIO(text))
    assert float(row["train_seconds"]) / 1000 == pytest.approx(summary["collectives"], rel=0.05)


def test_plan_says_where_its_link_comes_from():
    assert "assumed" in harness.run("plan", *JOB).stdout
    assert "measured: latency" in harness.run("plan", *JOB, ranks=2).stdout
    assert "--ranks" in harness.refusal("plan", *JOB, "--ranks", 0)


def test_plan_times_a_job_whose_weights_decay_fast():
    assert float(plan("--weight-decay", 0.5, "--ranks", 1)[1]["epoch_seconds"]) > 0


def test_a_study_writes_every_point_and_marks_the_oversubscribed(tmp_path):
    script = harness.ROOT / "launch/scaling.sh"
    cores = int(
        harness.launch(
            ["bash", "-c", 'source "$0"; usable_cores', script.parent / "lib/mpi.sh"]
        ).stdout
    )
    out = tmp_path / "a study"
    study = ["--ranks", "1,3", "--mode", "both", "--repeats", "1", "--synthetic", "600,8,3"]
    words = [script, "--out", out, *study, "--", "--hidden", "8"]
    result = harness.launch(words, env=harness.ENVIRONMENT | {"BCDNET": str(harness.PROGRAM)})
    assert result.returncode == 0, result.stderr
    rows = list(csv.DictReader(io.StringIO((out / "scaling.csv").read_text())))
    points = [(row["mode"], row["ranks"], row["samples"], row["oversubscribed"]) for row in rows]
    crowded = str(int(cores < 3))
    assert points == [
        ("strong", "1", "600", "0"),
        ("strong", "3", "600", crowded),
        ("weak", "1", "600", "0"),
        ("weak", "3", "1800", crowded),
    ]
    for base, row in (rows[:2], rows[2:]):
        rates = [int(each["samples"]) / float(each["epoch_seconds"]) for each in (base, row)]
        assert float(row["speedup"]) == pytest.approx(rates[1] / rates[0], rel=1e-3)
        assert float(row["efficiency"]) == pytest.approx(float(row["speedup"]) / 3, rel=2e-3)
        assert float(row["planned_train_seconds"]) > 3.9 * float(row["planned_epoch_seconds"]) > 0
        assert float(row["load_seconds"]) > 0
        profile = {name: float(row[name]) for name in row if name.startswith("profile_")}
        assert profile["profile_forward"] > 0
        assert profile["profile_sending"] + profile["profile_waiting"] > 0
        assert float(base["profile_waiting"]) == 0
        assert sum(profile.values()) == pytest.approx(float(row["train_seconds"]), rel=1e-3)
    assert "core seconds of the whole run" in (out / "report.html").read_text()
    assert "earlier study" in harness.launch(words).stderr


def test_32_ranks_give_the_model_of_one(tmp_path):
    options = ["--block-size", 1000, "--epochs", 2, "--precision", "f64", "--solve", "distributed"]
    for ranks in (1, 32):
        harness.run("train", *JOB, *options, "--out", tmp_path / str(ranks), ranks=ranks)
    harness.assert_same_model(tmp_path / "1", tmp_path / "32")


def study_on(network, out, ranks):
    job = ["--ranks", ranks, "--repeats", "1", "--synthetic", "4000,32,4", "--", *SIMULATED]
    words = [harness.ROOT / "launch/scaling.sh", "--out", out, "--simulate", network, *job]
    result = harness.launch(words, env=harness.ENVIRONMENT | {"BCDNET": str(harness.PROGRAM)})
    assert result.returncode == 0, result.stderr
    return list(csv.DictReader(io.StringIO(result.stdout)))


SIMULATED = ["--hidden", "8", "--block-size", "1000", "--epochs", "2", "--precision", "f64"]


def test_a_simulated_study_trains_the_real_model_and_pays_for_its_network(tmp_path):
    out = tmp_path / "a study"
    rows = study_on("infiniband", out, "1,40")
    assert [(row["ranks"], row["simulated"]) for row in rows] == [("1", "1"), ("40", "1")]
    assert "Simulated scaling study" in (out / "report.html").read_text()
    harness.run("train", *JOB[:2], *SIMULATED, "--out", tmp_path / "real")
    harness.assert_same_model(tmp_path / "real", out / "runs/strong-40-1-1")
    # The ranks share a process, and none may be charged for the memory of all.
    peaks = [
        json.loads((out / f"runs/strong-{ranks}-1-1/summary.json").read_text())["peak_rss_bytes"]
        for ranks in (1, 40)
    ]
    assert peaks[1] < peaks[0]

    # Two nodes, an hour apart. No real time comes near that.
    platform = (harness.ROOT / "launch/platforms/ethernet.xml").read_text()
    far = platform.replace('lat="15us"', 'lat="1800s"').replace('core="32"', 'core="1"')
    (tmp_path / "far.xml").write_text(far)
    (row,) = study_on(tmp_path / "far.xml", tmp_path / "far", "2")
    assert 0.4 < float(row["epoch_seconds"]) / 3600 / int(row["collectives"]) < 3
