import numpy as np
import pytest
from scipy.signal import sosfilt, sosfreqz

from myoloop import MyoloopError
from myoloop.dsp import SignalSettings, design_front_end
from myoloop.simulator import SimulatedWearer


def emg(rate=1000.0, hum_hz=None, level=1.0, seconds=20):
    signal = SimulatedWearer(n_channels=3, sample_rate_hz=rate).signal("fist", seconds)
    if hum_hz:
        time = np.arange(len(signal))[:, None] / rate
        signal = signal + level * np.sin(2 * np.pi * hum_hz * time + np.arange(3))
    return signal.astype(np.float32)


def design(signal, rate=1000.0, **settings):
    return design_front_end([signal], rate, SignalSettings(**settings))


@pytest.mark.parametrize("rate", [200.0, 250.0, 1259.259, 2000.0])
@pytest.mark.parametrize("hum_hz", [None, 50, 60])
def test_mains_is_detected_and_notched(rate, hum_hz):
    front_end = design(emg(rate, hum_hz), rate)
    assert front_end.mains_hz == hum_hz
    _, gain = sosfreqz(front_end.sos, [0, 50, 60, 85], fs=rate)
    assert list(np.abs(gain) > 0.8) == [False, hum_hz != 50, hum_hz != 60, True]


def test_the_notch_follows_a_wrong_clock_and_loud_harmonics():
    front_end = design(emg(hum_hz=61.5) + emg(hum_hz=184.5))
    assert front_end.mains_hz == 60
    assert front_end.notches_hz == pytest.approx((61.5, 184.5), abs=0.4)


def test_a_set_mains_frequency_is_notched_without_hum():
    assert design(emg(), mains_hz=60).notches_hz == (60.0,)
    assert design(emg(hum_hz=50), mains_hz=None).notches_hz == ()


@pytest.mark.parametrize("kind", ["butterworth", "elliptic"])
def test_matches_scipy_once_settled(kind):
    signal = emg(hum_hz=50)
    front_end = design(signal, bandpass_hz=(20, 400), design=kind)
    expected = sosfilt(front_end.sos, signal - signal[:200].mean(axis=0), axis=0)
    np.testing.assert_allclose(front_end.apply(signal)[3000:], expected[3000:], atol=1e-4)


def test_a_cold_start_has_no_transient_from_offset_or_hum():
    signal = emg(hum_hz=50, level=30) + 500
    front_end = design(signal)
    warm, cold = front_end.apply(signal)[5007:5207], front_end.apply(signal[5007:5207])
    np.testing.assert_allclose(cold.std(axis=0), warm.std(axis=0), rtol=0.1)


def test_missing_samples_stay_in_their_channel():
    signal = emg()
    front_end, broken = design(signal), signal.copy()
    broken[:300, 1] = np.nan
    filtered = front_end.apply(broken)
    assert np.isfinite(filtered).all()
    np.testing.assert_array_equal(filtered[:, [0, 2]], front_end.apply(signal)[:, [0, 2]])


def test_an_envelope_passes_unchanged():
    envelope = np.abs(emg(100.0))
    front_end = design_front_end([envelope], 100.0, SignalSettings(), envelope=True)
    np.testing.assert_array_equal(front_end.apply(envelope), envelope)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bandpass_hz": (150, 450)}, "nothing above 100 Hz"),
        ({"bandpass_hz": (90, 20)}, "low < high"),
        ({"window_ms": 5}, "at least 4"),
        ({"step_ms": 0}, "step_ms"),
    ],
)
def test_impossible_settings_are_named(settings, message):
    with pytest.raises(MyoloopError, match=message):
        design(emg(200.0), 200.0, **settings)
