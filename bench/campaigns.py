"""--preset simulation against kriging, on the results of real simulators, on one core.

FOLDER holds NAME.npz with `x`, `y` and, for two sets, the derivatives `dy`; docs/performance.md
credits them. With --tune the test split is left alone, and spare rows are scored in its place.
`seconds` are the processor's.
"""

import argparse
import ctypes
import json
import os
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from scipy.stats import skew
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from smt.surrogate_models import GEKPLS, DesignSpace
from threadpoolctl import threadpool_limits

import gradient_kriging
import simulations
from intervals import judge_intervals
from kriging import TUNING_SAMPLES, Process
from trainers import PROGRAM, SEEDS, Record, launcher, medians, output_of, store, stored

CASES = [
    *("matter_power:800", "reactor_bwr:300", "reactor_bwr:1600", "naca0012:300", "naca0012:1405"),
    *("circuit_power_amp:300", "color_filter:2000", "opal_opacity:2000", "solar_cell:300"),
    "kurucz_spectra:300",
]
WITH_DERIVATIVES = ["solar_cell:30", "naca0012:150"]
LARGE = ["color_filter:all", "opal_opacity:all", *(f"{task}:all" for task in simulations.TASKS)]
JUDGED_IN_LOGS = {"kurucz_spectra"}
MOST_SCORED = 3000

Predictor = Callable[[np.ndarray], np.ndarray]


@dataclass
class Case:
    train: dict[str, np.ndarray]
    x_scored: np.ndarray
    y_scored: np.ndarray
    in_logs: bool

    def judged(self, y: np.ndarray) -> np.ndarray:
        return np.log(y) if self.in_logs else y

    def error(self, judged: np.ndarray) -> float:
        """The RMSE over all outputs, each in units of its training deviation."""
        unit = self.judged(self.train["y"]).std(0)
        return float(np.sqrt(np.mean(((judged - self.judged(self.y_scored)) / unit) ** 2)))


