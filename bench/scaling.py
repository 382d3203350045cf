"""Strong scaling of whole jobs on a simulated InfiniBand cluster, and on real ranks.

The jobs are the defaults on a large table and on ten million noisy rows, and --method joint on a
large campaign. Each gives the same model on any rank count, up to rounding, so its time is the
time to one error. Run it on an idle machine; --plot draws docs/scaling.svg from what is stored.
"""

import argparse
import csv
import io
import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from campaigns import load
from real_tables import Table
from simulations import arm
from trainers import PROGRAM, ROOT, Record, launcher, medians, output_of, store, stored, train

TITLES = {
    "noisy": "ten million noisy rows",
    "joint": "joint on opal_opacity",
    "covertype_full": "covertype_full",
}
COLUMNS = (
    *("train_seconds", "planned_train_seconds", "load_seconds", "peak_rss_bytes"),
    *("local_seconds", "communication_seconds", "solve_seconds"),
)

Job = list[object]


def table_job(path: Path, folder: Path) -> Job:
    table = Table.read(path)
    table.seen.to_csv(folder / "seen.csv", index=False)
    table.scored.to_csv(folder / "scored.csv", index=False)
    task = "classification" if table.classes else "regression"
    return ["--data", folder / "seen.csv", "--test", folder / "scored.csv", "--task", task]


def joint_job(campaigns: Path, folder: Path) -> Job:
    case, path = load(campaigns, "opal_opacity:all", tune=False), folder / "data.npz"
    seen = case.train
    np.savez(path, x_train=seen["x"], y_train=seen["y"], x_test=case.x_scored, y_test=case.y_scored)
    return ["--data", path, "--task", "regression", "--method", "joint"]


def noisy_job(folder: Path) -> Job:
    """The noise is 0.3 of the target's deviation. The test rows have none."""
    random, path = np.random.default_rng(25), folder / "data.npz"
    (x, y), (x_test, y_test) = (arm(random.random((n, 8))) for n in (10_000_000, 50_000))
    y += 0.3 * y.std() * random.normal(size=y.shape)
    np.savez(path, x_train=x.astype("f4"), y_train=y.astype("f4"), x_test=x_test, y_test=y_test)
    return ["--data", path, "--task", "regression"]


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


def real(job: Job, earlier: Path | None, rounds: int = 3) -> Record:
    """Medians of runs that take turns, a seed for each round."""
    entrants = {"1": (PROGRAM, 1), "2": (PROGRAM, 2)} | (
        {"earlier": (earlier, 1)} if earlier else {}
    )
    runs: dict[str, list[Record]] = {name: [] for name in entrants}
    for seed in range(rounds):
        for name, (program, ranks) in entrants.items():
            options = (*job, "--threads", 1, "--seed", seed)
            runs[name].append(train(*options, launch=launcher(ranks), program=program))
    names = ("train_seconds", "test_loss", "collectives")
    return {name: outcome(own[0]) | medians(own, *names) for name, own in runs.items()}


def study_table(path: Path, earlier: Path | None, folder: Path) -> Record:
    job = table_job(path, folder)
    results = {"real": real(job, earlier)}
    if path.name.split(".")[0] in TITLES:
        results["simulated"] = simulated(job, "1,2,8,32,256", folder / "root")
        results["distributed"] = simulated([*job, "--solve", "distributed"], "32", folder / "rows")
    return results


def study_joint(campaigns: Path, folder: Path) -> Record:
    return {"simulated": simulated(joint_job(campaigns, folder), "1,64", folder / "study")}


def study_noisy(folder: Path) -> Record:
    job = noisy_job(folder)
    results = {"simulated": simulated(job, "1,256", folder / "study")}
    for hidden in ("auto", "256,256"):
        peer = ("--block-size", 1000, "--epochs", 3, "--hidden", hidden, "--threads", 1)
        results[f"blocks of 1000, hidden {hidden}"] = outcome(train(*job, *peer))
    return results


def plot() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bcdnet", "font.size": 9})
    figure, panel = plt.subplots(figsize=(7, 2.6), layout="constrained")
    colours = ("#009e73", "#d55e00", "#0072b2")
    for (name, title), colour in zip(TITLES.items(), colours, strict=True):
        if name not in stored("scaling"):
            continue
        points = stored("scaling")[name]["simulated"]
        ranks = np.array(list(map(int, points)))
        seconds = [point["train_seconds"] for point in points.values()]
        loss = max(point["test_loss"] for point in points.values())
        label = f"{title},\nto a test loss of {loss:.2g}"
        panel.loglog(ranks, seconds, "o-", color=colour, label=label)
        panel.loglog(ranks, seconds[0] / ranks, ":", color=colour)
    panel.set(xlabel="simulated ranks on InfiniBand; dotted is ideal", ylabel="seconds")
    panel.set_xticks([1, 2, 8, 32, 64, 256], ["1", "2", "8", "32", "64", "256"])
    panel.yaxis.set_major_formatter("{x:g}")
    panel.minorticks_off()
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs/scaling.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=Path, nargs="+", default=[], help="with their labels last")
    parser.add_argument("--earlier", type=Path, help="another build, to train the tables too")
    parser.add_argument("--campaigns", type=Path, help="the folder of opal_opacity.npz")
    parser.add_argument("--noisy", action="store_true", help="takes a quarter of an hour")
    parser.add_argument("--plot", action="store_true")
    args = parser.parse_args()
    studies: dict[str, Callable[[Path], Record]] = {
        path.name.split(".")[0]: partial(study_table, path, args.earlier) for path in args.tables
    }
    if args.campaigns:
        studies["joint"] = partial(study_joint, args.campaigns)
    if args.noisy:
        studies["noisy"] = study_noisy
    for name, study in studies.items():
        with tempfile.TemporaryDirectory() as folder:
            store("scaling", {name: study(Path(folder))})
    if args.plot:
        plot()


if __name__ == "__main__":
    main()
