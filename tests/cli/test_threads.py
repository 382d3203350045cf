"""How many threads each command takes."""

import json
import re

import pytest

from harness import ENVIRONMENT, refusal, run

# OpenMP then has each thread of a team print the team's size.
TELLING = ENVIRONMENT | {"OMP_DISPLAY_AFFINITY": "true", "OMP_AFFINITY_FORMAT": "team of %N"}


@pytest.mark.parametrize("command", ["predict", "evaluate"])
def test_threads_are_those_asked_for_or_at_most_omp_num_threads(command, trained, images):
    samples = ("--data", images / "train-images-idx3-ubyte")
    job = (command, "--model", trained, *samples, "--labels", images / "train-labels-idx1-ubyte")

    def largest_team(*options):
        result = run(*job, *options, env=TELLING | {"OMP_NUM_THREADS": "1"})
        teams = re.findall(r"team of (\d+)", result.stderr + result.stdout)
        return max(map(int, teams), default=1)

    assert largest_team() == 1
    assert largest_team("--threads", 3) == 3
    assert "--threads" in refusal(*job, "--threads", 0, ranks=2)


def test_training_takes_at_most_omp_num_threads(images, tmp_path):
    job = ("train", "--data", images, "--out", tmp_path, "--hidden", 4, "--epochs", 1)
    run(*job, env=ENVIRONMENT | {"OMP_NUM_THREADS": "1"})
    assert json.loads((tmp_path / "summary.json").read_text())["threads"] == 1
