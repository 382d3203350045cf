"""Tunes bcdnet and its peers on held-out training images, and records every trial.

A trainer's schedule has a fixed length here, about what it needs to reach the task's target.
"""

import argparse
import tempfile
from pathlib import Path

from images import write_validation_splits
from search import Factors, tune
from trainers import ROOT, Record, torch_peer, train

TRIALS = ROOT / "bench/trials/images.json"
SMALL, LARGE = {"hidden": [256, 256]}, {"hidden": [1024, 1024]}
ADAMW = {"optimiser": "adamw", "momentum": 0.9, "decay": 0.05, "noise": 0.3}
MUON = {"optimiser": "muon", "momentum": 0.8, "decay": 0.1, "noise": 0.3, "rate": 0.02}
PEERS: dict[str, dict[str, Record]] = {
    "mnist": {
        "adamw": SMALL | ADAMW | {"input_rank": 64, "batch": 400, "rate": 0.008, "epochs": 3},
        "muon": SMALL | MUON | {"input_rank": 64, "batch": 1000, "epochs": 2},
    },
    "fashion": {
        "adamw": SMALL | ADAMW | {"input_rank": 160, "batch": 400, "rate": 0.006, "epochs": 6},
        "muon": SMALL | MUON | {"input_rank": 160, "batch": 1000, "epochs": 4},
    },
    "cifar10": {
        "adamw": LARGE | ADAMW | {"input_rank": 160, "batch": 400, "rate": 0.002, "epochs": 4},
        "muon": LARGE | MUON | {"input_rank": 160, "batch": 2000, "epochs": 2},
    },
    "link": {
        "ddp": SMALL | ADAMW | {"input_rank": 64, "batch": 800, "rate": 0.01, "epochs": 2},
        "ddp, muon": SMALL | MUON | {"input_rank": 64, "batch": 2000, "epochs": 2},
        "local": SMALL | ADAMW | {"input_rank": 64, "batch": 250, "rate": 0.008, "epochs": 2},
        "local, muon": SMALL | MUON | {"input_rank": 64, "batch": 750, "epochs": 2},
    },
}
LOCAL = {"rounds": 10, "workers": 2}
PEER_FACTORS: Factors = {"rate": 1.6, "noise": 1.4, "decay": 3, "momentum": 2}
OUR_FACTORS: Factors = {"radius": 1.4, "damping": 2, "input-noise": 1.4, "weight-decay": 2}
OUR_START = {"radius": 0.2, "damping": 2.0, "input-noise": 0.3, "weight-decay": 0.02}
CONFIGS = {"link": "slow-link-mnist", **{t: f"fast-{t}" for t in ("mnist", "fashion", "cifar10")}}


def tune_peers(task: str, data: Path, count: int) -> None:
    with torch_peer(data, ((),), "--validate", "--threads=1") as peer:
        for name, start in PEERS[task].items():
            local = name.startswith("local")
            tune(
                TRIALS,
                (task, name),
                start | (LOCAL if local else {}),
                ({"rounds": 2} if local else {}) | PEER_FACTORS,
                count,
                lambda trial: 1 - peer(trial)["accuracy"],
            )


def tune_ours(task: str, data: Path, count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        held_out = write_validation_splits(data, Path(folder, "images.npz"))
        job = ("--config", ROOT / f"configs/{CONFIGS[task]}.ini", "--data", held_out)

        def error(trial: Record) -> float:
            options = [f"--{name}={value}" for name, value in trial.items()]
            return float(1 - train(*job, *options, "--threads", 1)["accuracy"])

        tune(TRIALS, (task, "bcdnet"), OUR_START, OUR_FACTORS, count, error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("side", choices=["peers", "bcdnet"])
    parser.add_argument("task", choices=PEERS)
    parser.add_argument("data", type=Path)
    parser.add_argument("--trials", type=int, default=10, help="in all, with those on record")
    given = parser.parse_args()
    (tune_peers if given.side == "peers" else tune_ours)(given.task, given.data, given.trials)


if __name__ == "__main__":
    main()
