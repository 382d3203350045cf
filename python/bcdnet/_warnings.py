"""How warnings are given."""

import inspect
import os
import warnings


class BcdnetWarning(UserWarning):
    """Something about the data or the run that you should know. Each is given once per call."""


def warn(text: str) -> None:
    """Blames the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, BcdnetWarning, stacklevel=level)
