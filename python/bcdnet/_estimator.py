"""What the classifier and the regressor share."""

import copy
import inspect
import json
import pathlib
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._grids import PredictedGrid, is_dataset, is_one_variable, label_names, table_of
from ._keywords import Keywords, Path
from ._library import core
from ._options import options_of, seed_of, threads_of
from ._progress import Progress
from ._ranks import agreed, from_all, handle_of
from ._report import Report
from ._tables import Columns, Features, validation_pair
from ._warnings import warn

Self = TypeVar("Self", bound="Estimator")


def _with_keyword(function: Any, name: str) -> inspect.Signature:
    signature = inspect.signature(function)
    keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
    return signature.replace(parameters=[*signature.parameters.values(), keyword])


class Estimator(Keywords, BaseEstimator):
    _task: ClassVar[str]
    _from_dataset = _gives_one_variable = False  # older pickles lack them

    history_: list[dict[str, Any]]
    """A record per epoch, with the fields of metrics.jsonl."""
    summary_: dict[str, Any]
    """The fields of summary.json."""
    config_: str
    """The run's config.ini: every setting, as it was chosen."""

    def __init__(self, *, random_state: Any = None, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.random_state = random_state

    # scikit-learn and help() read the keywords from here.
    __init__.__signature__ = _with_keyword(Keywords.__init__, "random_state")  # type: ignore[attr-defined]

    def fit(
        self: Self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        eval_set: Any = None,
        comm: Any = None,
    ) -> Self:
        """Trains on an array, a frame of pandas, Polars or Arrow, or a Dataset of xarray.

        Beside a Dataset, y is names of its variables, a DataArray or another Dataset.
        Rows with equal `groups` stay on one side of every split. `eval_set` is a pair (X, y) that
        validates in place of a share of the rows.
        With a communicator, here or as a keyword of the estimator, each rank passes its own rows.
        """
        return self._fit(X, y, sample_weight, groups, eval_set, comm)

    def _fit(
        self: Self,
        X: Any,
        y: Any,
        sample_weight: Any,
        groups: Any,
        eval_set: Any,
        comm: Any,
        derivatives: Any = None,
    ) -> Self:
        keywords = self.get_params(deep=False)
        own_comm, progress = keywords.pop("comm"), Progress(bool(keywords.pop("verbose")))
        comm = own_comm if comm is None else comm
        handle = handle_of(comm)

        def first_look() -> int | None:
            if y is None and not (keywords["advance"] and self._task == "regression"):
                raise ValueError("fit requires y to be passed, but the target y is None")
            return seed_of(keywords.pop("random_state"))

        seeds, are_datasets = zip(
            *from_all(comm, (agreed(comm, first_look), is_dataset(X))), strict=True
        )
        if keywords["seed"] is None:
            keywords["seed"] = seeds[0]

        def train(table: Any, validation: Any, **more: Any) -> dict[str, str]:
            options = [("task", self._task), *options_of(keywords | more)]
            model, files = core.train(
                table, validation, options, handle, progress.line, progress.status, progress.warning
            )
            progress.finish()
            self._adopt(model)
            return dict(files)

        def fit_dataset() -> dict[str, str]:
            def tables() -> tuple[Any, Any]:
                if derivatives is not None:
                    raise ValueError(
                        "beside a Dataset, the keyword derivatives names its variables"
                    )
                held = None if eval_set is None else table_of(*validation_pair(eval_set))
                return table_of(X, y, sample_weight, groups), held

            files = train(*agreed(comm, tables), label=label_names(y) or None)
            self._from_dataset, self._gives_one_variable = True, is_one_variable(y)
            return files

        def fit_rows() -> dict[str, str]:
            features, labels = agreed(
                comm,
                lambda: (
                    Features.of(X, may_be_empty=comm is not None),
                    [] if y is None else self._labels_of(y),
                ),
            )
            labels, classes = self._agree_on_labels(y, labels, keywords, comm)
            table = agreed(comm, lambda: features.table(labels, sample_weight, derivatives, groups))

            def validation_table() -> Any:
                if eval_set is None:
                    return None
                rows, truth = validation_pair(eval_set)
                held = Features.of(rows, features.array is None, may_be_empty=comm is not None)
                held = held.matched_to(features.names)
                return held.table([] if y is None else self._validation_labels(truth, classes))

            files = train(table, agreed(comm, validation_table))
            self._from_columns = bool(features.columns)
            self._note_columns(features.names if features.has_text_names else [], features.width)
            self._note_labels(y, classes)
            return files

        files = fit_dataset() if any(are_datasets) else fit_rows()
        self._page = files["report.html"]
        self.history_ = list(map(json.loads, files["metrics.jsonl"].splitlines()))
        self.summary_ = json.loads(files["summary.json"])
        self.config_ = files["config.ini"]
        if self.summary_["stop_reason"] == "interrupted":
            warn("the run was stopped before its end")
        return self

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """For each column of X, how much the outputs change if it is shuffled. They add up to 1."""
        relevance = getattr(self, "summary_", {}).get("relevance")
        if not relevance:
            raise AttributeError("feature_importances_ needs a fit here, on a table")
        shares = np.zeros(self.n_features_in_)
        for entry in relevance:
            # A Dataset's labels may lie between its features.
            place = (
                self.feature_names_in_ == entry["column"]
                if self._from_dataset
                else entry["position"] - 1
            )
            shares[place] = entry["share"]
        return np.asarray(shares / (shares.sum() or 1))

    def jacobian(self, X: Any) -> NDArray[np.float64]:
        """Derivatives of the targets or class scores by the inputs: [sample, output, input].

        They are in the data's own units. A column of text or dates is several inputs.
        """
        values = self._predict(X, core.Quantity.jacobian)
        return values.reshape(-1, values.shape[1], self._model.width)

    def outside(self, X: Any) -> NDArray[np.intc]:
        """For each sample, how many of its inputs lie outside their training range."""
        table = self._table_of(X)
        counts: NDArray[np.intc] = self._model.outside(table)
        return self._grid_of(X).per_sample(counts).rename("outside") if is_dataset(X) else counts

    def save(self, path: Path) -> None:
        """Writes a model.safetensors, which the program and the C interface read too."""
        check_is_fitted(self)
        self._model.save(str(path))

    @classmethod
    def load(cls: type[Self], path: Path) -> Self:
        """A fitted estimator, from a model.safetensors or a run folder."""
        model = core.Model.load(str(path))
        if model.is_regression != (cls._task == "regression"):
            raise ValueError(f"{path} holds no model for {cls._task}; bcdnet.load takes either")
        return cls()._adopt(model)

    def to_onnx(
        self, path: Path | None = None, *, interval: float | None = None, double: bool = False
    ) -> bytes:
        """The bytes of an ONNX model, which are also written to `path` if it is given.

        With the level of an `interval`, it has the outputs `lower` and `upper` too.
        With `double`, it takes, computes and returns doubles, whatever the model's precision.
        """
        check_is_fitted(self)
        onnx: bytes = self._model.to_onnx(interval, double)
        if not double and (loss := self._model.onnx_warning()):
            warn(f"{loss}; double=True gives one that takes doubles")
        if path is not None:
            pathlib.Path(path).write_bytes(onnx)
        return onnx

    def report(self) -> Report:
        """The page of the last `fit`."""
        check_is_fitted(self)
        if not self._page:
            raise ValueError("only a run that was fitted here for an epoch or more has a report")
        return Report(self._page)

    def _labels_of(self, y: Any) -> Columns:
        raise NotImplementedError

    def _validation_labels(self, y: Any, classes: dict[str, Any]) -> Columns:
        return self._labels_of(y)

    def _agree_on_labels(
        self, y: Any, labels: Columns, keywords: dict[str, Any], comm: Any
    ) -> tuple[Columns, dict[str, Any]]:
        """Collective. The labels to train on, and the user's value for each class's spelling."""
        return labels, {}

    def _note_labels(self, y: Any, classes: dict[str, Any]) -> None:
        """Learns in what form to give predictions back. `y` is None for a model from a file."""
        raise NotImplementedError

    def _note_columns(self, names: list[str], count: int) -> None:
        for stale in ("feature_names_in_", "n_features_in_"):
            if hasattr(self, stale):
                delattr(self, stale)
        if names:
            self.feature_names_in_ = np.array(names, dtype=object)
        if count:
            self.n_features_in_ = count

    def _adopt(self: Self, model: Any) -> Self:
        self._model, self._page = model, ""
        self._from_dataset = self._gives_one_variable = False
        self._from_columns = bool(model.column_names)
        self._note_columns(model.column_names, len(model.column_names))
        self._note_labels(None, {})
        return self

    def _table_of(self, X: Any) -> Any:
        check_is_fitted(self)
        if is_dataset(X):
            return table_of(X)
        names, earlier = self._model.column_names, frozenset(self._model.earlier_levels)
        features = Features.of(X, self._from_columns, earlier_levels=earlier).matched_to(names)
        by_name = features.names and names
        if not by_name and features.width != getattr(self, "n_features_in_", features.width):
            raise ValueError(
                f"X has {features.width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return features.table()

    def _grid_of(self, X: Any) -> PredictedGrid:
        return PredictedGrid(self._model, X)

    def _predict(self, X: Any, quantity: Any, warns: bool = True) -> NDArray[np.float64]:
        """`quantity` is a core.Quantity, or the level of an interval."""
        table, progress = self._table_of(X), Progress(bool(self.verbose))
        call = self._model.predict if isinstance(quantity, core.Quantity) else self._model.interval
        values = call(table, quantity, progress.line_and_warning, threads_of(self.threads))
        if warns:
            progress.finish()
        return np.reshape(values, (-1, len(self._model.output_names)))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        return tags

    def __sklearn_clone__(self: Self) -> Self:
        alone = copy.copy(self)
        alone.comm = None
        clone: Self = BaseEstimator.__sklearn_clone__(alone)
        clone.comm = self.comm
        return clone

    def __copy__(self: Self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self: Self, memo: dict[int, Any]) -> Self:
        memo[id(self.comm)] = self.comm  # copies share it, or each rank would fit alone
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the later keywords."""
        super().__setstate__(vars(Estimator()) | state)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "comm": None}  # it means nothing in another process
