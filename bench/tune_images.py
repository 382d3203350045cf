"""Tunes the peers on held-out training images, and records every trial.

A peer's schedule has a fixed length here, about what it needs to reach the task's target.
"""

import argparse
import json
from pathlib import Path

from search import Factors, best, tune
from trainers import ROOT, Record, torch_peer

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
# AdamW leads on images, so it goes on from its best trial with the schedule that it must beat,
# and with a thinned backward pass where that helps us.
SEQUELS: dict[str, Record] = {
    "mnist": {"epochs": 2, "threshold": 0.25},
    "fashion": {"epochs": 3, "threshold": 0.25},
    "cifar10": {"epochs": 2},
}
LOCAL = {"rounds": 10, "workers": 2}
PEER_FACTORS: Factors = {"rate": 1.6, "noise": 1.4, "decay": 3, "momentum": 2, "input_rank": 1.3}


def tuned_peers(task: str) -> dict[str, Record]:
    return {name: best(rows) for name, rows in json.loads(TRIALS.read_text())[task].items()}


def tune_peers(task: str, data: Path, count: int, sequel: bool) -> None:
    starts = {"adamw, short": tuned_peers(task)["adamw"] | SEQUELS[task]} if sequel else PEERS[task]
    with torch_peer(data, ((),), "--validate", "--threads=1") as peer:
        for name, start in starts.items():
            local = name.startswith("local")
            tune(
                TRIALS,
                (task, name),
                start | (LOCAL if local else {}),
                ({"rounds": 2} if local else {}) | PEER_FACTORS,
                count,
                lambda trial: 1 - peer(trial)["accuracy"],
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=PEERS)
    parser.add_argument("data", type=Path)
    parser.add_argument("--trials", type=int, default=10, help="in all, with those on record")
    parser.add_argument("--sequel", action="store_true", help="go on from AdamW's best trial")
    given = parser.parse_args()
    tune_peers(given.task, given.data, given.trials, given.sequel)


if __name__ == "__main__":
    main()
