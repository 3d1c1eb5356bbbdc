import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from myoloop import MyoloopError
from myoloop.classifiers import svm_grid
from tests.classifiers.samples import blobs


@pytest.mark.parametrize(("classes", "spread"), [(2, 0.5), (5, 1), (4, 3)])
def test_gives_scikit_learns_answers(classes, spread):
    X, y, fresh = blobs(classes=classes, spread=spread)
    X, y = np.vstack([X[3:], X[3:9]]), 10 * np.concatenate([y[3:], y[3:9]])  # uneven, with copies
    cs, gs = [100, 0.01, 1, 1, 1000], [0.5, 0.01, 0.1]
    expected = [
        [make_pipeline(StandardScaler(), SVC(C=c, gamma=g)).fit(X, y).predict(fresh) for g in gs]
        for c in cs
    ]
    assert np.mean(svm_grid(X, y, fresh, cs, gs) == expected) > 0.999


def test_refuses_a_value_that_is_not_positive():
    X, y, fresh = blobs()
    with pytest.raises(MyoloopError, match="positive"):
        svm_grid(X, y, fresh, [0], [1])
