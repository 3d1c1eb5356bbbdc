import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, logm
from scipy.signal import butter, lfilter

from myoloop import MyoloopError, extract_features
from myoloop.dsp import Windowing
from myoloop.features import fit_extractor, load_extractor
from tests.features.signals import WINDOWING, emg


def covariance(window, diff=0):
    plain = np.atleast_2d(np.cov(np.diff(window.T.astype(float), diff), bias=True))
    return plain + 1e-4 * np.diag(plain).mean() * np.eye(len(plain))


def upper(matrix):
    return matrix[np.triu_indices(len(matrix))]


@pytest.mark.parametrize("n_channels", [1, 2, 5, 8, 12])
@pytest.mark.parametrize("diff", [0, 1])
def test_values_are_scipys_matrix_logarithm(n_channels, diff):
    window = emg(100, n_channels)
    values = fit_extractor([f"LOGCOV(diff={diff})"], [window], WINDOWING)(window)
    assert_allclose(values[0], upper(logm(covariance(window, diff))), atol=2e-4)


@pytest.mark.parametrize(("rate", "low", "high"), [(200, 16, 40), (1000, 80, 200), (4000, 80, 200)])
def test_bands_are_scipys_butterworth_filters(rate, low, high):
    window = emg(100, 10)
    filters = {
        "low": butter(2, low, "lowpass", fs=rate),
        "middle": butter(1, (low, high), "bandpass", fs=rate),
        "high": butter(2, high, "highpass", fs=rate),
    }
    for band, (b, a) in filters.items():
        passed = lfilter(b, a, window - window.mean(axis=0), axis=0)
        plain = passed.T @ passed / len(passed)
        expected = logm(plain + 1e-4 * np.diag(plain).mean() * np.eye(len(plain)))
        extractor = fit_extractor([f"LOGCOV(band={band})"], [window], Windowing(rate, 100, 100))
        assert_allclose(extractor(window)[0], upper(expected), atol=2e-3)


def test_several_bands_are_each_one_in_turn():
    training, window = emg(800, 14), emg(100, 14)
    specs = [f"LOGCOV(band={band}, reference=true)" for band in ("low", "high", "low+high")]
    apart, together = np.split(fit_extractor(specs, [training], WINDOWING)(window)[0], 2)
    assert_allclose(together, apart, atol=1e-6)


def test_a_flat_and_a_doubled_channel_rest_on_the_ridge():
    window = emg(100, 6)
    window[:, 1], window[:, 4] = 0, window[:, 3]
    values = fit_extractor(["LOGCOV"], [window], WINDOWING)(window)
    assert_allclose(values[0], upper(logm(covariance(window))), atol=5e-3)


def test_the_reference_whitens_by_the_log_euclidean_mean_shape():
    training, window = emg(800, 6), emg(1000, 6)[900:]
    shapes = [c / np.diag(c).mean() for c in map(covariance, np.split(training, 8))]
    whitener = expm(-np.mean([logm(shape) for shape in shapes], axis=0) / 2)
    values = fit_extractor(["LOGCOV(reference=true)"], [training], WINDOWING)(window)
    assert_allclose(values[0], upper(logm(whitener @ covariance(window) @ whitener)), atol=5e-4)


def test_many_channels_go_in_blocks_that_a_mask_does_not_move():
    window, kept = emg(100, 16), [c for c in range(16) if c != 2]
    extractor = fit_extractor(["LOGCOV"], [window], WINDOWING, kept)
    blocks = [tuple(kept[:7]), tuple(kept[7:])]
    expected = np.concatenate([upper(logm(covariance(window[:, block]))) for block in blocks])
    assert_allclose(extractor(window)[0], expected, atol=2e-4)
    assert [column.channels for column in extractor.columns] == [blocks[0]] * 28 + [blocks[1]] * 36


def test_a_reference_must_be_given_and_must_fit():
    with pytest.raises(MyoloopError, match="pass them as reference"):
        extract_features(
            emg(), "LOGCOV(reference=true)", sample_rate_hz=1000, window_ms=9, step_ms=9
        )
    description, arrays = fit_extractor(
        ["LOGCOV(reference=true)"], [emg()], WINDOWING, [1]
    ).export()
    with pytest.raises(MyoloopError, match="does not match the channels"):
        load_extractor(description | {"channels": [1, 2]}, arrays)
