"""A classifier chosen by name, behind the scaling, selection and projection in its parameters."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier, ArrayEstimator
from myoloop.classifiers.bayes import BayesNet, NaiveBayes
from myoloop.classifiers.ensemble import Ensemble
from myoloop.classifiers.exported import Exported, Step, chained
from myoloop.classifiers.lda import ShrinkageLDA
from myoloop.classifiers.mlp import MLP
from myoloop.classifiers.neighbours import NearestNeighbours
from myoloop.classifiers.parameters import COMMON_PARAMS, check_params
from myoloop.classifiers.projections import LDAProjection, PCAProjection, Scaling
from myoloop.classifiers.selection import CorrelationSelector, SequentialSelector
from myoloop.classifiers.svm import SVM
from myoloop.classifiers.trees import DecisionTree, RandomForest

_CLASSES: dict[str, type[ArrayClassifier]] = {
    "lda": ShrinkageLDA,
    "ensemble": Ensemble,
    "svm": SVM,
    "mlp": MLP,
    "knn": NearestNeighbours,
    "naive_bayes": NaiveBayes,
    "bayes_net": BayesNet,
    "tree": DecisionTree,
    "forest": RandomForest,
}


class Chain(ArrayClassifier):
    """Scale, select, project, classify. The fitted links are in ``parts_``."""

    def __init__(
        self,
        name: str = "lda",
        params: Mapping[str, Any] | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.name = name
        self.params = params
        self.random_state = random_state

    def _check_params(self) -> None:
        check_params(self.name, self.params or {})

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        params = self.params or {}
        last = _CLASSES[self.name](**{k: v for k, v in params.items() if k not in COMMON_PARAMS})
        if hasattr(last, "random_state"):
            last.random_state = self.random_state
        self.parts_ = [*_preparation(params), last]
        for part in self.parts_[:-1]:
            X = part.fit_valid(X, y, groups).exported_.scores(X)
        last.fit_valid(X, y, groups)
        return chained([part.exported_ for part in self.parts_]).steps


def make_classifier(name: str, params: Mapping[str, Any] | None = None, seed: int = 0) -> Chain:
    """An unfitted scikit-learn estimator. Bad names and values are refused here and now."""
    check_params(name, params or {})
    return Chain(name, dict(params or {}), seed)


def export_classifier(fitted: ArrayClassifier) -> Exported:
    """The arrays that serve ``fitted``. Their scores' columns follow ``fitted.classes_``."""
    check_is_fitted(fitted)
    return fitted.exported_


def _preparation(params: Mapping[str, Any]) -> list[ArrayEstimator]:
    scale = params.get("scale", "standard")
    selectors = {
        "cfs": CorrelationSelector(),
        "forward": SequentialSelector(plus=1, minus=0),
        "plus_l_minus_r": SequentialSelector(params.get("plus", 2), params.get("minus", 1)),
    }
    projections = {
        "pca": PCAProjection(params.get("components")),
        "lda": LDAProjection(params.get("components")),
    }
    parts = [
        None if scale == "none" else Scaling(scale),
        selectors.get(params.get("select", "none")),
        projections.get(params.get("project", "none")),
    ]
    return [part for part in parts if part is not None]
