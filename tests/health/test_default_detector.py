import numpy as np
import pytest

from myoloop.dsp import SignalSettings, design_front_end
from myoloop.health import (
    FAULT_KINDS,
    STATUSES,
    Fault,
    HealthSettings,
    fit_baseline,
    inject,
    status_map,
)
from myoloop.recordings.reading import read_recording
from myoloop.segments import Segment
from tests.health.wearers import MOVEMENTS, eight_bit, envelope, only, rig

CAUSES = dict.fromkeys(FAULT_KINDS, "noisy") | {
    "flat": "flat",
    "dropout": "missing",
    "saturation": "clipped",
    "hum": "hum",
    "detached": "weak",
}
DEVICES = {
    "usual": {},
    "one channel": {"n_channels": 1},
    "two channels": {"n_channels": 2},
    "no rest class": {"rest": False},
    "two channels, no rest": {"n_channels": 2, "rest": False},
    "armband": {"rate": 200, "record": eight_bit},
    "armband, no rest": {"rate": 200, "record": eight_bit, "rest": False},
    "envelope": {"record": envelope},
    "short windows": {"signal": SignalSettings(window_ms=50, step_ms=10)},
    "long steps": {"signal": SignalSettings(window_ms=250, step_ms=400)},
}


def volts(samples):
    return samples * 1e-6


def counts(samples):
    return samples * 1e4 + 2**15


@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_each_fault_is_masked_in_300_ms_named_and_taken_back_in_3_s(kind):
    raw = rig().live(*MOVEMENTS, "rest", faults=[Fault(kind, 3, 1.0, 4.0)])
    assert rig().names(raw, 0, 1.0) == only(3, "ok")
    assert "ok" not in rig().names(raw, 1.3, 5.5)[3]
    assert rig().names(raw, 1.5, 4.0) == only(3, CAUSES[kind])
    assert rig().names(raw, 7.0) == only(3, "ok")


@pytest.mark.parametrize("level", [1, 2, 10])
def test_noise_is_found_at_rest_and_through_contractions(level):
    raw = rig().live("rest", *MOVEMENTS, faults=[Fault("noise", 5, 1.0, level=level)])
    assert rig().names(raw, 1.3) == only(5, "noisy")


@pytest.mark.parametrize("device", DEVICES)
def test_long_rest_and_strong_contractions_are_no_faults(device):
    setup = rig(**DEVICES[device])
    for raw in (
        setup.live("rest", seconds=30),
        setup.live("rest", *MOVEMENTS, "rest"),
        setup.live(*MOVEMENTS, gain=3),
    ):
        status, suspected = setup.check(raw)
        assert (status > 0).mean() < 0.01  # at most one brief alarm in these few seconds
        assert suspected.any(axis=1).mean() < 0.02


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("kind", ["flat", "noise", "saturation"])
def test_faults_are_found_on_every_device(device, kind):
    setup = rig(**DEVICES[device])
    raw = setup.live(*MOVEMENTS, faults=[Fault(kind, 0, 1.0)])
    assert setup.names(raw, 2.0)[0] == {CAUSES[kind]}
    assert np.count_nonzero(setup.check(raw)[0][:, 1:]) <= 0.005 * setup.check(raw)[0].size


def test_an_armband_that_touches_its_rails_is_not_clipped():
    setup = rig(**DEVICES["armband"])
    raw = setup.live(*MOVEMENTS, gain=3)
    assert np.mean(np.abs(raw) >= 127, axis=0).max() > 0.05
    assert STATUSES.index("clipped") not in setup.check(raw)[0]


@pytest.mark.parametrize("record", [volts, counts])
@pytest.mark.parametrize("signal", [SignalSettings(), SignalSettings(bandpass_hz=None)])
def test_unit_and_offset_change_nothing(record, signal):
    faults = [Fault("noise", 1, 1, 3), Fault("detached", 4, 2.5), Fault("hum", 6, 3)]
    plain, other = rig(signal=signal), rig(record=record, signal=signal)
    expected = plain.check(plain.live("rest", *MOVEMENTS, faults=faults))[0]
    assert set(expected.ravel()) >= {STATUSES.index(name) for name in ("noisy", "weak", "hum")}
    found = other.check(other.live("rest", *MOVEMENTS, faults=faults))[0]
    assert np.mean(found != expected) < 0.002


@pytest.mark.parametrize("kind", ["noise", "detached", "saturation", "hum"])
@pytest.mark.parametrize("start_s", [1.02, 3.02])
def test_five_of_ten_at_once_are_told_from_the_good_five(kind, start_s):
    setup, lost = rig(n_channels=10), (0, 1, 4, 6, 7)
    raw = setup.live("rest", *MOVEMENTS, faults=[Fault(kind, c, start_s) for c in lost])
    assert setup.names(raw, 3.9) == [{CAUSES[kind] if c in lost else "ok"} for c in range(10)]
    framed = np.delete(setup.check(raw)[0], lost, axis=1).any(axis=1)
    assert framed.sum() <= 15  # at the onset, a resting channel can look weak beside five loud ones


