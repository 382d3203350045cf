"""Fully connected networks, trained by block coordinate descent, as scikit-learn estimators."""

from ._classifier import Classifier
from ._library import core
from ._loading import load
from ._regressor import Regressor
from ._report import Report
from ._warnings import BcdnetWarning

__version__: str = core.version
__all__ = ["BcdnetWarning", "Classifier", "Regressor", "Report", "load"]
