"""Small systems that step in time, and a model's step as docs/file-formats.md describes it."""

import json

import numpy as np
import pandas as pd
from safetensors import safe_open
from scipy.special import erf

STATE = ["a", "b", "c", "heat"]
CONSTRAINTS = ("--advance", ",".join(STATE), "--positive", "a,b,c", "--conserve")
SMALL = ("--hidden", "16,16", "--precision", "f64", "--threads", 1)
QUICK = (*SMALL, "--epochs", 40)


def react(state, fuel):
    """2 A -> B at a rate that grows with the heat, and B -> C. So a + 2 b + 2 c gains the fuel."""
    a, b, c, heat = state.T
    first, second = 0.2 * a**2 * (1 + np.tanh(heat)) / (1 + a), 0.1 * b / (1 + c)
    return np.c_[a - first + fuel, b + first / 2 - second, c + second, heat + first - heat**3 / 9]


def reactions(runs, steps=20, seed=0, fuel=0.0):
    """A frame with the columns run, time, the state and, if there is any, fuel."""
    random = np.random.default_rng(seed)
    state = np.c_[random.uniform(0.5, 2, runs), np.zeros((runs, 2)), random.uniform(-1, 1, runs)]
    frames = []
    for step in range(steps + 1):
        added = random.uniform(0, fuel, runs)
        frame = pd.DataFrame(state, columns=STATE)
        frame.insert(0, "time", step / 10)
        frame.insert(0, "run", np.arange(runs))
        frames.append(frame.assign(fuel=added) if fuel else frame)
        state = react(state, added)
    return pd.concat(frames).sort_values(["run", "time"], ignore_index=True)


def written(path, frame):
    frame.to_csv(path, index=False)
    return path


def metadata_of(path):
    with safe_open(path, "np") as file:
        return file.metadata()


def step(path, x):
    """For one network of gelu units. It takes complex inputs too, and so gives exact slopes."""
    with safe_open(path, "np") as file:
        meta, weights = file.metadata(), {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    logs = json.loads(meta["logarithms"])
    seen = x.copy()
    for j, offset, power, _ in logs["inputs"]:
        seen[j] = (x[j] + offset) ** power if power else np.log(x[j] + offset)
    z, layers = (seen - weights["input.mean"]) / weights["input.scale"], len(weights) // 2 - 1
    for i in range(layers):
        z = weights[f"layers.{i}.weight"] @ z + weights[f"layers.{i}.bias"]
        z = z * (1 + erf(z / 2**0.5)) / 2 if i + 1 < layers else z
    for k, (j, most) in enumerate(json.loads(meta.get("increments", "[]"))):
        z[k] = seen[j] + (z[k] if abs(z[k].real) < most else np.sign(z[k].real) * most)
    positive = np.zeros(len(z), bool)
    for k, offset, power, _ in logs["targets"]:
        z[k] = (z[k] * (z[k].real > 0)) ** round(1 / power) if power else np.exp(z[k])
        z[k], positive[k] = (z[k] - offset) * (z[k].real > offset), True
    stored = json.loads(meta["laws"])
    spreads, laws = np.array(stored["spreads"]), stored["laws"]
    factors = np.zeros((len(laws), len(z)))
    for row, law in zip(factors, laws, strict=True):
        for k, factor in law["targets"]:
            row[k] = factor
    wanted = [law["constant"] + sum(a * x[j] for j, a in law["inputs"]) for law in laws]
    for _ in range(4):
        weight = np.where(positive, spreads * z + 1e-20 * spreads**2, spreads**2)
        pull = factors.T @ np.linalg.solve(factors * weight @ factors.T, wanted - factors @ z)
        z = z + weight * pull
        z = np.where(positive & (z.real < 0), 0, z)
    return z


def slopes(path, x):
    return np.array([step(path, x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))]).T
