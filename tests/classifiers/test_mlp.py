import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.classifiers import MLP
from tests.classifiers.samples import blobs

PAPER = {"hidden": (4,), "activation": "tanh", "optimizer": "rprop", "loss": "mse"}


@pytest.mark.parametrize(
    "params",
    [{}, PAPER | {"restarts": 3}, {"hidden": (12, 6), "optimizer": "sgd", "learning_rate": 0.2}],
)
def test_learns_exclusive_or(params):
    X = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    y = X[:, 0] * X[:, 1] > 0
    assert MLP(epochs=100, **params).fit(X, y).score(X, y) > 0.93


def test_the_exported_network_has_the_loss_that_torch_found():
    X, y, _ = blobs()
    fitted = MLP(hidden=(5, 3), epochs=10, restarts=3).fit(X, y)
    loss = -np.log(fitted.predict_proba(X)[np.arange(len(y)), y]).mean()
    assert loss == pytest.approx(fitted.losses_.min(), rel=1e-4)


def test_a_seed_gives_one_network_whatever_trains_beside_it():
    X, y, fresh = blobs()
    alone, again, among, other = (
        MLP(**PAPER, epochs=5, **params).fit(X, y).networks_[0].scores(fresh)
        for params in ({}, {}, {"restarts": 3}, {"random_state": 1})
    )
    np.testing.assert_array_equal(alone, again)
    np.testing.assert_allclose(alone, among, atol=1e-4)
    assert not np.allclose(alone, other, atol=1e-2)


def test_early_stopping_keeps_a_network_that_has_not_learnt_the_noise():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100, 30)), rng.integers(0, 2, 100)
    assert MLP(epochs=100).fit(X, y).score(X, y) == 1
    assert MLP(epochs=100_000, patience=10).fit(X, y).score(X, y) < 0.85


def test_divergence_is_an_error():
    X, y, _ = blobs()
    with pytest.raises(MyoloopError, match="diverged"):
        MLP(optimizer="sgd", learning_rate=1e12, epochs=10).fit(X, y)
