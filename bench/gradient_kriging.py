"""Gradient-enhanced kriging: a Gaussian process that observes every derivative as well.

The likelihood of about 1,200 observations picks a length for each input, a noise for the values and
one for the derivatives, and a Gaussian or Matern 5/2 kernel.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky
from scipy.optimize import minimize

from kriging import JITTER, correlate

TUNING_OBSERVATIONS = 1200


def covariance(a: np.ndarray, b: np.ndarray, lengths: np.ndarray, matern: bool) -> np.ndarray:
    """Between the value and the derivatives at each of `a`, and those at each of `b`."""
    kernel, slope = correlate(a / lengths, b / lengths, matern)
    gaps = a[:, None] - b
    bend = 25 / 3 * np.exp(-np.sqrt(5 * np.sum((gaps / lengths) ** 2, 2))) if matern else kernel
    pull = gaps / lengths**2
    blocks = np.empty((len(a), len(b), len(lengths) + 1, len(lengths) + 1))
    blocks[..., 0, 0] = kernel
    blocks[..., 0, 1:] = slope[..., None] * pull
    blocks[..., 1:, 0] = -blocks[..., 0, 1:]
    blocks[..., 1:, 1:] = slope[..., None, None] * np.diag(lengths**-2.0)
    blocks[..., 1:, 1:] -= (bend[..., None] * pull)[..., None] * pull[..., None, :]
    return blocks.transpose(0, 2, 1, 3).reshape(len(a) * blocks.shape[2], -1)


def observed_covariance(logs: np.ndarray, x: np.ndarray, matern: bool) -> np.ndarray:
    noise = np.tile(np.repeat(np.exp(logs[-2:]), [1, x.shape[1]]), len(x))
    return covariance(x, x, np.exp(logs[:-2]), matern) + np.diag(noise + JITTER)


def cost(logs: np.ndarray, x: np.ndarray, y: np.ndarray, matern: bool) -> tuple[float, np.ndarray]:
    """As in kriging.py, with the kernel's own derivatives by differences."""
    kernel = observed_covariance(logs, x, matern)
    try:
        factor = cholesky(kernel, lower=True)
    except LinAlgError:
        return 100 + logs @ logs, 2 * logs
    inverse = cho_solve((factor, True), np.eye(len(y)))
    weights = cho_solve((factor, True), y)
    by_kernel = (inverse / len(y) - np.outer(weights, weights) / (weights @ y)) / 2
    step = 1e-4
    gradient = [
        np.vdot(by_kernel, observed_covariance(logs + nudge, x, matern) - kernel) / step
        for nudge in step * np.eye(len(logs))[:-2]
    ]
    diagonal = by_kernel.diagonal().reshape(len(x), -1)
    gradient += list(np.exp(logs[-2:]) * [diagonal[:, 0].sum(), diagonal[:, 1:].sum()])
    return np.log(weights @ y) / 2 + np.log(factor.diagonal()).mean(), np.array(gradient)


def predict(x: np.ndarray, y: np.ndarray, dy: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For one standardised output, whose derivatives `dy` are by the standardised inputs."""
    inputs = x.shape[1]
    observed = np.column_stack([y, dy])
    some = slice(TUNING_OBSERVATIONS // (inputs + 1))
    tuned = {
        matern: minimize(
            cost,
            np.append(np.full(inputs, np.log(inputs) / 2 + 0.8), [-7, -7]),
            (x[some], observed[some].ravel(), matern),
            "L-BFGS-B",
            jac=True,
            bounds=[(-5, 8)] * inputs + [(-30, 3)] * 2,
            options={"maxiter": 25},
        )
        for matern in (False, True)
    }
    matern = min(tuned, key=lambda matern: tuned[matern].fun)
    logs = tuned[matern].x
    factor = cholesky(observed_covariance(logs, x, matern), lower=True)
    weights = cho_solve((factor, True), observed.ravel())
    pieces = np.array_split(new, len(new) // 100 + 1)
    lengths = np.exp(logs[:-2])
    return np.concatenate(
        [covariance(p, x, lengths, matern)[:: inputs + 1] @ weights for p in pieces]
    )
