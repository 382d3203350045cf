"""Backprop under a budget of core time: tunes AdamW, Muon and SOAP, and then trains the best.

It spends its time as --budget does: 45% on short trials of one change at a time, judged on held-out
training rows, and the rest on one longer, wider run. It has our input noise, our decay of the step
to zero, and our exact last fit of the head.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from optimisers import stepper

SHARE_OF_TRIALS = 0.45
TRIALS = 24
HELD_OUT = 6000


@dataclass(frozen=True)
class Recipe:
    optimiser: str
    rate: float
    width: int = 96
    depth: int = 4
    batch: int = 1024
    decay: float = 0.01
    noise: float = 0


def neighbours(recipe: Recipe) -> Iterator[Recipe]:
    yield replace(recipe, rate=recipe.rate * 2)
    yield replace(recipe, rate=recipe.rate / 2)
    yield replace(recipe, decay=recipe.decay * 5)
    yield replace(recipe, width=recipe.width * 3 // 2)
    yield replace(recipe, batch=recipe.batch * 2)
    yield replace(recipe, batch=recipe.batch // 2)
    yield replace(recipe, depth=recipe.depth + 1)
    yield replace(recipe, noise=max(2 * recipe.noise, 0.05))
    yield replace(recipe, depth=max(recipe.depth - 1, 1))
    yield replace(recipe, width=recipe.width * 2 // 3)
    yield replace(recipe, decay=recipe.decay / 5)


def fit_head(network: nn.Sequential, x: Tensor, y: Tensor) -> None:
    head = network[-1]
    assert isinstance(head, nn.Linear)
    gram = torch.zeros(head.in_features + 1, head.in_features + 1, dtype=torch.float64)
    cross = torch.zeros(len(gram), y.shape[1], dtype=torch.float64)
    for inputs, targets in zip(x.split(4096), y.split(4096), strict=True):
        units = nn.functional.pad(network[:-1](inputs), (0, 1), value=1).double()
        gram += units.T @ units
        cross += units.T @ targets.double()
    if gram.isfinite().all():
        solved = torch.linalg.solve(gram + 1e-12 * gram.trace() * torch.eye(len(gram)), cross)
        head.weight.copy_(solved[:-1].T)
        head.bias.copy_(solved[-1])


def fit(recipe: Recipe, x: Tensor, y: Tensor, seconds: float) -> nn.Sequential:
    torch.manual_seed(0)
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise([x.shape[1], *[recipe.width] * recipe.depth, y.shape[1]]):
        layers += [nn.Linear(inputs, outputs), nn.GELU()]
    network = nn.Sequential(*layers[:-1])
    step = stepper(recipe.optimiser, network, 0.9, recipe.decay)
    start = time.process_time()
    while (done := (time.process_time() - start) / seconds) < 1:
        rows = torch.randint(len(x), (recipe.batch,))
        inputs = x[rows] + recipe.noise * torch.randn_like(x[rows]) if recipe.noise else x[rows]
        nn.functional.mse_loss(network(inputs), y[rows]).backward()
        step(recipe.rate * min((done + 1e-3) / 0.05, 1 - done))
    return network


@torch.no_grad()
def error_of(network: nn.Sequential, x: Tensor, y: Tensor) -> float:
    """√(1 - R²), with R² the mean over the targets."""
    error = float(((network(x) - y).square().mean(0) / y.var(0, correction=0)).mean().sqrt())
    return error if np.isfinite(error) else np.inf


def spend(arrays: dict[str, np.ndarray], seconds: float) -> dict[str, object]:
    """The test error that so much core time buys, with the recipe that it ended on."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    start = time.process_time()
    x, y, test_x, test_y = (
        torch.from_numpy(arrays[name].reshape(len(arrays[name]), -1)).float()
        for name in ("x_train", "y_train", "x_test", "y_test")
    )
    mean, deviation = x.mean(0), x.std(0).clamp_min(1e-30)
    x, test_x = (x - mean) / deviation, (test_x - mean) / deviation
    held, seen = (x[:HELD_OUT], y[:HELD_OUT]), (x[HELD_OUT:], y[HELD_OUT:])

    short = max(SHARE_OF_TRIALS * seconds / TRIALS, 1)
    errors: dict[Recipe, float] = {}
    starts = [Recipe("soap", 0.01), Recipe("muon", 0.01), Recipe("adamw", 0.01)]
    last_tried: dict[int, int] = {}  # by the kind of change
    while time.process_time() - start < SHARE_OF_TRIALS * seconds:
        if len(errors) < len(starts):
            errors[starts[len(errors)]] = error_of(fit(starts[len(errors)], *seen, short), *held)
            continue
        best = min(errors, key=errors.__getitem__)
        untried = {k: one for k, one in enumerate(neighbours(best)) if one not in errors}
        if not untried:
            break
        kind = min(untried, key=lambda k: last_tried.get(k, 0))
        errors[untried[kind]] = error_of(fit(untried[kind], *seen, short), *held)
        last_tried[kind] = 0 if errors[untried[kind]] < errors[best] else len(errors)

    left = seconds - (time.process_time() - start)
    best = min(errors, key=errors.__getitem__)
    growth = left / short
    best = replace(
        best,
        width=16 * round(best.width * growth**0.17 / 16),
        rate=best.rate * growth**-0.25,
        batch=round(best.batch * growth**0.15),
    )
    network = fit(best, *seen, left)
    plain = (error_of(network, *held), error_of(network, test_x, test_y))
    with torch.no_grad():
        fit_head(network, *seen)
    refitted = (error_of(network, *held), error_of(network, test_x, test_y))
    return {
        "error": min(plain, refitted, key=lambda pair: pair[0])[1],
        "seconds": time.process_time() - start,
        "trials": len(errors),
        "recipe": vars(best),
    }
