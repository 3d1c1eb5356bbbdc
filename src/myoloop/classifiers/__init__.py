"""Classifiers, projections and feature selection, as scikit-learn estimators that export to arrays.

Names load on first use: serving an exported classifier imports neither scikit-learn nor torch.
"""

from typing import TYPE_CHECKING

from myoloop._core.lazy import lazy_exports

_MODULES = {
    "CLASSIFIERS": "parameters",
    "MLP": "mlp",
    "SVM": "svm",
    "BayesNet": "bayes",
    "CorrelationSelector": "selection",
    "DecisionTree": "trees",
    "Ensemble": "ensemble",
    "Exported": "exported",
    "LDAProjection": "projections",
    "NaiveBayes": "bayes",
    "NearestNeighbours": "neighbours",
    "PCAProjection": "projections",
    "RandomForest": "trees",
    "Scaling": "projections",
    "SequentialSelector": "selection",
    "ShrinkageLDA": "lda",
    "check_params": "parameters",
    "export_classifier": "chain",
    "load_classifier": "exported",
    "make_classifier": "chain",
    "svm_grid": "rbf_grid",
}

if TYPE_CHECKING:
    from myoloop.classifiers.bayes import BayesNet, NaiveBayes
    from myoloop.classifiers.chain import export_classifier, make_classifier
    from myoloop.classifiers.ensemble import Ensemble
    from myoloop.classifiers.exported import Exported, load_classifier
    from myoloop.classifiers.lda import ShrinkageLDA
    from myoloop.classifiers.mlp import MLP
    from myoloop.classifiers.neighbours import NearestNeighbours
    from myoloop.classifiers.parameters import CLASSIFIERS, check_params
    from myoloop.classifiers.projections import LDAProjection, PCAProjection, Scaling
    from myoloop.classifiers.rbf_grid import svm_grid
    from myoloop.classifiers.selection import CorrelationSelector, SequentialSelector
    from myoloop.classifiers.svm import SVM
    from myoloop.classifiers.trees import DecisionTree, RandomForest
else:
    __getattr__ = lazy_exports(__name__, _MODULES)

__all__ = [
    "CLASSIFIERS",
    "MLP",
    "SVM",
    "BayesNet",
    "CorrelationSelector",
    "DecisionTree",
    "Ensemble",
    "Exported",
    "LDAProjection",
    "NaiveBayes",
    "NearestNeighbours",
    "PCAProjection",
    "RandomForest",
    "Scaling",
    "SequentialSelector",
    "ShrinkageLDA",
    "check_params",
    "export_classifier",
    "load_classifier",
    "make_classifier",
    "svm_grid",
]
