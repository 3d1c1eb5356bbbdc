from itertools import combinations

import numpy as np
import pytest
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC

from myoloop.classifiers import SVM, load_classifier, svm
from tests.classifiers.samples import blobs


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly"])
@pytest.mark.parametrize("gram_rows", [0, 5000])
def test_agrees_with_scikit_learn(kernel, classes, gram_rows, monkeypatch):
    monkeypatch.setattr(svm, "_MAX_GRAM_ROWS", gram_rows)
    X, y, fresh = (a - 5 if a.ndim == 2 else a for a in blobs(classes=classes, rows=20))
    reference = SVC(kernel=kernel, C=2, gamma=0.05, coef0=1)
    for strategy, wrapped in (("ovo", reference), ("ovr", OneVsRestClassifier(reference))):
        ours = SVM(kernel, c=2, g=0.05, strategy=strategy).fit(X, y)
        np.testing.assert_array_equal(ours.predict(fresh), wrapped.fit(X, y).predict(fresh))


def walk(order, margins):
    """The DAG as a list that loses one end at each node: the answer, and the pairs asked."""
    left, asked = list(order), []
    while len(left) > 1:
        low, high = sorted((left[0], left[-1]))
        asked.append((low, high))
        left.remove(high if margins[low, high] > 0 else low)
    return left[0], asked


@pytest.mark.parametrize("order", ["euc1", "euc2", "err"])
def test_the_dag_follows_its_list_and_asks_one_machine_fewer_than_the_classes(order):
    X, y, fresh = blobs(classes=6, rows=15, spread=0.4)
    dag = SVM(c=10, g=0.05, strategy="dag", order=order).fit(X, y)
    pairs = list(combinations(range(6), 2))
    margins = (
        SVC(C=10, gamma=0.05, decision_function_shape="ovo").fit(X, y).decision_function(fresh)
    )
    walks = [walk(dag.order_, dict(zip(pairs, row, strict=True))) for row in margins]
    assert dag.predict(fresh).tolist() == [answer for answer, _ in walks]
    assert (dag.predict(fresh) != SVM(c=10, g=0.05).fit(X, y).predict(fresh)).any()

    description, arrays = dag.exported_.export()
    arrays["0.bias"] = np.where([pair in walks[0][1] for pair in pairs], arrays["0.bias"], np.nan)
    assert np.isfinite(arrays["0.bias"]).sum() == 5
    on_its_path = load_classifier(description, arrays).scores(fresh[:1])
    np.testing.assert_array_equal(on_its_path, dag.exported_.scores(fresh[:1]))


def test_the_error_order_puts_the_confused_classes_last():
    y = np.tile(np.arange(4), 30)
    X = np.array([0, 0.5, 10, 20])[y, None] + np.random.default_rng(0).normal(size=(120, 1))
    assert SVM(strategy="dag", order="err").fit(X, y).order_ == [2, 3, 0, 1]


def test_lists_of_c_and_g_are_searched():
    X, y, _ = blobs(spread=2)
    assert SVM(c=[1, 10], g=[0.02, 100]).fit(X, y).g_ == 0.02
