"""Hands arrays and data frames to the library as numbers and text. It alone interprets them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array

from ._library import core

Cells = NDArray[np.float64] | list[str]
Columns = list[tuple[str, Cells]]


def _is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and (hasattr(data, "iloc") or hasattr(data, "get_columns"))


def _text(cell: object) -> str:
    if isinstance(cell, dict | list | set | tuple | np.ndarray):
        raise TypeError(f"each cell of an argument must be a string or a number, not {cell!r}")
    if isinstance(cell, bytes):
        return cell.decode()
    return "" if cell is None or (isinstance(cell, float) and cell != cell) else str(cell)


def cells_of(column: Any) -> Cells:
    """`column` is a NumPy vector, or a series of pandas or Polars."""
    values = column.to_numpy() if hasattr(column, "to_numpy") else column
    kind = values.dtype.kind
    if kind == "c":
        raise ValueError("Complex data not supported")
    if kind in "iuf":
        return np.ascontiguousarray(values, np.float64)
    if kind == "m":
        return np.asarray(values / np.timedelta64(1, "s"))
    if kind == "M":
        return list(np.where(np.isnat(values), "", np.datetime_as_string(values)).tolist())
    cells = values.tolist()
    if set(map(type, cells)) <= {str}:
        return list(cells)
    if hasattr(column, "isna"):  # pandas has missing values of its own
        cells = [None if gap else cell for cell, gap in zip(cells, column.isna(), strict=True)]
    return list(map(_text, cells))


def columns_of(data: Any) -> Columns:
    """`data` is a frame or a matrix. Columns have names only if all of a frame's are text."""
    if not _is_frame(data):
        return [("", cells_of(column)) for column in data.T]
    names = list(data.columns)
    if not all(isinstance(name, str) for name in names):
        names = [""] * len(names)
    by_position = (data.iloc[:, j] for j in range(len(names)))
    series = data.get_columns() if hasattr(data, "get_columns") else by_position
    return [(name, cells_of(column)) for name, column in zip(names, series, strict=True)]


def labels_of(y: Any) -> Columns:
    if _is_frame(y):
        return columns_of(y)
    if hasattr(y, "to_numpy"):
        return [(y.name if isinstance(y.name, str) else "", cells_of(y))]
    values = np.asarray(y)
    if values.ndim not in (1, 2):
        raise ValueError(f"y must have one or two dimensions, and its shape is {values.shape}")
    return columns_of(values if values.ndim == 2 else values[:, None])


@dataclass
class Features:
    columns: Columns = field(default_factory=list)
    array: NDArray[Any] | None = None

    @staticmethod
    def of(data: Any, as_columns: bool = False, may_be_empty: bool = False) -> "Features":
        if _is_frame(data):
            return Features(columns_of(data))
        array = check_array(
            data,
            dtype=None,
            ensure_all_finite=False,
            allow_nd=True,
            ensure_min_samples=0 if may_be_empty else 1,
        )
        array = array.reshape(len(array), int(np.prod(array.shape[1:])))
        if as_columns or array.dtype.kind not in "biuf":
            return Features(columns_of(array))
        return Features(array=array)

    @property
    def width(self) -> int:
        return len(self.columns) if self.array is None else int(self.array.shape[1])

    @property
    def names(self) -> list[str]:
        names = [name for name, _ in self.columns]
        return names if any(names) else []

    def table(self, labels: Columns | None = None, weights: Any = None) -> Any:
        if weights is not None:
            weights = np.asarray(weights, np.float64)
            if weights.ndim != 1:
                raise ValueError(f"sample_weight must be a vector; its shape is {weights.shape}")
        return core.Table(self.columns, self.array, labels or [], weights)
