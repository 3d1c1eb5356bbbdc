import numpy as np
import pytest
from sklearn.metrics import confusion_matrix, recall_score, roc_auc_score

from myoloop.training import roc


def test_agrees_with_scikit_learn_on_uneven_classes_with_ties():
    rng = np.random.default_rng(0)
    y = rng.choice(3, 200, p=[0.6, 0.3, 0.1])
    scores = rng.integers(1, 4, (200, 3)) + np.eye(3)[y]
    scores /= scores.sum(axis=1, keepdims=True)
    weighted = roc_auc_score(y, scores, multi_class="ovr", average="weighted")
    assert roc.weighted_auc(y, scores) == pytest.approx(weighted)
    assert roc.multiclass_auc(y, scores) == pytest.approx(
        roc_auc_score(y, scores, multi_class="ovo")
    )

    predicted = scores.argmax(axis=1)
    counts = roc.confusion_counts(y, predicted, 3)
    np.testing.assert_array_equal(counts, confusion_matrix(y, predicted))
    specificity = sum(np.mean(y == c) * recall_score(y != c, predicted != c) for c in range(3))
    expected = (recall_score(y, predicted, average="weighted"), specificity)
    assert roc.sensitivity_specificity(counts) == pytest.approx(expected)
