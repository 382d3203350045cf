"""The warnings about derivatives that do not agree with the values."""

import numpy as np
import pytest

from harness import run

STEP = 1e-30


def smooth(x):
    a, b, c = x.T
    return np.c_[np.sin(2 * a) + b * c + c, 3 * a * c + np.exp(b) - a]


def kinked(x):
    return smooth(x) + (x[:, :2] - 0.2) * np.sign(x[:, :2].real - 0.2)


def samples_of(function, count=100, noise=0.0):
    """The derivatives come from a complex step."""
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (count, 3))
    y = function(x)
    dy = np.stack([function(x + 1j * STEP * axis).imag / STEP for axis in np.eye(3)], 2)
    y += noise * y.std(0) * random.normal(size=y.shape)
    return x, y, dy + 3 * noise * dy.std(0) * random.normal(size=dy.shape)


def warnings_of(folder, x, y, dy, ranks=1):
    np.savez(folder / "d.npz", x=x, y=y, dy=dy)
    options = ["--method", "joint", "--hidden", 2, "--epochs", 1, "--threads", 1, "--overwrite"]
    data = ["--data", folder / "d.npz", "--derivatives", "dy"]
    log = run("train", *data, "--out", folder / "run", *options, ranks=ranks).stderr
    return [line for line in log.splitlines() if "do not agree" in line]


CLEAR = {
    "smooth": samples_of(smooth, 30),
    "kinked": samples_of(kinked),
    "noisy": samples_of(smooth, 1000, noise=0.1),
}
OBSCURE = {
    "ripple": samples_of(lambda x: smooth(x) + 0.05 * np.sin(60 * x[:, 1:])),
    "waves": samples_of(lambda x: np.sin(9 * x[:, :2] + 7 * x[:, 1:])),
    "front": samples_of(lambda x: np.tanh(30 * x[:, :2]) + 0.3 * x[:, 1:]),
    "steep": samples_of(lambda x: np.sinh(4 * x[:, :2] + 2 * x[:, 1:]), 30),
    "drowned": samples_of(smooth, noise=0.5),
    "few": samples_of(smooth, 5),
}
SLIPS = {
    "they seem to have the wrong sign": np.negative,
    "those by '1' seem to be 0.01": lambda dy: dy * [np.pi / 180, 1, 1],
    "those by '1' and '3' seem to be in the wrong order": lambda dy: dy[:, :, ::-1],
    "in the order [samples, inputs, outputs]": lambda dy: dy.transpose(0, 2, 1).reshape(-1, 6),
    "the targets seem to be in another order": lambda dy: dy[:, ::-1],
}


@pytest.mark.parametrize("case", CLEAR | OBSCURE)
def test_right_derivatives_get_no_warning(case, tmp_path):
    assert warnings_of(tmp_path, *(CLEAR | OBSCURE)[case]) == []


@pytest.mark.parametrize("cause", SLIPS)
@pytest.mark.parametrize("case", CLEAR)
def test_each_slip_is_named(case, cause, tmp_path):
    x, y, dy = CLEAR[case]
    warnings = warnings_of(tmp_path, x, y, SLIPS[cause](dy))
    assert warnings
    assert all(cause in line for line in warnings), warnings


def test_gaps_neither_hide_nor_feign_a_slip_on_any_rank_count(tmp_path):
    x, y, dy = samples_of(smooth, 1000)
    dy[np.random.default_rng(1).random(dy.shape) < 0.2] = np.nan
    dy[:900] = np.nan
    warnings = warnings_of(tmp_path, x, y, -dy)
    assert ["wrong sign" in line for line in warnings] == [True, True]
    assert warnings_of(tmp_path, x, y, -dy, ranks=3) == warnings
    dy[:, :, 0] = np.nan
    assert warnings_of(tmp_path, x, y, dy) == []
