"""Fits and predicts, then has the workers of a pool do both. Usage: pools.py START_METHOD [busy]"""

import multiprocessing
import sys
import threading

import numpy as np

import bcdnet

X = np.random.default_rng(0).normal(size=(1200, 6))
Y = X[:, 0] - X[:, 1] ** 2


def fitted():
    return bcdnet.Regressor(hidden=16, epochs=1, ramps=0, threads=2, precision="f64").fit(X, Y)


def work(parents):
    return parents.predict(X), fitted().predict(X)


def keep_predicting(model, begun, enough):
    while not enough.is_set():
        begun.set()
        model.predict(X)


if __name__ == "__main__":
    model = fitted()
    expected = model.predict(X)
    begun, enough = threading.Event(), threading.Event()
    if "busy" in sys.argv:
        threading.Thread(target=keep_predicting, args=(model, begun, enough)).start()
        begun.wait()
    with multiprocessing.get_context(sys.argv[1]).Pool(2 if sys.argv[1] == "fork" else 1) as pool:
        enough.set()
        for predictions in pool.map_async(work, [model, model]).get(timeout=120):
            np.testing.assert_allclose(predictions, [expected, expected], atol=1e-8)
    np.testing.assert_allclose(work(model), [expected, expected], atol=1e-8)
