"""Hands Datasets to the library as the variables of NetCDF, and puts predictions on their grid."""

import json
import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._cells import SECOND, cells_of, unmasked
from ._library import core
from ._tables import group_names

TIME_UNITS = "seconds since 1970-01-01"
LIMITS = ("valid_min", "valid_max", "valid_range")


class Variable(NamedTuple):
    name: str
    dimensions: list[str]
    shape: tuple[int, ...]
    values: NDArray[Any] | list[str]
    attributes: dict[str, str | list[float]]


def _is_of_xarray(data: Any, kind: str) -> bool:
    return "xarray" in sys.modules and isinstance(data, getattr(sys.modules["xarray"], kind))


def is_dataset(data: Any) -> bool:
    return _is_of_xarray(data, "Dataset")


def is_one_variable(y: Any) -> bool:
    return isinstance(y, str) or _is_of_xarray(y, "DataArray")


def label_names(y: Any) -> list[str]:
    """The variables of X that `y` names. None if it brings its own."""
    if y is None or is_dataset(y) or _is_of_xarray(y, "DataArray"):
        return []
    names = [y] if isinstance(y, str) else list(y) if isinstance(y, list | tuple) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(
            "beside a Dataset, y must be names of its variables, a DataArray or another Dataset"
        )
    return names


def _as_dataset(y: Any) -> Any:
    if is_dataset(y):
        return y
    return y.drop_vars(y.name, errors="ignore").to_dataset(name="y" if y.name is None else y.name)


def _unpack_limits(values: NDArray[Any], attributes: dict[str, Any], encoding: Any) -> NDArray[Any]:
    """xarray unpacks the values, but leaves their valid range and flags as they are stored."""
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    if scale == 1 and offset == 0:
        return values
    is_whole = np.dtype(encoding.get("dtype", float)).kind in "iu"
    slack = abs(scale) / 2 if is_whole else 0
    bounds = [-np.inf, np.inf]
    for key, sides in zip(LIMITS, ([0], [1], [0, 1]), strict=True):
        for side, limit in zip(sides, np.ravel(attributes.pop(key, [])), strict=False):
            is_packed = not is_whole or limit.dtype.kind in "iu"
            upper = (side == 1) != (is_packed and scale < 0)
            bounds[int(upper)] = float(limit) * scale + offset if is_packed else float(limit)
    attributes["valid_range"] = [bounds[0] - slack, bounds[1] + slack]
    for flag in np.ravel(attributes.pop("flag_values", [])):
        values = np.where(abs(values - (float(flag) * scale + offset)) <= slack, np.nan, values)
    return values


def _encoded(variable: Any) -> tuple[NDArray[Any] | list[str], dict[str, Any]]:
    """Its values and attributes, as a file could hold them."""
    values, attributes = np.asarray(variable.values).ravel(), dict(variable.attrs)
    kind = values.dtype.kind
    if kind == "M":
        times = {"units": TIME_UNITS, "calendar": "proleptic_gregorian"}
        whole = values.astype("M8[s]")  # nanoseconds since 1970 do not fit a double
        seconds = (whole - np.datetime64(0, "s")) / SECOND + (values - whole) / SECOND
        return seconds, attributes | times
    if kind == "m":
        return values / SECOND, attributes | {"units": "seconds", "dtype": "timedelta64[ns]"}
    if kind == "b":
        return values.astype(np.float32), attributes | {"dtype": "bool"}
    if kind == "O" and values.size and hasattr(values[0], "calendar"):
        from cftime import date2num

        times = {"units": TIME_UNITS, "calendar": values[0].calendar}
        return np.asarray(date2num(values, TIME_UNITS), np.float64), attributes | times
    if kind in "iuf":
        return _unpack_limits(values, attributes, variable.encoding), attributes
    return cells_of(values), attributes


def _attributes(given: dict[str, Any]) -> Iterator[tuple[str, str | list[float]]]:
    for key, value in given.items():
        if isinstance(value, str):
            yield str(key), value
        elif isinstance(value, list | np.ndarray | np.number | int | float):
            numbers = np.ravel(value)
            if numbers.dtype.kind in "iuf":
                yield str(key), numbers.astype(float).tolist()


def variables_of(dataset: Any) -> list[Variable]:
    # A stacked dimension's own coordinate holds tuples. Its levels are coordinates too.
    stacked = [
        name for name in dataset.dims if getattr(dataset.indexes.get(name), "nlevels", 1) > 1
    ]
    coordinates = {"coordinates": " ".join(map(str, dataset.coords))}
    variables = []
    for name, variable in dataset.variables.items():
        if name not in stacked:
            values, attributes = _encoded(variable)
            described = dict(_attributes(attributes | coordinates))
            dimensions = list(map(str, variable.dims))
            variables.append(Variable(str(name), dimensions, variable.shape, values, described))
    return variables


