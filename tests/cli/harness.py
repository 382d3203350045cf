"""Runs the program as a user would, and makes small data sets for it."""

import csv
import io
import json
import os
import re
import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BCDNET_BUILD_DIR", ROOT / "build")).resolve()
PROGRAM = BUILD / "bcdnet"
MPIRUN = re.findall(r"^MPIEXEC_EXECUTABLE:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text(), re.M)[
    0
]
ERROR_PREFIX = "bcdnet: error: "
# Two launchers with one folder can remove it under each other.
LAUNCHER_FILES = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
ENVIRONMENT = {
    **os.environ,
    "BCDNET_CHECK_COLLECTIVES": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_orte_tmpdir_base": LAUNCHER_FILES.name,
    # These only save time: no spinning beside other tests, no probing for networks, and no grace
    # period after a failed job.
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}


def command(*arguments, ranks=1):
    """The command line; one rank runs without mpirun."""
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(PROGRAM), *map(str, arguments)]


def on_file_system(**faults):
    """An environment in which tests/support/file_system.cpp changes the system's answers."""
    shim = {"LD_PRELOAD": f"{BUILD}/tests/libfile_system.so:{os.environ.get('LD_PRELOAD', '')}"}
    return ENVIRONMENT | shim | {name: str(value) for name, value in faults.items()}


def launch(words, **options):
    defaults = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "env": ENVIRONMENT,
        "timeout": 600,
    }
    return subprocess.run(words, text=True, check=False, **(defaults | options))


def run(*arguments, ranks=1, status=0, **options):
    """Runs the program and checks its exit status."""
    result = launch(command(*arguments, ranks=ranks), **options)
    assert result.returncode == status, result.stderr
    return result


def only_error(result):
    assert result.stderr.count(ERROR_PREFIX) == 1, result.stderr
    return result.stderr.split(ERROR_PREFIX)[1].splitlines()[0]


def refusal(*arguments, ranks=1, status=2, **options):
    """Runs a command that must fail, and returns its one message."""
    return only_error(run(*arguments, ranks=ranks, status=status, **options))


def train(data, out, *options, ranks=1):
    """Trains, with a tiny network unless the options say otherwise. Returns the summary."""
    for name, value in (("--hidden", 8), ("--epochs", 3)):
        if name not in options and "--config" not in options:
            options = (*options, name, value)
    run("train", "--data", data, "--out", out, *options, ranks=ranks)
    return json.loads((Path(out) / "summary.json").read_text())


def epochs_of(folder):
    return [json.loads(line) for line in (folder / "metrics.jsonl").read_text().splitlines()]


def predict(model, data, *options, ranks=1):
    """The header and the rows of the predictions."""
    text = run("predict", "--model", model, "--data", data, *options, ranks=ranks).stdout
    header, *rows = csv.reader(io.StringIO(text))
    return header, rows


def tensors(folder):
    return load_file(Path(folder) / "model.safetensors")


def assert_same_model(folder, other, tolerance=1e-8):
    first, second = tensors(folder), tensors(other)
    assert first.keys() == second.keys()
    for name, values in first.items():
        assert np.linalg.norm(values - second[name]) <= tolerance * np.linalg.norm(values), name


def write_idx(path, array):
    codes = {"u1": 0x08, "i1": 0x09, "i2": 0x0B, "i4": 0x0C, "f4": 0x0D, "f8": 0x0E}
    code = codes[array.dtype.str[1:]]
    header = struct.pack(f">HBB{array.ndim}I", 0, code, array.ndim, *array.shape)
    Path(path).write_bytes(header + array.astype(array.dtype.newbyteorder(">")).tobytes())
    return path


def blobs(samples, seed=0):
    """4 x 4 images of three overlapping classes, labelled 3, 5 and 9."""
    centres = np.random.default_rng(0).uniform(90, 160, (3, 4, 4))
    random = np.random.default_rng(seed + 1)
    classes = np.arange(samples) % 3
    images = centres[classes] + random.normal(0, 35, (samples, 4, 4))
    return images.clip(0, 255).astype("u1"), np.array([3, 5, 9], "u1")[classes]


def write_image_folder(folder, train_samples=200, test_samples=61):
    """Both splits in the MNIST layout. They are blobs(train_samples) and blobs(test_samples, 1)."""
    folder.mkdir(parents=True, exist_ok=True)
    for seed, (split, samples) in enumerate((("train", train_samples), ("t10k", test_samples))):
        images, labels = blobs(samples, seed)
        write_idx(folder / f"{split}-images-idx3-ubyte", images)
        write_idx(folder / f"{split}-labels-idx1-ubyte", labels)
    return folder