def load(folder: Path, case: str, tune: bool) -> Case:
    """The test split is a random fifth."""
    name, count = case.split(":")
    if name in simulations.TASKS:
        x, y = simulations.draw(name, "train")
        return Case(
            {"x": x, "y": y}, *simulations.draw(name, "validation" if tune else "test"), False
        )
    data = np.load(folder / f"{name}.npz")
    order = np.random.default_rng(0).permutation(len(data["x"]))
    scored, rest = np.split(order, [min(len(order) // 5, MOST_SCORED)])
    train = rest if count == "all" else rest[: int(count)]
    if tune:
        train = train[: len(rest) * 4 // 5]
        scored = rest[len(train) :][:MOST_SCORED]
    arrays = {key: data[key][train].astype(float) for key in data.files}
    return Case(arrays, data["x"][scored], data["y"][scored], name in JUDGED_IN_LOGS)


class Prepared:
    """A case as the peers get it: standardised, after the logarithms that our rule proposes."""

    def __init__(self, case: Case, log_targets: bool):
        x, y = case.train["x"], case.judged(case.train["y"])
        self.logged = self.wants_logarithm(x)
        self.logged_targets = self.wants_logarithm(y) & log_targets
        seen, aimed = self.take(x, self.logged), self.take(y, self.logged_targets)
        self.centre, self.unit = seen.mean(0), seen.std(0)
        self.origin, self.target_unit = aimed.mean(0), aimed.std(0)
        self.x, self.y = self.inputs(x), (aimed - self.origin) / self.target_unit

    @staticmethod
    def take(values: np.ndarray, logged: np.ndarray) -> np.ndarray:
        return np.where(logged, np.log(np.where(logged, values, 1)), values)

    def wants_logarithm(self, values: np.ndarray) -> np.ndarray:
        wide = (values.min(0) > 0) & (values.max(0) > 10 * values.min(0))
        return wide & (abs(skew(self.take(values, wide))) < abs(skew(values)) - 0.3)

    def inputs(self, x: np.ndarray) -> np.ndarray:
        return (self.take(x, self.logged) - self.centre) / self.unit

    def targets(self, standardised: np.ndarray) -> np.ndarray:
        z = standardised.reshape(len(standardised), -1) * self.target_unit + self.origin
        return np.where(self.logged_targets, np.exp(np.where(self.logged_targets, z, 0)), z)


def one_process(x: np.ndarray, y: np.ndarray) -> Predictor:
    return Process(x, y).predict


def process_each(x: np.ndarray, y: np.ndarray) -> Predictor:
    processes = [Process(x, y[:, [k]]) for k in range(y.shape[1])]
    return lambda new: np.hstack([process.predict(new) for process in processes])


def scikit_learn(x: np.ndarray, y: np.ndarray) -> Predictor:
    lengths = np.full(x.shape[1], np.sqrt(x.shape[1]))
    kernel = ConstantKernel() * Matern(lengths, nu=2.5) + WhiteKernel(1e-3, (1e-11, 1))
    some = slice(TUNING_SAMPLES // 2)  # it holds a matrix of derivatives for each input
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of lengths that reach their bounds
        tuned = GaussianProcessRegressor(kernel).fit(x[some], y[some]).kernel_
    return GaussianProcessRegressor(tuned, optimizer=None).fit(x, y).predict


def microseconds_of(call: Callable[[], object]) -> float:
    """The least of five means."""
    means = []
    for _ in range(5):
        start = time.process_time()
        for _ in range(200):
            call()
        means.append((time.process_time() - start) / 200 * 1e6)
    return min(means)


def run_peer(case: Case, fit: Callable[[np.ndarray, np.ndarray], Predictor], logs: bool) -> Record:
    prepared = Prepared(case, logs)
    start = time.process_time()
    predict = fit(prepared.x, prepared.y)
    seconds = time.process_time() - start
    new = prepared.inputs(case.x_scored)
    return {
        "error": case.error(prepared.targets(predict(new))),
        "seconds": seconds,
        "microseconds": microseconds_of(lambda: predict(new[:1])),
    }


def peers(case: Case) -> Record:
    """Each form of kriging; the tables take the best by the test split, which favours the peer."""
    forms = {"one process": one_process, "scikit-learn": scikit_learn}
    if 1 < case.y_scored.shape[1] <= 10:
        forms["a process each"] = process_each
    results = {name: run_peer(case, fit, False) for name, fit in forms.items()}
    if Prepared(case, True).logged_targets.any():
        results["one process, logged targets"] = run_peer(case, one_process, True)
    return results


def gekpls(x: np.ndarray, y: np.ndarray, dy: np.ndarray, new: np.ndarray) -> np.ndarray:
    space = DesignSpace(np.column_stack([x.min(0), x.max(0)]))
    model = GEKPLS(design_space=space, n_comp=3, extra_points=2, print_global=False)
    model.set_training_values(x, y)
    for j in range(x.shape[1]):
        model.set_training_derivatives(x, dy[:, [j]], j)
    model.train()
    return model.predict_values(new)[:, 0]


def gradient_enhanced(case: Case) -> Record:
    prepared = Prepared(case, False)
    stretch = np.where(prepared.logged, case.train["x"], 1) * prepared.unit
    dy = case.train["dy"] * stretch[:, None] / prepared.target_unit[:, None]
    new = prepared.inputs(case.x_scored)
    results = {"values alone": run_peer(case, process_each, False)}
    for name, predict in (("every derivative", gradient_kriging.predict), ("SMT's GEKPLS", gekpls)):
        start = time.process_time()
        columns = [predict(prepared.x, y, dy[:, k], new) for k, y in enumerate(prepared.y.T)]
        error = case.error(prepared.targets(np.column_stack(columns)))
        results[name] = {"error": error, "seconds": time.process_time() - start}
    return results


def call_microseconds(model: Path, x: np.ndarray, outputs: int) -> float:
    """Through the C interface, called from Python as the peers are."""
    library = ctypes.CDLL(str(PROGRAM.parent / "libbcdnet_predict.so"))
    library.bcdnet_open.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(library.bcdnet_open(str(model).encode(), None, 0))
    arguments = handle, x.ctypes.data_as(ctypes.c_void_p), (ctypes.c_double * outputs)(), None
    microseconds = microseconds_of(lambda: library.bcdnet_predict(*arguments))
    library.bcdnet_close(handle)
    return microseconds


def run_ours(case: Case, *options: object, ranks: int = 1) -> Record:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        kept = ("x", "y", "dy") if "--derivatives" in options else ("x", "y")
        arrays: Record = {key: case.train[key] for key in kept}
        np.savez(folder / "train.npz", **arrays)
        np.save(folder / "x.npy", case.x_scored)
        job = ["--data", folder / "train.npz", "--out", folder / "run", "--task", "regression"]
        job += ["--threads", 1, *options, *(["--log-targets", "y"] if case.in_logs else [])]
        start = os.times()
        output_of(*launcher(ranks), PROGRAM, "train", *job)
        *_, user, system, elapsed = np.subtract(os.times(), start)
        rows = output_of(PROGRAM, "predict", "--model", folder / "run", "--data", folder / "x.npy")
        outputs = case.y_scored.shape[1]
        predicted = np.loadtxt(rows.splitlines()[1:], delimiter=",", ndmin=2)[:, :outputs]
        summary = json.loads((folder / "run/summary.json").read_text())
        intervals = {}
        if "simulation" in options:
            intervals = judge_intervals(
                folder / "run", folder / "x.npy", case.y_scored, case.judged
            )
        return intervals | {
            "error": case.error(case.judged(predicted)),
            "seconds": user + system,
            "elapsed": elapsed,
            "members": summary["members"],
            "microseconds": call_microseconds(folder / "run", case.x_scored[0].copy(), outputs),
        }


def over_seeds(case: Case, *options: object) -> Record:
    runs = [run_ours(case, *options, "--seed", seed) for seed in SEEDS]
    return medians(runs, *runs[0]) | {"runs": runs}


def two_ranks(case: Case) -> Record:
    one, two = (run_ours(case, "--preset", "simulation", ranks=ranks) for ranks in (1, 2))
    return {"one": one["elapsed"], "two": two["elapsed"]}


PARTS: dict[str, tuple[list[str], Callable[[Case], Record]]] = {
    "kriging": (CASES, peers),
    "simulation": (CASES, lambda case: over_seeds(case, "--preset", "simulation")),
    "emulator": (CASES, lambda c: over_seeds(c, "--preset", "emulator", "--log-inputs", "auto")),
    "large": (LARGE, lambda case: run_ours(case, "--preset", "simulation")),
    "two_ranks": (CASES, two_ranks),
    "derivatives": (
        WITH_DERIVATIVES,
        lambda case: over_seeds(case, "--preset", "simulation", "--derivatives", "dy"),
    ),
    "gradient_enhanced": (WITH_DERIVATIVES, gradient_enhanced),
}


def print_ratios(results: Record) -> None:
    for part in ("simulation", "emulator"):
        both = [case for case in CASES if all(f"{p} {case}" in results for p in (part, "kriging"))]
        ratios = [
            results[f"{part} {case}"]["error"]
            / min(form["error"] for form in results[f"kriging {case}"].values())
            for case in both
        ]
        if ratios:
            print(
                f"{part} over the best kriging: {geometric_mean(ratios):.2f}", np.round(ratios, 2)
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--cases", nargs="+", metavar="NAME:SAMPLES")
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    threadpool_limits(1)
    for part in arguments.only:
        cases, run = PARTS[part]
        for case in arguments.cases or cases:
            result = {f"{part} {case}": run(load(arguments.folder, case, arguments.tune))}
            print(result) if arguments.tune else store("campaigns", result)
    print_ratios(stored("campaigns"))


if __name__ == "__main__":
    main()
