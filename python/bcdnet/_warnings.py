"""Which lines of the library's log are warnings in Python, and how they are given."""

import inspect
import os
import re
import warnings

PREFIX = "warning: "
# The program prints these as plain notes. In Python nobody sees the log, and they change what the
# model sees.
CHANGES_TO_THE_DATA = re.compile(
    "is left out as an identifier|never seen in training|missing values? (imputed|encoded)"
    "|read as missing|outside the training data's|without a label|missing target cells? left out"
    "|taken for known ones|is taken for|read as one value|the rest share one"
    "|so it is read as text|so its numbers are levels|is read as numbers, without"
    "|no cell holds|always missing|predicted as missing|it is left out|: left out "
)


class BcdnetWarning(UserWarning):
    """Something about the data or the run that you should know. Each is given once per call."""


def warning_in(line: str) -> str | None:
    if line.startswith(PREFIX):
        return line.removeprefix(PREFIX)
    return line if CHANGES_TO_THE_DATA.search(line) else None


def warn(text: str) -> None:
    """Blames the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, BcdnetWarning, stacklevel=level)
