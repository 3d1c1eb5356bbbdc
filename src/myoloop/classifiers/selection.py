"""Feature selection: by correlation with the class, or by a nearest neighbour's accuracy."""

import heapq
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import FloatArray, IntArray
from myoloop._core.jit import kernel
from myoloop.classifiers.base import ArrayTransformer, inner_folds, thinned
from myoloop.classifiers.discretise import discretised, information
from myoloop.classifiers.exported import Step
from myoloop.classifiers.parameters import check_params
from myoloop.classifiers.projections import scaling

_PATIENCE = 5
_INNER_FOLDS = 10
_MAX_ROWS = 1000  # the wrapper's cost grows with the square of the rows


class CorrelationSelector(ArrayTransformer):
    """Correlation-based subset evaluation (Hall 1999). The result is in ``columns_``.

    A best-first search finds features that each tell much about the class and little about each
    other, measured by the symmetrical uncertainty of their discretised values.
    """

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        bins = discretised(X, y)[1]
        relevance = _uncertainties(y, bins)
        overlap = cache(lambda column: _uncertainties(bins[:, column], bins))
        best, highest = (int(relevance.argmax()),), 0.0
        queue: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        expanded, stale = set(), 0
        while queue and stale < _PATIENCE:
            subset = heapq.heappop(queue)[1]
            if subset in expanded:
                continue
            expanded.add(subset)
            stale += 1
            shared = sum(map(overlap, subset), np.zeros(len(relevance)))
            redundancy = shared[list(subset)].sum() + 1 + 2 * shared
            merits = (relevance[list(subset)].sum() + relevance) / np.sqrt(redundancy)
            for column in np.setdiff1d(np.flatnonzero(relevance > 0), subset).tolist():
                grown = tuple(sorted((*subset, column)))
                heapq.heappush(queue, (-merits[column], grown))
                if merits[column] > highest + 1e-9:
                    best, highest, stale = grown, merits[column], 0
        self.columns_ = np.array(best)
        return [_picking(best)]


class SequentialSelector(ArrayTransformer):
    """Plus l, take away r. The result is in ``columns_``.

    Each round adds the ``plus`` most useful features and drops the ``minus`` least useful, judged
    by 1-NN accuracy on inner folds. ``minus=0`` is forward selection. With ``minus > plus`` the
    search starts from all features. The smallest of the most accurate subsets is kept.
    """

    def __init__(self, plus: int = 2, minus: int = 1) -> None:
        self.plus = plus
        self.minus = minus

    def _check_params(self) -> None:
        check_params("knn", self.get_params())

    def _learn(self, X: FloatArray, y: IntArray, groups: NDArray[Any] | None) -> list[Step]:
        rows = thinned(len(X), _MAX_ROWS)
        offset, gain = scaling(X, "minmax")
        values = np.ascontiguousarray(((X[rows] - offset) * gain).T, np.float32)
        folds, labels = inner_folds(y, groups, _INNER_FOLDS)[rows], y[rows]
        distances = np.where(folds[:, None] == folds, np.inf, 0.0)
        growing = self.plus > self.minus
        chosen = np.zeros(X.shape[1], bool)

        def toggle(column: int) -> None:
            gaps = np.square(values[column][:, None] - values[column])
            distances[:] += -gaps if chosen[column] else gaps
            chosen[column] = not chosen[column]

        def correct(columns: IntArray, sign: float) -> IntArray:
            return _correct_after(distances.astype(np.float32), values[columns], sign, labels)

        moves = [1.0] * self.plus + [-1.0] * self.minus
        best, record, stale = np.arange(X.shape[1]), (-1, 0), 0
        if not growing:
            moves.reverse()
            for column in range(X.shape[1]):
                toggle(column)
            record = (correct(best[:1], 0.0)[0], -len(best))
        for _ in range(X.shape[1]):
            stale += 1
            for sign in moves:
                candidates = np.flatnonzero(chosen == (sign < 0))
                if len(candidates) > (sign < 0):
                    counts = correct(candidates, sign)
                    toggle(candidates[counts.argmax()])
                    if (counts.max(), -chosen.sum()) > record:
                        best, record, stale = (
                            np.flatnonzero(chosen),
                            (counts.max(), -chosen.sum()),
                            0,
                        )
            if stale >= _PATIENCE:
                break
        self.columns_ = best
        return [_picking(best.tolist())]


def _picking(columns: Sequence[int]) -> Step:
    size = len(columns)
    return Step("rescale", {"columns": columns, "offset": np.zeros(size), "gain": np.ones(size)})


def _uncertainties(codes: IntArray, bins: IntArray) -> FloatArray:
    """The symmetrical uncertainty, 0 to 1, between ``codes`` and each column of ``bins``."""
    shape = (bins.shape[1], codes.max() + 1, bins.max() + 1)
    cells = (np.arange(shape[0]) * shape[1] + codes[:, None]) * shape[2] + bins
    joint = np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape)
    apart = information(joint.sum(axis=1)) + information(joint.sum(axis=2))
    shared = apart - information(joint.reshape(shape[0], -1))
    return np.divide(2 * shared, apart, out=np.zeros(shape[0]), where=shared > 1e-9)


@kernel()
def _correct_after(
    distances: FloatArray, candidates: FloatArray, sign: float, labels: IntArray
) -> IntArray:
    """How many rows 1-NN gets right once each candidate feature is added (1) or removed (-1)."""
    n = len(labels)
    correct = np.zeros(len(candidates), np.int64)
    nearest, answers = np.empty(n, np.float32), np.empty(n, np.int32)
    weight = np.float32(sign)
    for c in range(len(candidates)):
        nearest[:], answers[:] = np.inf, -1
        for neighbour in range(n):
            value, label = candidates[c, neighbour], np.int32(labels[neighbour])
            for row in range(n):
                gap = candidates[c, row] - value
                distance = distances[neighbour, row] + weight * gap * gap
                known, answer = nearest[row], answers[row]
                nearest[row] = distance if distance < known else known
                answers[row] = label if distance < known else answer
        for row in range(n):
            correct[c] += answers[row] == labels[row]
    return correct
