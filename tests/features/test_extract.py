import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from myoloop import MyoloopError, extract_features
from tests.features.signals import emg

TIMES = {"sample_rate_hz": 1000, "window_ms": 200, "step_ms": 100}


def test_hudgins_set_of_a_window_worked_out_on_paper():
    samples = [[1, 0], [-1, 0], [2, 0], [2, 0], [0, 0], [-3, 0]]
    values = extract_features(samples, "HTD", sample_rate_hz=1000, window_ms=6, step_ms=6)
    assert values.tolist() == [[1.5, 0, 2, 0, 1, 0, 10, 0]]


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        lambda a: a.astype(np.int16),
        lambda a: a.astype(">f8"),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: np.frombuffer(a.tobytes(), np.float32).reshape(a.shape),
    ],
)
def test_any_form_of_array_reads_alike(form):
    counts = np.round(100 * emg(500, 3))
    expected = extract_features(counts, "TDAR", **TIMES)
    assert_array_equal(extract_features(form(counts), "TDAR", **TIMES), expected)


def test_a_vector_is_one_channel():
    samples = emg(500, 3)
    expected = extract_features(samples, "RMS", **TIMES)[:, 1:2]
    assert_array_equal(extract_features(samples[:, 1], "RMS", **TIMES), expected)


def test_thresholds_follow_the_reference_or_else_the_window():
    strong = emg()
    weak = strong / 8
    assert_array_equal(*(extract_features(samples, "WAMP", **TIMES) for samples in (strong, weak)))
    loud, quiet = (extract_features(s, "WAMP", reference=strong, **TIMES) for s in (strong, weak))
    assert (quiet < loud / 4).all()


def _with(value):
    samples = emg(500).astype(float)
    samples[321, 4] = value
    return samples


@pytest.mark.parametrize(
    ("samples", "changes", "message"),
    [
        (_with(np.nan), {}, "row 321, channel 4 is nan"),
        (_with(-np.inf), {}, "row 321, channel 4 is -inf"),
        (_with(1e20), {}, r"row 321, channel 4 is 1e\+20"),
        (_with(1e300), {}, "row 321, channel 4"),
        (emg().T, {}, "10 rows, and one window needs 200. It looks transposed"),
        (emg(199), {}, "199 rows"),
        ([], {}, "0 rows"),
        ([[1, 2], [3]], {}, "all of one length"),
        ("emg.csv", {}, "real numbers"),
        (emg().astype(complex), {}, "real numbers"),
        (np.zeros((5, 10, 200)), {}, r"shape \(n_samples, n_channels\)"),
        (np.zeros((200, 1025)), {}, "the limit is 1024"),
        (emg(), {"window_ms": 0.2}, "at least 4"),
        (emg(), {"window_ms": "200"}, "window_ms must be a positive number"),
        (emg(), {"step_ms": 0}, "step_ms must be a positive number"),
        (emg(), {"sample_rate_hz": None}, "sample_rate_hz must be a positive number"),
        (emg(), {"reference": emg(500, 3)}, "reference has 3 channels"),
        (np.zeros(300_000), {"window_ms": 300_000}, "4 to 262144 samples"),
        (np.zeros(30_000), {"window_ms": 30_000, "features": "SAMPEN"}, "SAMPEN: .* at most 20000"),
        (emg(), {"window_ms": 8, "features": "AR(order=10)"}, "at least 11 samples, got 8"),
        (emg(), {"sample_rate_hz": 100, "features": "DFTR"}, "DFTR: has no band"),
    ],
)
def test_bad_input_is_named(samples, changes, message):
    with pytest.raises(MyoloopError, match=message):
        extract_features(samples, **{"features": "HTD", **TIMES, **changes})


def test_a_long_signal_needs_little_more_memory_than_its_features():
    samples, specs = np.tile(emg(4000, 16), (100, 1)), ["TDAR", "DWT", "MNF", "CORR"]
    extract_features(samples[:200], specs, **TIMES)
    tracemalloc.start()  # it sees Numba's arrays too
    values = extract_features(samples, specs, **TIMES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values.nbytes <= peak < values.nbytes + 1_000_000
