"""Strong scaling of whole jobs on a simulated cluster, and on real ranks.

Each job gives the same model on any rank count, up to rounding, so its time is the time to one
error. Run it on an idle machine; --plot draws docs/scaling.svg from what is stored.
"""

import argparse
import csv
import io
import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from trainers import PROGRAM, ROOT, Record, launcher, medians, output_of, store, stored, train

NETWORKS = {"five of 128": "128,128,128,128,128", "three of 512": "512,512,512"}
COLUMNS = ("train_seconds", "planned_train_seconds", "peak_rss_bytes")

Job = list[object]
Points = Iterator[tuple[str, Record]]


def table_job(path: Path, folder: Path) -> Job:
    from real_tables import Table

    table = Table.read(path)
    table.seen.to_csv(folder / "seen.csv", index=False)
    table.scored.to_csv(folder / "scored.csv", index=False)
    task = "classification" if table.classes else "regression"
    return ["--data", folder / "seen.csv", "--test", folder / "scored.csv", "--task", task]


def ishigami(rows: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    x = random.uniform(-np.pi, np.pi, (rows, 3)).astype("f4")
    return x, np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def network_job(hidden: str, folder: Path) -> Job:
    """80 steps on 1.3 million rows."""
    random, path = np.random.default_rng(0), folder / "data.npz"
    (x, y), (x_test, y_test) = ishigami(1_300_000, random), ishigami(20_000, random)
    np.savez(path, x_train=x, y_train=y, x_test=x_test, y_test=y_test)
    steps = ("--block-size", 32_000, "--epochs", 2, "--gram-every", 3, "--solve", "distributed")
    return [
        "--data",
        path,
        "--task",
        "regression",
        "--preset",
        "emulator",
        "--hidden",
        hidden,
        *steps,
    ]


def outcome(run: Record) -> Record:
    names = ("train_seconds", "test_loss", "test_r2", "collectives", "kernel", "profile")
    return {name: run[name] for name in names if name in run}


def simulated(job: Job, ranks: int, network: str = "infiniband") -> Record:
    script = (ROOT / "launch/scaling.sh", "--simulate", network, "--repeats", 1, "--ranks", ranks)
    with tempfile.TemporaryDirectory() as study:
        (row,) = csv.DictReader(
            io.StringIO(output_of(*script, "--out", study, *job[:2], "--", *job[2:]))
        )
        run = json.loads(Path(study, f"runs/strong-{ranks}-1-1/summary.json").read_text())
    return outcome(run) | {name: float(row[name]) for name in COLUMNS}


def real(job: Job, rounds: int = 3) -> Record:
    """On one rank and on two: medians of runs that take turns, a seed for each round."""
    runs: dict[str, list[Record]] = {"1": [], "2": []}
    for seed in range(rounds):
        for ranks, own in runs.items():
            own.append(train(*job, "--threads", 1, "--seed", seed, launch=launcher(int(ranks))))
    names = ("train_seconds", "test_loss", "collectives")
    return {name: outcome(own[0]) | medians(own, *names) for name, own in runs.items()}


def gemm_rate() -> float:
    """GFLOP/s of large products over three seconds, by the faster library."""
    lines = output_of(PROGRAM.parent / "bench/bcdnet_kernels", "--rates-only").splitlines()
    return float(max(row["sustained"] for row in map(json.loads, lines) if not row["bf16"]))


def alone(job: Job) -> Record:
    before, run = gemm_rate(), train(*job, "--threads", 1)
    rate = sum(epoch["flops"] for epoch in run["history"]) / run["train_seconds"] / 1e9
    return outcome(run) | {"gflops": rate, "gemm_gflops": (before + gemm_rate()) / 2}


def study_network(name: str, ranks: list[int], earlier: Path | None, folder: Path) -> Points:
    job = network_job(NETWORKS[name], folder)
    yield "1", alone(job)
    if earlier:
        yield "earlier", outcome(train(*job, "--threads", 1, program=earlier))
    for count in ranks:
        yield f"infiniband {count}", simulated(job, count)
    yield f"ethernet {ranks[-1]}", simulated(job, ranks[-1], "ethernet")


def study_budget(path: Path, budget: str, _folder: Path) -> Points:
    job: Job = ["--data", path, "--task", "regression", "--budget", budget]
    yield "infiniband 64", simulated(job, 64)
    yield from real(job, rounds=1).items()


def study_table(path: Path, folder: Path) -> Points:
    yield from real(table_job(path, folder)).items()


def plot() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bcdnet", "font.size": 9})
    figure, panel = plt.subplots(figsize=(7, 2.6), layout="constrained")
    studies = {name: study for name, study in stored("scaling").items() if name != "cpu"}
    colours = iter(("#009e73", "#d55e00", "#0072b2"))
    for name, study in studies.items():
        points = {int(key.split()[1]): run for key, run in study.items() if "infiniband" in key}
        if not points:
            continue
        ranks = [1, *sorted(points)]
        seconds = [({1: study["1"]} | points)[count]["train_seconds"] for count in ranks]
        colour = next(colours)
        panel.loglog(ranks, seconds, "o-", color=colour, label=name)
        panel.loglog(ranks, seconds[0] / np.array(ranks), ":", color=colour)
    panel.set(xlabel="simulated ranks on InfiniBand; dotted is ideal", ylabel="seconds")
    panel.set_xticks([1, 4, 16, 64, 256], ["1", "4", "16", "64", "256"])
    panel.yaxis.set_major_formatter("{x:g}")
    panel.minorticks_off()
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs/scaling.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=[])
    parser.add_argument("--ranks", type=int, nargs="+", default=[64, 256], help="for the networks")
    parser.add_argument("--earlier", type=Path, help="another build, to train the networks too")
    parser.add_argument("--search", type=Path, help="a regression set in NPZ, to spend a budget on")
    parser.add_argument("--budget", default="10m")
    parser.add_argument("--tables", type=Path, nargs="+", default=[], help="with their labels last")
    parser.add_argument("--plot", action="store_true")
    args = parser.parse_args()
    studies: dict[str, Callable[[Path], Points]] = {
        name: partial(study_network, name, args.ranks, args.earlier) for name in args.networks
    }
    if args.search:
        name = f"{args.search.stem}, --budget {args.budget}"
        studies[name] = partial(study_budget, args.search, args.budget)
    studies |= {path.name.split(".")[0]: partial(study_table, path) for path in args.tables}
    for name, study in studies.items():
        with tempfile.TemporaryDirectory() as folder:
            for point, result in study(Path(folder)):
                store("scaling", {name: stored("scaling").get(name, {}) | {point: result}})
    if args.plot:
        plot()


if __name__ == "__main__":
    main()
