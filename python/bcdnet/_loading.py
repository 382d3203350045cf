from ._classifier import Classifier
from ._keywords import Path
from ._library import core
from ._regressor import Regressor


def load(path: Path) -> Classifier | Regressor:
    """A fitted estimator, from a model.safetensors or a run folder."""
    model = core.Model.load(str(path))
    return Regressor()._adopt(model) if model.is_regression else Classifier()._adopt(model)
