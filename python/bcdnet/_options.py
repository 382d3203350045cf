"""Spells keywords as the program's options, which the library then reads and checks."""

import os
from collections.abc import Iterable, Mapping

import numpy as np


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


def options_of(keywords: Mapping[str, object]) -> list[tuple[str, str]]:
    given = {name: value for name, value in keywords.items() if value is not None}
    # joblib's workers are told their share of the cores in this way.
    share = os.environ.get("OMP_NUM_THREADS", "")
    if share.isdigit() and int(share) > 0:
        given.setdefault("threads", share)
    return [(name.replace("_", "-"), _spelled(name, value)) for name, value in given.items()]
