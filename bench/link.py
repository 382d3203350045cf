"""MNIST to 98.0% over a slow link: bcdnet against DDP and local SGD, and `plan` against the clock.

Run `race` and `plan` as root through bench/slow_link.sh, which makes the two hosts.
"""

import argparse
import csv
import io
from pathlib import Path

from schedules import setting_of, time_config, time_peer
from summaries import LINK_TARGET, link_race
from trainers import (
    PROGRAM,
    ROOT,
    SEEDS,
    Record,
    launcher,
    medians,
    output_of,
    steady_epoch,
    store,
    torch_peer,
    train,
)
from tune_images import tuned_peers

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
    config = ROOT / "configs/slow-link-mnist.ini"
    thinned = float(setting_of(config, "shift-threshold"))
    job = (config, LINK_TARGET, "--data", mnist, "--threads", 1)
    prefixes = [[*on_host(index), "env", "GLOO_SOCKET_IFNAME=link0"] for index in range(2)]
    results = {
        "bcdnet": time_config(*job, launch=over_the_link()),
        "bcdnet, root solve": time_config(*job, "--solve", "root", launch=over_the_link()),
        "bcdnet, untuned MPI": time_config(*job, launch=over_the_link(tuned=False)),
    }
    with torch_peer(mnist, prefixes, master="10.77.0.1") as peer:
        for name, trial in tuned_peers("link").items():
            for suffix, threshold in (("", 0), (", thinned", thinned)):
                settings = trial | {"workers": 1, "threshold": threshold}
                results[name + suffix] = time_peer(peer, settings, LINK_TARGET)
    return link_race(results)


def workers(mnist: Path) -> Record:
    """Test accuracy after as many collectives and epochs as configs/few-steps-mnist.ini takes.

    At each count, local SGD has the best of four settings on held-out samples.
    """
    job = ("--config", ROOT / "configs/few-steps-mnist.ini", "--data", mnist, "--threads", 1)
    tuned = [trial for name, trial in tuned_peers("link").items() if name.startswith("local")]
    results = {}
    with torch_peer(mnist, ((),), "--validate") as held_out, torch_peer(mnist) as peer:
        for count in (2, 4, 8, 16, 32):
            launch = [*launcher(count), "--oversubscribe"]
            ours = train(*job, launch=launch)
            # One collective goes to the subspace.
            same = {"workers": count, "rounds": ours["collectives"] - 1, "epochs": ours["epochs"]}
            trials = [
                trial | same | {"batch": share * trial["batch"] // count}
                for trial in tuned
                for share in (1, 3)  # the peers were tuned on two workers
            ]
            best = max(trials, key=lambda trial: held_out(trial)["accuracy"])
            results[str(count)] = {
                "collectives": ours["collectives"],
                "bcdnet": ours["accuracy"],
                "local_sgd": peer(best)["accuracy"],
                "settings": best,
            }
    seeds = [train(*job, "--seed", seed, launch=launcher(2)) for seed in SEEDS]
    return results | {"median_of_seeds": medians(seeds, "accuracy", "collectives")}


def plans(mnist: Path) -> Record:
    launchers = {"1 rank": [], "2 ranks": launcher(2), "the link": over_the_link()}
    return {
        f"{name}, blocks of {size}": plan_error(
            "--data", mnist, "--block-size", size, launch=launch
        )
        for name, launch in launchers.items()
        for size in ("all", 3000)
    }


def main() -> None:
    parts = {"race": race, "workers": workers, "plan": plans}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--mnist", type=Path, required=True)
    given = parser.parse_args()
    store("link", {given.part: parts[given.part](given.mnist)})


if __name__ == "__main__":
    main()
