import numpy as np
import pytest

from myoloop.classifiers import CorrelationSelector, SequentialSelector


def two_bits(seed=0):
    """Columns 1 and 4 each tell half of the class, 5 is a copy of 1, and the rest are noise."""
    y = np.tile(np.arange(4), 50)
    X = np.random.default_rng(seed).normal(size=(200, 7))
    X[:, 1] += 10 * (y % 2)
    X[:, 4] += 10 * (y // 2)
    X[:, 5] = X[:, 1]
    return X, y


@pytest.mark.parametrize(
    "selector",
    [
        CorrelationSelector(),
        *(SequentialSelector(*moves) for moves in ((1, 0), (2, 1), (0, 1), (1, 2))),
    ],
    ids=repr,
)
def test_keeps_what_tells_and_drops_noise_and_copies(selector):
    X, y = two_bits()
    kept = selector.fit_transform(X, y)
    assert selector.columns_.tolist() in ([1, 4], [4, 5])
    np.testing.assert_array_equal(kept, X[:, selector.columns_])


def test_taking_away_undoes_a_first_choice_that_forward_selection_is_stuck_with():
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (300, 2))
    y = bits[:, 0] + bits[:, 1]
    X = np.column_stack([y + rng.normal(0, 0.3, 300), bits + rng.normal(0, 0.02, (300, 2))])
    assert SequentialSelector(1, 0).fit(X, y).columns_.tolist() == [0, 1, 2]
    assert SequentialSelector(3, 1).fit(X, y).columns_.tolist() == [1, 2]
