import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.health import FAULT_KINDS, Fault, inject, parse_fault
from myoloop.simulator import SimulatedWearer

WEARER = SimulatedWearer(n_channels=3)
CLEAN = np.concatenate([WEARER.signal(label, 2) for label in ("rest", "fist", "open")]) + 100


def added(kind, level=None, **options):
    return (inject(CLEAN, 1000, [Fault(kind, 1, level=level, **options)]) - CLEAN)[:, 1]


@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_a_fault_changes_only_its_channel_and_time_and_repeats_by_seed(kind):
    before, faults = CLEAN.copy(), [Fault(kind, 1, 2.5, 4)]
    damaged = inject(CLEAN, 1000, faults)
    rows, channels = np.nonzero(damaged != CLEAN)
    assert set(channels) == {1}
    assert 2500 <= rows.min() < 2510 and 3500 < rows.max() < 4000
    np.testing.assert_array_equal(CLEAN, before)
    np.testing.assert_array_equal(damaged, inject(CLEAN, 1000, faults))


@pytest.mark.parametrize("kind", ["noise", "hum", "motion"])
@pytest.mark.parametrize("level", [1, 10])
def test_the_level_is_a_multiple_of_the_channels_rms_whatever_its_offset(kind, level):
    rms = np.sqrt(np.mean(added(kind, level) ** 2))
    assert rms == pytest.approx(level * CLEAN[:, 1].std(), rel=0.05)


def test_hum_has_the_mains_frequency_and_harmonics():
    spectrum = np.abs(np.fft.rfft(added("hum", mains_hz=60)))
    assert set(np.flatnonzero(spectrum > spectrum.max() / 20) / 6) == {60, 120, 180, 300, 420}


def test_a_detached_electrode_keeps_a_twentieth_of_the_signal_over_rest_noise():
    left = inject(CLEAN, 1000, [Fault("detached", 1)])[:, 1] - 0.05 * CLEAN[:, 1]
    assert left.std() == pytest.approx(CLEAN[:2000, 1].std(), rel=0.15)


def test_saturation_sits_on_both_rails():
    values = inject(CLEAN, 1000, [Fault("saturation", 1)])[:, 1]
    assert np.mean(values == values.max()) > 0.35 and np.mean(values == values.min()) > 0.35


def test_dropouts_lose_the_given_share():
    assert np.isnan(added("dropout", 0.5)).mean() == pytest.approx(0.5, abs=0.08)
    assert np.isnan(added("dropout", 1)).all()


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("noise:3:2.5", Fault("noise", 3, 2.5)),
        ("Flat:0:1:4", Fault("flat", 0, 1, 4)),
        ("hum:1:0::2", Fault("hum", 1, 0, None, 2)),
        ("nan:1:0", Fault("dropout", 1)),
    ],
)
def test_faults_are_read_from_text(text, fault):
    assert parse_fault(text) == fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("noise:3", "expected KIND:CHANNEL:START_S"),
        ("noise:x:1", "expected KIND:CHANNEL:START_S"),
        ("noise:1:1:2:3:4", "expected KIND:CHANNEL:START_S"),
        ("nosie:1:1", "Did you mean 'noise'"),
        ("noise:-1:1", "counts from 0"),
        ("noise:1:nan", "must start at 0 s or later"),
        ("noise:1:2:1", "must end after its start"),
        ("dropout:1:0::2", "at most 1"),
        ("noise:3:0", "the channels are 0 to 2"),
        ("noise:1:7", "the signal lasts 6 s"),
        ("noise:1:1e308", "the signal lasts 6 s"),
    ],
)
def test_a_bad_fault_is_refused_with_the_reason(text, message):
    with pytest.raises(MyoloopError, match=message):
        inject(CLEAN, 1000, [parse_fault(text)])


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (0, {}, "sample_rate_hz must be"),
        (np.nan, {}, "sample_rate_hz must be"),
        (1000, {"channel": 1.5}, "counts from 0, got 1.5"),
        (1000, {"mains_hz": np.nan}, "mains_hz must be"),
    ],
)
def test_bad_arguments_are_refused_with_the_reason(rate, options, message):
    with pytest.raises(MyoloopError, match=message):
        inject(CLEAN, rate, [Fault(**{"kind": "hum", "channel": 1} | options)])


def test_a_detached_electrode_is_quiet_even_in_a_file_without_rest():
    contraction = WEARER.signal("fist", 2)
    assert (
        inject(contraction, 1000, [Fault("detached", 1)])[:, 1].std() < contraction[:, 1].std() / 5
    )
