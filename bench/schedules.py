"""Finds the fewest epochs in which a trainer reaches an accuracy."""

import math
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from trainers import SEEDS, Peer, Record, medians, train

MEASURED = ("accuracy", "seconds", "peak_rss_bytes", "collectives", "bytes_communicated")


def fewest_epochs(
    run: Callable[[float, int], Record],
    target: float,
    guess: float,
    step: float = 1,
    most_seconds: float = math.inf,
) -> Record:
    """The shortest schedule whose median test accuracy over the seeds meets the target.

    Both sides decay their step to zero, so each epoch count is a run of its own. The search gives
    up, with None for the seconds, once a schedule that misses takes longer than `most_seconds`.
    The schedules that miss are kept, for summaries.py to interpolate.
    """
    reached: dict[float, Record] = {}
    missed: dict[float, Record] = {}

    def reaches(epochs: float) -> bool:
        runs: list[Record] = []
        for seed in SEEDS:
            runs.append(run(epochs, seed))
            print(f"{epochs} epochs: {medians(runs[-1:], *MEASURED[:2])}", file=sys.stderr)
            if sum(each["accuracy"] < target - 1e-9 for each in runs) > len(SEEDS) // 2:
                missed[epochs] = medians(runs, "accuracy", "seconds")
                return False
        reached[epochs] = medians(runs, *MEASURED) | {"epochs": epochs, "kernel": runs[0]["kernel"]}
        reached[epochs]["phases"] = runs[0].get("phases_by_rank")
        return True

    epochs = guess
    if reaches(epochs):
        while epochs > step and reaches(epochs - step):
            epochs -= step
    else:
        while epochs in missed and epochs < 3 * guess and missed[epochs]["seconds"] < most_seconds:
            epochs += step
            reaches(epochs)
    return reached.get(epochs, {"seconds": None}) | {"missed": missed}


def setting_of(config: Path, name: str) -> str:
    return str(re.findall(rf"^{name} = (.*)", config.read_text(), re.MULTILINE)[0])


def time_config(
    config: Path, target: float, *options: object, launch: Sequence[object] = ()
) -> Record:
    guess = int(setting_of(config, "epochs"))

    def run(epochs: float, seed: int) -> Record:
        schedule = ("--epochs", epochs, "--seed", seed)
        return train("--config", config, *options, *schedule, launch=launch)

    return fewest_epochs(run, target, guess)


def time_peer(peer: Peer, trial: Record, target: float, most_seconds: float = math.inf) -> Record:
    """A peer may end a short schedule in the middle of an epoch."""
    return fewest_epochs(
        lambda epochs, seed: peer(trial | {"epochs": epochs, "seed": seed}),
        target,
        trial["epochs"],
        0.5 if trial["epochs"] <= 2 else 1,
        most_seconds,
    )
