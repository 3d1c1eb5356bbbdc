import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from myoloop.dsp import SignalSettings, SlidingWindow, design_front_end

SIGNAL = np.random.default_rng(0).standard_normal((1000, 3), np.float32) + 5


def front_end(**settings):
    return design_front_end([SIGNAL], 1000, SignalSettings(mains_hz=None, **settings))


def windows(window, signal):
    """Each due window's filtered samples, by its end."""
    found, row = {}, 0
    while row < len(signal):
        row, is_due = window.take(signal, row)
        if is_due:
            assert_array_equal(window.raw, SIGNAL[: window.position][-len(window.raw) :])
            found[window.position] = window.filtered.copy()
    return found


@pytest.mark.parametrize("step_ms", [1, 30, 100, 250])
def test_windows_are_those_of_the_whole_filtered_signal(step_ms):
    front = front_end(window_ms=100, step_ms=step_ms)
    found, whole = windows(SlidingWindow(front), SIGNAL), front.apply(SIGNAL)
    assert list(found) == list(range(100, 1001, step_ms))
    for end, filtered in found.items():
        assert_array_equal(filtered, whole[end - 100 : end])


@pytest.mark.parametrize(
    ("cut", "settings", "ends"),
    [
        (430, {"window_ms": 100, "step_ms": 200}, [450, 650, 850]),
        (430, {"window_ms": 400, "step_ms": 200}, [630, 830]),
        (430, {"bandpass_hz": (40, 400), "step_ms": 300}, [450, 750]),
        (30, {"window_ms": 400, "step_ms": 300}, [400, 700, 1000]),
    ],
)
def test_another_front_end_goes_on_as_soon_as_it_has_a_whole_window(cut, settings, ends):
    old, front = SlidingWindow(front_end()), front_end(**settings)
    windows(old, SIGNAL[:cut])
    found = windows(old.continued(front), SIGNAL[cut:])
    assert list(found) == ends
    settled = front.apply(SIGNAL)[ends[-1] - front.windowing.length : ends[-1]]
    assert_allclose(found[ends[-1]], settled, atol=1e-3)
