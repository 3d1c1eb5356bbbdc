import numpy as np
import pytest
from scipy.signal import lfilter

from myoloop import MyoloopError, read_recording
from tests.recordings.tables import assert_samples, noise, write

GAINS = np.array([1, 0.8, 0.2, 0.15, 0.6, 0.12, 0.1, 0.4])
EMG = (noise(2000, 8) * GAINS).round()


def read(tmp_path, rows, **settings):
    return read_recording(write(tmp_path / "a.csv", rows), **{"sample_rate_hz": 200, **settings})


@pytest.mark.parametrize("settings", [{}, {"label_column": 64}, {"samples_per_row": 8}])
def test_eight_samples_and_a_label_in_each_row(tmp_path, settings):
    recording = read(tmp_path, np.c_[EMG.reshape(-1, 64), [2] * 250], **settings)
    assert_samples(recording, EMG)
    assert recording.labels.tolist() == ["2"] * 2000
    assert (recording.samples_per_row, recording.columns) == (8, {"label": 64})


@pytest.mark.parametrize(("n_channels", "count"), [(4, 5), (3, 10), (2, 20), (8, 4)])
@pytest.mark.parametrize("by_channel", [False, True])
def test_other_packets_with_one_time_stamp(tmp_path, n_channels, count, by_channel):
    emg = lfilter([1], [1, -0.5], EMG[:, 1 : 1 + n_channels] if n_channels < 8 else EMG, axis=0)
    packets = emg.round().reshape(-1, count, n_channels)
    rows = (packets.transpose(0, 2, 1) if by_channel else packets).reshape(len(packets), -1)
    recording = read(tmp_path, np.c_[np.arange(len(rows)) * count / 500, rows], sample_rate_hz=None)
    assert_samples(recording, emg.round())
    assert recording.sample_rate_hz == 500


def test_an_electrode_grid_stays_a_grid(tmp_path):
    alike = noise(500, 64)
    smooth = lfilter([1], [1, -0.6], alike, axis=0) * np.tile(GAINS, 8)
    uneven = alike * np.random.default_rng(0).uniform(0.5, 2, 64)
    for grid in (alike, smooth, uneven):
        assert read(tmp_path, grid.round(2)).n_channels == 64
    assert "may hold 8 samples" in read(tmp_path, smooth.round(2)).guesses[0]


def test_the_setting_settles_it(tmp_path):
    even = noise(400, 2)
    assert_samples(read(tmp_path, even.reshape(-1, 8), samples_per_row=4), even)
    assert_samples(read(tmp_path, even.reshape(-1, 8), samples_per_row=8), even.reshape(-1, 1))
    assert read(tmp_path, EMG.reshape(-1, 64), samples_per_row=1).n_channels == 64
    with pytest.raises(MyoloopError, match="samples_per_row is 3, but its 8 columns"):
        read(tmp_path, even.reshape(-1, 8), samples_per_row=3)
