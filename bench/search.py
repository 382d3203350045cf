"""The one tuning procedure that every trainer gets."""

import json
import math
from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path

from trainers import Record

Factors = dict[str, float]


def scaled(name: str, value: float, factor: float) -> float:
    if name == "momentum":  # what matters is its distance from 1
        return round(max(1 - (1 - value) / factor, 0), 4)
    return round(value * factor) if isinstance(value, int) else float(f"{value * factor:.2g}")


def settings_of(row: Record) -> Record:
    return {name: value for name, value in row.items() if name != "error"}


def best(rows: list[Record]) -> Record:
    return settings_of(min(rows, key=lambda row: row["error"]))


def proposals(rows: list[Record], factors: Factors) -> Iterator[Record]:
    """Takes the settings in turn, and moves each up or else down for as long as that helps."""
    for turn, (name, factor) in enumerate(cycle(factors.items())):
        for step in (factor, 1 / factor):
            while True:
                centre = best(rows)
                value = scaled(name, centre[name], step ** (0.5 ** (turn // len(factors))))
                yield centre | {name: value}
                if best(rows) == centre:
                    break


def tune(
    record: Path,
    keys: tuple[str, str],
    start: Record,
    factors: Factors,
    count: int,
    measure: Callable[[Record], float],
) -> None:
    """Adds trials to those that `record` holds under `keys`, until there are `count`."""
    trials = json.loads(record.read_text()) if record.exists() else {}
    rows = trials.setdefault(keys[0], {}).setdefault(keys[1], [])
    candidates = proposals(rows, factors)
    while len(rows) < count:
        trial = next(candidates) if rows else start
        if trial not in map(settings_of, rows):
            error = measure(trial)
            rows.append(trial | {"error": float(f"{error:.3g}") if math.isfinite(error) else 1.0})
            print(*keys, rows[-1], flush=True)
    text = json.dumps(trials).replace('{"', '\n{"').replace("], ", "],\n")
    record.write_text(text.lstrip() + "\n")
