"""Emulators of --advance in a loop, and the speed of the C interface's batches.

`systems FOLDER` trains on each system with the defaults, and steps its held runs. Runs that FOLDER
lacks are simulated first; the chemistry needs cantera. `calls` races onnxruntime on one core.
"""

import argparse
import ctypes
import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import xarray as xr
from scipy.integrate import solve_ivp

from trainers import PROGRAM, SEEDS, Record, output_of, store, stored

STEPS = 400
CHEMISTRY = ("--advance", "T,Y", "--positive", "Y", "--conserve")


def ignition(
    mechanism: str, fuel: str, step: float, hottest: float, random: np.random.Generator
) -> xr.Dataset:
    import cantera

    gas = cantera.Solution(mechanism)
    gas.TP = random.uniform(hottest - 400, hottest), cantera.one_atm
    gas.set_equivalence_ratio(random.uniform(0.5, 2), fuel, "O2:1,N2:3.76")
    solver = cantera.ReactorNet([cantera.IdealGasConstPressureReactor(gas, clone=False)])
    solver.rtol, solver.atol = 1e-9, 1e-20
    times, states = step * np.arange(STEPS + 1), []
    for moment in times:
        if moment > 0:
            solver.advance(moment)
        states.append([gas.T, *gas.Y])
    table = np.array(states)
    variables = {"T": ("time", table[:, 0]), "Y": (("time", "species"), table[:, 1:])}
    return xr.Dataset(variables, {"time": times, "species": gas.species_names})


