"""scikit-learn's MLP as a second peer: Adam at a constant rate, scored after each epoch."""

import time
from pathlib import Path

import numpy as np
from sklearn.neural_network import MLPClassifier

from images import standardised_splits
from trainers import Record


def time_to_accuracy(data: Path, hidden: list[int], target: float, most_seconds: float) -> Record:
    """One seed. Stops at the target, or after the epoch in which the time runs out."""
    (x, y), (test_x, test_y) = standardised_splits(data, validate=False)
    mlp = MLPClassifier(hidden, batch_size=256, random_state=0)
    seconds, best, epochs = 0.0, 0.0, 0
    while best < target and seconds < most_seconds:
        start = time.perf_counter()
        mlp.partial_fit(x, y, classes=np.unique(y))
        seconds += time.perf_counter() - start
        best = max(best, mlp.score(test_x, test_y))
        epochs += 1
    return {"reached": best >= target, "accuracy": best, "seconds": seconds, "epochs": epochs}
