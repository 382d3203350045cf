"""The warnings about a table: each fires on its own kind, and on no other."""

import numpy as np
import pytest

from judging import fit, named, write

ROWS = 900
SIGNS = ["--group", "--order-by", "--ignore", "repeat a", "--log-targets", "--loss poisson"]


def tables():
    random = np.random.default_rng(0)
    x, noise = random.normal(size=(ROWS, 4)), random.normal(size=ROWS)
    y = x[:, 0] + x[:, 1] + noise
    plain = named(x)
    who = random.integers(0, 60, ROWS)
    effect = random.normal(size=60)[who]
    measured = named(random.normal(size=(60, 4))[who] + 0.1 * x)
    text = [f"k{n}" for n in who]
    days = (np.datetime64("2019-05-01") + np.arange(ROWS)).astype(str)
    walk, mixed = np.cumsum(noise), random.permutation(ROWS)
    twice = random.integers(0, ROWS // 2, ROWS)
    return {
        "ordinary": (None, {**plain, "y": y}),
        "sorted by label": (None, {**plain, "flat": 1, "y": np.sort(y > 0)}),
        "a category": (None, {"shop": text, **plain, "y": y + 2 * effect}),
        "dates that do not matter": (None, {"date": days, **plain, "y": y}),
        "few values": (None, {**named(x > 0), "y": y}),
        "even classes": (None, {**plain, "y": who % 6}),
        "mild skew": (None, {**plain, "y": np.exp(y / 3)}),
        "text groups": ("--group", {"rig": text, **measured, "y": effect + 0.3 * noise}),
        "numbered groups": ("--group", {"rig": who, **measured, "y": effect > 0}),
        "named groups": ("--group", {"PatientID": text, **plain, "y": y + 2 * effect}),
        "dated series": ("--order-by", {"d": days, **plain, "y": walk + 3 * y}),
        "shuffled series": ("--order-by", {"d": days[mixed], **plain, "y": (walk + 2 * y)[mixed]}),
        "counted series": ("--order-by", {"day": np.arange(ROWS), **plain, "y": walk + 3 * y}),
        "days of months": ("--order-by", {"day": np.arange(ROWS) % 30, **plain, "y": walk + 3 * y}),
        "leaked class": ("--ignore", {**plain, "z": np.where(y > 0, "paid", "due"), "y": y > 0}),
        "leaked number": ("--ignore", {**plain, "z": np.exp(y), "y": y}),
        "copies": ("repeat a", {**named(x[twice]), "y": y[twice]}),
        "decades": ("--log-targets", {**plain, "y": np.exp(2 * y)}),
        "counts": ("--loss poisson", {**plain, "y": random.poisson(np.exp(x[:, 0] / 2))}),
    }


@pytest.mark.parametrize("name", tables())
def test_a_table_gets_its_own_warning_and_no_other(tmp_path, name):
    expected, columns = tables()[name]
    data = write(tmp_path / "data.csv", columns)
    ranks = 3 if name in ("text groups", "copies") else 1
    _, log = fit(data, tmp_path / "run", "--hidden", 4, "--epochs", 1, ranks=ranks)
    log = "\n".join(line for line in log.splitlines() if str(data) not in line)
    log = log.replace("together with --group", "")
    assert ("--order-by day" in log) == (name == "counted series")
    assert [sign for sign in SIGNS if sign in log] == ([expected] if expected else [])
