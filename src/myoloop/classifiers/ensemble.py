"""The default classifier: an RBF kernel ridge and shrinkage LDA, on weighted features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier, class_means
from myoloop.classifiers.exported import Step
from myoloop.classifiers.lda import within_class_covariance

_LINEAR_VOTE = 0.4  # beside 1 for the kernel
_CLUSTERING_ROUNDS = 5


class Ensemble(ArrayClassifier):
    """The kernel follows curved classes; LDA extrapolates well to a stronger or weaker contraction.

    Each feature is first weighted by the share of its variance that lies between the classes, so
    that the many weak features don't drown the distances. The ridge regresses class indicators on
    ``centres`` Gaussian bumps (the Nyström method), so a decision costs the same however long the
    training was. ``width`` is the kernel's gamma in units of one over the total variance. Each
    member's scores are divided by its median winning margin.
    """

    _name = "ensemble"

    def __init__(
        self, shrinkage: float = 0.12, centres: int = 128, width: float = 1.3, ridge: float = 0.03
    ) -> None:
        self.shrinkage = shrinkage
        self.centres = centres
        self.width = width
        self.ridge = ridge

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        offset, gain = X.mean(axis=0), _relevance(X, y)
        X = (X - offset) * gain
        # In this unit the centres round to bytes, so that many subjects' models stay in the cache.
        centres = _centres(X, y, self.centres)
        unit = np.abs(centres).max() / np.iinfo(np.int8).max or 1.0
        X, gain, centres = X / unit, gain / unit, np.round(centres / unit)
        counts = np.bincount(y)
        priors = counts / len(y)

        means = class_means(X, y)
        balanced = (X - means[y]) / np.sqrt(len(counts) * priors[y, None])  # else rest would rule
        covariance = within_class_covariance(balanced, self.shrinkage)
        weights = cho_solve(cho_factor(covariance), means.T).T
        bias = np.log(priors) - 0.5 * np.sum(weights * means, axis=1)
        linear_vote = _LINEAR_VOTE / _margin(X @ weights.T + bias)

        gamma = self.width / (X.var(axis=0).sum() or 1.0)
        bumps = np.exp(-gamma * _squared_distances(X, centres))
        normal = bumps.T @ bumps + self.ridge * np.exp(
            -gamma * _squared_distances(centres, centres)
        )
        normal[np.diag_indices_from(normal)] += 1e-9 * len(X)  # centres may coincide
        mix = cho_solve(cho_factor(normal), bumps.T @ (np.eye(len(counts))[y] - priors)).T
        kernel_vote = 1 / _margin(bumps @ mix.T + priors)
        arrays = {
            "weights": weights * linear_vote,
            "centres": centres,
            "mix": mix * kernel_vote,
            "bias": bias * linear_vote + priors * kernel_vote,
            "gamma": gamma,
        }
        scaling = {"columns": np.arange(len(gain)), "offset": offset, "gain": gain}
        return [Step("rescale", scaling), Step("radial_basis", arrays)]


def _relevance(X: FloatArray, y: IntArray) -> FloatArray:
    """Each column's correlation ratio, with every class counting the same, over their RMS."""
    means = class_means(X, y)
    between = means.var(axis=0)
    total = between + class_means((X - means[y]) ** 2, y).mean(axis=0)
    shares = np.divide(between, total, out=np.zeros_like(total), where=total > 0)
    return shares / np.sqrt(np.mean(shares**2)) if shares.any() else np.ones_like(shares)


def _centres(X: FloatArray, y: IntArray, count: int) -> FloatArray:
    """Each class's cluster means. A class gets more of them by the root of its size."""
    roots = np.sqrt(np.bincount(y))
    counts = np.maximum(1, count * roots // roots.sum()).astype(int)
    return np.vstack([cluster_means(X[y == label], n) for label, n in enumerate(counts)])


def cluster_means(rows: FloatArray, count: int) -> FloatArray:
    """A few rounds of k-means. Rows come in time order, so runs of them are a good start."""
    means = np.array([run.mean(axis=0) for run in np.array_split(rows, min(count, len(rows)))])
    for _ in range(_CLUSTERING_ROUNDS):
        nearest = ((means**2).sum(axis=1) - 2 * rows @ means.T).argmin(axis=1)
        members = (nearest == np.arange(len(means))[:, None]).astype(float)
        sizes = members.sum(axis=1, keepdims=True)
        np.divide(members @ rows, sizes, out=means, where=sizes > 0)
    return means


def _squared_distances(rows: FloatArray, centres: FloatArray) -> FloatArray:
    squared = (rows**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * rows @ centres.T
    return np.maximum(squared, 0)


def _margin(scores: FloatArray) -> float:
    return max(float(np.median(np.diff(np.sort(scores, axis=1)[:, -2:]))), 1e-9)
