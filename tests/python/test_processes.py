"""Worker processes, and the threads that a prediction takes."""

import sys
from pathlib import Path

import numpy as np
import pytest

import harness
from package import ENVIRONMENT, bcdnet

# OpenMP keeps its team after a call, so the threads that were added can be counted.
COUNT_THREADS = """
import os, sys, numpy, bcdnet
model = bcdnet.load(sys.argv[1])
before = len(os.listdir("/proc/self/task"))
for threads in (None, 1, 3):
    model.set_params(threads=threads).predict(numpy.ones((2000, 16)))
    print(1 + len(os.listdir("/proc/self/task")) - before)
os.environ["OMP_NUM_THREADS"] = "5"
model.set_params(threads=None).predict(numpy.ones((2000, 16)))
print(1 + len(os.listdir("/proc/self/task")) - before)
"""


@pytest.fixture(scope="module")
def fitted():
    X = np.random.default_rng(0).normal(size=(50, 16))
    return bcdnet.Regressor(hidden=4, epochs=1, threads=1).fit(X, X[:, 0])


@pytest.mark.parametrize("case", ["fork", "fork busy", "spawn", "forkserver"])
def test_a_pool_fits_and_predicts_after_its_parent_has(case):
    script = Path(__file__).with_name("pools.py")
    result = harness.launch([sys.executable, script, *case.split()], env=ENVIRONMENT)
    assert result.returncode == 0, result.stderr


def test_predict_takes_its_threads_from_the_keyword_or_else_the_environment(fitted, tmp_path):
    fitted.save(tmp_path / "model")
    words = [sys.executable, "-c", COUNT_THREADS, tmp_path / "model"]
    result = harness.launch(words, env=ENVIRONMENT | {"OMP_NUM_THREADS": "1"})
    assert result.stdout.split() == ["1", "1", "3", "5"], result.stderr


@pytest.mark.parametrize("threads", [0, -1, "many"])
def test_predict_refuses_a_thread_count_that_is_none(fitted, threads):
    with pytest.raises(ValueError, match="threads"):
        fitted.set_params(threads=threads).predict(np.ones((1, 16)))
