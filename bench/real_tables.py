"""bcdnet's defaults against LightGBM, on every CSV file of a folder.

Each file has a header, and its target last: text or at most 30 different numbers mean classes. A
fixed random fifth of the rows is the test split. The error is the share of wrong classes, or the
RMSE over the target's deviation. Our seconds are the whole process, with its reading and scoring;
LightGBM's are those of `fit` alone.
"""

import argparse
import json
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd

from summaries import table_totals
from trainers import PROGRAM, Record, medians, output_of, store, stored

STOPPED: Record = {
    "n_estimators": 2000,
    "num_leaves": 63,
    "learning_rate": 0.05,
    "subsample": 0.8,
    "subsample_freq": 1,
    "colsample_bytree": 0.9,
}


@dataclass(frozen=True)
class Table:
    seen: pd.DataFrame
    test: pd.DataFrame
    is_regression: bool

    @staticmethod
    def read(path: Path) -> "Table":
        rows = pd.read_csv(path, keep_default_na=False)
        rows = rows.iloc[np.random.default_rng(0).permutation(len(rows))]
        target = rows.iloc[:, -1]
        is_regression = pd.api.types.is_numeric_dtype(target) and target.nunique() > 30
        for name in rows.columns[:-1]:
            if not pd.api.types.is_numeric_dtype(rows[name]):
                rows[name] = rows[name].astype("category")
        return Table(rows[len(rows) // 5 :], rows[: len(rows) // 5], is_regression)

    def relative(self, mean_squared_error: float) -> float:
        return float(np.sqrt(mean_squared_error) / self.seen.iloc[:, -1].std())


def run_program(program: Path, options: list[str], table: Table, seed: int, threads: int) -> Record:
    task = "regression" if table.is_regression else "classification"
    with tempfile.TemporaryDirectory() as folder:
        seen, test, out = (Path(folder, name) for name in ("seen.csv", "test.csv", "run"))
        table.seen.to_csv(seen, index=False)
        table.test.to_csv(test, index=False)
        job = ["--data", seen, "--out", out, "--task", task, "--seed", seed, "--threads", threads]
        start = time.perf_counter()
        output_of(program, "train", *job, *options)
        seconds = time.perf_counter() - start
        score = json.loads(output_of(program, "evaluate", "--model", out, "--data", test))
        kernel = json.loads((out / "summary.json").read_text())["kernel"]
    error = table.relative(2 * score["loss"]) if table.is_regression else 1 - score["accuracy"]
    return {"error": error, "seconds": seconds, "kernel": kernel}


def run_lightgbm(stopped: bool, table: Table, seed: int, threads: int) -> Record:
    kind = lightgbm.LGBMRegressor if table.is_regression else lightgbm.LGBMClassifier
    model = kind(n_jobs=threads, random_state=seed, verbose=-1, **(STOPPED if stopped else {}))
    x, y = table.seen.iloc[:, :-1], table.seen.iloc[:, -1]
    start = time.perf_counter()
    if stopped:
        held = len(x) // 10
        stop = lightgbm.early_stopping(50, verbose=False)
        model.fit(x[held:], y[held:], eval_set=[(x[:held], y[:held])], callbacks=[stop])
    else:
        model.fit(x, y)
    seconds = time.perf_counter() - start
    predicted, actual = model.predict(table.test.iloc[:, :-1]), table.test.iloc[:, -1]
    if table.is_regression:
        return {"error": table.relative(np.mean((predicted - actual) ** 2)), "seconds": seconds}
    return {"error": float(np.mean(predicted != actual)), "seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--earlier", type=Path, help="another build of bcdnet, to run as well")
    parser.add_argument("--ensemble", type=int, help="run an ensemble of this size as well, once")
    parser.add_argument("--keep-peers", action="store_true", help="reuse LightGBM's stored rows")
    args = parser.parse_args()

    trainers: dict[str, Callable[[Table, int, int], Record]] = {
        "bcdnet": partial(run_program, PROGRAM, []),
        "lightgbm": partial(run_lightgbm, False),
        "lightgbm, stopped": partial(run_lightgbm, True),
    }
    if args.earlier:
        trainers["earlier"] = partial(run_program, args.earlier, [])
    if args.ensemble:
        trainers["ensemble"] = partial(run_program, PROGRAM, ["--ensemble", str(args.ensemble)])

    results: Record = {"threads": args.threads, "lightgbm": lightgbm.__version__, "tables": {}}
    title = args.folder.resolve().name
    for path in sorted(args.folder.glob("*.csv*")):
        table, row, stem = Table.read(path), {}, path.name.split(".")[0]
        for name, trainer in trainers.items():
            if args.keep_peers and name.startswith("lightgbm"):
                row[name] = stored(title)["tables"][stem][name]
                continue
            seeds = range(1 if name == "ensemble" else args.seeds)
            runs = [trainer(table, seed, args.threads) for seed in seeds]
            row[name] = medians(runs, "error", "seconds")
            results.setdefault("kernel", runs[0].get("kernel"))
        results["tables"][stem] = row
        print(json.dumps({"table": path.name} | row), flush=True)
    if not results["tables"]:
        raise SystemExit(f"{args.folder} holds no CSV file")
    results["totals"] = table_totals(results["tables"])
    store(title, results)


if __name__ == "__main__":
    main()
