import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

from myoloop.classifiers import NearestNeighbours
from tests.classifiers.samples import blobs


@pytest.mark.parametrize(("k", "classes"), [(1, 5), (7, 2)])
def test_agrees_with_scikit_learn_where_no_vote_can_tie(k, classes):
    X, y, fresh = blobs(classes=classes, spread=0.5)
    expected = KNeighborsClassifier(k).fit(X, y).predict(fresh)
    np.testing.assert_array_equal(NearestNeighbours(k).fit(X, y).predict(fresh), expected)


def test_a_tie_goes_to_the_nearest_and_is_unsure():
    fitted = NearestNeighbours(2).fit([[0], [1]], ["a", "b"])
    assert fitted.predict([[0.4], [0.6]]).tolist() == ["a", "b"]
    np.testing.assert_allclose(fitted.predict_proba([[0.5]]), 0.5)
