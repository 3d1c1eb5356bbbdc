import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from myoloop.classifiers import LDAProjection, PCAProjection, Scaling
from tests.classifiers.samples import blobs


@pytest.mark.parametrize(
    ("ours", "reference"),
    [
        (Scaling(), StandardScaler()),
        (Scaling("minmax"), MinMaxScaler()),
        *((PCAProjection(n), PCA(n)) for n in (None, 2, 0.8)),
    ],
)
def test_agrees_with_scikit_learn(ours, reference):
    X, _, fresh = blobs()
    np.testing.assert_allclose(ours.fit(X).transform(fresh), reference.fit(X).transform(fresh))


def test_discriminant_axes_are_scikit_learns_but_for_sign_and_origin():
    X, y, fresh = blobs()
    ours = LDAProjection(shrinkage=0).fit(X, y).transform(fresh)
    theirs = LinearDiscriminantAnalysis("eigen").fit(X, y).transform(fresh)
    assert ours.shape[1] == 3
    np.testing.assert_allclose(abs(ours - ours[0]), abs(theirs - theirs[0]), atol=1e-6)
