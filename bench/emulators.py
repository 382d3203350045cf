"""--preset emulator against AdamW, Muon and SOAP, on one core.

`tune` searches each peer's settings on the validation split. `race` scores the test split.
"""

import argparse
import ctypes
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime
import torch

import emulator_peers
from search import best, tune
from simulations import TASKS, draw, relative_error, write
from summaries import emulator_race, mean_ratio
from trainers import PROGRAM, ROOT, SEEDS, Record, medians, output_of, store

TRIALS = ROOT / "bench/trials/emulators.json"
BATCHES = {"adamw": 250, "muon": 500, "soap": 500}


def run_peer(peer: str, task: str, split: str, seed: int, trial: Record) -> Record:
    return emulator_peers.run(peer, emulator_peers.Trial(**trial), task, split, seed)


def tune_peers(count: int) -> None:
    for task in TASKS:
        for peer, batch in BATCHES.items():
            run = partial(run_peer, peer, task, "validation", 0)
            tune(
                TRIALS,
                (task, peer),
                {"rate": 0.01, "batch": batch, "momentum": 0.9},
                {"rate": 2, "batch": 2, "momentum": 2},
                count,
                lambda trial, run=run: run(trial)["error"],  # type: ignore[misc]
            )


def run_ours(task: str, seed: int, *options: object) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        job = ["--data", write(task, Path(folder)), "--out", folder, "--seed", seed, "--threads", 1]
        output_of(
            PROGRAM, "train", "--preset", "emulator", "--hidden", "128,128,128", *job, *options
        )
        summary = json.loads(Path(folder, "summary.json").read_text())
        output_of(PROGRAM, "export", "--model", folder, "--onnx", Path(folder, "model.onnx"))
        session = onnxruntime.InferenceSession(Path(folder, "model.onnx"))
    x, y = draw(task, "test")
    predicted = session.run(["output"], {"input": x.astype(np.float32)})[0]
    return {
        "error": relative_error(predicted, y),
        "seconds": summary["train_seconds"],
        "epochs": summary["epochs"],
    }


def ours(task: str, *options: object) -> Record:
    return medians([run_ours(task, seed, *options) for seed in SEEDS], "error", "seconds", "epochs")


def untimed(task: str) -> Record:
    """Errors at the default epochs, and for one seed at four times as many."""
    with ThreadPoolExecutor(2) as pool:
        first, *others = (pool.submit(run_ours, task, seed) for seed in SEEDS)
        longer = pool.submit(run_ours, task, 0, "--epochs", 4 * first.result()["epochs"]).result()
    return {
        "defaults": medians([run.result() for run in (first, *others)], "error", "epochs"),
        "four_times": {name: longer[name] for name in ("error", "epochs")},
    }


def race(task: str) -> Record:
    trials = json.loads(TRIALS.read_text())[task]
    peers = {name: run_peer(name, task, "test", 0, best(trials[name])) for name in BATCHES}
    winner = min(peers, key=lambda name: peers[name]["error"])
    more = [run_peer(winner, task, "test", seed, best(trials[winner])) for seed in SEEDS[1:]]
    goal = medians([peers[winner], *more], "error", "seconds")
    result: Record = {"peers": peers, "best_peer": goal | {"name": winner}} | untimed(task)
    # Errors fall about as a power of the epochs, so the defaults tell where to look.
    epochs = max(round(30 * (result["defaults"]["error"] / goal["error"]) ** 1.2), 1)
    tried = {epochs: ours(task, "--epochs", epochs)}
    step = -1 if tried[epochs]["error"] <= goal["error"] else 1
    while 1 < epochs < 60 and (tried[epochs]["error"] <= goal["error"]) == (step < 0):
        epochs += step * max(epochs // 8, 1)
        tried[epochs] = ours(task, "--epochs", epochs)
    enough = [run for run in tried.values() if run["error"] <= goal["error"]]
    shortest = min(enough, key=lambda run: run["epochs"])
    missed = {epochs: run for epochs, run in tried.items() if epochs < shortest["epochs"]}
    return emulator_race(result | {"to_peers_error": shortest | {"missed": missed}})


def one_sample(calls: int = 20_000) -> Record:
    """Microseconds a call. Both include Python's own cost of the call."""
    with tempfile.TemporaryDirectory() as folder:
        job = ["--data", write("borehole", Path(folder)), "--out", folder, "--epochs", 1]
        output_of(PROGRAM, "train", "--preset", "emulator", "--hidden", "128,128,128", *job)
        output_of(PROGRAM, "export", "--model", folder, "--onnx", Path(folder, "model.onnx"))
        settings = onnxruntime.SessionOptions()
        settings.intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(Path(folder, "model.onnx"), settings)
        library = ctypes.CDLL(str(PROGRAM.parent / "libbcdnet_predict.so"))
        library.bcdnet_open.restype = ctypes.c_void_p
        model = ctypes.c_void_p(library.bcdnet_open(folder.encode(), None, 0))
    x, y = draw("borehole", "test")[0][:1], np.zeros(1)
    binding = session.io_binding()
    binding.bind_cpu_input("input", x.astype(np.float32))
    binding.bind_output("output")
    pointers = [ctypes.c_void_p(array.ctypes.data) for array in (x, y)]
    ways = {
        "c_interface": partial(library.bcdnet_predict, model, *pointers, None),
        "onnxruntime": partial(session.run_with_iobinding, binding),
    }
    microseconds = {}
    for name, call in ways.items():
        start = time.perf_counter()
        for _ in range(calls):
            call()
        microseconds[name] = 1e6 * (time.perf_counter() - start) / calls
    return microseconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["tune", "race"])
    parser.add_argument("--trials", type=int, default=8, help="in all, with those on record")
    given = parser.parse_args()
    torch.set_num_threads(1)
    if given.part == "tune":
        return tune_peers(given.trials)
    tasks = {task: race(task) for task in TASKS}
    ratio = mean_ratio([*tasks.values()])
    store("emulators", tasks | {"geometric_mean_ratio": ratio, "one_sample": one_sample()})


if __name__ == "__main__":
    main()
