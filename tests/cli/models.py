"""Writes and runs model files in NumPy, from docs/file-formats.md alone."""

import json
from itertools import pairwise

import numpy as np
from safetensors import safe_open
from safetensors.numpy import load_file, save_file
from scipy.special import expit, ndtr

ACTIVATIONS = {
    "relu": lambda z: np.maximum(z, 0),
    "hard-tanh": lambda z: np.clip(z, -1, 1),
    "hard-sigmoid": lambda z: np.clip(z / 4 + 0.5, 0, 1),
    "tanh": np.tanh,
    "gelu": lambda z: z * ndtr(z),
    "silu": lambda z: z * expit(z),
}


def metadata(path):
    with safe_open(path, "np") as file:
        return file.metadata()


def write_model(path, names, *, task="classification", loss="squared", dtype="f4", **layout):
    """A random network on 16 inputs, with an output for each name."""
    architecture = {"widths": [16, 8, len(names)], "activations": ["relu"], "skips": []} | layout
    widths = architecture["widths"]
    random = np.random.default_rng(0)
    tensors = {"input.mean": np.full(16, 125), "input.scale": random.uniform(20, 60, 16)}
    for i, (inputs, outputs) in enumerate(pairwise(widths)):
        tensors[f"layers.{i}.weight"] = random.normal(0, 2 / inputs**0.5, (outputs, inputs))
        tensors[f"layers.{i}.bias"] = random.normal(0, 0.1, outputs)
    schema = {"task": task, "width": 16, "is_image": True, "fills": [], "text_features": []}
    schema["labels"], schema["targets"] = (names, []) if task == "classification" else ([], names)
    text = {"architecture": architecture, "labels": names, "schema": schema}
    save_file(
        {name: values.astype(dtype) for name, values in tensors.items()},
        path,
        {"format_version": "1", "method": "anchored", "loss": loss}
        | {key: json.dumps(value) for key, value in text.items()},
    )
    return path


def members(path):
    """Each network's architecture and tensors."""
    text, tensors = metadata(path), load_file(path)
    prefixes = [key.removesuffix("architecture") for key in text if key.endswith("architecture")]
    return [
        (
            json.loads(text[f"{prefix}architecture"]),
            {
                k.removeprefix(prefix): v.astype("f8")
                for k, v in tensors.items()
                if k.startswith(prefix)
            },
        )
        for prefix in sorted(prefixes)
    ]


def run_network(architecture, tensors, samples, activations=ACTIVATIONS):
    layers = [(samples.reshape(len(samples), -1) - tensors["input.mean"]) / tensors["input.scale"]]
    for i, activation in enumerate([*architecture["activations"], None]):
        z = layers[i] @ tensors[f"layers.{i}.weight"].T + tensors[f"layers.{i}.bias"]
        z = z + sum(layers[source] for source, target in architecture["skips"] if target == i + 1)
        layers.append(activations[activation](z) if activation else z)
    return layers[-1]


def logarithms(path, side):
    """The indices, and their offsets."""
    pairs = json.loads(metadata(path).get("logarithms", "{}")).get(side, [])
    return [index for index, _ in pairs], np.array([offset for _, offset in pairs])


def as_seen(path, samples):
    seen = samples.reshape(len(samples), -1).astype("f8")
    logged, offsets = logarithms(path, "inputs")
    seen[:, logged] = np.log(seen[:, logged] + offsets)
    return seen


def in_users_units(path, z):
    y, (logged, offsets) = z.copy(), logarithms(path, "targets")
    y[:, logged] = np.maximum(np.exp(z[:, logged]) - offsets, 0)
    return y


def outputs_by_member(path, samples):
    return np.array([run_network(*member, as_seen(path, samples)) for member in members(path)])


def blend(path, samples):
    """The members' mean and deviation, before the inverses of the logarithms."""
    z = outputs_by_member(path, samples)
    shares = np.array([t.get("share", np.ones(z.shape[2])) for _, t in members(path)])[:, None]
    shares = shares / shares.sum(axis=0)
    mean = (shares * z).sum(axis=0)
    return mean, np.sqrt((shares * (z - mean) ** 2).sum(axis=0))


def forward(path, samples):
    return in_users_units(path, blend(path, samples)[0])


def deviations(path, samples):
    (mean, deviation), (logged, _) = blend(path, samples), logarithms(path, "targets")
    deviation[:, logged] *= np.exp(mean[:, logged])
    return deviation


def bounds(path, samples, level):
    calibration = json.loads(metadata(path)["calibration"])
    z, deviation = blend(path, samples)
    variables, low, high = np.reshape(calibration["ramps"], (-1, 3)).T
    values = np.hstack([as_seen(path, samples), z])[:, variables.astype(int)]
    ramps = np.clip((values - low) / (high - low), 0, 1)
    profiles = calibration["profiles"]
    logs = [np.clip(p["bias"] + ramps @ p["weights"], p["least"], p["most"]) for p in profiles]
    scale = calibration["by_fit"] * np.exp(logs).T + calibration["by_deviation"] * deviation
    half = scale * [np.interp(level, p["levels"], p["multiples"]) for p in profiles]
    return in_users_units(path, z - half), in_users_units(path, z + half)
