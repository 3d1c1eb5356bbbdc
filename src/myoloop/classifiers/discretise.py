"""Supervised discretisation by minimum description length (Fayyad and Irani 1993)."""

import numpy as np
from scipy.special import xlogy

from myoloop._core.arrays import FloatArray, IntArray


def information(counts: FloatArray | IntArray) -> FloatArray:
    """Entropy in bits times the total count, over the last axis."""
    total = counts.sum(axis=-1)
    return (xlogy(total, total) - xlogy(counts, counts).sum(axis=-1)) / np.log(2)


def mdl_cuts(values: FloatArray, y: IntArray) -> FloatArray:
    """Ascending cut points for one column; none if it says too little about the class."""
    order = np.argsort(values, kind="stable")
    values = values[order]
    below = np.zeros((len(y) + 1, y.max() + 1))
    below[1:] = np.eye(y.max() + 1)[y[order]].cumsum(axis=0)
    cuts, pending = [], [(0, len(y))]
    while pending:
        start, stop = pending.pop()
        places = start + 1 + np.flatnonzero(np.diff(values[start:stop]) > 0)
        if not len(places):
            continue
        left, right = below[places] - below[start], below[stop] - below[places]
        best = np.argmin(information(left) + information(right))
        if _pays_for_itself(left[best], right[best]):
            place = int(places[best])
            cuts.append((values[place - 1] + values[place]) / 2)
            pending += [(start, place), (place, stop)]
    return np.sort(cuts)


def discretised(X: FloatArray, y: IntArray) -> tuple[list[FloatArray], IntArray]:
    """Each column's cut points, and the bin of every value."""
    cuts = [mdl_cuts(column, y) for column in X.T]
    return cuts, np.column_stack([np.searchsorted(c, x) for c, x in zip(cuts, X.T, strict=True)])


def _pays_for_itself(left: FloatArray, right: FloatArray) -> bool:
    counts = np.stack([left + right, left, right])
    bits, sizes, classes = information(counts), counts.sum(axis=1), (counts > 0).sum(axis=1)
    signs = np.array([1, -1, -1])
    cost = np.log2(sizes[0] - 1) + np.log2(3.0 ** classes[0] - 2) - signs @ (classes * bits / sizes)
    return bool(signs @ bits > max(cost, 0))
