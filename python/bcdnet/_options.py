"""Spells keywords as the program's options, which the library then reads and checks."""

import os
import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from ._keywords import OF_PROXIMAL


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
    if given.get("method", "anchored") == "anchored" and "config" not in given:
        # In scikit-learn a keyword of another solver is no error.
        for name in [name for name in given if name in OF_PROXIMAL]:
            warnings.warn(f"{name} is ignored: it belongs to method='proximal'", stacklevel=3)
            del given[name]
    # joblib's workers are told their share of the cores in this way.
    share = os.environ.get("OMP_NUM_THREADS", "")
    if share.isdigit() and int(share) > 0:
        given.setdefault("threads", share)
    return [(name.replace("_", "-"), _spelled(name, value)) for name, value in given.items()]
