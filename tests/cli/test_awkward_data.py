"""Seeded jobs over presets, methods, losses, splits and awkward data. Each must finish, predict the
same in every interface, and claim no score that fresh rows belie, unless it warns."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

from c_interface import Model
from harness import run
from judging import fit, named, predictions, write
from test_export import exported

CASES = 72
RECIPES = {
    "table": "",
    "network": "--hidden 16,16 --epochs 30",
    "emulator": "--preset emulator --epochs 100",
    "joint": "--method joint --hidden 8,8 --epochs 25",
    "proximal": "--method proximal --hidden 8 --epochs 10",
    "simulation": "--preset simulation --hidden 6,6 --epochs 15",
}
LOSSES = ["", "", "--loss huber", "--quantile 0.5", "--loss poisson", "--log-targets y"]
SPLITS = ["", "--validation 0.25", "--ensemble 3", "--group g", "--order-by g"]
FLAWS = ["copies", "constant input", "constant target", "offset target", "sentinel", "noise"]
SIZES = [5, 8, 12, 20, 40, 100, 300]
# About the data or the score, and not about how the training went.
CAUTIONS = ["far from its other values", "rests on", "no better than", "flatters"]


@dataclass
class Case:
    seed: int
    recipe: str
    loss: str
    split: str
    flaws: list[str]
    rows: int

    def __str__(self):
        words = [self.seed, self.recipe, self.loss, self.split, *self.flaws, self.rows]
        return " ".join(str(word) for word in words if word != "")


def draw(seed):
    random = np.random.default_rng(seed)
    recipe = list(RECIPES)[seed % len(RECIPES)]
    losses = LOSSES if recipe in ("table", "network", "emulator") else ["", LOSSES[-1]]
    splits = [s for s in SPLITS if recipe != "simulation" or "--validation" not in s]
    sizes = SIZES[1:] if recipe == "simulation" else SIZES  # it asks for 8
    flaws = [str(flaw) for flaw in random.choice(FLAWS, 2, replace=False)]
    loss, split, rows = (random.choice(choices).item() for choices in (losses, splits, sizes))
    return Case(seed, recipe, loss, split, flaws, rows)


def table(case, rows, is_fresh):
    """Fresh rows have the flaws of the process, but not the slips of the campaign."""
    random = np.random.default_rng([case.seed, is_fresh])
    x = random.uniform(size=(rows, 3))
    y = 2 + np.sin(3 * x[:, 0]) + x[:, 2] ** 2
    if "noise" in case.flaws:
        y = random.uniform(1, 4, rows)
    if "constant input" in case.flaws:
        x[:, 1] = 7.5
    if "offset target" in case.flaws:
        y += 291230
    if "sentinel" in case.flaws and not is_fresh:
        y[np.argsort(x[:, 0])[: rows // 5]] = 9.9e9
    columns = {"g": np.arange(rows) // 2, **named(x), "y": y}
    if "constant target" in case.flaws:
        columns["z"] = np.full(rows, 293.15)
    if "copies" in case.flaws and not is_fresh:
        originals = np.arange(rows) // 3 if rows > 8 else np.arange(rows) // 2
        columns = {name: values[originals] for name, values in columns.items()}
        columns["g"] = originals
    return columns


@pytest.mark.parametrize("case", [draw(seed) for seed in range(CASES)], ids=str)
def test_a_job_finishes_agrees_with_itself_and_keeps_its_promise(tmp_path, case):
    columns, fresh = table(case, case.rows, False), table(case, 200, True)
    data, new = write(tmp_path / "data.csv", columns), write(tmp_path / "new.csv", fresh)
    model = tmp_path / "run"
    job = f"{RECIPES[case.recipe]} {case.loss} {case.split} --task regression --ignore g".split()
    job += ["--label", "y,z" if "z" in columns else "y", "--seed", case.seed]
    summary, log = fit(data, model, *job, ranks=2 if case.seed % 7 == 0 else 1)

    x = np.column_stack([fresh[f"x{j}"] for j in range(3)])
    outputs = 2 if "z" in columns else 1
    expected = predictions(model, new)[:, :outputs]
    in_c = Model(model / "model.safetensors")
    session = exported(model, tmp_path / "model.onnx")
    is_double = "double" in session.get_inputs()[0].type
    in_onnx = session.run(None, {"input": x.astype("f8" if is_double else "f4")})[0]
    # Floats round the network's own values, whose size is the target's spread, and ONNX's outputs.
    spread = np.ptp(np.concatenate([columns["y"], expected[:, 0]]))
    rounding = {
        "atol": 1e-4 * spread,
        "rtol": 1e-4 if "--log-targets" in job or "poisson" in job else 2e-7,
    }
    np.testing.assert_allclose([in_c.predict(row)[1] for row in x], expected, **rounding)
    np.testing.assert_allclose(in_onnx, expected, **rounding)

    if "validation_rmse" not in summary or any(caution in log for caution in CAUTIONS):
        return
    found = json.loads(run("evaluate", "--model", model, "--data", new).stdout)
    assert found["rmse"] < 3 * summary["validation_rmse"] + 0.1 * found["baseline_rmse"]
