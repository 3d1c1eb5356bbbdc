"""An exported classifier's steps. Each maps ``X`` to ``out``, row for row, in float64.

Rows are computed one at a time, without BLAS, so a row's result never depends on its batch.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import FloatArray, IntArray
from myoloop._core.jit import kernel, reordered
from myoloop.classifiers.parameters import ACTIVATIONS, KERNELS, STRATEGIES

_RELU, _TANH = ACTIVATIONS.index("relu"), ACTIVATIONS.index("tanh")
_RBF, _POLY = KERNELS.index("rbf"), KERNELS.index("poly")
_OVO, _OVR = STRATEGIES.index("ovo"), STRATEGIES.index("ovr")
_TIE_BREAK = 1e-9
_LEAF_FLOOR = 0.01


@reordered
def dot(x: FloatArray, rows: FloatArray, row: int) -> float:
    """``x @ rows[row]``, in the precision of ``x``."""
    total: Any = x.dtype.type(0)
    for i in range(len(x)):
        total += x[i] * rows[row, i]
    return total


@reordered
def _squared_distance(x: FloatArray, rows: NDArray[Any], row: int) -> float:
    total: Any = x.dtype.type(0)
    for i in range(len(x)):
        gap = x[i] - x.dtype.type(rows[row, i])
        total += gap * gap
    return total


@kernel()
def rescale(
    X: FloatArray, out: FloatArray, columns: IntArray, offset: FloatArray, gain: FloatArray
) -> None:
    """Pick columns, then shift and scale each."""
    for n in range(len(X)):
        for o in range(len(columns)):
            out[n, o] = (X[n, columns[o]] - offset[o]) * gain[o]


@kernel()
def dense(
    X: FloatArray,
    out: FloatArray,
    offset: FloatArray,
    weights: FloatArray,
    bias: FloatArray,
    activation: int,
) -> None:
    """``activation((X - offset) @ weights.T + bias)``."""
    centred = np.empty(len(offset))
    for n in range(len(X)):
        for i in range(len(offset)):
            centred[i] = X[n, i] - offset[i]
        for o in range(len(bias)):
            value = dot(centred, weights, o) + bias[o]
            if activation == _TANH:
                value = math.tanh(value)
            elif activation == _RELU and value < 0:
                value = 0.0
            out[n, o] = value


@kernel()
def radial_basis(
    X: FloatArray,
    out: FloatArray,
    weights: FloatArray,
    centres: NDArray[np.int8],
    mix: FloatArray,
    bias: FloatArray,
    gamma: float,
) -> None:
    """A linear score plus a ``mix`` of Gaussian bumps at ``centres``."""
    row, bumps = np.empty(X.shape[1], np.float32), np.empty(len(centres))
    for n in range(len(X)):
        for i in range(len(row)):
            row[i] = X[n, i]
        for c in range(len(centres)):
            bumps[c] = _squared_distance(row, centres, c)
        for c in range(len(centres)):
            bumps[c] = math.exp(-gamma * bumps[c])
        for o in range(len(bias)):
            out[n, o] = dot(row, weights, o) + dot(bumps, mix, o) + bias[o]


@kernel()
def support_vectors(
    X: FloatArray,
    out: FloatArray,
    vectors: FloatArray,
    spans: IntArray,
    members: IntArray,
    weights: FloatArray,
    bias: FloatArray,
    order: IntArray,
    kind: int,
    gamma: float,
    degree: int,
    coef0: float,
    strategy: int,
) -> None:
    """Class scores from binary machines that share ``vectors``.

    Machine ``m`` sums ``weights`` times the kernel of ``vectors[members]`` over ``spans[m]``. It is
    class ``m`` against the rest, or the ``m``-th pair in the order (0, 1), (0, 2) ... (1, 2) ...
    A kernel value is computed when first needed, so a DAG pays only for the machines on its path.
    """
    k = len(order)
    known = np.empty(len(vectors))
    votes, path, leads = np.empty(k, np.int64), np.empty((k, 2), np.int64), np.empty(k)

    def margin(x: FloatArray, machine: int) -> float:
        total = bias[machine]
        for entry in range(spans[machine, 0], spans[machine, 1]):
            v = members[entry]
            if math.isnan(known[v]):
                if kind == _RBF:
                    known[v] = math.exp(-gamma * _squared_distance(x, vectors, v))
                elif kind == _POLY:
                    known[v] = (gamma * dot(x, vectors, v) + coef0) ** degree
                else:
                    known[v] = dot(x, vectors, v)
            total += weights[entry] * known[v]
        return total

    for n in range(len(X)):
        x, scores = X[n], out[n]
        known[:] = np.nan
        if strategy == _OVR:
            for c in range(k):
                scores[c] = margin(x, c)
        elif strategy == _OVO:  # a class scores its worst margin; the vote settles cycles
            votes[:], scores[:], machine = 0, np.inf, 0
            for i in range(k):
                for j in range(i + 1, k):
                    lead = margin(x, machine)
                    votes[i if lead > 0 else j] += 1
                    scores[i], scores[j] = min(scores[i], lead), min(scores[j], -lead)
                    machine += 1
            if np.argmax(scores) != np.argmax(votes):
                scores[np.argmax(votes)] = scores.max() + _TIE_BREAK
        else:  # a class scores what beat it scores, less the margin
            first, last = 0, k - 1
            for node in range(k - 1):
                i, j = min(order[first], order[last]), max(order[first], order[last])
                lead = margin(x, i * (2 * k - i - 1) // 2 + j - i - 1)
                winner, loser = (i, j) if lead > 0 else (j, i)
                path[node, 0], path[node, 1], leads[node] = winner, loser, abs(lead)
                if loser == order[first]:
                    first += 1
                else:
                    last -= 1
            scores[order[first]] = 0.0
            for node in range(k - 2, -1, -1):
                scores[path[node, 1]] = scores[path[node, 0]] - leads[node] - _TIE_BREAK


@kernel()
def neighbours(X: FloatArray, out: FloatArray, rows: FloatArray, spans: IntArray, k: int) -> None:
    """Votes of the ``k`` nearest rows, plus each class's closeness, which breaks ties.

    Class ``c`` owns ``rows[spans[c, 0]:spans[c, 1]]``. Closeness is the nearest row's distance over
    the distance of the class's own nearest. A first vote is implied by it, and isn't counted.
    """
    best, voters, nearest = np.empty(k), np.zeros(k, np.int64), np.empty(len(spans))
    for n in range(len(X)):
        x = X[n]
        best[:], nearest[:] = np.inf, np.inf
        for c in range(len(spans)):
            for row in range(spans[c, 0], spans[c, 1]):
                distance = _squared_distance(x, rows, row)
                nearest[c] = min(nearest[c], distance)
                if distance < best[k - 1]:
                    place = k - 1
                    while place > 0 and distance < best[place - 1]:
                        best[place], voters[place] = best[place - 1], voters[place - 1]
                        place -= 1
                    best[place], voters[place] = distance, c
        for c in range(len(spans)):
            votes = 0
            for voter in voters:
                votes += voter == c
            closeness = 1.0 if nearest[c] == best[0] else math.sqrt(best[0] / nearest[c])
            out[n, c] = max(votes - 1, 0) + (1 - _TIE_BREAK) * closeness


@kernel()
def gaussians(
    X: FloatArray, out: FloatArray, means: FloatArray, precisions: FloatArray, bias: FloatArray
) -> None:
    """Log joint likelihood under one axis-aligned Gaussian per class."""
    for n in range(len(X)):
        for c in range(len(bias)):
            total = 0.0
            for i in range(X.shape[1]):
                total += precisions[c, i] * (X[n, i] - means[c, i]) ** 2
            out[n, c] = bias[c] - 0.5 * total


@kernel()
def histograms(
    X: FloatArray, out: FloatArray, edges: FloatArray, table: FloatArray, bias: FloatArray
) -> None:
    """``bias`` plus ``table[column, bin]`` for each column; ``edges`` are the bins' upper ends."""
    for n in range(len(X)):
        for c in range(len(bias)):
            out[n, c] = bias[c]
        for i in range(X.shape[1]):
            place = 0
            while place < edges.shape[1] - 1 and X[n, i] > edges[i, place]:
                place += 1
            for c in range(len(bias)):
                out[n, c] += table[i, place, c]


@kernel()
def trees(
    X: FloatArray,
    out: FloatArray,
    roots: IntArray,
    columns: IntArray,
    thresholds: FloatArray,
    children: IntArray,
    shares: FloatArray,
) -> None:
    """Log of the class shares in the leaves reached. Children follow their node; a leaf's are 0."""
    out[:] = 0
    for n in range(len(X)):
        for node in roots:
            while min(children[node, 0], children[node, 1]) > node:
                # scikit-learn compares in single precision
                node = children[node, int(np.float32(X[n, columns[node]]) > thresholds[node])]
            for c in range(shares.shape[1]):
                out[n, c] += shares[node, c]
        for c in range(shares.shape[1]):
            out[n, c] = math.log(out[n, c] / len(roots) + _LEAF_FLOOR)