def lorenz(random: np.random.Generator) -> xr.Dataset:
    def slopes(_time: float, u: np.ndarray) -> list[float]:
        return [10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    times = 0.05 * np.arange(STEPS + 1)
    start = random.uniform([-15, -20, 5], [15, 20, 45])
    path = solve_ivp(slopes, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-10).y
    return xr.Dataset({"u": (("time", "axis"), path.T)}, {"time": times, "axis": list("xyz")})


Simulator = Callable[[np.random.Generator], xr.Dataset]
SYSTEMS: dict[str, tuple[Simulator, int, tuple[str, ...]]] = {
    "flame": (partial(ignition, "h2o2.yaml", "H2", 1e-6, 1400), 200, CHEMISTRY),
    "methane": (partial(ignition, "gri30.yaml", "CH4", 2e-6, 2000), 200, CHEMISTRY),
    "lorenz": (lorenz, 50, ("--advance", "u")),
}


def simulate(name: str, folder: Path) -> None:
    simulator, runs, _ = SYSTEMS[name]
    random = np.random.default_rng(0)
    for own, count in (folder / name, runs), (folder / f"{name}_held", 20):
        if own.exists():
            continue
        own.mkdir(parents=True)
        for run in range(count):
            simulator(random).to_netcdf(own / f"run_{run}.nc")


def open_model(library: Any, folder: str) -> ctypes.c_void_p:
    library.bcdnet_open.restype = ctypes.c_void_p
    return ctypes.c_void_p(library.bcdnet_open(folder.encode(), None, 0))


def our_library(build: Path = PROGRAM.parent) -> Any:
    return ctypes.CDLL(str(build / "libbcdnet_predict.so"))


def delay_of(temperatures: np.ndarray) -> float:
    """The steps until the gas is 400 K hotter."""
    rise = np.maximum.accumulate(temperatures - temperatures[0])
    return float(np.interp(400, rise, np.arange(len(rise)), right=np.nan))


def chemistry_errors(model: str, held: Path, mechanism: str) -> Record:
    import cantera

    runs = [xr.load_dataset(path) for path in sorted(held.iterdir())]
    truth = np.stack([np.c_[run["T"], run["Y"]] for run in runs], 1)
    rolled, library = truth.copy(), our_library()
    handle = open_model(library, model)
    for now, then in zip(rolled, rolled[1:], strict=False):  # noqa: RUF007
        library.bcdnet_predict_many(handle, ctypes.c_size_t(len(runs)), now.ctypes, then.ctypes)
    delays = np.array([[delay_of(t) for t in states[..., 0].T] for states in (rolled, truth)])
    errors = np.abs(delays[0] / delays[1] - 1)[np.isfinite(delays[1])]
    gas, species = cantera.Solution(mechanism), list(map(str, runs[0]["species"].values))
    weights = gas.molecular_weights[[gas.species_index(name) for name in species]]
    atoms = [[gas.n_atoms(s, e) * gas.atomic_weight(e) for s in species] for e in gas.element_names]
    return {
        "igniting_runs": len(errors),
        "median_delay_error": float(np.median(errors)),
        "worst_delay_error": float(errors.max()),
        "least_fraction": float(rolled[1:, :, 1:].min()),
        "element_drift": float(np.abs((rolled - truth[0])[..., 1:] @ (atoms / weights).T).max()),
    }


def study(name: str, folder: Path, seed: int) -> Record:
    held = folder / f"{name}_held"
    job = ("--data", folder / name, *SYSTEMS[name][2], "--group", "@file", "--preset", "simulation")
    with tempfile.TemporaryDirectory() as out:
        output_of(PROGRAM, "train", *job, "--seed", seed, "--threads", 1, "--out", out)
        summary = json.loads(Path(out, "summary.json").read_text())
        rollout = json.loads(output_of(PROGRAM, "evaluate", "--model", out, "--data", held))[
            "rollout"
        ]
        result = {field: summary[field] for field in ("train_seconds", "widths", "kernel")}
        result |= {"laws": sum(line.startswith("law ") for line in summary["findings"]["chosen"])}
        result |= {"validation": summary["rollout"]["errors"][-1], "held": rollout["errors"][-1]}
        if name == "lorenz":
            return result | {"held_100": next(e for e in rollout["errors"] if e["steps"] == 100)}
        return result | chemistry_errors(
            out, held, "h2o2.yaml" if name == "flame" else "gri30.yaml"
        )


def fastest(ways: dict[str, Callable[[], object]], calls: int) -> Record:
    """Microseconds a call, with Python's own cost: the least of nine rounds that take turns."""
    least = dict.fromkeys(ways, np.inf)
    for _ in range(9):
        for name, call in ways.items():
            start = time.perf_counter()
            for _ in range(calls):
                call()
            least[name] = min(least[name], 1e6 * (time.perf_counter() - start) / calls)
    return least


def race(width: int, advances: bool, earlier: Path | None) -> Record:
    """Three gelu layers between ten inputs and ten outputs."""
    x = np.random.default_rng(0).dirichlet(np.full(10, 0.5), 2000)
    y = x * np.exp(np.sin(5 * np.roll(x, 1, 1)))
    constraints = ("--advance", "x", "--label", "y", "--positive", "x", "--conserve") * advances
    with tempfile.TemporaryDirectory() as folder:
        data, graph = Path(folder, "data.npz"), Path(folder, "model.onnx")
        np.savez(data, x=x, y=y / y.sum(1, keepdims=True))
        network = ("--preset", "emulator", "--hidden", f"{width},{width},{width}", "--epochs", 2)
        output_of(PROGRAM, "train", "--data", data, *network, *constraints, "--out", folder)
        output_of(PROGRAM, "export", "--model", folder, "--onnx", graph)
        settings = onnxruntime.SessionOptions()
        settings.intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(graph, settings)
        libraries = {"one": our_library()}
        if earlier and not advances:
            libraries["one_earlier"] = our_library(earlier)
        models = {name: open_model(library, folder) for name, library in libraries.items()}
    batch, ours, theirs = x[:256].astype("f4"), *np.empty((2, 256, 10), "f4")
    binding = session.io_binding()
    binding.bind_cpu_input("input", batch)
    binding.bind_output("output", "cpu", 0, np.float32, theirs.shape, theirs.ctypes.data)

    def pointers(*arrays: np.ndarray) -> list[ctypes.c_void_p]:
        return [ctypes.c_void_p(array.ctypes.data) for array in arrays]

    many = (models["one"], ctypes.c_size_t(256), *pointers(batch, ours))
    batches = {
        "batch": partial(libraries["one"].bcdnet_predict_many_f32, *many),
        "batch_onnxruntime": partial(session.run_with_iobinding, binding),
    }
    samples = {
        name: partial(library.bcdnet_predict, models[name], *pointers(x, y), None)
        for name, library in libraries.items()
    }
    times = fastest({**batches}, 200) | fastest({**samples}, 10_000)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    systems = parts.add_parser("systems")
    systems.add_argument("folder", type=Path)
    systems.add_argument("--names", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    systems.add_argument("--seeds", nargs="*", type=int, default=SEEDS)
    parts.add_parser("calls").add_argument("--earlier", type=Path, help="another build's folder")
    args = parser.parse_args()
    if args.part == "calls":
        calls = {
            f"{width}{', --advance' * advances}": race(width, advances, args.earlier)
            for advances in (False, True)
            for width in (64, 256)
        }
        return store("stepping", {"onnxruntime": onnxruntime.__version__, "calls": calls})
    for name in args.names:
        simulate(name, args.folder)
        for seed in args.seeds:
            result = study(name, args.folder, seed)
            store("stepping", {name: stored("stepping").get(name, {}) | {str(seed): result}})


if __name__ == "__main__":
    main()
