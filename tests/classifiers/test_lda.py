import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myoloop.classifiers import ShrinkageLDA
from tests.classifiers.samples import blobs


@pytest.mark.parametrize("shrinkage", [0, 0.3])
def test_agrees_with_scikit_learn(shrinkage):
    X, y, fresh = blobs()
    X, y = X[3:], y[3:]
    expected = LinearDiscriminantAnalysis("lsqr", shrinkage).fit(X, y).predict_proba(fresh)
    ours = ShrinkageLDA(shrinkage).fit(X, y).predict_proba(fresh)
    np.testing.assert_allclose(ours, expected, atol=1e-6)


def test_uniform_priors_put_the_boundary_midway():
    X, y = np.array([[-2, 0] * 9 + [0, 2]]).T, [0] * 18 + [1] * 2
    np.testing.assert_allclose(ShrinkageLDA(priors="uniform").fit(X, y).predict_proba([[0]]), 0.5)
