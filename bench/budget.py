"""Error against core time, tuning included: --budget against its peers, each on one core.

`large FILE.npz...` takes regressions with both splits, and the best of SOAP, Muon and AdamW, which
get the core time that we took. The error is √(1 - R²).
`tables FILE.csv...` takes the tables of real_tables.py, and the defaults of RealMLP, CatBoost and
LightGBM. `draw` writes docs/budget.svg from what the two have stored.
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import real_tables
from real_tables import Table, children_seconds
from trainers import PROGRAM, ROOT, Record, store, stored, train

NO_BUDGET = "none"


def run_large(path: Path, budget: str, program: Path = PROGRAM) -> Record:
    options = [] if budget == NO_BUDGET else ["--budget", budget]
    start = children_seconds()
    run = train("--data", path, "--task", "regression", "--threads", 1, *options, program=program)
    return {"error": math.sqrt(1 - run["test_r2"]), "seconds": children_seconds() - start} | {
        name: run[name] for name in ("members", "widths", "kernel")
    }


def run_realmlp(table: Table) -> Record:
    import torch  # these take seconds to load, which the other commands need not wait for

    # pytabkit 1.8 compiles an activation with torch.jit.script, which PyTorch 2.16 lacks.
    vars(torch.jit).setdefault("script", lambda function: function)
    import pytabkit

    kind = pytabkit.RealMLP_TD_Classifier if table.classes else pytabkit.RealMLP_TD_Regressor
    metric = {"val_metric_name": "cross_entropy", "use_ls": False} if table.classes else {}
    model = kind(device="cpu", n_threads=1, random_state=0, verbosity=0, **metric)
    flags = dict.fromkeys(table.seen.select_dtypes(bool), int)  # beside text, it refuses them
    table = Table(table.seen.astype(flags), table.scored.astype(flags), table.classes)
    return real_tables.run_peer(model, table, None)


def large_runs(
    path: Path, args: argparse.Namespace, known: Record
) -> dict[str, Callable[[], Record]]:
    def peer(budget: str) -> Record:
        import budget_peer

        return budget_peer.spend(dict(np.load(path)), known[f"bcdnet {budget}"]["seconds"])

    runs: dict[str, Callable[[], Record]] = {
        f"bcdnet {budget}": partial(run_large, path, budget) for budget in args.budgets
    }
    if args.earlier:
        runs["earlier"] = partial(run_large, path, NO_BUDGET, args.earlier)
    return runs | {f"backprop {budget}": partial(peer, budget) for budget in args.peers}


def table_runs(path: Path, args: argparse.Namespace, _: Record) -> dict[str, Callable[[], Record]]:
    table = Table.read(path, regression=path.name.split(".")[0] in args.regression)

    def ours(program: Path, budget: str) -> Callable[[], Record]:
        options = [] if budget == NO_BUDGET else ["--budget", budget]
        return partial(real_tables.run_program, program, options, table, 0, 1)

    peers: dict[str, Callable[[], Record]] = {
        "realmlp": partial(run_realmlp, table),
        "catboost": partial(real_tables.run_catboost, table, 0, 1),
        "lightgbm": partial(real_tables.run_lightgbm, True, table, 0, 1),
    }
    runs = {f"bcdnet {budget}": ours(PROGRAM, budget) for budget in args.budgets}
    if args.earlier:
        runs["earlier"] = ours(args.earlier, NO_BUDGET)
    return runs | {name: peers[name] for name in args.peers}


def measure(args: argparse.Namespace) -> None:
    """Each set has a file of results, so that several can be measured at once."""
    for path in args.files:
        name = f"budget/{args.command}-{path.name.split('.')[0]}"
        known = stored(name)
        runs = (large_runs if args.command == "large" else table_runs)(path, args, known)
        for trainer, run in runs.items():
            known[trainer] = run() | {"date": time.strftime("%F")}
            store(name, {trainer: known[trainer]})


def results_of(kind: str) -> dict[str, Record]:
    paths = sorted((ROOT / "bench/results/budget").glob(f"{kind}-*.json"))
    return {path.stem.removeprefix(f"{kind}-"): stored(f"budget/{path.stem}") for path in paths}


def over_tables(tables: dict[str, Record]) -> Record:
    """Geometric means of the trainers, on the tables that all ran. Errors are over LightGBM's."""
    rows = [row for row in tables.values() if {"lightgbm", "realmlp"} <= set(row)]
    return {
        name: {
            "error": geometric_mean(row[name]["error"] / row["lightgbm"]["error"] for row in rows),
            "seconds": geometric_mean(row[name]["seconds"] for row in rows),
        }
        for name in set.intersection(*map(set, rows)) - {"cpu"}
    }


def draw() -> None:
    import matplotlib.pyplot as plt
    from matplotlib.ticker import LogLocator

    colours = {"bcdnet": "#0072b2", "backprop": "#d55e00", "realmlp": "#cc79a7"}
    colours |= {"catboost": "#e69f00", "lightgbm": "#009e73"}
    sets = results_of("large") | {"tables, over LightGBM": over_tables(results_of("tables"))}
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bcdnet", "font.size": 8})
    figure, panels = plt.subplots(1, len(sets), figsize=(10, 2.4), layout="constrained")
    lines = {}
    for panel, (title, runs) in zip(panels, sets.items(), strict=True):
        for side, colour in colours.items():
            own = sorted((r["seconds"], r["error"]) for n, r in runs.items() if n.startswith(side))
            if own:
                (lines[side],) = panel.loglog(*zip(*own, strict=True), "o-", color=colour, ms=3)
        panel.set(title=title, xlabel="core seconds")
        panel.yaxis.set_major_formatter("{x:g}")
        low, high = panel.get_ylim()
        if high > 5 * low:
            panel.yaxis.set_minor_locator(LogLocator(subs=[3]))
        panel.yaxis.set_minor_formatter("{x:g}")
        panel.xaxis.set_minor_formatter("")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("test error")
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=len(lines))
    figure.savefig(ROOT / "docs/budget.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("draw")
    for name, budgets, peers in (
        ("large", [NO_BUDGET, "20s", "1m", "5m"], ["20s", "1m", "5m"]),
        ("tables", [NO_BUDGET, "1m"], ["realmlp", "catboost", "lightgbm"]),
    ):
        command = commands.add_parser(name)
        command.add_argument("files", type=Path, nargs="+")
        command.add_argument("--budgets", nargs="*", default=budgets)
        command.add_argument("--peers", nargs="*", default=peers)
        command.add_argument("--earlier", type=Path, help="another build, to run without a budget")
        command.add_argument("--regression", nargs="*", default=[], help="tables, by their stems")
    args = parser.parse_args()
    draw() if args.command == "draw" else measure(args)


if __name__ == "__main__":
    main()
