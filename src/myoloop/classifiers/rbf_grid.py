"""The RBF machine's (c, g) grid, without the work that its points have in common.

Distances are computed once, and a kernel matrix once per g. Along c, a pair of classes is solved
only until no weight reaches the bound c: that solution is also the one for every larger c. Most
pairs of movements are easy and get there at once. scikit-learn can't reuse single pairs, and takes
longer to check its input than a pair takes to solve, so the solver is here.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray
from myoloop._core.errors import MyoloopError
from myoloop._core.jit import kernel
from myoloop.classifiers.projections import scaling

_TOLERANCE = 1e-3  # LIBSVM's
_LEAST_CURVATURE = 1e-12
_STRIP_ROWS = 128
_NO_KEY, _ROW_BITS = -(2**63), 2**20 - 1
ITERATIONS_PER_ROW = 200
"""Where a solver gives up. On unscaled features it may otherwise run for hours."""


def svm_grid(
    X_train: FloatArray,
    y_train: IntArray,
    X_valid: FloatArray,
    cs: Sequence[float],
    gs: Sequence[float],
    *,
    standardise: bool = True,
) -> IntArray:
    """One-vs-one RBF predictions for every c and gamma, shape (len(cs), len(gs), n_valid).

    They are those of scikit-learn's ``SVC``, but for rows within its tolerance of a boundary.
    """
    train, valid = np.asarray(X_train, np.float64), np.asarray(X_valid, np.float64)
    if len(train) != len(y_train) or min(*cs, *gs) <= 0:
        raise MyoloopError("svm_grid needs one label per row, and positive values of c and g")
    if standardise:
        offset, gain = scaling(train)
        train, valid = (train - offset) * gain, (valid - offset) * gain
    classes, counts = np.unique(y_train, return_counts=True)
    train, edges = train[np.argsort(y_train, kind="stable")], np.cumsum([0, *counts])
    blocks = [slice(edges[c], edges[c + 1]) for c in range(len(classes))]
    among, across = _squared_distances(train, train), _squared_distances(train, valid)
    gram, reach = np.empty_like(among), np.empty_like(across)
    bounds, places = np.unique(np.asarray(cs, np.float64), return_inverse=True)
    out = np.empty((len(cs), len(gs), len(valid)), classes.dtype)
    for column, g in enumerate(gs):
        for distances, similarity in ((among, gram), (across, reach)):
            np.exp(np.multiply(distances, np.float32(-g), out=similarity), out=similarity)
        votes = np.zeros((len(classes), len(bounds), len(valid)), np.int16)
        for i, j in combinations(range(len(classes)), 2):
            wins = _margins(gram, reach, blocks[i], blocks[j], bounds) > 0
            votes[i] += wins
            votes[j] += ~wins
        out[:, column] = classes[votes.argmax(axis=0)[places]]
    return out


def _squared_distances(rows: FloatArray, others: FloatArray) -> FloatArray:
    """In single precision, as LIBSVM keeps its kernel, but summed in double."""
    out = np.empty((len(rows), len(others)), np.float32)
    lengths = np.square(others).sum(axis=1)
    for start in range(0, len(rows), _STRIP_ROWS):
        strip = rows[start : start + _STRIP_ROWS]
        sums = -2 * strip @ others.T + np.square(strip).sum(axis=1)[:, None] + lengths
        out[start : start + _STRIP_ROWS] = np.maximum(sums, 0)
    return out


@kernel()
def _margins(
    gram: FloatArray, reach: FloatArray, first: slice, second: slice, bounds: FloatArray
) -> FloatArray:
    """One pair's margins on the validation rows, for each of the ascending ``bounds``."""
    rows = np.concatenate(
        (np.arange(first.start, first.stop), np.arange(second.start, second.stop))
    )
    rows = rows.astype(np.uint32)  # unsigned indices need no test for wrapping round
    n_first = first.stop - first.start
    out = np.empty((len(bounds), reach.shape[1]))
    block, ready = np.empty((len(rows), len(rows)), np.float32), np.zeros(len(rows), np.bool_)
    settled = False
    for place, c in enumerate(bounds):
        if settled:
            out[place] = out[place - 1]
            continue
        weights, bias = _solve(gram, rows, n_first, c, block, ready)
        out[place] = bias
        for t in np.flatnonzero(weights):
            margins, similarity, weight = out[place], reach[rows[t]], weights[t]
            for v in range(len(margins)):
                margins[v] += weight * similarity[v]
        settled = np.abs(weights).max() < c
    return out


@kernel()
def _solve(
    gram: FloatArray, rows: IntArray, n_first: int, c: float, block: FloatArray, ready: BoolArray
) -> tuple[FloatArray, float]:
    """Sequential minimal optimisation with second-order selection (Fan, Chen and Lin 2005).

    Weights are signed: 0 to c for the first ``n_first`` rows, and -c to 0 for the others. ``block``
    collects the kernel rows that were needed, for the next c.
    """
    n = len(rows)
    weights, residual = np.zeros(n), np.where(np.arange(n) < n_first, 1.0, -1.0)
    upper = np.maximum(residual * c, 0.0)
    lower = upper - c

    def kernel_row(t: int) -> FloatArray:
        if not ready[t]:
            source, target = gram[rows[t]], block[t]
            for u in range(n):
                target[u] = source[rows[u]]
            ready[t] = True
        return block[t]

    top = bottom = 0.0
    for _ in range(ITERATIONS_PER_ROW * n):
        rising = falling = steepest = _NO_KEY
        for t in range(n):
            high, low = _key(residual[t], t), _key(-residual[t], t)
            rising = max(rising, high if weights[t] < upper[t] else _NO_KEY)
            falling = max(falling, low if weights[t] > lower[t] else _NO_KEY)
        i = rising & _ROW_BITS
        top, bottom = residual[i], residual[falling & _ROW_BITS]
        if not top - bottom >= _TOLERANCE:
            break
        near_i = kernel_row(i)
        for t in range(n):
            gain = max(top - residual[t], 0.0) ** 2 / max(2.0 - 2.0 * near_i[t], _LEAST_CURVATURE)
            steepest = max(steepest, _key(gain if weights[t] > lower[t] else 0.0, t))
        j = steepest & _ROW_BITS
        near_j = kernel_row(j)
        room_i, room_j = upper[i] - weights[i], weights[j] - lower[j]
        ideal = (top - residual[j]) / max(2.0 - 2.0 * near_i[j], _LEAST_CURVATURE)
        step = min(ideal, room_i, room_j)
        weights[i] = upper[i] if step == room_i else weights[i] + step
        weights[j] = lower[j] if step == room_j else weights[j] - step
        for t in range(n):
            residual[t] -= step * (np.float64(near_i[t]) - near_j[t])
    free = (weights > lower) & (weights < upper)
    return weights, residual[free].mean() if free.any() else (top + bottom) / 2


@kernel()
def _key(value: float, row: int) -> int:
    """An integer that sorts as ``value`` does and ends in ``row``: an argmax that vectorises."""
    bits: Any = np.float64(value).view(np.int64)
    return (bits ^ ((bits >> 63) & ~_NO_KEY)) & ~_ROW_BITS | row
