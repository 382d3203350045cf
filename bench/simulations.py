"""Three functions without noise that stand for simulations.

`python bench/simulations.py FOLDER` writes each as NAME.npz, with a training and a test split.
"""

import sys
from pathlib import Path

import numpy as np

Samples = tuple[np.ndarray, np.ndarray]
SPLITS = {"train": (0, 100_000), "test": (1, 10_000), "validation": (2, 10_000)}  # seed, size


def within(ranges: dict[str, tuple[float, float]], uniform: np.ndarray) -> dict[str, np.ndarray]:
    return {
        name: low + (high - low) * column
        for (name, (low, high)), column in zip(ranges.items(), uniform.T, strict=False)
    }


def borehole(uniform: np.ndarray) -> Samples:
    """The flow of water between two aquifers (Harper and Gupta, 1983)."""
    ranges = {
        "bore": (0.05, 0.15),
        "influence": (100, 50000),
        "upper_transmissivity": (63070, 115600),
        "upper_head": (990, 1110),
        "lower_transmissivity": (63.1, 116),
        "lower_head": (700, 820),
        "length": (1120, 1680),
        "conductivity": (9855, 12045),
    }
    v = within(ranges, uniform)
    aquifers = 1 / v["upper_transmissivity"] + 1 / v["lower_transmissivity"]
    resistance = np.log(v["influence"] / v["bore"]) * aquifers
    resistance += 2 * v["length"] / (v["bore"] ** 2 * v["conductivity"])
    flow = 2 * np.pi * (v["upper_head"] - v["lower_head"]) / resistance
    return np.column_stack(list(v.values())), flow.reshape(-1, 1)


def arm(uniform: np.ndarray) -> Samples:
    """How far a planar arm of four segments reaches (An and Owen, 2001)."""
    x = uniform * np.repeat([2 * np.pi, 1], 4)
    headings, lengths = x[:, :4].cumsum(axis=1), x[:, 4:]
    east, north = ((lengths * f(headings)).sum(axis=1, keepdims=True) for f in (np.cos, np.sin))
    return x, np.hypot(east, north)


def oscillator(uniform: np.ndarray) -> Samples:
    """q'' + 2 damping frequency q' + frequency² q = force cos(drive t), at 100 times."""
    ranges = {
        "frequency": (1, 3),
        "damping": (0.02, 0.4),
        "position": (0.5, 2),
        "velocity": (-1, 1),
        "drive": (0.5, 4),
        "force": (0, 1),
    }
    v = within(ranges, uniform)
    driven = 1j * v["drive"]
    free = v["frequency"] * (1j * np.sqrt(1 - v["damping"] ** 2) - v["damping"])
    response = v["force"] / ((driven - free) * (driven - free.conj()))
    position_left = v["position"] - response.real
    velocity_left = v["velocity"] - (driven * response).real
    transient = position_left + 1j * (free.real * position_left - velocity_left) / free.imag
    times = np.linspace(0, 8, 100)
    q = sum(
        amplitude[:, None] * np.exp(np.outer(rate, times))
        for amplitude, rate in ((response, driven), (transient, free))
    )
    return np.column_stack(list(v.values())), np.real(q)


TASKS = {task.__name__: task for task in (borehole, arm, oscillator)}


def draw(task: str, split: str) -> Samples:
    seed, size = SPLITS[split]
    return TASKS[task](np.random.default_rng(seed).random((size, 8)))


def relative_error(predicted: np.ndarray, actual: np.ndarray) -> float:
    """The RMSE, with each output in units of its own deviation."""
    return float(np.sqrt(np.mean(((predicted - actual) / actual.std(axis=0)) ** 2)))


def write(task: str, folder: Path, scored: str = "test") -> Path:
    (x, y), (x_test, y_test) = draw(task, "train"), draw(task, scored)
    np.savez(folder / f"{task}.npz", x_train=x, y_train=y, x_test=x_test, y_test=y_test)
    return folder / f"{task}.npz"


if __name__ == "__main__":
    for name in TASKS:
        print(write(name, Path(sys.argv[1])))
