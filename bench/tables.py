"""bcdnet's defaults against scikit-learn's MLP on its bundled and generated tables.

Both get the same random 70/30 splits. The MLP gets standardised inputs and targets. The error
is 1 - accuracy or 1 - R2, over all splits; a table on which either makes none has no ratio.
"""

import argparse
import json
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, mean

import numpy as np
from sklearn import datasets
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from trainers import train

Table = tuple[np.ndarray, np.ndarray]

CLASSIFICATION: dict[str, Callable[[], Table]] = {
    "iris": lambda: datasets.load_iris(return_X_y=True),
    "wine": lambda: datasets.load_wine(return_X_y=True),
    "breast cancer": lambda: datasets.load_breast_cancer(return_X_y=True),
    "moons": lambda: datasets.make_moons(1000, noise=0.25, random_state=0),
    "digits": lambda: datasets.load_digits(return_X_y=True),
    "hastie": lambda: datasets.make_hastie_10_2(5000, random_state=0),
    "clusters": lambda: datasets.make_classification(
        20000, 40, n_informative=12, n_classes=5, flip_y=0.05, random_state=0
    ),
}
REGRESSION: dict[str, Callable[[], Table]] = {
    "diabetes": lambda: datasets.load_diabetes(return_X_y=True),
    "friedman 3": lambda: datasets.make_friedman3(300, noise=0.1, random_state=0),
    "linear, 3 targets": lambda: datasets.make_regression(
        1000, 50, n_targets=3, noise=50, random_state=0
    ),
    "friedman 2": lambda: datasets.make_friedman2(3000, noise=100, random_state=0),
    "friedman 1": lambda: datasets.make_friedman1(20000, noise=1, random_state=0),
}


def compare(table: Table, task: str, seed: int) -> tuple[float, float]:
    """Our test accuracy or R2, and scikit-learn's."""
    x, test_x, y, test_y = train_test_split(*table, test_size=0.3, random_state=seed)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.npz")
        np.savez(file, x_train=x, y_train=y, x_test=test_x, y_test=test_y)
        summary = train("--data", file, "--task", task, "--seed", seed)
    if task == "classification":
        ours, mlp = summary["test_accuracy"], MLPClassifier(random_state=seed)
    else:
        ours = summary["test_r2"]
        mlp = TransformedTargetRegressor(
            MLPRegressor(random_state=seed), transformer=StandardScaler()
        )
    return ours, make_pipeline(StandardScaler(), mlp).fit(x, y).score(test_x, test_y)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=3)
    splits = parser.parse_args().splits
    warnings.simplefilter("ignore", ConvergenceWarning)
    for task, tables in (("classification", CLASSIFICATION), ("regression", REGRESSION)):
        rows = []
        for name, make in tables.items():
            table = make()
            ours, theirs = zip(*(compare(table, task, seed) for seed in range(splits)), strict=True)
            rows.append((mean(ours), mean(theirs)))
            print(
                json.dumps(
                    {
                        "table": name,
                        "rows": len(table[0]),
                        "bcdnet": rows[-1][0],
                        "mlp": rows[-1][1],
                    }
                ),
                flush=True,
            )
        ratios = [(1 - ours) / (1 - theirs) for ours, theirs in rows if max(ours, theirs) < 1]
        print(json.dumps({"task": task, "error_over_mlp": geometric_mean(ratios)}))


if __name__ == "__main__":
    main()
