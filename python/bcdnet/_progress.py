import logging
import sys

from ._warnings import warn


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class Progress:
    """Takes the library's log: all of it for `logging` and on request for stderr, and warnings."""

    def __init__(self, verbose: bool) -> None:
        self._verbose = verbose
        self._bar_length = 0
        self._warnings: list[str] = []
        shows_bars = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self.status = self._show_bar if verbose and shows_bars else None

    def line(self, text: str) -> None:
        text = _printable(text)
        logging.getLogger("bcdnet").info("%s", text)
        if self._verbose:
            self._show_bar("")
            print(text, file=sys.stderr, flush=True)

    def warning(self, text: str) -> None:
        self._warnings.append(_printable(text).removeprefix("warning: "))

    def line_and_warning(self, text: str) -> None:
        self.line(text)
        self.warning(text)

    def finish(self) -> None:
        self._show_bar("")
        for text in dict.fromkeys(self._warnings):
            warn(text)

    def _show_bar(self, text: str) -> None:
        if text or self._bar_length:
            print(text.ljust(self._bar_length), end="\r", file=sys.stderr, flush=True)
        self._bar_length = len(text)
