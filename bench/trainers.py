"""Starts bcdnet, and reads and stores what it reports."""

import json
import os
import platform
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = Path(os.environ.get("BCDNET", ROOT / "build/bcdnet"))
SEEDS = (0, 1, 2)

Record = dict[str, Any]


def environment() -> dict[str, str]:
    """Lets every library choose its own kernel."""
    variables = {
        k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    }
    if os.geteuid() == 0:
        variables |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return variables


def launcher(ranks: int) -> list[str]:
    return ["mpirun", "-np", str(ranks)] if ranks > 1 else []


def output_of(*words: object) -> str:
    done = subprocess.run(
        list(map(str, words)),
        env=environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(map(str, words))} failed:\n{done.stderr}")
    return done.stdout


def train(*options: object, launch: Sequence[object] = (), program: Path = PROGRAM) -> Record:
    """The run's summary, with its metrics under `history`."""
    with tempfile.TemporaryDirectory() as out:
        output_of(*launch, program, "train", *options, "--out", out)
        summary: Record = json.loads(Path(out, "summary.json").read_text())
        summary["history"] = list(
            map(json.loads, Path(out, "metrics.jsonl").read_text().splitlines())
        )
    summary.pop("confusion", None)
    return summary | {"accuracy": summary.get("test_accuracy"), "seconds": summary["train_seconds"]}


def stored(name: str) -> Record:
    path = ROOT / f"bench/results/{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def rewrite(name: str, results: Record) -> None:
    (ROOT / f"bench/results/{name}.json").write_text(json.dumps(results, indent=1) + "\n")


def store(name: str, results: Record) -> None:
    """Updates bench/results/NAME.json, and prints what is new."""
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    rewrite(name, stored(name) | {"cpu": names[0] if names else platform.machine(), **results})
    print(json.dumps(results), flush=True)


def medians(runs: Sequence[Record], *names: str) -> Record:
    return {name: median(run[name] for run in runs) for name in names}
