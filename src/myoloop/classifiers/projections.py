"""Scaling, and projection onto principal components or discriminant axes."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from myoloop._core.arrays import FloatArray, IntArray
from myoloop._core.errors import unknown_name
from myoloop.classifiers.base import ArrayTransformer, class_means
from myoloop.classifiers.exported import Step, dense_step
from myoloop.classifiers.lda import within_class_covariance

_ROUNDING = 1e-12


def scaling(X: FloatArray, method: str = "standard") -> tuple[FloatArray, FloatArray]:
    """Offset and gain per column. A constant column gets no gain, whatever its unit."""
    if method == "standard":
        offset, spread = X.mean(axis=0), X.std(axis=0)
    elif method == "minmax":
        offset, spread = X.min(axis=0), np.ptp(X, axis=0)
    else:
        raise unknown_name("scaling", str(method), ("standard", "minmax"))
    varies = spread > _ROUNDING * np.abs(offset)
    return offset, np.divide(1.0, spread, out=np.zeros(len(spread)), where=varies)


class Scaling(ArrayTransformer):
    """Bring each column to zero mean and unit variance, or with ``"minmax"`` to 0..1."""

    _supervised = False

    def __init__(self, method: str = "standard") -> None:
        self.method = method

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        offset, gain = scaling(X, self.method)
        return [Step("rescale", {"columns": np.arange(X.shape[1]), "offset": offset, "gain": gain})]


class PCAProjection(ArrayTransformer):
    """Principal components: a count of them, a share of the variance, or by default all."""

    _supervised = False

    def __init__(self, components: float | None = None) -> None:
        self.components = components

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        centre = X.mean(axis=0)
        strengths, axes = np.linalg.eigh((X - centre).T @ (X - centre))
        return [dense_step(_leading(strengths, axes, self.components), offset=centre)]


class LDAProjection(ArrayTransformer):
    """Fisher's discriminant axes, of which there are at most one fewer than the classes.

    The result has unit variance within the classes. ``components`` is as for PCA.
    """

    def __init__(self, components: float | None = None, shrinkage: float | str = "auto") -> None:
        self.components = components
        self.shrinkage = shrinkage

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        means, centre = class_means(X, y), X.mean(axis=0)
        within = within_class_covariance(X - means[y], self.shrinkage)
        spread = (means - centre) * np.sqrt(np.bincount(y) / len(y))[:, None]
        width = X.shape[1]
        top = (max(width - len(means) + 1, 0), width - 1)
        strengths, axes = eigh(spread.T @ spread, within, subset_by_index=top)
        return [dense_step(_leading(strengths, axes, self.components), offset=centre)]


def _leading(strengths: FloatArray, axes: FloatArray, components: float | None) -> FloatArray:
    """The strongest of ``eigh``'s axes as rows, each with its largest entry positive."""
    total, rows = np.cumsum(strengths[::-1].clip(0)), axes.T[::-1]
    if isinstance(components, Integral):
        rows = rows[:components]
    elif components is not None:
        rows = rows[: np.searchsorted(total, components * total[-1]) + 1]
    return rows * np.sign(np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1))
