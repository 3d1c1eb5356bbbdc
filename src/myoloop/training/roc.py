"""Areas under the ROC curve, sensitivity and specificity, for more than two classes."""

import numpy as np

from myoloop._core.arrays import FloatArray, IntArray


def weighted_auc(y: IntArray, scores: FloatArray) -> float:
    """The area of each class against the rest, weighted by its share of the rows, as in WEKA."""
    classes, counts = np.unique(y, return_counts=True)
    areas = [_area(scores[y == c, c], scores[y != c, c]) for c in classes]
    return float(np.average(areas, weights=counts))


def multiclass_auc(y: IntArray, scores: FloatArray) -> float:
    """The mean area over all pairs of classes (Hand and Till 2001)."""
    rows = {c: scores[y == c] for c in np.unique(y)}
    return float(
        np.mean([_area(rows[i][:, i], rows[j][:, i]) for i in rows for j in rows if i != j])
    )


def confusion_counts(y: IntArray, predicted: IntArray, n_classes: int) -> IntArray:
    """Counts with the true class in rows."""
    return np.bincount(y * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, -1)


def sensitivity_specificity(confusion: IntArray) -> tuple[float, float]:
    """Both for each class against the rest, weighted by the class's share of the rows."""
    sizes, hits = confusion.sum(axis=1), np.diag(confusion)
    false_alarms = (confusion.sum(axis=0) - hits) / np.maximum(sizes.sum() - sizes, 1)
    return float(hits.sum() / sizes.sum()), float(1 - np.average(false_alarms, weights=sizes))


def _area(positives: FloatArray, negatives: FloatArray) -> float:
    """The chance that a positive outscores a negative. A tie counts half."""
    ranked = np.sort(negatives)
    below = ranked.searchsorted(positives, "left") + ranked.searchsorted(positives, "right")
    return float(below.sum() / (2 * len(positives) * len(negatives)))
