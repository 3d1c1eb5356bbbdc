import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from myoloop import classifiers as c
from myoloop.classifiers.base import inner_folds, inner_splits
from myoloop.classifiers.chain import _CLASSES

QUICK = {"mlp": {"hidden": (8,), "epochs": 15, "learning_rate": 0.05}, "forest": {"trees": 3}}
ESTIMATORS = [
    *(kind(**QUICK.get(name, {})) for name, kind in _CLASSES.items()),
    c.SVM(strategy="dag", order="euc2", kernel="poly"),
    c.SVM(strategy="ovr", kernel="linear"),
    c.make_classifier("lda", {"project": "pca"}),
    c.Scaling(),
    c.PCAProjection(),
    c.LDAProjection(),
    c.CorrelationSelector(),
    c.SequentialSelector(),
]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_follows_scikit_learns_conventions(estimator):
    check_estimator(estimator)


def test_inner_folds_keep_groups_whole_and_hold_every_class():
    y = np.repeat([0, 1], 30)
    groups = np.repeat(np.arange(12), 5)
    folds = inner_folds(y, groups, 3)
    assert all(len(set(folds[groups == group])) == 1 for group in range(12))
    assert all(set(y[folds == fold]) == {0, 1} for fold in range(3))


def test_without_groups_neighbouring_rows_stay_together():
    assert inner_folds(np.tile([0, 1], 4), None, 2).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]


def test_inner_splits_are_thinned_and_skip_a_fold_that_leaves_one_class():
    y = np.repeat([0, 1], 50)
    assert [len(a) + len(b) for a, b in inner_splits(y, None, 2, 20)] == [20, 20]
    assert inner_splits(y, y, 2, 20) == []
