from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from ._cells import Cells
from ._estimator import Estimator
from ._grids import is_dataset
from ._keywords import Keywords
from ._library import core
from ._tables import Column, Columns, labels_of

Values = NDArray[np.float64]
Self = TypeVar("Self", bound="Regressor")


def _as_numbers(cells: Cells) -> Cells:
    """Truth values become 0 and 1. Other text is left to the library."""
    truths = {"False": 0, "True": 1, "": np.nan}
    if isinstance(cells, list) and set(cells) <= truths.keys():
        return np.array([truths[cell] for cell in cells], np.float64)
    return cells


class Regressor(RegressorMixin, Estimator):
    __doc__ = f"A fully connected network that predicts one number or many.\n\n{Keywords.__doc__}"
    _task = "regression"

    def fit(
        self: Self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        eval_set: Any = None,
        comm: Any = None,
        derivatives: Any = None,
    ) -> Self:
        """Trains on an array, a frame of pandas, Polars or Arrow, or a Dataset of xarray.

        Beside a Dataset, y is names of its variables, a DataArray or another Dataset.
        Rows with equal `groups` stay on one side of every split. `eval_set` is a pair (X, y) that
        validates in place of a share of the rows.
        `derivatives` are those of y by X's numeric features: [sample, output, input], with NaN
        where unknown. They need method="joint" or preset="simulation".
        With `advance`, y holds the next states. Without y, they are the next rows of each group.
        With a communicator, here or as a keyword of the estimator, each rank passes its own rows.
        """
        return self._fit(X, y, sample_weight, groups, eval_set, comm, derivatives)

    @overload
    def predict(self, X: Any, return_std: Literal[False] = False) -> Values: ...
    @overload
    def predict(self, X: Any, return_std: Literal[True]) -> tuple[Values, Values]: ...

    def predict(self, X: Any, return_std: bool = False) -> Values | tuple[Values, Values]:
        """With `return_std`, also the standard deviation over the members of an ensemble.

        For a Dataset, the predictions are variables on its grid.
        """
        mean = self._shaped(self._predict(X, core.Quantity.output), X)
        if not return_std:
            return mean
        return mean, self._shaped(self._predict(X, core.Quantity.deviation, warns=False), X)

    def predict_interval(self, X: Any, level: float = 0.9) -> tuple[Values, Values]:
        """Lower and upper bounds, between which a share `level` of the true values lie."""
        lower, upper = np.split(self._predict(X, float(level)), 2)
        return self._shaped(lower, X), self._shaped(upper, X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R², as the mean over the targets."""
        predicted = self.predict(X)
        if is_dataset(X):
            y, predicted, sample_weight = self._grid_of(X).rows_to_score(
                y, predicted, sample_weight
            )
        return float(r2_score(y, predicted, sample_weight=sample_weight))

    def _shaped(self, values: Values, X: Any) -> Any:
        if not is_dataset(X):
            return values[:, 0] if self._gives_vector else values
        variables = self._grid_of(X).variables(values)
        return next(iter(variables.values())) if self._gives_one_variable else variables

    def _labels_of(self, y: Any) -> Columns:
        return [Column(name, _as_numbers(cells)) for name, cells, _ in labels_of(y)]

    def _note_labels(self, y: Any, classes: dict[str, Any]) -> None:
        one_target = len(self._model.output_names) == 1
        self._gives_vector = one_target and (y is None or np.ndim(np.asarray(y)) == 1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
