import html
import pathlib
from dataclasses import dataclass, field

from ._keywords import Path


@dataclass(frozen=True)
class Report:
    """A run's self-contained HTML page. A notebook shows it."""

    page: str = field(repr=False)

    def save(self, path: Path) -> None:
        pathlib.Path(path).write_text(self.page, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        style = "width: 100%; height: 40em; border: 0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.page)}"></iframe>'
