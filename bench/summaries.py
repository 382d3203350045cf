"""The figures that follow from recorded runs. Run it to compute those in bench/results again."""

import math
from collections.abc import Sequence
from statistics import geometric_mean

from trainers import Record, rewrite, stored

IMAGE_SETS = ("mnist", "fashion", "cifar10")
LINK_TARGET = 0.98
ROUNDING = 1e-9


def seconds_to(goal: float, runs: Sequence[tuple[float, float]]) -> float | None:
    """When the error falls to `goal`, given (seconds, error) of ever longer schedules.

    Between the last that misses and the first that does not, the error is taken to be a power of
    the time. If even the first is good enough, its time stands, as an upper bound.
    """
    first = next((i for i, (_, error) in enumerate(runs) if error <= goal + ROUNDING), None)
    if first is None:
        return None
    seconds, error = runs[first]
    if first == 0 or error <= 0:
        return seconds
    shorter, missed_by = runs[first - 1]
    share = min(math.log(missed_by / goal) / math.log(missed_by / error), 1)
    return float(shorter * (seconds / shorter) ** share)


def schedules_of(result: Record) -> list[Record]:
    """Those that a search missed with, and then the one that it ended with."""
    missed = result.get("missed", {})
    shorter = [missed[epochs] for epochs in sorted(missed, key=float)]
    return shorter if result["seconds"] is None else [*shorter, result]


def timed(result: Record, accuracy: float) -> Record:
    runs = [(run["seconds"], 1 - run["accuracy"]) for run in schedules_of(result)]
    return result | {"seconds_to_target": seconds_to(1 - accuracy, runs)}


def image_race(race: Record) -> Record:
    ours = timed(race["bcdnet"], race["target"])
    peers = {name: timed(peer, race["target"]) for name, peer in race["peers"].items()}
    best = min(peers, key=lambda name: peers[name]["seconds_to_target"] or math.inf)
    theirs, mine = peers[best]["seconds_to_target"], ours["seconds_to_target"]
    ratio = theirs / mine if theirs and mine else None
    return race | {"bcdnet": ours, "peers": peers, "best_peer": best, "ratio": ratio}


def link_race(race: Record) -> Record:
    return {name: timed(result, LINK_TARGET) for name, result in race.items()}


def emulator_race(race: Record) -> Record:
    """The goal is the best peer's own error, so its time needs no interpolation."""
    ours, peer = race["to_peers_error"], race["best_peer"]
    if "missed" not in ours:  # the shorter schedules were not recorded
        return race | {"ratio": None}
    runs = [(run["seconds"], run["error"]) for run in schedules_of(ours)]
    seconds = seconds_to(peer["error"], runs)
    return race | {"ratio": peer["seconds"] / seconds if seconds else None}


def mean_ratio(races: Sequence[Record]) -> float | None:
    ratios = [race["ratio"] for race in races]
    return geometric_mean(ratios) if all(ratios) else None


def table_totals(tables: dict[str, Record]) -> Record:
    """For each trainer, geometric means of its errors and times over LightGBM's."""

    def over(name: str, peer: str) -> Record:
        return {
            what: geometric_mean(row[name][what] / row[peer][what] for row in tables.values())
            for what in ("error", "seconds")
        }

    return {
        name: {
            "over_lightgbm": over(name, "lightgbm"),
            "over_stopped": over(name, "lightgbm, stopped"),
        }
        for name in next(iter(tables.values()))
    }


def recomputed() -> dict[str, Record]:
    images, link, emulators, tables = map(stored, ("images", "link", "emulators", "real_tables"))
    tasks = {name: emulator_race(emulators[name]) for name in ("borehole", "arm", "oscillator")}
    return {
        "images": images | {name: image_race(images[name]) for name in IMAGE_SETS},
        "link": link | {"race": link_race(link["race"])},
        "emulators": emulators | tasks | {"geometric_mean_ratio": mean_ratio([*tasks.values()])},
        "real_tables": tables | {"totals": table_totals(tables["tables"])},
    }


if __name__ == "__main__":
    for name, results in recomputed().items():
        rewrite(name, results)
