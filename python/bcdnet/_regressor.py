from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin

from ._estimator import Estimator
from ._keywords import Keywords
from ._library import core
from ._tables import Columns, labels_of

Values = NDArray[np.float64]


class Regressor(RegressorMixin, Estimator):
    __doc__ = f"A fully connected network that predicts one number or many.\n\n{Keywords.__doc__}"
    _task = "regression"

    @overload
    def predict(self, X: Any, return_std: Literal[False] = False) -> Values: ...
    @overload
    def predict(self, X: Any, return_std: Literal[True]) -> tuple[Values, Values]: ...

    def predict(self, X: Any, return_std: bool = False) -> Values | tuple[Values, Values]:
        """With `return_std`, also the standard deviation over the members of an ensemble."""
        mean = self._shaped(self._predict(X, core.Quantity.output))
        if not return_std:
            return mean
        return mean, self._shaped(self._predict(X, core.Quantity.deviation))

    def _shaped(self, values: Values) -> Values:
        return values[:, 0] if self._gives_vector else values

    def _labels_of(self, y: Any) -> Columns:
        return labels_of(y)

    def _note_labels(self, y: Any, comm: Any) -> None:
        one_target = len(self._model.output_names) == 1
        self._gives_vector = one_target and (y is None or np.ndim(np.asarray(y)) == 1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
