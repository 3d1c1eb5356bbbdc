import numpy as np
import pytest
from numpy.testing import assert_allclose

from myoloop.features import fit_extractor
from myoloop.features.gram import window_covariances
from tests.features.references import reference
from tests.features.signals import WINDOWING, emg


@pytest.mark.parametrize("spec", ["CORR(diff=1)", "RMSPHASOR", "WLPHASOR"])
@pytest.mark.parametrize("n_channels", [17, 43])
def test_channels_pair_with_eight_neighbours_on_each_side(spec, n_channels):
    window = emg(100, n_channels)
    a, b = np.triu_indices(n_channels, 1)
    near = np.minimum(b - a, n_channels - (b - a)) <= 8
    expected = reference(spec, window).reshape(-1, len(a))[:, near].ravel()
    extractor = fit_extractor([spec], [window], WINDOWING)
    assert near.sum() == 8 * n_channels
    assert_allclose(extractor(window)[0], expected, atol=1e-4)
    pairs = [column.channels for column in extractor.columns[: near.sum()]]
    assert pairs == list(zip(a[near], b[near], strict=True))


@pytest.mark.parametrize("diff", [0, 2])
def test_window_covariance_is_numpys_even_beside_an_offset(diff):
    samples, channels = emg(300, 20) + np.float32(1000), np.array([0, 1, *range(3, 20)])
    found = np.empty((19, 19))
    window_covariances(samples, 50, 200, channels, diff, np.eye(1, 5), found[None])
    expected = np.cov(np.diff(samples[50:250, channels].T.astype(float), diff), bias=True)
    assert_allclose(found, expected, atol=1e-5 * expected.max())
