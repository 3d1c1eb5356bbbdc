import numpy as np
import pytest

from myoloop import read_recording
from tests.recordings.tables import assert_samples, noise, text, write

N = 1000
ROWS = np.arange(N)
EMG = noise(N, 2)
COUNTERS = {
    "endless": ROWS,
    "a byte": ROWS % 256,
    "by twos": 2 * ROWS % 256,
    "from one": ROWS % 200 + 1,
    "per packet": ROWS // 5 % 128,
}


def read(tmp_path, counts, rows=ROWS, emg=EMG):
    table = [["packet", "a", "b"], *np.c_[counts, emg][rows]]
    return read_recording(write(tmp_path / "a.csv", table), sample_rate_hz=200)


@pytest.mark.parametrize("counts", COUNTERS.values(), ids=COUNTERS)
def test_lost_and_doubled_packets(tmp_path, counts):
    assert read(tmp_path, counts).warnings == ()
    lost = read(tmp_path, counts, np.r_[0:100, 105:590, 620:N])
    assert lost.warnings == ("line 102: packet shows lost packets: 35 samples (3.5%) in 2 places",)
    assert lost.gaps == (585,)
    doubled = read(tmp_path, counts, np.repeat(ROWS.reshape(-1, 10), 2, axis=0).ravel())
    assert_samples(doubled, EMG)
    assert len(doubled.warnings) == 1
    assert doubled.warnings[0].startswith("line 12: 1,000 rows (50%) repeat earlier ones")
    assert_samples(read(tmp_path, counts, np.r_[0:505, 500:N]), EMG)


@pytest.mark.parametrize("emg", [EMG, (EMG / 30).round()], ids=["loud", "quiet"])
def test_a_count_that_starts_again_with_each_trial_is_no_fault(tmp_path, emg):
    recording = read(tmp_path, np.r_[0:350, 0:330, 0:320], emg=emg)
    assert (recording.n_samples, recording.warnings) == (N, ())


def test_a_late_packet_is_not_lost(tmp_path):
    assert read(tmp_path, ROWS, np.r_[0:100, 110:120, 100:110, 120:N]).warnings == ()


def brainflow(rows, stamps):
    table = np.zeros((N, 24))
    table[:, 0], table[:, 1:9], table[:, 22] = ROWS % 256, noise(N, 8), 1.7e9 + stamps
    return text(table[rows], "\t")


@pytest.mark.parametrize("n_rows", [200, N])
def test_brainflow_doubled_and_stale(tmp_path, n_rows):
    twice = np.repeat(ROWS[:n_rows].reshape(-1, 10), 2, axis=0).ravel()
    doubled = read_recording(write(tmp_path / "a.csv", brainflow(twice, ROWS / 250)))
    assert (doubled.sample_rate_hz, doubled.n_samples, doubled.breaks) == (250, n_rows, ())
    assert "(50%) repeat" in doubled.warnings[0]
    late = brainflow(ROWS[:n_rows], ROWS / 250 + 12 * (ROWS > 2))
    stale = read_recording(write(tmp_path / "b.csv", late))
    assert (stale.sample_rate_hz, stale.gaps) == (250, (3,))
    assert stale.warnings[0].startswith("line 4: time jumps ahead by 12 s")