def table_of(X: Any, y: Any = None, weights: Any = None, groups: Any = None) -> Any:
    if not is_dataset(X):
        raise ValueError(f"X is a Dataset elsewhere, so it cannot be a {type(X).__name__} here")
    if any(given is not None and np.ndim(given) != 1 for given in (weights, groups)):
        raise ValueError(
            "sample_weight and groups must be vectors with a value for each sample; the keywords "
            "weight and group name a variable of X"
        )
    labels = [] if y is None or label_names(y) else variables_of(_as_dataset(y))
    names = [] if groups is None else group_names(groups, len(groups))
    weights = None if weights is None else np.asarray(unmasked(weights), np.float64)
    table = core.Table([], None, [], weights, None, names, None)
    table.add_variables(variables_of(X), labels)
    return table


def _coordinate(axis: dict[str, Any]) -> Any:
    attributes = dict(axis.get("attributes", {}))
    if "dates" in axis:
        return axis["name"], np.array(axis["dates"], "M8[us]"), attributes
    return _decoded((axis["name"], np.array(axis.get("numbers") or axis["texts"]), attributes))


def _decoded(variable: tuple[Any, NDArray[Any], dict[str, str]]) -> Any:
    """A duration is in seconds."""
    dimensions, values, attributes = variable
    if "dtype" not in attributes:
        return variable
    others = {key: text for key, text in attributes.items() if key not in ("dtype", "units")}
    return dimensions, (values * 1e6).round().astype("m8[us]"), others


class PredictedGrid:
    """Where a model's predictions for a Dataset lie."""

    def __init__(self, model: Any, X: Any) -> None:
        layout = json.loads(model.predicted_grid(table_of(X)))
        self.samples: dict[str, int] = dict(layout["samples"])
        self._targets, self._X = layout["targets"], X

    def variables(self, rows: NDArray[Any]) -> Any:
        """A Dataset, from a value for each sample and output."""
        padded = np.column_stack([rows, np.full(len(rows), np.nan)])  # for the place -1
        arrays = [self._array(padded[:, one["places"]], one, one["axes"]) for one in self._targets]
        return sys.modules["xarray"].Dataset({array.name: array for array in arrays})

    def per_sample(self, values: NDArray[Any]) -> Any:
        """A DataArray, from one value for each sample."""
        return self._array(values, self._targets[0] | {"attributes": {}}, [])

    def per_class(self, rows: NDArray[Any], classes: NDArray[Any]) -> Any:
        axis = {"name": "class", "size": len(classes)}
        array = self._array(rows, self._targets[0] | {"attributes": {}}, [axis])
        return array.assign_coords({"class": classes})

    def rows_to_score(self, y: Any, predicted: Any, weights: Any) -> tuple[Any, Any, Any]:
        """The true rows, the predicted ones and their weights, without what is missing."""
        given = self._X if label_names(y) else y
        pairs: list[list[Any]] = [[], [], []]
        for guess in predicted.values() if is_dataset(predicted) else [predicted]:
            guess = guess.transpose(*self.samples, ...)
            truth = given[guess.name] if is_dataset(given) else given
            truth = truth.reindex_like(guess).broadcast_like(guess).transpose(*guess.dims)
            known = truth.notnull().values & guess.notnull().values
            for blocks, values in zip(pairs, (truth.values, guess.values, known), strict=True):
                blocks.append(values.reshape(math.prod(self.samples.values()), -1))
        truth, guess, known = map(np.hstack, pairs)
        cells = known.any(axis=0)
        rows = known[:, cells].all(axis=1)
        weights = None if weights is None else np.asarray(weights)[rows]
        return truth[rows][:, cells], guess[rows][:, cells], weights

    def _array(self, values: NDArray[Any], target: dict[str, Any], axes: list[Any]) -> Any:
        sizes = self.samples | {axis["name"]: axis["size"] for axis in axes}
        known = {a["name"]: _coordinate(a) for a in axes if {"numbers", "texts", "dates"} & set(a)}
        # An axis of one point without a coordinate is a step, of which the input knows the time.
        free = {name for name, size in sizes.items() if name in self.samples or size == 1}
        given = [
            name
            for name, one in self._X.coords.items()
            if name not in known
            and (name in one.dims or name not in sizes)
            and all(side in free and one.sizes[side] == sizes[side] for side in one.dims)
        ]
        dimensions, shaped, attributes = _decoded(
            (list(sizes), values.reshape(list(sizes.values())), target["attributes"])
        )
        others = [name for name in self._X.variables if name not in given]
        array = sys.modules["xarray"].DataArray(
            shaped, dims=dimensions, name=target["name"], attrs=attributes
        )
        array = array.assign_coords(self._X.drop_vars(others).coords).assign_coords(known)
        if array.name in array.coords:
            array.name = f"{array.name}_prediction"
        return array.transpose(*(name for name in target["dimensions"] if name in sizes), ...)
