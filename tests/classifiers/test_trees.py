import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from myoloop.classifiers import DecisionTree, RandomForest
from tests.classifiers.samples import blobs


def test_the_arrays_give_scikit_learns_class_shares():
    X, y, fresh = blobs()
    shared = {"criterion": "entropy", "random_state": 0}
    for ours, reference in (
        (DecisionTree(), DecisionTreeClassifier(min_samples_leaf=2, **shared)),
        (RandomForest(7), RandomForestClassifier(7, max_features="log2", **shared)),
    ):
        shares = np.exp(ours.fit(X, y).exported_.scores(fresh)) - 0.01
        np.testing.assert_allclose(shares, reference.fit(X, y).predict_proba(fresh), atol=1e-12)
