import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from myoloop import MyoloopError, read_recording
from tests.recordings.tables import noise, write

N = 3000
TICKS = np.arange(N)


def read(tmp_path, heading, stamps, **settings):
    rows = zip(stamps, noise(len(stamps), 1)[:, 0], strict=True)
    return read_recording(write(tmp_path / "a.csv", [[heading, "emg"], *rows]), **settings)


@pytest.mark.parametrize(
    ("heading", "stamps", "rate"),
    [
        ("time", TICKS / 2000, 2000),
        ("Time (s)", (TICKS / 2048).round(4), 2048),
        ("time", (TICKS / 1259.259).round(7), 1259.259),
        ("time_ms", TICKS * 5, 200),
        ("t", (TICKS / 2).astype(int), 2000),
        ("time (ms)", TICKS * 100, 10),
        ("timestamp", 1.7e9 + TICKS / 500, 500),
        ("timestamp", 1_700_000_000_000_000 + TICKS * 4000, 250),
        ("when", [f"2024-05-01T12:59:{tick / 100:06.3f}Z" for tick in TICKS], 100),
        ("clock", [f"9:05:{tick / 100:06.3f}" for tick in TICKS], 100),
    ],
)
def test_the_rate_comes_from_the_time_column(tmp_path, heading, stamps, rate):
    recording = read(tmp_path, heading, stamps)
    assert recording.sample_rate_hz == pytest.approx(rate, rel=1e-6)
    assert (recording.n_channels, recording.breaks, recording.gaps) == (1, (), ())


def test_jitter_and_bursts_are_not_gaps(tmp_path):
    jittery = TICKS * 4.1 + np.random.default_rng(0).normal(0, 5, N)
    for stamps in (jittery.round(), TICKS // 60 * 246):
        recording = read(tmp_path, "time", stamps)
        assert recording.sample_rate_hz == pytest.approx(244, rel=0.03)
        assert recording.breaks == recording.gaps == ()
        assert read(tmp_path, "time", stamps, sample_rate_hz=250).sample_rate_hz == 250


def test_restarts_and_gaps_are_found(tmp_path):
    recording = read(tmp_path, "time", np.r_[0:1000, 0:1000, 1500:2500] / 1000)
    assert (recording.sample_rate_hz, recording.breaks, recording.gaps) == (1000, (1000,), (2000,))
    assert recording.warnings[0].startswith("line 2002: time jumps")


def test_a_given_rate_is_used_with_a_warning_if_the_stamps_disagree(tmp_path):
    recording = read(tmp_path, "time", TICKS / 1000, sample_rate_hz=200)
    assert recording.sample_rate_hz == 200
    assert re.search(
        r"is 200, and is used, but the time stamps .* give 1000 Hz", recording.warnings[0]
    )
    ignoring = read(tmp_path, "time", TICKS / 1000, sample_rate_hz=200, time_column="none")
    assert (ignoring.sample_rate_hz, ignoring.n_channels) == (200, 1)


def test_a_time_that_only_counts_contradicts_nothing(tmp_path):
    assert read(tmp_path, "time", TICKS, sample_rate_hz=200).sample_rate_hz == 200


def test_no_rate_is_an_error(tmp_path):
    with pytest.raises(MyoloopError, match=r"a\.csv: no sample rate.*--sample-rate"):
        read(tmp_path, "index", TICKS)


def times_of_day(seconds, form):
    return [(datetime(2024, 1, 1) + timedelta(seconds=s)).strftime(form) for s in seconds.tolist()]


@pytest.mark.parametrize(
    ("stamps", "rate"),
    [
        (1.7e9 + TICKS[:1200] // 120 * 0.48 + TICKS[:1200] % 120 * 1e-5, 250),
        (1.7e9 + TICKS // 500 * 2.0 + TICKS % 500 * 1e-5, 250),
        (1.7e9 + TICKS // 20 * 0.1 + TICKS % 20 * 1e-4, 200),
        (1_700_000_000 + (TICKS + 70) // 100, 100),
        (times_of_day(34_200 + TICKS[:1000] / 100, "%I:%M:%S %p"), 100),
        (times_of_day(46_795.3 + TICKS / 100, "%I:%M:%S %p"), 100),
        (times_of_day(86_395 + TICKS / 200, "%H:%M:%S.%f"), 200),
        (1.7e12 + TICKS * 80, 12.5),
        (TICKS[:400] / 12, 12),
    ],
    ids=range(9),
)
def test_a_guessed_rate_fits_the_duration(tmp_path, stamps, rate):
    recording = read(tmp_path, "timestamp", stamps)
    assert (recording.sample_rate_hz, recording.rate_guessed) == (rate, True)
    assert recording.breaks == recording.gaps == ()
    given = read(tmp_path, "timestamp", stamps, sample_rate_hz=rate)
    assert (given.warnings, given.rate_guessed) == ((), False)


@pytest.mark.parametrize(
    ("heading", "stamps", "doubt", "rate"),
    [
        ("time", np.arange(8000) * 80, "12.5 Hz in ms, and 12500 Hz in µs", 12.5),
        ("time (s)", TICKS * 5, "0.2 Hz, which is no rate for EMG", 200),
        ("time (ms)", TICKS / 200, "200000 Hz, which is no rate for EMG", 200),
        ("pkt", TICKS * 2 // 5, "may count milliseconds, which gives 2500 Hz, or packets", 200),
        ("time", times_of_day(TICKS[:150] / 100, "%H:%M:%S"), "change too seldom", 100),
    ],
    ids=range(5),
)
def test_a_doubtful_rate_is_asked_for(tmp_path, heading, stamps, doubt, rate):
    with pytest.raises(MyoloopError, match=f"{doubt}.*--sample-rate") as caught:
        read(tmp_path, heading, stamps)
    assert caught.value.code == "no_sample_rate"
    assert read(tmp_path, heading, stamps, sample_rate_hz=rate).sample_rate_hz == rate


@pytest.mark.parametrize("counter", ["Framecount", "pkt"])
def test_a_time_stamp_beats_a_column_that_only_rises(tmp_path, counter):
    stamps = times_of_day(TICKS // 2 / 100, "%Y-%m-%d %H:%M:%S.%f")
    rows = zip(noise(N, 1)[:, 0], 500 + TICKS * 2 // 5, stamps, strict=True)
    recording = read_recording(write(tmp_path / "a.csv", [["emg", counter, "Timestamp"], *rows]))
    assert (recording.sample_rate_hz, recording.n_channels, recording.warnings) == (200, 1, ())
