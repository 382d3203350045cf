"""The warnings about a table: each fires on its own kind, and on no other."""

import numpy as np
import pytest

from judging import fit, named, predictions, write

ROWS = 900
SIGNS = [
    "--group",
    "--order-by",
    "--ignore",
    "another row",
    "--missing",
    "--log-targets",
    "--loss poisson",
]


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
        "copies": ("another row", {**named(x[twice]), "y": y[twice]}),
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

    assert ("--order-by day" in log) == (name == "counted series")
    assert [sign for sign in SIGNS if sign in log] == ([expected] if expected else [])


JOBS = {
    "table": [],
    "joint": ["--method", "joint"],
    "proximal": ["--method", "proximal"],
    "emulator": ["--preset", "emulator", "--validation", 0.1],
    "simulation": ["--preset", "simulation"],
}
QUICK = ["--hidden", 4, "--epochs", 1]


@pytest.mark.parametrize("job", JOBS)
def test_failed_runs_and_groups_are_named_under_every_preset(tmp_path, job):
    columns = tables()["text groups"][1]
    columns["y"] = 1400 + 10 * columns["y"]
    data = write(tmp_path / "groups.csv", columns)
    assert "--group rig" in fit(data, tmp_path / "groups", *QUICK, *JOBS[job])[1]
    columns["y"][4::10] = -1
    data = write(tmp_path / "data.csv", columns)
    _, log = fit(data, tmp_path / "run", *QUICK, *JOBS[job])
    assert "warning: target 'y' is -1 in 90 samples, first in sample 5," in log
    advice = log.split("missing value, pass ")[1].splitlines()[0].split()
    assert "far from" not in fit(data, tmp_path / "mended", *QUICK, *JOBS[job], *advice)[1]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("column", "scale", "rows", "value", "message"),
    [
        ("y", 1, [10, 17000], 1e30, "target 'y' is 1e+30 in 2 samples, first in sample 11,"),
        ("y", 1e-5, [19999], 1.227278, "target 'y' is 1.227278 in sample 20000,"),
        ("y", 1000, [3, 9000, 15000], -1, "target 'y' is -1 in 3 samples"),
        ("x1", 1, slice(5, 15005), -999.9, "column 'x1' is -999.9 in 15000 samples"),
    ],
)
def test_a_stray_value_is_found_in_any_row(tmp_path, ranks, column, scale, rows, value, message):
    x = np.random.default_rng(0).uniform(size=(20000, 3))
    columns = {**named(x), "y": scale * x[:, 0] * x[:, 2]}
    columns[column][rows] = value
    data = write(tmp_path / "data.csv", columns)
    _, log = fit(data, tmp_path / "run", *QUICK, "--preset", "emulator", ranks=ranks)
    assert message in log
    assert log.count("--missing=") == 1


def test_long_tails_designs_and_zeros_are_no_strays(tmp_path):
    random = np.random.default_rng(0)
    columns = {
        **named(np.exp(3 * random.normal(size=(300, 10))), "skewed"),
        **named(random.standard_t(3, size=(300, 10)), "tailed"),
        "decades": 10.0 ** random.integers(-6, 6, 300),
        "doses": random.choice([0, 1, 2, 5, 100], 300),
        "steps": random.integers(-1, 20, 300),
        "y": np.maximum(random.normal(size=300), 0),
    }
    data = write(tmp_path / "data.csv", columns)
    assert "--missing" not in fit(data, tmp_path / "run", *QUICK)[1]


def test_a_score_on_a_handful_of_rows_is_warned_of(tmp_path):
    data = write(tmp_path / "data.csv", {k: v[:60] for k, v in tables()["ordinary"][1].items()})
    assert "rests on 6 independent" in fit(data, tmp_path / "a", *QUICK, "--validation", 0.1)[1]
    assert "rests on" not in fit(data, tmp_path / "b", *QUICK, "--ensemble", 2)[1]


@pytest.mark.parametrize(("ranks", "zeros"), [(1, [30]), (3, [30, 39]), (2, slice(None))])
def test_test_rows_without_a_logarithm_cost_only_a_warning(tmp_path, ranks, zeros):
    x = np.exp(2 * np.random.default_rng(0).normal(size=(140, 2)))
    y = np.log(x).sum(1)
    data = write(tmp_path / "data.csv", {**named(x[:100]), "y": y[:100]})
    x, y = x[100:], y[100:]
    x[zeros, 1] = 0
    test = write(tmp_path / "test.csv", {**named(x), "y": y})
    job = ["--preset", "simulation", "--log-inputs", "x0,x1", "--test", test, *QUICK]
    summary, log = fit(data, tmp_path / "run", *job, ranks=ranks)
    good = x[:, 1] > 0
    assert f"warning: the test score leaves out {np.sum(~good)} of 40 rows" in log
    assert f"sample {np.argmin(good) + 1}: column 'x1' is 0" in log
    assert (tmp_path / "run/report.html").exists()
    assert summary["test_samples"] == good.sum()
    if good.any():
        errors = predictions(tmp_path / "run", write(test, named(x[good])))[:, 0] - y[good]
        assert summary["test_rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-3)
