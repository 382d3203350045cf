"""Strong scaling of two whole jobs on a simulated InfiniBand cluster, and on real ranks.

The jobs are the defaults on a large table, and --method joint on a large campaign. Each gives the
same model on any rank count, up to rounding, so its time is the time to one error.
Run it on an idle machine; --plot only draws docs/scaling.svg again.
"""

import argparse
import csv
import io
import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import matplotlib.pyplot as plt
import numpy as np

from campaigns import load
from real_tables import Table
from trainers import ROOT, Record, launcher, output_of, store, stored, train

TITLES = {"table": "covertype_full", "joint": "joint on opal_opacity"}
RANKS = {"table": "1,2,8,32", "joint": "1,64"}
COLUMNS = (
    *("train_seconds", "planned_train_seconds", "load_seconds", "peak_rss_bytes"),
    *("local_seconds", "communication_seconds", "solve_seconds"),
)

Job = list[object]


def table_job(path: Path, folder: Path) -> Job:
    table = Table.read(path)
    table.seen.to_csv(folder / "seen.csv", index=False)
    table.scored.to_csv(folder / "scored.csv", index=False)
    return ["--data", folder / "seen.csv", "--test", folder / "scored.csv"]


def joint_job(campaigns: Path, folder: Path) -> Job:
    case, path = load(campaigns, "opal_opacity:all", tune=False), folder / "data.npz"
    seen = case.train
    np.savez(path, x_train=seen["x"], y_train=seen["y"], x_test=case.x_scored, y_test=case.y_scored)
    return ["--data", path, "--task", "regression", "--method", "joint"]


def outcome(run: Record) -> Record:
    return {name: run[name] for name in ("train_seconds", "test_loss", "collectives", "kernel")}


def simulated(job: Job, ranks: str, study: Path) -> Record:
    script = (ROOT / "launch/scaling.sh", "--simulate", "infiniband", "--repeats", 1)
    table = output_of(*script, "--out", study, "--ranks", ranks, *job[:2], "--", *job[2:])
    points: Record = {}
    for row in csv.DictReader(io.StringIO(table)):
        run = json.loads((study / f"runs/strong-{row['ranks']}-1-1/summary.json").read_text())
        points[row["ranks"]] = outcome(run) | {name: float(row[name]) for name in COLUMNS}
    return points


def real(job: Job, rounds: int) -> Record:
    """Medians of runs that take turns."""
    runs = [
        [train(*job, "--threads", 1, launch=launcher(n)) for n in (1, 2)] for _ in range(rounds)
    ]
    return {
        str(own[0]["ranks"]): outcome(own[0]) | {"train_seconds": median(r["seconds"] for r in own)}
        for own in zip(*runs, strict=True)
    }


def plot() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bcdnet", "font.size": 9})
    figure, panel = plt.subplots(figsize=(7, 2.6), layout="constrained")
    for (name, title), colour in zip(TITLES.items(), ("#0072b2", "#d55e00"), strict=True):
        points = stored("scaling")[name]["simulated"]
        ranks = np.array(list(map(int, points)))
        seconds = [point["train_seconds"] for point in points.values()]
        label = f"{title},\nto a test loss of {points['1']['test_loss']:.2g}"
        panel.loglog(ranks, seconds, "o-", color=colour, label=label)
        panel.loglog(ranks, seconds[0] / ranks, ":", color=colour)
    panel.set(xlabel="simulated ranks on InfiniBand; dotted is ideal", ylabel="seconds")
    panel.set_xticks([1, 2, 8, 32, 64], ["1", "2", "8", "32", "64"])
    panel.yaxis.set_major_formatter("{x:g}")
    panel.minorticks_off()
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs/scaling.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=Path, help="covertype_full, with its label last")
    parser.add_argument("--campaigns", type=Path, help="the folder of opal_opacity.npz")
    parser.add_argument("--plot", action="store_true")
    args = parser.parse_args()
    jobs: dict[str, Callable[[Path], Job]] = {}
    if args.table:
        jobs["table"] = partial(table_job, args.table)
    if args.campaigns:
        jobs["joint"] = partial(joint_job, args.campaigns)
    for name, write_job in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            job = write_job(Path(folder))
            results = {"simulated": simulated(job, RANKS[name], Path(folder, "study"))}
            if name == "table":
                results["real"] = real(job, rounds=3)
        store("scaling", {name: results})
    if args.plot:
        plot()


if __name__ == "__main__":
    main()
