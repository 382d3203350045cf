"""Times bcdnet against PyTorch and scikit-learn on two cores, and writes the results as JSON.

Run it on an idle machine, with a Python that has bench/requirements.txt.
"""

import argparse
import json
import platform
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from efficiency import kernels, memory, precision, proximal, two_cores
from schedules import time_config, time_peer
from sklearn_peer import time_to_accuracy
from trainers import ROOT, Record, torch_peer


@dataclass(frozen=True)
class Task:
    name: str
    hidden: list[int]
    target: float
    data: Path

    def peer_settings(self) -> Record:
        settings: Record = json.loads((ROOT / "bench/peer_settings.json").read_text())[self.name]
        return settings


def time_bcdnet(task: Task, *options: object) -> Record:
    config = ROOT / f"configs/fast-{task.name}.ini"
    return time_config(config, task.target, "--data", task.data, "--threads", 2, *options)


def fastest_torch_mode(task: Task, trial: Record) -> Record:
    """Seconds for one epoch with two threads or two DDP processes, in f32 or bf16."""
    native_bf16 = re.search(r"avx512_bf16|amx_bf16", Path("/proc/cpuinfo").read_text())
    modes: list[Record] = []
    for processes in (1, 2):
        with torch_peer(task.data, [()] * processes) as peer:
            for bf16 in (False, True) if native_bf16 else (False,):
                seconds = peer(trial | {"epochs": 1, "bf16": bf16})["seconds"]
                modes.append({"processes": processes, "bf16": bf16, "epoch_seconds": seconds})
    return min(modes, key=lambda mode: mode["epoch_seconds"]) | {"tried": modes}


def compare(task: Task, extras: bool) -> Record:
    settings = task.peer_settings()
    trial: Record = {"hidden": task.hidden, "batch": settings["batch"], "rate": settings["rate"]}
    mode = fastest_torch_mode(task, trial)
    result: Record = {
        "target": task.target,
        "pytorch_settings": trial | mode,
        "bcdnet": time_bcdnet(task),
    }
    with torch_peer(task.data, [()] * mode["processes"]) as peer:

        def time_torch(**more: int) -> Record:
            fixed = trial | more | {"bf16": mode["bf16"]}
            return time_peer(peer, fixed, task.target, settings["epochs"])

        result["pytorch"] = time_torch()
        if extras and mode["processes"] == 1:
            result["pytorch_in_subspace"] = time_torch(input_rank=settings["input_rank"])
    if extras:
        result["bcdnet_on_all_inputs"] = time_bcdnet(task, "--input-rank", 0)
    theirs, ours = result["pytorch"]["seconds"], result["bcdnet"]["seconds"]
    result["ratio"] = theirs / ours if theirs and ours else None
    result["scikit_learn"] = time_to_accuracy(
        task.data, task.hidden, task.target, most_seconds=theirs or 60
    )
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mnist", type=Path, required=True)
    parser.add_argument("--fashion", type=Path, default=Path("/usr/share/datasets/fashion-mnist"))
    parser.add_argument("--cifar10", type=Path, required=True)
    parser.add_argument("--out", type=Path, default=ROOT / "bench/results.json")
    parser.add_argument("--only", nargs="+", metavar="PART", help="update these parts of --out")
    given = parser.parse_args()
    parts: dict[str, Callable[[], object]] = {
        "mnist": lambda: compare(Task("mnist", [256, 256], 0.983, given.mnist), extras=True),
        "fashion": lambda: compare(Task("fashion", [256, 256], 0.9, given.fashion), extras=True),
        "cifar10": lambda: compare(
            Task("cifar10", [1024, 1024], 0.55, given.cifar10), extras=False
        ),
        "kernels": kernels,
        "proximal": proximal,
        "two_cores": two_cores,
        "memory": memory,
        "precision": lambda: precision(given.mnist),
    }
    if unknown := set(given.only or ()) - set(parts):
        parser.error(f"no part {unknown.pop()}; there are {', '.join(parts)}")
    results = json.loads(given.out.read_text()) if given.only and given.out.exists() else {}
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    results["cpu"] = names[0] if names else platform.machine()
    for name in given.only or parts:
        results[name] = parts[name]()
        ratios = [results.get(task, {}).get("ratio") for task in ("mnist", "fashion", "cifar10")]
        results["geometric_mean_ratio"] = geometric_mean(ratios) if all(ratios) else None
        print(name, json.dumps(results[name]), flush=True)
        given.out.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
