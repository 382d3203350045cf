"""Reads the MNIST and CIFAR-10 layouts for the peers. Rows are samples."""

import gzip
from pathlib import Path

import numpy as np

Split = tuple[np.ndarray, np.ndarray]
VALIDATION_SAMPLES = 10_000


def _idx_bytes(folder: Path, name: str, header: int) -> np.ndarray:
    plain = folder / name
    raw = (
        plain.read_bytes()
        if plain.exists()
        else gzip.decompress((folder / f"{name}.gz").read_bytes())
    )
    return np.frombuffer(raw, np.uint8)[header:]


def _read_split(folder: Path, train: bool) -> Split:
    if (folder / "test_batch.bin").exists():
        files = sorted(folder.glob("data_batch_?.bin" if train else "test_batch.bin"))
        table = np.vstack([np.fromfile(file, np.uint8).reshape(-1, 1 + 3072) for file in files])
        return table[:, 1:], table[:, 0]
    prefix = "train" if train else "t10k"
    labels = _idx_bytes(folder, f"{prefix}-labels-idx1-ubyte", 8)
    return _idx_bytes(folder, f"{prefix}-images-idx3-ubyte", 16).reshape(len(labels), -1), labels


def splits(folder: Path, validate: bool) -> tuple[Split, Split]:
    """The training split and the scored one: the test split, or held-out training samples."""
    x, y = _read_split(folder, train=True)
    if not validate:
        return (x, y), _read_split(folder, train=False)
    cut = len(y) - VALIDATION_SAMPLES
    return (x[:cut], y[:cut]), (x[cut:], y[cut:])


def standardised_splits(folder: Path, validate: bool) -> tuple[Split, Split]:
    (x, y), (scored_x, scored_y) = splits(folder, validate)
    mean = x.mean(axis=0).astype(np.float32)
    centred = x - mean
    scale = np.float32(centred.std(dtype=np.float64))
    centred /= scale
    return (centred, y.astype(np.int64)), ((scored_x - mean) / scale, scored_y.astype(np.int64))
