"""Which wide samples are images."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from readback import inspect

ROWS = 200


def digits():
    """Bright strokes on a black ground, whose border is hardly ever touched."""
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(ROWS, 20, 20)), (0, 1.5, 1.5))
    distance = np.hypot(*np.mgrid[-9.5:10, -9.5:10])
    return (255 * (8 * noise - (distance / 8) ** 4).clip(0, 1)).astype("u1")


def photographs():
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(ROWS, 10, 10, 3)), (0, 2, 2, 1))
    return (128 + 400 * noise).clip(0, 255).astype("u1")


def profiles(levels):
    """Temperature, wind and humidity at each level."""
    noise = np.random.default_rng(0).normal(size=(ROWS, levels, 3))
    return ([280, 0, 0.01] + noise * [10, 3, 0.002]).astype("f4")


def counts(means):
    return np.random.default_rng(0).poisson(means, (ROWS, 300)).astype("f4")


SAMPLES = {
    "digits": (digits, "image"),
    "flat digits": (lambda: digits().reshape(ROWS, -1), "image"),
    "flat digits in black and white": (lambda: digits().reshape(ROWS, -1) > 100, "image"),
    "digits as fractions": (lambda: digits() / 255, "image"),
    "flat photographs": (lambda: photographs().reshape(ROWS, -1), "image"),
    "standardised photographs": (lambda: (photographs() - [120, 125, 130]) / 60, "image"),
    "short profiles": (lambda: profiles(5), "table"),
    "short standardised profiles": (lambda: profiles(5) / [10, 3, 0.002], "table"),
    "long profiles": (lambda: profiles(40), "table"),
    "counts of unlike sizes": (lambda: counts(np.geomspace(0.01, 30, 300)), "table"),
    "counts of one size": (lambda: counts(2), "table"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_only_pixels_make_an_image(name, tmp_path):
    make, kind = SAMPLES[name]
    np.savez(tmp_path / "t.npz", x=make(), y=np.arange(ROWS) % 2)
    assert f" ({kind})\n" in inspect(tmp_path / "t.npz", ranks=3)
    assert " (image)\n" in inspect(tmp_path / "t.npz", "--table-rules", 3)
