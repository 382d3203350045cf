import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import column_or_1d
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets

from ._cells import unmasked, values_of
from ._estimator import Estimator
from ._grids import is_dataset
from ._keywords import Keywords
from ._library import core
from ._options import label_text
from ._ranks import from_all
from ._tables import Column, Columns, labels_of
from ._warnings import warn


def _as_number(label: object) -> object:
    with suppress(ValueError):
        return float(str(label))
    return label


def _as_folded(label: object) -> object:
    text = " ".join(unicodedata.normalize("NFC", str(label)).split())
    return text.casefold().removesuffix(".")


def _originals(labels: list[str], classes: dict[str, Any]) -> list[Any]:
    """The user's own value for each of the model's labels. Older table rules respell them."""
    keys: tuple[Callable[[object], object], ...] = (str, _as_number, _as_folded)
    tables = [(key, {key(text): classes[text] for text in reversed(classes)}) for key in keys]
    return [
        next((table[key(label)] for key, table in tables if key(label) in table), label)
        for label in labels
    ]


def _by_spelling(weights: Mapping[Any, float], classes: dict[str, Any]) -> dict[str, float] | None:
    """Leaves out the classes that `y` lacks, as a fold may."""
    spelled = {label_text(label): weight for label, weight in weights.items()}
    found = {text: weights.get(value, spelled.get(text)) for text, value in classes.items()}
    kept = {text: weight for text, weight in found.items() if weight is not None}
    if len(kept) < min(len(weights), len(classes)):
        warn(
            f"class_weight names a class that y lacks, and leaves {sorted(found.keys() - kept)} "
            "at a weight of 1"
        )
    return kept or None


def _natural(labels: list[str]) -> list[Any]:
    """Labels from a file are numbers or truth values if all of them are spelled as such."""
    for kind in (int, float):
        with suppress(ValueError):
            if [label_text(kind(label)) for label in labels] == labels:
                return list(map(kind, labels))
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
        """For a Dataset, these and all other predictions are a DataArray on its grid."""
        scores = self._scores(X)
        best = self.classes_[scores.argmax(axis=1)]
        if (is_empty_place := np.isnan(scores[:, 0])).any() and is_dataset(X):
            best = unmasked(np.ma.array(best, mask=is_empty_place))
        return self._shaped(best, X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy."""
        predicted = self.predict(X)
        if is_dataset(X):
            y, predicted, sample_weight = self._grid_of(X).rows_to_score(
                y, predicted, sample_weight
            )
            y, predicted = y.ravel().tolist(), predicted.ravel().tolist()
        return float(accuracy_score(y, predicted, sample_weight=sample_weight))

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """A column for each of `classes_`."""
        scores = self._scores(X)
        return self._shaped(scores / scores.sum(axis=1, keepdims=True), X)  # `logistic` needs it

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """A score for each of `classes_`: its log probability, if the loss gives one.

        For two classes it is a vector, by how much the second leads.
        """
        scores = self._scores(X)
        if self._model.has_probabilities:
            scores = np.log(np.maximum(scores, np.finfo(np.float64).tiny))
        return self._shaped(scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores, X)

    def jacobian(self, X: Any) -> NDArray[np.float64]:
        """Derivatives of the class scores by the inputs: [sample, class, input]."""
        return super().jacobian(X)[:, self._outputs]

    def _shaped(self, values: NDArray[Any], X: Any) -> Any:
        if not is_dataset(X):
            return values
        grid = self._grid_of(X)
        return (
            grid.per_sample(values) if values.ndim == 1 else grid.per_class(values, self.classes_)
        )

    def _scores(self, X: Any) -> NDArray[np.float64]:
        return self._predict(X, core.Quantity.output)[:, self._outputs]

    def _labels_of(self, y: Any) -> Columns:
        labels = labels_of(y)
        if np.ndim(np.asarray(y)) > 1:
            column_or_1d(np.asarray(y), warn=True)
        name, cells, _ = labels[0]
        if isinstance(cells, np.ndarray):
            check_classification_targets(cells[np.isfinite(cells)])
            if values_of(y).dtype.kind in "iu" and np.any(np.abs(cells) >= 2**53):
                cells = list(map(str, values_of(y).ravel().tolist()))
        return [Column(name, cells, categorical=True)]

    def _agree_on_labels(
        self, y: Any, labels: Columns, keywords: dict[str, Any], comm: Any
    ) -> tuple[Columns, dict[str, Any]]:
        cells, values = labels[0].cells, values_of(y).ravel()
        rows = {cell: row for row, cell in enumerate(cells) if cell == cell and cell != ""}
        mine = {label_text(cell): values[row] for cell, row in rows.items()}
        classes = {text: value for some in from_all(comm, mine) for text, value in some.items()}
        # Files and options cannot spell the spaces around a label, so those stay only if they must.
        trimmed = {text.strip(): value for text, value in classes.items()}
        if len(trimmed) == len(classes) and "" not in trimmed:
            classes = trimmed
            if isinstance(cells, list):
                labels = [labels[0]._replace(cells=[cell.strip() for cell in cells])]
        if isinstance(keywords["class_weight"], Mapping):
            keywords["class_weight"] = _by_spelling(keywords["class_weight"], classes)
        return labels, classes

    def _validation_labels(self, y: Any, classes: dict[str, Any]) -> Columns:
        name, cells, _ = self._labels_of(y)[0]
        if isinstance(cells, list):
            cells = [cell if cell in classes else cell.strip() for cell in cells]
        return [Column(name, cells, categorical=True)]

    def _note_labels(self, y: Any, classes: dict[str, Any]) -> None:
        labels = self._model.output_names
        in_models_order = np.array(_natural(labels) if y is None else _originals(labels, classes))
        self._outputs = np.argsort(in_models_order)
        self.classes_ = in_models_order[self._outputs]