def test_noise_on_every_channel_masks_them_all():
    raw = rig().live("rest", "fist", faults=[Fault("noise", c, 1.0) for c in range(8)])
    assert rig().names(raw, 1.3) == [{"noisy"}] * 8


def test_a_weak_channel_stays_out_through_rest_until_it_shows_a_contraction():
    labels = ("fist", "rest", "rest", "rest", "open")
    raw = rig().live(*labels, faults=[Fault("detached", 2, 0.5, 3.0)])
    assert rig().names(raw, 1.0, 8.0) == only(2, "weak")
    assert rig().names(raw, 8.5) == only(2, "ok")


def test_a_flapping_electrode_leaves_once():
    faults = [Fault("flat", 1, start, start + 0.5) for start in np.arange(1.0, 7.0)]
    status = rig().check(rig().live(*MOVEMENTS, faults=faults))[0]
    assert np.count_nonzero(np.diff(status[:, 1] > 0)) == 1


def test_a_glitch_costs_less_time_than_a_lasting_fault():
    raw = rig().live("fist", seconds=3)
    raw[1000] = np.nan
    assert rig().names(raw, 1.05, 1.5) == [{"missing"}] * 8
    assert rig().names(raw, 2.0) == [{"ok"}] * 8


def test_the_name_follows_a_fault_that_changes():
    raw = rig().live(*MOVEMENTS, faults=[Fault("flat", 1, 1, 3), Fault("noise", 1, 3)])
    assert rig().names(raw, 1.3, 3) == only(1, "flat")
    assert rig().names(raw, 4) == only(1, "noisy")


def test_a_doubtful_fault_is_suspected_first_but_a_request_cannot_wait():
    n_suspected = 0
    for level in np.geomspace(0.1, 1, 12):
        raw = rig().live("fist", faults=[Fault("noise", 3, 1.0, level=level)])
        status, suspected = rig().check(raw)
        at_once, never = rig().check(raw, monitor=rig().baseline.monitor(stateless=True))
        assert not (status[suspected].any() or never.any())
        assert at_once[suspected].all()
        n_suspected += suspected.sum()
    assert n_suspected


@pytest.mark.parametrize("kind", ["flat", "noise", "saturation", "hum", "detached"])
def test_a_request_of_one_window_gets_the_cause(kind):
    raw = rig().live("rest", "fist", faults=[Fault(kind, 3)])[3000:3200]
    (status,), _ = rig().check(raw, monitor=rig().baseline.monitor(stateless=True))
    assert [{STATUSES[code]} for code in status] == only(3, CAUSES[kind])


def test_settings_move_the_threshold_and_the_wait():
    faint = rig().live("fist", faults=[Fault("noise", 3, level=0.15)])
    assert (
        rig(sensitivity=4).check(faint)[0].any() and not rig(sensitivity=0.25).check(faint)[0].any()
    )
    raw = rig().live(*MOVEMENTS, faults=[Fault("flat", 3, 1.0, 4.0)])
    assert rig(recovery_ms=500).names(raw, 4.8) == only(3, "ok")


def test_a_real_envelope_is_left_alone_until_it_sticks(real_data):
    recording = read_recording(real_data / "formats/ninapro_S1_A1_E1.mat", sample_rate_hz=100)
    edges = np.flatnonzero(recording.labels[1:] != recording.labels[:-1]) + 1
    pieces = np.split(recording.samples, edges)
    labels = [str(label) for label in recording.labels[np.r_[0, edges]]]
    segments = [
        Segment(*pair, i // 2 % 10) for i, pair in enumerate(zip(pieces, labels, strict=True))
    ]
    front_end = design_front_end(pieces, 100, SignalSettings(), envelope=True)
    train = [segment for segment in segments if segment.repetition < 7]
    baseline = fit_baseline(train, front_end, labels[0], HealthSettings())
    raw = np.concatenate([segment.samples for segment in segments if segment.repetition >= 7])
    assert (status_map(baseline, front_end, raw) > 0).mean() < 0.005
    for kind in ("flat", "noise"):
        faulty = inject(raw, 100, [Fault(kind, 0)])
        assert (status_map(baseline, front_end, faulty)[:, 0] > 0).mean() > 0.95


@pytest.mark.parametrize("channel", range(8))
def test_on_an_armband_faint_evidence_of_a_detached_electrode_adds_up(channel):
    setup = rig(rate=200, record=eight_bit, sensitivity=0.2)  # no one window is enough
    raw = setup.live("rest", *MOVEMENTS, faults=[Fault("detached", channel)])
    assert setup.names(raw, 7.0) == only(channel, "weak")
