"""What the end of the log and the top of the report say."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from harness import run
from test_report import MARKUP, browse

QUICK = ("--preset", "emulator", "--hidden", "16,16", "--epochs", 60, "--threads", 1)


def trained(data, folder, *options, ranks=1):
    log = run("train", "--data", data, "--out", folder, *options, ranks=ranks).stderr
    return log, json.loads((folder / "summary.json").read_text())


def test_each_output_is_named_in_its_units_and_a_profile_is_drawn_along_its_coordinate(tmp_path):
    random, level = np.random.default_rng(0), np.array([100.0, 300, 500, 700, 850, 1000])
    for name, rows in ("train", 600), ("test", 300):
        a, b = random.uniform(-1, 1, (2, rows))
        noise = random.normal(size=(rows, 6)) * (level == 850) / 3
        lost = b if name == "train" else -b
        variables = {
            "a": ("run", a),
            "b": ("run", b),
            "t": (
                ("run", "lev"),
                np.outer(a, level / 500) + b[:, None] ** 2 + noise,
                {"units": "K"},
            ),
            "flux": ("run", np.exp(5 * a + noise[:, 4] * 3), {"units": MARKUP}),
            "lost": ("run", lost),
        }
        dataset = xr.Dataset(variables, {"lev": ("lev", level, {"units": "hPa"})})
        dataset.to_netcdf(tmp_path / f"{name}.nc")
    job = ("--label", "t,flux,lost", "--log-targets", "flux", "--test", tmp_path / "test.nc")
    log, summary = trained(tmp_path / "train.nc", tmp_path / "run", *job, *QUICK, ranks=3)

    ending = log.split("== How good is it?\n")[1].splitlines()
    assert ending[0].startswith("test R2")
    assert [line.split(maxsplit=3)[3] for line in ending[2:5]] == [
        "lost",
        f"flux, in {MARKUP}",
        "t[lev=850], in K",
    ]
    assert ending.index(
        "warning: target 'lost' is predicted worse than by its mean"
    ) < ending.index("== What was chosen?")
    assert "targets seen as logarithms: 'flux'" in ending
    assert [target.get("coordinate") for target in summary["targets"]] == [*level, None, None]
    fits = summary["worst_residuals"]
    assert [(fit["target"], fit["logarithmic"]) for fit in fits[:2]] == [("lost", 0), ("flux", 1)]
    miss = np.subtract(fits[2]["actual"], fits[2]["predicted"])
    assert np.sqrt(np.mean(miss**2)) == pytest.approx(summary["targets"][4]["rmse"], rel=1e-4)

    page = browse(tmp_path, tmp_path / "run")
    assert page.texts("figcaption")[:3] == [
        "The outputs, worst first (test samples)",
        "Error along t",
        "Predicted against true lost (test samples)",
    ]
    assert page.texts("p")[0] == "warning: target 'lost' is predicted worse than by its mean"
    assert "lev, hPa" in page.texts("text")


def test_an_r2_that_rounds_to_one_gives_way_to_the_error(tmp_path):
    x = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    np.savez(tmp_path / "data.npz", x=x, y=x[:, 0] + x[:, 1] ** 2 / 10)
    log, summary = trained(tmp_path / "data.npz", tmp_path, *QUICK, "--validation", 0.2)
    error = np.sqrt(1 - summary["validation_r2"])
    assert f"How good is it?\nvalidation error {error:.3g} of the deviation" in log
    assert "1.0000" not in log + (tmp_path / "report.html").read_text().split("Where it errs")[0]


def test_an_epoch_whose_error_is_far_from_the_models_is_explained(tmp_path):
    # Noise that is slight beside the logarithm's range is most of the largest values.
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 2000, 1))
    np.savez(tmp_path / "data.npz", x=x, y=np.exp(10 * x + noise))
    log, _ = trained(tmp_path / "data.npz", tmp_path, *QUICK, "--log-targets", "y")
    assert "the kept epoch's training error is" in log
    assert "because an epoch is scored on the targets as the network sees them" in log


def test_sobol_indices_are_for_each_output_and_withheld_for_correlated_inputs(tmp_path):
    a, b, c, jitter = np.random.default_rng(0).uniform(-1, 1, (4, 2000))
    columns = {"a": a, "b": b, "c": c, "like_c": c**3 + jitter / 50, "u": a + 2 * b, "v": a * b + c}
    pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
    _, summary = trained(tmp_path / "data.csv", tmp_path, "--label", "u,v", *QUICK, ranks=2)
    sobol = summary["sobol_indices"]
    order = [sobol["outputs"].index(name) for name in "uv"]
    totals = {entry["column"]: entry["total"] for entry in sobol["columns"]}
    assert totals["c"] is totals["like_c"] is None
    found = np.array([totals["a"], totals["b"]])[:, order]
    np.testing.assert_allclose(found, [[0.2, 0.25], [0.8, 0.25]], atol=0.08)
    assert "withheld for &#39;c&#39;, &#39;like_c&#39;" in (tmp_path / "report.html").read_text()
