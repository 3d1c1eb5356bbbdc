import numpy as np
from sklearn.naive_bayes import CategoricalNB, GaussianNB

from myoloop.classifiers import BayesNet, NaiveBayes
from myoloop.classifiers.discretise import discretised, mdl_cuts
from tests.classifiers.samples import blobs


def test_naive_bayes_agrees_with_scikit_learn():
    X, y, fresh = blobs()
    expected = GaussianNB().fit(X[3:], y[3:]).predict_proba(fresh)
    ours = NaiveBayes().fit(X[3:], y[3:]).predict_proba(fresh)
    np.testing.assert_allclose(ours, expected, atol=1e-6)


def test_the_bayes_net_is_categorical_naive_bayes_on_the_bins():
    X, y, _ = blobs(spread=2)
    bins = discretised(X, y)[1]
    expected = CategoricalNB(alpha=0.5).fit(bins, y).predict_proba(bins)
    assert bins.max() > 1
    np.testing.assert_allclose(BayesNet().fit(X, y).predict_proba(X), expected)


def test_cuts_fall_between_the_classes_and_never_in_noise():
    y = np.repeat([0, 1, 2], 30)
    assert mdl_cuts(np.arange(90.0), y).tolist() == [29.5, 59.5]
    assert mdl_cuts(np.random.default_rng(0).normal(size=90), y).size == 0
