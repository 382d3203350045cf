"""--loss poisson and --quantile against LightGBM with the same objective, on one thread.

The tables are three generated ones and the CSV files given, whose target comes last. A fixed random
fifth of the rows is the test split, and the error is its mean deviance or pinball loss. Ours is the
median over three seeds.
"""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean, median

import lightgbm
import numpy as np
import pandas as pd
from sklearn.metrics import mean_pinball_loss, mean_poisson_deviance

from real_tables import STOPPED, Table
from trainers import PROGRAM, SEEDS, Record, output_of, store

ROWS = 10_000
SIGNALS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda x: x[:, :4] @ [0.6, -0.4, 0.3, 0.2],
    "curved": lambda x: np.sin(2 * x[:, 0]) + 0.4 * x[:, 1] * x[:, 2] - 0.2 * x[:, 3] ** 2,
    "steps": lambda x: (
        1.0 * (x[:, 0] > 0.5) - (x[:, 1] > 0) * (x[:, 2] < 0.3) + 0.5 * (x[:, 3] > 1)
    ),
}


def generated(counts: bool) -> Iterator[tuple[str, Table]]:
    """Counts have a mean of about 1. Otherwise the noise is skewed, and grows with an input."""
    random = np.random.default_rng(0)
    for name, signal in SIGNALS.items():
        x = random.normal(size=(ROWS, 8))
        noise = 0.3 * np.exp(x[:, 4] / 2) * random.gamma(2, size=ROWS)
        y = random.poisson(np.exp(signal(x))) if counts else signal(x) + noise
        rows = pd.DataFrame(x).add_prefix("x").assign(y=y)
        yield name, Table(rows[ROWS // 5 :], rows[: ROWS // 5], classes=0)


def our_error(table: Table, level: float | None, seed: int) -> float:
    loss = ["--quantile", level] if level else ["--loss", "poisson"]
    with tempfile.TemporaryDirectory() as folder:
        seen, test, out = (Path(folder, name) for name in ("seen.csv", "test.csv", "run"))
        table.seen.to_csv(seen, index=False)
        table.scored.to_csv(test, index=False)
        output_of(
            PROGRAM, "train", "--data", seen, "--out", out, "--threads", 1, "--seed", seed, *loss
        )
        score = json.loads(output_of(PROGRAM, "evaluate", "--model", out, "--data", test))
    return float(score["pinball" if level else "deviance"])


def peers_error(table: Table, level: float | None, stopped: bool) -> float:
    loss: Record = {"objective": "quantile", "alpha": level} if level else {"objective": "poisson"}
    model = lightgbm.LGBMRegressor(n_jobs=1, verbose=-1, **loss, **(STOPPED if stopped else {}))
    x, y = table.seen.iloc[:, :-1], table.seen.iloc[:, -1]
    if stopped:
        held, stop = len(x) // 10, lightgbm.early_stopping(50, verbose=False)
        model.fit(x[held:], y[held:], eval_set=[(x[:held], y[:held])], callbacks=[stop])
    else:
        model.fit(x, y)
    predicted, actual = model.predict(table.scored.iloc[:, :-1]), table.scored.iloc[:, -1]
    if level:
        return float(mean_pinball_loss(actual, predicted, alpha=level))
    return float(mean_poisson_deviance(actual, predicted))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--counts", type=Path, nargs="*", default=[])
    parser.add_argument("--quantiles", type=Path, nargs="*", default=[])
    args = parser.parse_args()

    results: Record = {"lightgbm": lightgbm.__version__}
    for level in (None, 0.5, 0.9):
        paths = args.quantiles if level else args.counts
        real = [(path.name.split(".")[0], Table.read(path, regression=True)) for path in paths]
        rows = {
            name: {
                "bcdnet": median(our_error(table, level, seed) for seed in SEEDS),
                "lightgbm": peers_error(table, level, stopped=False),
                "lightgbm, stopped": peers_error(table, level, stopped=True),
            }
            for name, table in [*generated(counts=not level), *real]
        }
        ratios = {
            peer: geometric_mean(row["bcdnet"] / row[peer] for row in rows.values())
            for peer in ("lightgbm", "lightgbm, stopped")
        }
        results[f"quantile {level}" if level else "poisson"] = {"tables": rows, "over": ratios}
    store("losses", results)


if __name__ == "__main__":
    main()
