"""Hands arrays and data frames to the library as numbers and text. It alone interprets them."""

from collections.abc import Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array

from ._cells import Cells, cells_of, is_categorical, items_of, text_of, unmasked, values_of
from ._library import core


class Column(NamedTuple):
    name: str
    cells: Cells
    categorical: bool = False


Columns = list[Column]


def _is_frame(data: Any) -> bool:
    signs = ("iloc", "get_columns", "column_names")  # of pandas, Polars and Arrow
    return hasattr(data, "columns") and any(hasattr(type(data), sign) for sign in signs)


def _named_series(frame: Any) -> list[tuple[object, Any]]:
    if hasattr(type(frame), "iloc"):
        return [(name, frame.iloc[:, j]) for j, name in enumerate(frame.columns)]
    if hasattr(type(frame), "get_columns"):
        return list(zip(frame.columns, frame.get_columns(), strict=True))
    named = zip(frame.column_names, frame.columns, strict=True)
    return [(name, column) for name, column in named if not name.startswith("__index_level_")]


def columns_of(data: Any, earlier_levels: Set[str] = frozenset()) -> Columns:
    """`data` is a frame or a matrix."""
    if not _is_frame(data):
        return [Column("", cells_of(column, earlier_levels)) for column in data.T]
    columns = []
    for name, series in _named_series(data):
        named = [(str(name), series)]
        if (items := items_of(series)) is not None:
            named = [(core.item_name(str(name), i), item) for i, item in enumerate(items)]
        for title, one in named:
            columns.append(Column(title, cells_of(one, earlier_levels), is_categorical(one)))
    return columns


def _has_text_names(frame: Any) -> bool:
    return not hasattr(type(frame), "iloc") or all(isinstance(n, str) for n in frame.columns)


def _unnamed(columns: Columns) -> Columns:
    return [column._replace(name="") for column in columns]


def labels_of(y: Any) -> Columns:
    if _is_frame(y):
        return columns_of(y) if _has_text_names(y) else _unnamed(columns_of(y))
    if hasattr(y, "to_numpy"):
        name = getattr(y, "name", None)
        return [Column(name if isinstance(name, str) else "", cells_of(y))]
    values = np.asarray(unmasked(y))
    if values.ndim not in (1, 2):
        raise ValueError(f"y must have one or two dimensions, and its shape is {values.shape}")
    return columns_of(values if values.ndim == 2 else values[:, None])


def _checked_derivatives(given: Any, labels: Columns) -> NDArray[np.float64]:
    """The library gets them flat, and alone knows how many features are numeric."""
    array = np.asarray(unmasked(given), np.float64)
    rows, outputs = len(labels[0].cells), len(labels)
    transposed = array.ndim > 2 and outputs > 1 and array.shape[1] != outputs
    if array.shape[:1] != (rows,) or transposed or (rows and not array.size):
        raise ValueError(
            f"derivatives must have the shape ({rows}, {outputs}, numeric features), "
            f"not {array.shape}"
        )
    return array


def group_names(groups: Any, rows: int) -> list[str]:
    values = values_of(groups)
    if values.shape != (rows,):
        raise ValueError(f"groups must have the shape ({rows},), not {values.shape}")
    if values.dtype.kind in "iuf":  # a double would join large ids
        return list(map(text_of, values.tolist()))
    return list(map(str, cells_of(groups)))


def validation_pair(eval_set: Any) -> tuple[Any, Any]:
    """Takes (X, y), or a list of one such pair, as LightGBM and XGBoost do."""
    if isinstance(eval_set, list) and len(eval_set) == 1:
        eval_set = eval_set[0]
    if not isinstance(eval_set, tuple) or len(eval_set) != 2:
        raise ValueError("eval_set must be one pair (X, y), or a list of one such pair")
    return eval_set


def _canonical(rows: Any) -> Any:
    """With each row's columns in order, and once. The caller's matrix stays as it is."""
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


@dataclass
class Features:
    columns: Columns = field(default_factory=list)
    array: NDArray[Any] | None = None
    has_text_names: bool = False
    sparse: Any = None  # compressed rows, in place of `array`

    @staticmethod
    def of(
        data: Any,
        as_columns: bool = False,
        may_be_empty: bool = False,
        earlier_levels: Set[str] = frozenset(),
    ) -> "Features":
        if _is_frame(data):
            return Features(columns_of(data, earlier_levels), has_text_names=_has_text_names(data))
        array = check_array(
            unmasked(data),
            accept_sparse="csr",
            dtype=None,
            ensure_all_finite=False,
            allow_nd=True,
            ensure_min_samples=0 if may_be_empty else 1,
        )
        if not isinstance(array, np.ndarray):
            if not as_columns:
                return Features(sparse=_canonical(array))
            array = array.toarray()
        array = array.reshape(len(array), int(np.prod(array.shape[1:])))
        if as_columns or array.dtype.kind not in "biuf":
            return Features(columns_of(array, earlier_levels))
        return Features(array=array)

    @property
    def width(self) -> int:
        if self.sparse is not None:
            return int(self.sparse.shape[1])
        return len(self.columns) if self.array is None else int(self.array.shape[1])

    @property
    def names(self) -> list[str]:
        names = [column.name for column in self.columns]
        return names if any(names) else []

    def matched_to(self, names: list[str]) -> "Features":
        """Numbered columns go by position if the model knows other names."""
        if self.has_text_names or set(self.names) & set(names):
            return self
        return Features(_unnamed(self.columns), self.array, sparse=self.sparse)

    def table(
        self,
        labels: Columns | None = None,
        weights: Any = None,
        derivatives: Any = None,
        groups: Any = None,
    ) -> Any:
        if weights is not None:
            weights = np.asarray(unmasked(weights), np.float64)
            if weights.ndim == 0 and labels:
                weights = np.full(len(labels[0].cells), weights)
            if weights.ndim != 1:
                raise ValueError(f"sample_weight must be a vector; its shape is {weights.shape}")
        if derivatives is not None and labels:
            derivatives = _checked_derivatives(derivatives, labels)
        names = (
            []
            if groups is None
            else group_names(groups, len(labels[0].cells if labels else groups))
        )
        return core.Table(
            self.columns, self.array, labels or [], weights, derivatives, names, self.sparse
        )
