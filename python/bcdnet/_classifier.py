import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils import column_or_1d
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets

from ._estimator import Estimator
from ._keywords import Keywords
from ._library import core
from ._options import label_text
from ._ranks import from_all
from ._tables import Columns, labels_of


def _as_number(label: object) -> object:
    with suppress(ValueError):
        return float(str(label))
    return label


def _as_folded(label: object) -> object:
    text = " ".join(unicodedata.normalize("NFC", str(label)).split())
    return text.casefold().removesuffix(".")


def _originals(labels: list[str], values: list[Any]) -> list[Any]:
    """The user's own value for each of the model's labels, which may be spelled otherwise."""
    keys: tuple[Callable[[object], object], ...] = (label_text, _as_number, _as_folded)
    tables = [(key, {key(value): value for value in reversed(values)}) for key in keys]
    return [
        next((table[key(label)] for key, table in tables if key(label) in table), label)
        for label in labels
    ]


def _natural(labels: list[str]) -> list[Any]:
    """Labels from a file are numbers or truth values if all of them read as such."""
    with suppress(ValueError):
        return list(map(int, labels))
    with suppress(ValueError):
        return list(map(float, labels))
    if {label.lower() for label in labels} == {"false", "true"}:
        return [label.lower() == "true" for label in labels]
    return labels


def _has_probabilities(classifier: "Classifier") -> bool:
    if hasattr(classifier, "_model"):
        return bool(classifier._model.has_probabilities)
    return classifier.loss not in ("squared", "hinge")


class Classifier(ClassifierMixin, Estimator):
    __doc__ = f"A fully connected network that predicts classes.\n\n{Keywords.__doc__}"
    _task = "classification"

    classes_: NDArray[Any]

    def predict(self, X: Any) -> NDArray[Any]:
        best = self._scores(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A column for each of `classes_`."""
        scores = self._scores(X)
        return np.asarray(scores / scores.sum(axis=1, keepdims=True))  # `logistic` needs it

    def jacobian(self, X: Any) -> NDArray[np.float64]:
        """Derivatives of the class scores by the inputs: [sample, class, input]."""
        return super().jacobian(X)[:, self._outputs]

    def _scores(self, X: Any) -> NDArray[np.float64]:
        return self._predict(X, core.Quantity.output)[:, self._outputs]

    def _labels_of(self, y: Any) -> Columns:
        labels = labels_of(y)
        if np.ndim(np.asarray(y)) > 1:
            column_or_1d(np.asarray(y), warn=True)
        cells = labels[0][1]
        if isinstance(cells, np.ndarray):
            check_classification_targets(np.unique(cells[np.isfinite(cells)]))
        return labels

    def _note_labels(self, y: Any, comm: Any) -> None:
        labels, dtype = self._model.output_names, None
        if y is None:
            classes = _natural(labels)
        else:
            values = np.asarray(y).ravel()
            mine = list(dict.fromkeys(values.tolist()))
            classes = _originals(labels, [each for some in from_all(comm, mine) for each in some])
            dtype = values.dtype if values.dtype.kind in "iufb" and len(values) else None
        in_models_order = np.array(classes, dtype)
        self._outputs = np.argsort(in_models_order)
        self.classes_ = in_models_order[self._outputs]
