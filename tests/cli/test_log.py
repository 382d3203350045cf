"""Which epochs the log shows."""

import re

from harness import epochs_of, run

JOB = ("--synthetic", "40,4,2", "--hidden", 3, "--block-size", "all", "--threads", 1)


def epochs_shown(out, *options):
    log = run("train", *JOB, "--tolerance", 0, "--out", out, *options).stderr
    return [int(epoch) for epoch in re.findall(r"^epoch +(\d+)/", log, re.M)]


def test_a_short_run_shows_every_epoch(tmp_path):
    assert epochs_shown(tmp_path, "--epochs", 30) == list(range(1, 31))


def test_a_long_run_shows_few_but_records_all(tmp_path):
    shown = epochs_shown(tmp_path, "--epochs", 750)
    assert set(shown) >= {1, 2, 10, 20, 100, 700, 750}
    assert len(shown) == len(set(shown)) < 40
    assert len(epochs_of(tmp_path)) == 750


def test_a_run_that_stops_early_shows_its_last_epoch(tmp_path):
    shown = epochs_shown(tmp_path, "--epochs", 750, "--validation", 0.3, "--patience", 12)
    assert 12 < shown[-1] == len(epochs_of(tmp_path)) < 750
