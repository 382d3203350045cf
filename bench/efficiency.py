"""The parts of the benchmark that need no peer: kernel rates, two cores, memory and precision."""

import json
from pathlib import Path
from statistics import mean, median

from trainers import PROGRAM, ROOT, SEEDS, Record, launcher, output_of, steady_epoch, train

KERNELS = PROGRAM.parent / "bench/bcdnet_kernels"
MNIST_SHAPE = ("--synthetic", "60000,784,10")
WHOLE_SET = ("--block-size", "all", "--epochs", 3)


def kernel_rates(*arguments: str) -> list[Record]:
    return [json.loads(line) for line in output_of(KERNELS, *arguments).splitlines()]


def shares(epochs: list[float], peak: float, sustained: list[float]) -> Record:
    """Best against best, and mean against mean, since other tenants slow a shared machine."""
    return {
        "share_of_peak": max(epochs) / max(peak, *sustained),
        "share_of_sustained": mean(epochs) / mean(sustained),
    }


def kernels() -> list[Record]:
    return [row | shares(row["epochs"], row["peak"], row["sustained"]) for row in kernel_rates()]


def proximal() -> Record:
    """Epochs of the paper's MNIST MLP on two ranks, against the GEMM rates before and after."""

    def f32_rates() -> Record:
        return [row for row in kernel_rates("--rates-only") if not row["bf16"]][-1]

    config = ROOT / "configs/paper-mnist-mlp.ini"
    before = f32_rates()
    run = train("--config", config, *MNIST_SHAPE, "--epochs", 3, launch=launcher(2))
    after = f32_rates()
    rates = {
        "epochs": [epoch["flops"] / epoch["seconds"] / 2e9 for epoch in run["history"]],
        "peak": max(before["peak"], after["peak"]),
        "sustained": [before["sustained"], after["sustained"]],
    }
    return rates | shares(**rates) | {"phases": phases(run["history"][-1])}


def phases(epoch: Record) -> Record:
    names = ("seconds", "local_seconds", "communication_seconds", "solve_seconds")
    return {name: epoch[name] for name in names}


def two_cores(rounds: int = 8) -> Record:
    """Speed-ups over one core. The arrangements take turns, so that a disturbance hits all."""
    arrangements = {
        "one core": (1, "--threads", 1),
        "two threads": (1, "--threads", 2),
        "two ranks": (2, "--solve", "root"),
        "two ranks, distributed solve": (2, "--solve", "distributed"),
    }
    # The first epoch warms up, and the last on the whole set takes no step.
    jobs = {
        "whole set": (("--block-size", "all", "--epochs", 5), slice(1, -1)),
        "blocks": (("--epochs", 4), slice(1, None)),
    }
    results = {}
    for job, (options, steady) in jobs.items():
        epochs: dict[str, list[Record]] = {name: [] for name in arrangements}
        for _ in range(rounds):
            for name, (ranks, *more) in arrangements.items():
                run = train(*MNIST_SHAPE, *options, *more, launch=launcher(ranks))
                epochs[name] += run["history"][steady]
        seconds = {name: [each["seconds"] for each in runs] for name, runs in epochs.items()}
        results[job] = {
            name: {
                "fastest": phases(min(runs, key=lambda epoch: epoch["seconds"])),
                "speedup_of_fastest": min(seconds["one core"]) / min(seconds[name]),
                "speedup_of_median": median(seconds["one core"]) / median(seconds[name]),
            }
            for name, runs in epochs.items()
        }
    return results


def memory() -> Record:
    """Ten times the samples on two ranks, freely and within the shard plus 250 MiB."""
    samples = 600_000
    shard_bytes = samples * 784 // 2
    large = ("--synthetic", f"{samples},784,10", *WHOLE_SET)
    runs = {
        "60,000": train(*MNIST_SHAPE, "--block-size", "all", "--epochs", 7, launch=launcher(2)),
        "600,000": train(*large, launch=launcher(2)),
        "600,000 with --memory": train(
            *large, "--memory", shard_bytes + 250 * 2**20, launch=launcher(2)
        ),
    }
    base = steady_epoch(runs["60,000"])["seconds"]
    rows = {
        name: {
            "epoch_seconds": steady_epoch(run)["seconds"],
            "growth": steady_epoch(run)["seconds"] / base,
            "peak_rss_bytes": run["peak_rss_bytes"],
        }
        for name, run in runs.items()
    }
    return {"shard_bytes": shard_bytes, **rows}


def precision(mnist: Path) -> Record:
    """Median test accuracy with configs/fast-mnist.ini. bf16 is emulated where the CPU lacks it."""
    job = ("--config", ROOT / "configs/fast-mnist.ini", "--data", mnist)
    return {
        name: median(train(*job, "--precision", name, "--seed", seed)["accuracy"] for seed in SEEDS)
        for name in ("f32", "bf16")
    }
