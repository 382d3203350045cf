"""The peer for simulation results: a Gaussian process with a length for each input.

The likelihood of up to 1,000 samples picks the lengths, the noise, and a Gaussian or Matern 5/2
kernel.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

TUNING_SAMPLES = 1000
JITTER = 1e-11


def correlate(a: np.ndarray, b: np.ndarray, matern: bool) -> tuple[np.ndarray, np.ndarray]:
    """The kernel of scaled inputs, and its slope in minus half the squared distance."""
    squared = cdist(a, b, "sqeuclidean")
    if not matern:
        kernel = np.exp(-squared / 2)
        return kernel, kernel
    r = np.sqrt(5 * squared)
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, 5 / 3 * (1 + r) * decay


def cost(logs: np.ndarray, x: np.ndarray, y: np.ndarray, matern: bool) -> tuple[float, np.ndarray]:
    """Minus the log likelihood of a value, at the best variance, and its gradient."""
    scaled, noise = x / np.exp(logs[:-1]), np.exp(logs[-1])
    kernel, slope = correlate(scaled, scaled, matern)
    try:
        factor = cholesky(kernel + (noise + JITTER) * np.eye(len(x)), lower=True)
    except LinAlgError:
        return 100 + logs @ logs, 2 * logs
    weights = cho_solve((factor, True), y)
    fit = np.sum(weights * y)
    half = lapack.dpotri(factor, lower=1)[0]
    by_kernel = ((half + np.tril(half, -1).T) / len(x) - weights @ weights.T / fit) / 2
    pull = by_kernel * slope
    by_length = 2 * (pull.sum(1) @ scaled**2 - np.sum(scaled * (pull @ scaled), 0))
    value = np.log(fit) / 2 + np.log(factor.diagonal()).mean() + 1e-5 * logs[:-1] @ logs[:-1]
    return value, np.append(by_length + 2e-5 * logs[:-1], noise * by_kernel.trace())


class Process:
    """One kernel for all columns of `y`. Inputs and outputs should be standardised."""

    def __init__(self, x: np.ndarray, y: np.ndarray):
        start = np.append(np.full(x.shape[1], np.log(x.shape[1]) / 2 + 0.3), -7)
        tuned = {
            matern: minimize(
                cost,
                start,
                (x[:TUNING_SAMPLES], y[:TUNING_SAMPLES], matern),
                "L-BFGS-B",
                jac=True,
                bounds=[(-10, 20)] * x.shape[1] + [(-40, 3)],
                options={"maxiter": 35},
            )
            for matern in (False, True)
        }
        self.matern = min(tuned, key=lambda matern: tuned[matern].fun)
        *self.lengths, noise = np.exp(tuned[self.matern].x)
        self.x = x / self.lengths
        kernel = correlate(self.x, self.x, self.matern)[0] + (noise + JITTER) * np.eye(len(x))
        self.weights = cho_solve((cholesky(kernel, lower=True), True), y)

    def predict(self, x: np.ndarray) -> np.ndarray:
        return correlate(x / self.lengths, self.x, self.matern)[0] @ self.weights
