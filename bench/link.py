"""MNIST to 98.0% over a slow link: bcdnet against PyTorch DDP, and `plan` against the clock.

Run it as root through bench/slow_link.sh, which makes the two hosts.
"""

import argparse
import csv
import io
import json
from pathlib import Path

from schedules import time_config, time_peer
from trainers import (
    PROGRAM,
    ROOT,
    Record,
    launcher,
    medians,
    output_of,
    steady_epoch,
    torch_peer,
    train,
)

TARGET = 0.98
PREDICTED = ("epoch_seconds", "memory_bytes")
HOSTS = ("host0", "host1")


def on_host(index: int) -> list[str]:
    return ["ip", "netns", "exec", HOSTS[index]]


def over_the_link(tuned: bool = True) -> list[str]:
    """mpirun starts its daemon on the second host through an agent that stands in for ssh."""
    settings = {
        "plm_rsh_agent": str(ROOT / "bench/netns_agent.sh"),
        "btl": "self,tcp",
        "pml": "ob1",
        "btl_tcp_if_include": "link0",
        "oob_tcp_if_include": "link0",
    }
    flags = [word for name, value in settings.items() for word in ("--mca", name, value)]
    if tuned:
        flags += ["--tune", str(ROOT / "launch/slow-link.conf")]
    return [*on_host(0), "mpirun", *flags, "--host", "10.77.0.1,10.77.0.2", "--bind-to", "none"]


def plan_error(*options: object, launch: list[str], rounds: int = 3) -> Record:
    """Medians of plans and runs that take turns, so that a disturbance hits both."""
    options = (*options, "--threads", 1)
    planned, measured = [], []
    for _ in range(rounds):
        table = output_of(
            *launch, PROGRAM, "plan", *options, "--ranks", 2 if launch else 1, "--csv"
        )
        row = next(csv.DictReader(io.StringIO(table)))
        planned.append({name: float(row[name]) for name in PREDICTED})
        run = train(*options, "--epochs", 3, launch=launch)
        measured.append(
            dict(zip(PREDICTED, (steady_epoch(run)["seconds"], run["peak_rss_bytes"]), strict=True))
        )
    plan, truth = medians(planned, *PREDICTED), medians(measured, *PREDICTED)
    return {
        name: {
            "planned": plan[name],
            "measured": truth[name],
            "error": plan[name] / truth[name] - 1,
        }
        for name in PREDICTED
    }


def race(mnist: Path) -> Record:
    job = (ROOT / "configs/slow-link-mnist.ini", TARGET, "--data", mnist, "--threads", 1)
    peers = {}
    prefixes = [[*on_host(index), "env", "GLOO_SOCKET_IFNAME=link0"] for index in range(2)]
    ours = {
        "bcdnet": time_config(*job, launch=over_the_link()),
        "bcdnet, root solve": time_config(*job, "--solve", "root", launch=over_the_link()),
        "bcdnet, untuned MPI": time_config(*job, launch=over_the_link(tuned=False)),
    }
    with torch_peer(mnist, prefixes, master="10.77.0.1") as peer:
        for settings in json.loads((ROOT / "bench/peer_settings.json").read_text())["link"]:
            name = f"pytorch{' after PCA' * ('input_rank' in settings)}, batch {settings['batch']}"
            trial = {"hidden": [256, 256], **settings}
            peers[name] = time_peer(peer, trial, TARGET, trial["epochs"])
    return ours | peers


def plans(mnist: Path) -> Record:
    launchers = {"1 rank": [], "2 ranks": launcher(2), "the link": over_the_link()}
    return {
        f"{name}, blocks of {size}": plan_error(
            "--data", mnist, "--block-size", size, launch=launch
        )
        for name, launch in launchers.items()
        for size in ("all", 2000)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["race", "plan"])
    parser.add_argument("--mnist", type=Path, required=True)
    given = parser.parse_args()
    print(json.dumps((race if given.part == "race" else plans)(given.mnist), indent=1))


if __name__ == "__main__":
    main()
