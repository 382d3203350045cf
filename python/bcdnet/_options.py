"""Spells keywords as the program's options, which the library then reads and checks."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from ._keywords import OF_PROXIMAL
from ._warnings import warn


def _item(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, tuple | list):  # a skip
        return ":".join(map(str, value))
    return str(value).replace("\\", "\\\\").replace(",", "\\,")


def _spelled(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return str(value) or ("," if name == "missing" else "")
    if isinstance(value, Mapping):
        return ",".join(f"{_item(label_text(label))}={weight}" for label, weight in value.items())
    if isinstance(value, Iterable):
        return ",".join(map(_item, value)) or ("," if name == "missing" else "none")
    return _item(value)


def label_text(label: object) -> str:
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def seed_of(random_state: Any) -> int | None:
    if random_state is None or isinstance(random_state, int | np.integer):
        return random_state if random_state is None else int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31))


def threads_of(keyword: object) -> int | None:
    """None leaves the choice to the library."""
    if keyword is None:
        # joblib's workers are told their share in this way, and OpenMP reads it only as it loads.
        share = os.environ.get("OMP_NUM_THREADS", "")
        return int(share) or None if share.isdecimal() else None
    if keyword == "auto":
        return None
    if not str(keyword).isdecimal():
        raise ValueError(f"threads cannot be {keyword!r}: expected a whole number, or 'auto'")
    return int(str(keyword))


def options_of(keywords: Mapping[str, object]) -> list[tuple[str, str]]:
    given = {name: value for name, value in keywords.items() if value is not None}
    if given.get("method", "anchored") == "anchored" and "config" not in given:
        # In scikit-learn a keyword of another solver is no error.
        for name in [name for name in given if name in OF_PROXIMAL]:
            warn(f"{name} is ignored: it belongs to method='proximal'")
            del given[name]
    if share := threads_of(None):
        given.setdefault("threads", share)
    return [(name.replace("_", "-"), _spelled(name, value)) for name, value in given.items()]
