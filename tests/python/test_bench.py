"""The arithmetic behind the published comparisons."""

import sys

import pytest

import harness

sys.path.append(str(harness.ROOT / "bench"))

import summaries


def test_one_slow_table_does_not_decide_the_times():
    def row(ours, theirs):
        peer = {"error": 0.2, "seconds": theirs}
        mine = {"error": 0.1, "seconds": ours}
        return {"bcdnet": mine, "lightgbm": peer, "lightgbm, stopped": peer}

    totals = summaries.table_totals({"small": row(8, 1), "large": row(50, 100)})
    assert totals["bcdnet"]["over_stopped"] == pytest.approx({"error": 0.5, "seconds": 2})
