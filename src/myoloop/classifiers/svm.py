"""Support vector machines, combined one-vs-one, one-vs-rest or as a decision DAG."""

import warnings
from collections.abc import Sequence
from itertools import combinations
from time import process_time
from typing import Any

import numpy as np
import sklearn
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVC

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import ArrayClassifier, inner_splits
from myoloop.classifiers.dag import distance_similarity, error_similarity, operation_list
from myoloop.classifiers.exported import Step
from myoloop.classifiers.parameters import KERNELS, STRATEGIES
from myoloop.classifiers.rbf_grid import ITERATIONS_PER_ROW, svm_grid

_INNER_FOLDS, _INNER_ROWS = 5, 1500
_MAX_GRAM_ROWS = 5000  # a kernel matrix from BLAS is quicker than LIBSVM's own, up to 200 MB


class SVM(ArrayClassifier):
    """LIBSVM's C-SVM with a ``"linear"``, ``"rbf"`` or ``"poly"`` kernel.

    ``g`` is the kernel's gamma; ``"auto"`` is one over the number of features. Given lists of ``c``
    or ``g``, the RBF machine chooses by inner validation. ``strategy="dag"`` asks k - 1 machines
    per row, in the ``order`` ``"err"``, ``"euc1"`` or ``"euc2"`` (Hu, Kan and Li 2018).

    Fitting sets ``c_``, ``g_``, ``order_``, and ``order_seconds_``: the CPU time to find the order.
    """

    _name = "svm"

    def __init__(
        self,
        kernel: str = "rbf",
        c: float | Sequence[float] = 1.0,
        g: float | Sequence[float] | str = "auto",
        degree: int = 3,
        coef0: float = 1.0,
        strategy: str = "ovo",
        order: str = "err",
    ) -> None:
        self.kernel = kernel
        self.c = c
        self.g = g
        self.degree = degree
        self.coef0 = coef0
        self.strategy = strategy
        self.order = order

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        self.c_, self.g_ = self._best_on_grid(X, y, groups)
        started = process_time()
        self.order_ = self._class_order(X, y, groups)
        self.order_seconds_ = process_time() - started
        vectors, weights, bias = self._machines(X, y)
        if self.kernel == "linear":
            vectors, weights = weights @ vectors, np.eye(len(bias))
        machines, members = np.nonzero(weights)
        edges = np.searchsorted(machines, np.arange(len(bias) + 1))
        arrays = {
            "vectors": vectors,
            "spans": np.column_stack([edges[:-1], edges[1:]]),
            "members": members,
            "weights": weights[machines, members],
            "bias": bias,
            "order": self.order_,
            "kernel": KERNELS.index(self.kernel),
            "gamma": self.g_,
            "degree": self.degree,
            "coef0": self.coef0,
            "strategy": STRATEGIES.index(self.strategy),
        }
        return [Step("support_vectors", arrays)]

    def _best_on_grid(
        self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None
    ) -> tuple[float, float]:
        """Of equally accurate points, the one whose neighbours on the grid do best."""
        cs = np.unique(self.c).tolist()
        gs = np.unique(1 / X.shape[1] if isinstance(self.g, str) else self.g).tolist()
        correct = np.zeros((len(cs), len(gs)))
        if correct.size > 1:
            for train, valid in inner_splits(y, groups, _INNER_FOLDS, _INNER_ROWS):
                predicted = svm_grid(X[train], y[train], X[valid], cs, gs, standardise=False)
                correct += (predicted == y[valid]).sum(axis=2)
        patches = np.lib.stride_tricks.sliding_window_view(np.pad(correct, 1, "edge"), (3, 3))
        support = np.where(correct == correct.max(), patches.sum(axis=(2, 3)), -1)
        row, column = np.unravel_index(support.argmax(), support.shape)
        return float(cs[row]), float(gs[column])

    def _class_order(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[int]:
        k = int(y.max()) + 1
        if self.strategy != "dag":
            return list(range(k))
        if self.order != "err":
            return operation_list(distance_similarity(X, y, weigh_spread=self.order == "euc2"))
        confusion = np.zeros((k, k), int)
        trial = SVM(self.kernel, self.c_, self.g_, self.degree, self.coef0)
        for train, valid in inner_splits(y, groups, _INNER_FOLDS, _INNER_ROWS):
            present, codes = np.unique(y[train], return_inverse=True)
            scores = trial.fit_valid(X[train], codes, None).exported_.scores(X[valid])
            np.add.at(confusion, (y[valid], present[scores.argmax(axis=1)]), 1)
        return operation_list(error_similarity(confusion))

    def _machines(self, X: FloatArray, y: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The support vectors, each machine's weights on them, and each machine's bias."""
        shape = {"gamma": self.g_, "degree": self.degree, "coef0": self.coef0}
        solver = SVC(C=self.c_, kernel=self.kernel, max_iter=ITERATIONS_PER_ROW * len(X), **shape)
        trusting = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
        with trusting, warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            rows = X
            if len(X) <= _MAX_GRAM_ROWS:
                rows = pairwise_kernels(X, metric=self.kernel, filter_params=True, **shape)
                solver.kernel = "precomputed"
            if self.strategy != "ovr":
                weights, bias = _pairwise_weights(solver.fit(rows, y))
                return X[solver.support_], weights, bias
            weights, bias = np.zeros((y.max() + 1, len(X))), np.zeros(y.max() + 1)
            for label in range(len(bias)):
                solver.fit(rows, y == label)
                weights[label, solver.support_] = solver.dual_coef_[0]
                bias[label] = solver.intercept_[0]
        used = weights.any(axis=0)
        return X[used], weights[:, used], bias


def _pairwise_weights(fitted: SVC) -> tuple[FloatArray, FloatArray]:
    """Each pair's weights on the support vectors, and its bias. Positive is the lower class."""
    edges = np.concatenate([[0], np.cumsum(fitted.n_support_)])
    pairs = list(combinations(range(len(edges) - 1), 2))
    weights = np.zeros((len(pairs), edges[-1]))
    for machine, (i, j) in enumerate(pairs):
        weights[machine, edges[i] : edges[i + 1]] = fitted.dual_coef_[
            j - 1, edges[i] : edges[i + 1]
        ]
        weights[machine, edges[j] : edges[j + 1]] = fitted.dual_coef_[i, edges[j] : edges[j + 1]]
    sign = -1 if len(pairs) == 1 else 1  # scikit-learn turns a single machine round
    return sign * weights, sign * fitted.intercept_
