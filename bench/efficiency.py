"""The parts of the benchmark that need no peer: kernel rates, two cores, memory and precision."""

import json
from pathlib import Path
from statistics import median

from trainers import PROGRAM, ROOT, SEEDS, Record, launcher, output_of, steady_epoch, train

KERNELS = PROGRAM.parent / "bench/bcdnet_kernels"
MNIST_SHAPE = ("--synthetic", "60000,784,10")
WHOLE_SET = ("--block-size", "all", "--epochs", 3)


def kernels(*arguments: str) -> list[Record]:
    return [json.loads(line) for line in output_of(KERNELS, *arguments).splitlines()]


def proximal() -> Record:
    """An epoch of the paper's MNIST MLP on two ranks, against the GEMM rate measured after it."""
    config = ROOT / "configs/paper-mnist-mlp.ini"
    run = train("--config", config, *MNIST_SHAPE, "--epochs", 1, launch=launcher(2))
    epoch = run["history"][0]
    peak = max(each["peak"] for each in kernels("--rates-only") if not each["bf16"])
    rate = epoch["flops"] / epoch["seconds"] / 2e9
    return {"epoch": epoch, "gflops_per_core": rate, "peak": peak, "share_of_peak": rate / peak}


def two_cores(rounds: int = 3) -> Record:
    """Speed-ups over one core. The arrangements take turns, so that a disturbance hits all."""
    arrangements = {
        "one core": (1, "--threads", 1),
        "two threads": (1, "--threads", 2),
        "two ranks": (2, "--solve", "root"),
        "two ranks, distributed solve": (2, "--solve", "distributed"),
    }
    results = {}
    for job, options in (("whole set", WHOLE_SET), ("blocks", ("--epochs", 3))):
        epochs: dict[str, list[Record]] = {name: [] for name in arrangements}
        for _ in range(rounds):
            for name, (ranks, *more) in arrangements.items():
                epochs[name].append(
                    steady_epoch(train(*MNIST_SHAPE, *options, *more, launch=launcher(ranks)))
                )
        best = {
            name: min(runs, key=lambda epoch: epoch["seconds"]) for name, runs in epochs.items()
        }
        results[job] = {
            name: {
                key: value
                for key, value in epoch.items()
                if key.endswith("seconds") and key != "train_seconds"
            }
            | {"speedup": best["one core"]["seconds"] / epoch["seconds"]}
            for name, epoch in best.items()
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
