"""Turns one column into numbers or text. The library spells times, as it does those of Parquet."""

import datetime
from collections.abc import Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import core

Cells = NDArray[np.float64] | list[str]

SECOND = np.timedelta64(1, "s")


def _is_arrow(series: Any) -> bool:
    return not hasattr(type(series), "dtype") and hasattr(series, "null_count")


def _type_of(series: Any) -> Any:
    return series.dtype if hasattr(series, "dtype") else getattr(series, "type", None)


def is_categorical(series: Any) -> bool:
    return str(_type_of(series)).lower().startswith(("categor", "enum", "dictionary"))


def unmasked(data: Any) -> Any:
    """With what a masked array, or a variable of netCDF4, masks as missing."""
    if hasattr(type(data), "set_auto_mask"):
        data = data[...]
    if not np.ma.is_masked(data):
        return data
    if data.dtype.kind in "mM":
        return data.filled(np.array("NaT", data.dtype))
    kind = data.dtype if data.dtype.kind in "fc" else float if data.dtype.kind in "iu" else object
    return data.astype(kind).filled(np.nan)


def values_of(series: Any) -> NDArray[Any]:
    if _is_arrow(series):
        plain = series.cast(series.type.value_type) if is_categorical(series) else series
        return np.asarray(plain.to_numpy(zero_copy_only=False))
    return np.asarray(series.to_numpy() if hasattr(series, "to_numpy") else unmasked(series))


def items_of(series: Any) -> list[Any] | None:
    """If each cell is a list of one fixed size: a column for each of its items."""
    kind = _type_of(series)
    if hasattr(kind, "pyarrow_dtype") and hasattr(kind.pyarrow_dtype, "list_size"):  # pandas
        return [series.list[i] for i in range(kind.pyarrow_dtype.list_size)]
    if hasattr(kind, "inner") and hasattr(kind, "size"):  # Polars
        return [series.arr.get(i) for i in range(kind.size)]
    if _is_arrow(series) and hasattr(kind, "list_size"):
        from pyarrow.compute import list_element

        return [list_element(series, i) for i in range(kind.list_size)]
    return None


def _plain_text(cell: object) -> str:
    if isinstance(cell, dict | list | set | tuple | np.ndarray):
        raise TypeError(f"each cell of an argument must be a string or a number, not {cell!r}")
    if isinstance(cell, bytes):
        return cell.decode()
    return "" if cell is None or (isinstance(cell, float) and cell != cell) else str(cell)


def text_of(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell == cell:
        utc = cell.replace(tzinfo=None) - (cell.utcoffset() or datetime.timedelta())
        return _moments(np.array([utc], "M8[us]"))[0]
    if isinstance(cell, datetime.timedelta):
        return str(cell.total_seconds())
    if hasattr(cell, "ordinal") and hasattr(cell, "freqstr"):  # a period of pandas
        return str(core.spell_periods([cell.ordinal], f"period[{cell.freqstr}]")[0])
    return _plain_text(cell)


def _moments(values: NDArray[Any]) -> list[str]:
    ticks = values.astype(np.result_type(values.dtype, "M8[s]"))
    per_second = SECOND / np.timedelta64(1, np.datetime_data(ticks.dtype)[0])  # type: ignore[call-overload]
    return list(core.spell_moments(ticks.view(np.int64), int(per_second)))


def _periods(column: Any) -> list[str] | None:
    kind = _type_of(column)
    if str(kind).startswith("period["):
        return list(core.spell_periods(column.array.asi8, str(kind)))
    if getattr(kind, "extension_name", "") == "pandas.period":
        return _periods(column.to_pandas().astype(kind.to_pandas_dtype()))
    return None


def _objects(column: Any, values: NDArray[Any]) -> list[Any]:
    if not hasattr(column, "isna"):
        return list(values.tolist())
    gaps = column.isna()  # pandas has missing values of its own
    return [None if gap else cell for cell, gap in zip(values.tolist(), gaps, strict=True)]


def _as_earlier(column: Any, values: NDArray[Any]) -> list[str]:
    """As bcdnet 0.3 spelled times."""
    if values.dtype.kind == "M":
        return list(np.where(np.isnat(values), "", np.datetime_as_string(values)).tolist())
    return list(map(_plain_text, _objects(column, values)))


def cells_of(column: Any, earlier_levels: Set[str] = frozenset()) -> Cells:
    """`column` is a NumPy vector, or a series of pandas, Polars or Arrow.

    It keeps an earlier release's spelling if that gives one of `earlier_levels`.
    """
    values = values_of(column)
    kind = values.dtype.kind
    if kind == "c":
        raise ValueError("Complex data not supported")
    if kind in "MO" and earlier_levels:
        earlier = _as_earlier(column, values)
        if not earlier_levels.isdisjoint(earlier):
            return earlier
    if (periods := _periods(column)) is not None:
        return periods
    if kind in "iuf":
        return np.ascontiguousarray(values, np.float64)
    if kind == "m":
        return np.asarray(values / SECOND)
    if kind == "M":
        return _moments(values)
    cells = values.tolist()
    if set(map(type, cells)) <= {str}:
        return list(cells)
    return list(map(text_of, _objects(column, values)))
