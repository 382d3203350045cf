"""Starts bcdnet and the PyTorch peer, and reads what they report."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import Any, Protocol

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


def steady_epoch(run: Record) -> Record:
    """The median epoch, leaving out the first and the last, which do other work."""
    epochs = sorted(run["history"][1:-1], key=lambda epoch: epoch["seconds"])
    middle: Record = epochs[len(epochs) // 2]
    return middle


class Peer(Protocol):
    def __call__(self, trial: Record) -> Record: ...


@contextmanager
def torch_peer(
    data: Path, prefixes: Sequence[Sequence[str]] = ((),), *flags: str, master: str = "127.0.0.1"
) -> Iterator[Peer]:
    """One process per command prefix, sharing two cores; with several, they train by DDP."""
    words = [
        sys.executable,
        str(ROOT / "bench/torch_peer.py"),
        str(data),
        f"--threads={2 // len(prefixes)}",
        *flags,
    ]
    group = {"WORLD_SIZE": str(len(prefixes)), "MASTER_ADDR": master, "MASTER_PORT": "29517"}
    if master == "127.0.0.1":
        group["GLOO_SOCKET_IFNAME"] = "lo"
    with ExitStack() as stack:
        processes = [
            stack.enter_context(
                subprocess.Popen(
                    [*prefix, *words],
                    env=environment() | group | {"RANK": str(rank)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for rank, prefix in enumerate(prefixes)
        ]

        def run(trial: Record) -> Record:
            for process in processes:
                print(json.dumps(trial), file=process.stdin, flush=True)
            answers: list[Record] = [json.loads(p.stdout.readline()) for p in processes if p.stdout]
            return answers[0]

        yield run
