"""A job that --memory admits stays within it, report included."""

import re
import sys

import numpy as np
import pytest

from harness import BUILD, command, launch

SANITIZED = "BCDNET_SANITIZE:BOOL=ON" in (BUILD / "CMakeCache.txt").read_text()


def many_classes(random):
    return random.normal(size=(6000, 8)), np.arange(6000) % 3000


def many_outputs(random):
    x = random.uniform(size=(600, 4))
    return x, np.sin(x @ random.normal(size=(4, 5000)))


def many_rows(random):
    x = np.exp(random.normal(size=(1_000_000, 2))).astype("f4")
    return x, x.prod(1)


def many_inputs(random):
    x = random.normal(size=(100, 600))
    return x, x[:, 0]


JOBS = {
    "classes": (many_classes, "--task classification --hidden 8 --ramps 0 --validation 0.5"),
    "outputs": (many_outputs, "--hidden 8 --validation 0.5"),
    "logarithms": (many_rows, "--hidden 2 --ramps 0 --log-inputs x --log-targets y"),
    "huber": (many_rows, "--hidden 2 --ramps 0 --loss huber"),
    "joint": (many_inputs, "--hidden 4 --method joint"),
}


# Prints a command's peak in KiB. A child of this large process would inherit its peak.
MEASURED = [
    sys.executable,
    "-c",
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)",
]


@pytest.mark.skipif(SANITIZED, reason="the sanitizers have memory of their own")
@pytest.mark.parametrize("name", JOBS)
def test_a_job_needs_about_what_it_asks_for_and_no_more(tmp_path, name):
    make, options = JOBS[name]
    x, y = make(np.random.default_rng(0))
    np.savez(tmp_path / "data.npz", x=x, y=y)
    job = ["train", "--data", tmp_path / "data.npz", "--out", tmp_path / "run", *options.split()]
    job += ["--epochs", 1, "--threads", 1, "--memory"]
    limit = 50
    while (result := launch([*MEASURED, *command(*job, f"{limit}M")])).returncode == 2:
        limit = int(re.search(r"needs (?:at least )?(\d+) MiB", result.stderr)[1]) + 2
    assert result.returncode == 0, result.stderr
    assert limit > 50
    assert limit / 2.5 < int(result.stdout) / 1024 <= limit
