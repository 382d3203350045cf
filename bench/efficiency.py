"""The parts of the benchmark that need no peer: kernel rates, scaling and memory."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean, median

from trainers import PROGRAM, SEEDS, Record, launcher, medians, output_of, steady_epoch, train

PHASES = ("seconds", "local_seconds", "communication_seconds", "solve_seconds")
KERNELS = PROGRAM.parent / "bench/bcdnet_kernels"
MNIST_SHAPE = ("--synthetic", "60000,784,10")
HALF_OF_MNIST = ("--synthetic", "30000,784,10")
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


def side_by_side(*job: object) -> list[Record]:
    """The epochs of the slower of two copies of a job. On half of the samples, they show what the
    machine allows two ranks.
    """
    with ThreadPoolExecutor(2) as pool:
        runs = [run.result() for run in [pool.submit(train, *job) for _ in range(2)]]
    slower: list[Record] = max(runs, key=lambda run: run["seconds"])["history"]
    return slower


def two_cores(rounds: int = 3) -> Record:
    """Speed-ups over one core. The arrangements take turns, so that a disturbance hits all."""
    arrangements: Record = {
        "one core": (1, "--threads", 1),
        "two threads": (1, "--threads", 2),
        "two ranks": (2,),
    }
    # The first epoch warms up, and the last on the whole set takes no step.
    jobs = {
        "whole set": (("--block-size", "all", "--epochs", 5), slice(1, -1)),
        "blocks": (("--epochs", 4), slice(1, None)),
    }
    results = {}
    for job, (options, steady) in jobs.items():
        epochs: dict[str, list[Record]] = {name: [] for name in (*arrangements, "two halves")}
        for _ in range(rounds):
            for name, (ranks, *more) in arrangements.items():
                run = train(*MNIST_SHAPE, *options, *more, launch=launcher(ranks))
                epochs[name] += run["history"][steady]
            epochs["two halves"] += side_by_side(*HALF_OF_MNIST, *options, "--threads", 1)[steady]
        middle = {name: medians(runs, *PHASES) for name, runs in epochs.items()}
        results[job] = {
            name: epoch | {"speedup": middle["one core"]["seconds"] / epoch["seconds"]}
            for name, epoch in middle.items()
        }
    return results


def ensemble(rounds: int = 3) -> Record:
    """Median seconds for four members."""
    job = ("--synthetic", "10000,20,3", "--preset", "table", "--ensemble", 4, "--threads", 1)
    runs = [[train(*job, launch=launcher(n))["seconds"] for n in (1, 2)] for _ in range(rounds)]
    one, two = map(median, zip(*runs, strict=True))
    return {"one rank": one, "two ranks": two, "speedup": one / two}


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


def defaults(images: Path) -> Record:
    runs = [train("--data", images, "--seed", seed, launch=launcher(2)) for seed in SEEDS]
    return medians(runs, "accuracy", "seconds", "collectives", "bytes_communicated")
