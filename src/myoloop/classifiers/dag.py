"""The order of the classes in a decision DAG (Hu, Kan and Li 2018).

The DAG first tests the two ends of its list, so these orders put well separated classes there.
"""

import numpy as np
from scipy.spatial.distance import cdist

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.classifiers.base import class_means


def error_similarity(confusion: IntArray) -> FloatArray:
    """The share of all errors that each pair of classes makes with each other: equation 2."""
    errors = confusion * (1 - np.eye(len(confusion)))
    return (errors + errors.T) / max(errors.sum(), 1)


def distance_similarity(X: FloatArray, y: IntArray, weigh_spread: bool) -> FloatArray:
    """Minus the distance between class centres, if asked over the sum of the classes' radii."""
    means = class_means(X, y)
    distances = cdist(means, means)
    if weigh_spread:
        radii = np.sqrt(class_means((X - means[y]) ** 2, y).sum(axis=1))
        reach = radii[:, None] + radii
        distances = np.divide(distances, reach, out=np.full_like(reach, np.inf), where=reach > 0)
    return -distances


def operation_list(similarity: FloatArray) -> list[int]:
    """The classes, from the one whose closest rival is least like it.

    Ties go to the next closest rival, and so on, and last to the lower label.
    """
    rivals = [sorted(np.delete(row, c), reverse=True) for c, row in enumerate(similarity)]
    return sorted(range(len(rivals)), key=lambda c: rivals[c])
