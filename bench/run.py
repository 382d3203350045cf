"""Times bcdnet against the best of AdamW and Muon on images, on two cores.

Run it on an idle machine, with a Python that has bench/requirements.txt.
"""

import argparse
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from efficiency import defaults, ensemble, kernels, memory, two_cores
from schedules import time_config, time_peer
from summaries import IMAGE_SETS, image_race
from trainers import ROOT, Peer, Record, store, torch_peer
from tune_images import tuned_peers


@dataclass(frozen=True)
class Task:
    name: str
    target: float
    data: Path


def fastest_torch_mode(task: Task, trial: Record) -> Record:
    """Seconds for an epoch on two threads or two processes, in f32 or bf16."""
    native_bf16 = re.search(r"avx512_bf16|amx_bf16", Path("/proc/cpuinfo").read_text())
    modes: list[Record] = []
    for processes in (1, 2):
        with torch_peer(task.data, [()] * processes) as peer:
            for bf16 in (False, True) if native_bf16 else (False,):
                seconds = peer(trial | {"bf16": bf16, "epochs": 1})["seconds"]
                modes.append({"processes": processes, "flags": {"bf16": bf16}, "seconds": seconds})
    return min(modes, key=lambda mode: mode["seconds"]) | {"tried": modes}


def compiling_helps(peer: Peer, trial: Record) -> bool:
    def seconds(compiled: bool) -> float:
        return min(peer(trial | {"epochs": 1, "compiled": compiled})["seconds"] for _ in range(3))

    return seconds(True) < seconds(False)


def compare(task: Task) -> Record:
    trials = tuned_peers(task.name)
    mode = fastest_torch_mode(task, trials["muon"])
    config = ROOT / f"configs/fast-{task.name}.ini"
    ours = time_config(config, task.target, "--data", task.data, "--threads", 2)
    peers: Record = {}
    to_beat = math.inf
    with torch_peer(task.data, [()] * mode["processes"]) as peer:
        for name in ("adamw, short", "adamw", "muon"):
            trial = trials[name] | mode["flags"]
            # Compiling saves overhead, of which the smallest network has the largest share.
            compiled = trial["compiled"] = task.name == "mnist" and compiling_helps(peer, trial)
            peers[name] = time_peer(peer, trial, task.target, to_beat) | {"compiled": compiled}
            to_beat = min(to_beat, peers[name]["seconds"] or math.inf)
    return image_race({"target": task.target, "bcdnet": ours, "peers": peers, "torch_mode": mode})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mnist", type=Path, required=True)
    parser.add_argument("--fashion", type=Path, default=Path("/usr/share/datasets/fashion-mnist"))
    parser.add_argument("--cifar10", type=Path, required=True)
    parser.add_argument("--only", nargs="+", metavar="PART", help="update only these results")
    given = parser.parse_args()
    parts: dict[str, Callable[[], object]] = {
        "mnist": lambda: compare(Task("mnist", 0.983, given.mnist)),
        "fashion": lambda: compare(Task("fashion", 0.9, given.fashion)),
        "cifar10": lambda: compare(Task("cifar10", 0.55, given.cifar10)),
        "defaults": lambda: {"mnist": defaults(given.mnist), "fashion": defaults(given.fashion)},
        "kernels": kernels,
        "two_cores": two_cores,
        "ensemble": ensemble,
        "memory": memory,
    }
    if unknown := set(given.only or ()) - set(parts):
        parser.error(f"no part {unknown.pop()}; there are {', '.join(parts)}")
    for name in given.only or parts:
        store("images" if name in IMAGE_SETS else "efficiency", {name: parts[name]()})


if __name__ == "__main__":
    main()
