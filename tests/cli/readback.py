"""Shows which values the program takes from a file."""

import json

import numpy as np
from safetensors import safe_open

import harness


def inspect(path, *options, ranks=1):
    """The description and the notes."""
    result = harness.run("inspect", path, *options, ranks=ranks)
    return result.stdout + result.stderr


def trained_on(path, out, *options, ranks=1):
    """Trains a regression, and returns the schema."""
    inspect(path, *options, "--task", "regression")
    tiny = ("--hidden", 1, "--epochs", 1, "--threads", 1, "--precision", "f64")
    harness.train(path, out, "--task", "regression", *tiny, *options, ranks=ranks)
    with safe_open(out / "model.safetensors", "np") as file:
        return json.loads(file.metadata()["schema"])


def kept(model, path, columns, ranks=1):
    """The cells of these columns as `predict --keep` copies them, a list for each."""
    header, rows = harness.predict(model, path, "--keep", ",".join(columns), ranks=ranks)
    start = max(i for i, name in enumerate(header) if name.startswith("prediction")) + 1
    return dict(zip(header[start:], map(list, list(zip(*rows, strict=True))[start:]), strict=True))


def as_numbers(cells):
    return np.array([cell or "nan" for cell in cells], float)
