"""Linear discriminant analysis with a shrunk covariance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from sklearn.covariance import ledoit_wolf_shrinkage

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier, class_means
from myoloop.classifiers.exported import Step, dense_step

_LEAST_SHRINKAGE = 1e-9


def within_class_covariance(residuals: FloatArray, shrinkage: float | str) -> FloatArray:
    """The pooled covariance, moved towards a multiple of the identity. Always invertible."""
    if shrinkage == "auto":
        shrinkage = ledoit_wolf_shrinkage(residuals, assume_centered=True)
    share = min(max(float(shrinkage), _LEAST_SHRINKAGE), 1.0)
    covariance = residuals.T @ residuals / len(residuals)
    level = np.trace(covariance) / len(covariance) or 1.0
    covariance *= 1 - share
    covariance[np.diag_indices_from(covariance)] += share * level
    return covariance


class ShrinkageLDA(ArrayClassifier):
    """LDA. ``shrinkage`` is from 0 to 1, or ``"auto"`` for Ledoit and Wolf's estimate."""

    _name = "lda"

    def __init__(self, shrinkage: float | str = 0.02, priors: str = "empirical") -> None:
        self.shrinkage = shrinkage
        self.priors = priors

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        means, centre = class_means(X, y), X.mean(axis=0)
        covariance = within_class_covariance(X - means[y], self.shrinkage)
        weights = cho_solve(cho_factor(covariance), (means - centre).T).T
        bias = -0.5 * np.sum(weights * (means - centre), axis=1)
        if self.priors == "empirical":
            bias += np.log(np.bincount(y) / len(y))
        return [dense_step(weights, bias, centre)]
