import numpy as np
import pytest

from myoloop import read_recording
from tests.recordings.tables import noise, write

N = 4000
EMG = noise(N, 4) * [1, 0.3, 0.1, 1]
SWING = np.sin(np.arange(N) / 300)


def read(tmp_path, rows, header=None):
    rows = np.round(rows, 3).tolist()
    return read_recording(
        write(tmp_path / "a.csv", [header, *rows] if header else rows), sample_rate_hz=1000
    )


@pytest.mark.parametrize(
    "other",
    [57 + 10 * SWING, 20 * SWING, 981 + noise(N, 1, 1)[:, 0], 2 * EMG[:, 3], np.full(N, 3.3)],
    ids=["an angle", "a slow swing", "gravity", "a scaled copy", "a constant"],
)
def test_muscles_are_kept_beside_one_heading_that_says_emg(tmp_path, other):
    muscles = ["Muscle A", "Muscle B", "Muscle C", "EMG Muscle D"]
    recording = read(tmp_path, np.c_[EMG, other], [*muscles, "Flexion"])
    assert (list(recording.channel_names), list(recording.auxiliary)) == (muscles, ["Flexion"])


def test_a_heading_of_one_letter_may_be_a_muscle(tmp_path):
    assert read(tmp_path, EMG[:, :2], ["B", "T"]).channel_names == ("B", "T")


@pytest.mark.parametrize("header", [None, ["a", "b", "c", "d", "e", "f"]])
def test_inertial_columns_without_a_name_are_reported(tmp_path, header):
    held = np.repeat(np.cumsum(noise(N // 4, 1, 1)), 4)
    (warning,) = read(
        tmp_path, np.c_[EMG, SWING + noise(N, 1, 2)[:, 0] / 500, held], header
    ).warnings
    assert ("inertial" in warning) and (": e, f." if header else ": ch4, ch5.") in warning
    assert read(tmp_path, EMG).warnings == ()


@pytest.mark.parametrize(
    "start",
    [np.arange(1500) * 9, np.arange(1500), np.zeros(1500)],
    ids=["rises", "counts", "is flat"],
)
def test_a_channel_is_judged_on_all_its_rows(tmp_path, start):
    envelope = np.abs(noise(N, 2) * 100).astype(np.uint16)
    envelope[:1500, 0] = start
    np.savez(tmp_path / "a.npz", emg=envelope, fs=500)
    assert read_recording(tmp_path / "a.npz").n_channels == 2


def test_a_real_envelope_that_rises_at_first(real_data):
    assert read_recording(real_data / "prosthesis-electrodes/1/day1_posture3.npz").n_channels == 4
