"""bcdnet's defaults against LightGBM and CatBoost, on every CSV file of some folders.

Each file has a header, and its target last: text or at most 30 different numbers mean classes. A
fixed random fifth of the rows is the test split. Under --validation it is put aside, and another
fifth is scored: tune with that alone. The error is 1 - AUC for two classes, the log loss for more,
or the RMSE over the target's deviation. Seconds are CPU time: ours of the whole process, with its
reading and its report, and the peers' of `fit` alone.
"""

import argparse
import json
import resource
import shlex
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import catboost
import lightgbm
import numpy as np
import pandas as pd
from sklearn.metrics import log_loss, roc_auc_score

from summaries import table_totals
from trainers import PROGRAM, Record, output_of, store

STOPPED: Record = {
    "n_estimators": 2000,
    "num_leaves": 63,
    "learning_rate": 0.05,
    "subsample": 0.8,
    "subsample_freq": 1,
    "colsample_bytree": 0.9,
}
PATIENCE = 50


@dataclass(frozen=True)
class Table:
    seen: pd.DataFrame
    scored: pd.DataFrame
    classes: int  # 0 for regression; otherwise the targets count them from 0

    @staticmethod
    def read(path: Path, validation: bool = False, regression: bool = False) -> "Table":
        rows = pd.read_csv(path, keep_default_na=False, na_values=[""])
        rows = rows.iloc[np.random.default_rng(0).permutation(len(rows))]
        target, classes = rows.iloc[:, -1], 0
        if not (regression or (pd.api.types.is_numeric_dtype(target) and target.nunique() > 30)):
            classes = target.nunique()
            rows[target.name] = target.astype("category").cat.codes
        for name in rows.columns[:-1]:
            if not pd.api.types.is_numeric_dtype(rows[name]):
                rows[name] = rows[name].astype("category")
        fifth = len(rows) // 5
        rows = rows[fifth:] if validation else rows
        return Table(rows[fifth:], rows[:fifth], classes)

    def error(self, outputs: np.ndarray) -> float:
        """Of predicted targets, or of a probability for each class."""
        actual = self.scored.iloc[:, -1]
        if self.classes == 2:
            return float(1 - roc_auc_score(actual, outputs[:, 1]))
        if self.classes:
            shares = outputs / outputs.sum(axis=1, keepdims=True)
            return float(log_loss(actual, shares, labels=range(self.classes)))
        return float(np.sqrt(np.mean((outputs - actual) ** 2)) / self.seen.iloc[:, -1].std())


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_program(program: Path, options: list[str], table: Table, seed: int, threads: int) -> Record:
    task = "classification" if table.classes else "regression"
    with tempfile.TemporaryDirectory() as folder:
        seen, scored, out, predicted = (
            Path(folder, name) for name in ("seen.csv", "scored.csv", "run", "predicted.csv")
        )
        table.seen.to_csv(seen, index=False)
        table.scored.to_csv(scored, index=False)
        job = ["--data", seen, "--out", out, "--task", task, "--seed", seed, "--threads", threads]
        start = children_seconds()
        output_of(program, "train", *job, *options)
        seconds = children_seconds() - start
        output_of(program, "predict", "--model", out, "--data", scored, "--out", predicted)
        columns = [f"probability_{k}" for k in range(table.classes)] or "prediction"
        return {
            "error": table.error(pd.read_csv(predicted)[columns].to_numpy()),
            "seconds": seconds,
        }


def run_peer(model: Any, table: Table, stopping: Record | None) -> Record:
    """With `stopping`, the keywords for it, a tenth of the rows is held out."""
    x, y = table.seen.iloc[:, :-1], table.seen.iloc[:, -1]
    held = 0 if stopping is None else len(x) // 10
    keywords = {} if stopping is None else {"eval_set": [(x[:held], y[:held])], **stopping}
    start = time.process_time()
    model.fit(x[held:], y[held:], **keywords)
    seconds = time.process_time() - start
    predict = model.predict_proba if table.classes else model.predict
    return {"error": table.error(predict(table.scored.iloc[:, :-1])), "seconds": seconds}


def run_lightgbm(stopped: bool, table: Table, seed: int, threads: int) -> Record:
    kind = lightgbm.LGBMClassifier if table.classes else lightgbm.LGBMRegressor
    model = kind(n_jobs=threads, random_state=seed, verbose=-1, **(STOPPED if stopped else {}))
    stopping = {"callbacks": [lightgbm.early_stopping(PATIENCE, verbose=False)]}
    return run_peer(model, table, stopping if stopped else None)


def run_catboost(table: Table, seed: int, threads: int) -> Record:
    text = list(table.seen.select_dtypes("category").columns)
    seen, scored = (  # it takes no missing level
        rows.assign(**{name: rows[name].cat.codes for name in text})
        for rows in (table.seen, table.scored)
    )
    kind = catboost.CatBoostClassifier if table.classes else catboost.CatBoostRegressor
    model = kind(
        thread_count=threads,
        random_seed=seed,
        cat_features=text,
        verbose=False,
        allow_writing_files=False,
    )
    return run_peer(model, Table(seen, scored, table.classes), {"early_stopping_rounds": PATIENCE})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--only", nargs="+", metavar="TABLE", help="by its file's stem")
    parser.add_argument(
        "--validation", action="store_true", help="score no test row; store nothing"
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--options", action="append", default=[], help="also run with these")
    parser.add_argument("--earlier", type=Path, help="another build of bcdnet, to run as well")
    parser.add_argument("--no-catboost", action="store_true", help="it takes most of the time")
    parser.add_argument("--store", default="real_tables", help="the name in bench/results")
    args = parser.parse_args()

    trainers: dict[str, Callable[[Table, int, int], Record]] = {
        "bcdnet": partial(run_program, PROGRAM, []),
        **{words: partial(run_program, PROGRAM, shlex.split(words)) for words in args.options},
        "lightgbm": partial(run_lightgbm, False),
        "lightgbm, stopped": partial(run_lightgbm, True),
    }
    if not args.no_catboost:
        trainers["catboost"] = run_catboost
    if args.earlier:
        trainers["earlier"] = partial(run_program, args.earlier, [])

    tables: dict[str, Record] = {}
    for path in (path for folder in args.folders for path in sorted(folder.glob("*.csv*"))):
        stem = path.name.split(".")[0]
        if args.only and stem not in args.only:
            continue
        table, row = Table.read(path, args.validation), {}
        for name, trainer in trainers.items():
            runs = [trainer(table, seed, args.threads) for seed in range(args.seeds)]
            row[name] = {what: geometric_mean(run[what] for run in runs) for what in runs[0]}
        tables[stem] = row
        print(json.dumps({"table": stem} | row), flush=True)
    if not tables:
        raise SystemExit("the folders hold no such CSV file")
    totals = table_totals(tables)
    if args.validation:
        print(json.dumps(totals))
        return
    versions = {"lightgbm": lightgbm.__version__, "catboost": catboost.__version__}
    settings = {"threads": args.threads, "seeds": args.seeds}
    store(args.store, settings | versions | {"tables": tables, "totals": totals})


if __name__ == "__main__":
    main()
