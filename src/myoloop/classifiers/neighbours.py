"""The k nearest neighbours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier
from myoloop.classifiers.exported import Step


class NearestNeighbours(ArrayClassifier):
    """A majority of the ``k`` nearest training rows. A tie goes to the class that is nearest."""

    _name = "knn"

    def __init__(self, k: int = 1) -> None:
        self.k = k

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        stops = np.cumsum(np.bincount(y))
        spans = np.column_stack([stops - np.bincount(y), stops])
        rows = X[np.argsort(y, kind="stable")]
        return [Step("neighbours", {"rows": rows, "spans": spans, "k": min(self.k, len(X))})]
