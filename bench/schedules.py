"""Finds the fewest epochs in which a trainer reaches an accuracy."""

import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from trainers import SEEDS, Peer, Record, medians, train


def fewest_epochs(run: Callable[[int, int], Record], target: float, guess: int) -> Record:
    """The shortest schedule whose median test accuracy over the seeds meets the target.

    Both sides decay their step to zero, so each epoch count is a run of its own.
    """
    tried: dict[int, Record] = {}

    def reaches(epochs: int) -> bool:
        runs: list[Record] = []
        for seed in SEEDS:
            runs.append(run(epochs, seed))
            if sum(each["accuracy"] < target for each in runs) > len(SEEDS) // 2:
                tried[epochs] = {"accuracies": [each["accuracy"] for each in runs]}
                return False
        print(f"{epochs} epochs: {[(r['accuracy'], r['seconds']) for r in runs]}", file=sys.stderr)
        tried[epochs] = medians(
            runs, "accuracy", "seconds", "peak_rss_bytes", "collectives", "bytes_communicated"
        )
        tried[epochs] |= {
            "epochs": epochs,
            "kernel": runs[0]["kernel"],
            "phases": runs[0].get("phases_by_rank"),
        }
        return True

    epochs = guess
    if reaches(epochs):
        while epochs > 1 and reaches(epochs - 1):
            epochs -= 1
    else:
        epochs = next((more for more in range(guess + 1, 2 * guess + 3) if reaches(more)), 0)
    missed = {
        count: result["accuracies"] for count, result in tried.items() if "accuracies" in result
    }
    return tried.get(epochs, {"seconds": None}) | {"missed": missed}


def time_config(
    config: Path, target: float, *options: object, launch: Sequence[object] = ()
) -> Record:
    guess = int(re.findall(r"^epochs = (\d+)", config.read_text(), re.MULTILINE)[0])

    def run(epochs: int, seed: int) -> Record:
        schedule = ("--epochs", epochs, "--seed", seed)
        return train("--config", config, *options, *schedule, launch=launch)

    return fewest_epochs(run, target, guess)


def time_peer(peer: Peer, trial: Record, target: float, guess: int) -> Record:
    return fewest_epochs(
        lambda epochs, seed: peer(trial | {"epochs": epochs, "seed": seed}), target, guess
    )
