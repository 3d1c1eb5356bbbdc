import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoloop.health.cross_channel import N_BANDS, compare, start_table, trust

CHANNELS = 4
RNG = np.random.default_rng(0)
MEANS = RNG.normal(size=(3, CHANNELS * N_BANDS))
COVARIANCE = np.cov(RNG.normal(size=(CHANNELS * N_BANDS, 60)))
X = RNG.normal(size=CHANNELS * N_BANDS)


def distance(channels):
    keep = np.repeat(np.isin(range(CHANNELS), list(channels)), N_BANDS)
    errors = (X - MEANS)[:, keep]
    return min(error @ np.linalg.solve(COVARIANCE[keep][:, keep], error) for error in errors)


@given(st.lists(st.tuples(st.integers(0, CHANNELS - 1), st.booleans()), max_size=30))
def test_the_swept_table_equals_solving_afresh(changes):
    table, views = start_table(MEANS, COVARIANCE)
    for channel, trusted in changes:
        trust(table, views, channel, trusted)
    kept = set(np.flatnonzero(views["trusted"]))
    assert compare(X, MEANS, table, views) == pytest.approx(distance(kept))
    surprises = [distance(kept | {c}) - distance(kept - {c}) for c in range(CHANNELS)]
    assert views["surprise"] == pytest.approx(surprises)
