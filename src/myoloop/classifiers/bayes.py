"""Naive Bayes, on Gaussians or on discretised features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier, class_means
from myoloop.classifiers.discretise import discretised
from myoloop.classifiers.exported import Step

_LEAST_VARIANCE = 1e-9  # as a share of the column's own, so that no unit matters
_PSEUDO_COUNT = 0.5


class NaiveBayes(ArrayClassifier):
    """One Gaussian per class and feature."""

    _name = "naive_bayes"

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        means, varies = class_means(X, y), np.ptp(X, axis=0) > 0
        variances = class_means((X - means[y]) ** 2, y) + _LEAST_VARIANCE * X.var(axis=0)
        variances[:, ~varies] = 1.0
        bias = np.log(np.bincount(y) / len(y)) - 0.5 * np.log(variances).sum(axis=1)
        return [Step("gaussians", {"means": means, "precisions": varies / variances, "bias": bias})]


class BayesNet(ArrayClassifier):
    """WEKA's default Bayesian network: the class is the one parent of each discretised feature."""

    _name = "bayes_net"

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        cuts, bins = discretised(X, y)
        priors = np.bincount(y) + _PSEUDO_COUNT
        edges = np.full((X.shape[1], bins.max() + 1), np.finfo(float).max)
        table = np.zeros((*edges.shape, len(priors)))
        for column, points in enumerate(cuts):
            counts = np.full((len(points) + 1, len(priors)), _PSEUDO_COUNT)
            np.add.at(counts, (bins[:, column], y), 1)
            edges[column, : len(points)] = points
            table[column, : len(counts)] = np.log(counts / counts.sum(axis=0))
        bias = np.log(priors / priors.sum())
        return [Step("histograms", {"edges": edges, "table": table, "bias": bias})]
