"""The arithmetic behind the published comparisons."""

import sys

import pytest

import harness

sys.path.append(str(harness.ROOT / "bench"))

import summaries


def test_a_power_law_is_interpolated_exactly():
    runs = [(seconds, 8 / seconds**2) for seconds in (1, 2, 4, 8)]
    assert summaries.seconds_to(8 / 3**2, runs) == pytest.approx(3)
    assert summaries.seconds_to(0.5, runs) == pytest.approx(4)


def test_nothing_is_extrapolated():
    runs = [(1, 0.3), (2, 0.2)]
    assert summaries.seconds_to(0.4, runs) == 1
    assert summaries.seconds_to(0.1, runs) is None


def test_a_near_miss_costs_either_side_little():
    near = {"seconds": 20, "accuracy": 0.95, "missed": {"9": {"seconds": 10, "accuracy": 0.8999}}}
    exact = {"seconds": 15, "accuracy": 0.9, "missed": {}}
    never = {"seconds": None, "missed": {"1": {"seconds": 1, "accuracy": 0.5}}}
    peers = {"near": near, "exact": exact, "never": never}
    race = summaries.image_race({"target": 0.9, "bcdnet": near, "peers": peers})
    assert (race["best_peer"], race["ratio"]) == ("near", 1)
    assert race["bcdnet"]["seconds_to_target"] == pytest.approx(10, rel=0.002)


def test_an_emulator_race_orders_its_schedules_by_length():
    missed = {"10": {"seconds": 2, "error": 0.4}, "9": {"seconds": 1, "error": 0.5}}
    ours = {"seconds": 8, "error": 0.1, "missed": missed}
    race = {"to_peers_error": ours, "best_peer": {"seconds": 12, "error": 0.2}}
    assert summaries.emulator_race(race)["ratio"] == pytest.approx(3)


def test_one_slow_table_does_not_decide_the_times():
    def row(ours, theirs):
        peer = {"error": 0.2, "seconds": theirs}
        mine = {"error": 0.1, "seconds": ours}
        return {"bcdnet": mine, "lightgbm": peer, "lightgbm, stopped": peer}

    totals = summaries.table_totals({"small": row(8, 1), "large": row(50, 100)})
    assert totals["bcdnet"]["over_stopped"] == pytest.approx({"error": 0.5, "seconds": 2})
