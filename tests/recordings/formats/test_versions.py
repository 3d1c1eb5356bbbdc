"""Layouts that other versions and settings of each recorder write, with made-up samples."""

import json

import numpy as np
import pytest
from scipy.io import savemat

from myoloop import MyoloopError, read_recording
from tests.recordings.tables import assert_samples, noise, text, write

N = 600
EMG, OTHER = noise(N, 2), noise(N, 1, seed=1)[:, 0]
TICKS = np.arange(N)
DISCOVER = "Application:, Trigno Discover\nArm (1), Leg (2), EKG (3), Analog (4)\nsensor mode: 55\n"


def rows(*columns):
    """A short column ends in empty cells."""
    length = max(map(len, columns))
    return [[c[row] if row < len(c) else "" for c in columns] for row in range(length)]


def marks(every, *names, blank=""):
    return [blank if row % every else names[row // every % len(names)] for row in range(N)]


@pytest.fixture
def read(tmp_path):
    return lambda content, **settings: read_recording(write(tmp_path / "a", content), **settings)


@pytest.mark.parametrize(
    "headings",
    [
        "EMG 1 (1259Hz), EMG 1 (1259Hz), EMG 1 (1259Hz), Analog I (4444Hz)\n",
        "Biceps (mV), Soleus (mV), EKG 1 (mV), Analog 1 (V)\n"
        "1259.2593 Hz, 1259.2593 Hz, 1259.2593 Hz, 4444.4444 Hz\n",
    ],
)
def test_discover_with_rates_in_the_headings_or_renamed_channels(read, headings):
    recording = read(DISCOVER + headings + text(rows(*EMG.T, OTHER, np.tile(OTHER, 3)), ", "))
    assert (recording.sample_rate_hz, recording.warnings) == (1259.2593, ())
    assert_samples(recording, EMG)


def test_delsys_dropouts_are_reported(read):
    lost = np.where((TICKS < 150) | (abs(TICKS - 400) < 100), 0, OTHER)
    recording = read([["X[s]", "Time sensor: EMG 1"], *rows(TICKS / 1000, lost)])
    assert recording.warnings[0].endswith("Time sensor: EMG 1 for 0.2 s")


def test_a_delsys_header_without_samples(read):
    with pytest.raises(MyoloopError, match="it holds no samples"):
        read(DISCOVER + "EMG 1 (mV), EMG 1 (mV)\n2000 Hz, 2000 Hz\n")


def test_noraxon_activities_last_until_the_next(read):
    def export(activities):
        head = "type;begin_time;frequency\nrecord;0;1000\n\ntime;Activity;Marker;Arm (uV)\n"
        return head + text(rows(TICKS / 1000, activities, [], OTHER), ";")

    assert read(export(["Activity"])).labels is None
    labels = read(export(marks(200, "rest", "fist"))).labels
    assert labels.tolist() == ["rest"] * 200 + ["fist"] * 200 + ["rest"] * 200


def test_a_noraxon_accelerometer_is_no_emg(read):
    head = "type,begin_time,frequency,units\nsignal,0,1000,mG\n\ntime,x,y\n"
    with pytest.raises(MyoloopError, match="found no EMG"):
        read(head + text(rows(TICKS / 1000, *EMG.T)))


def test_sylk(read):
    cells = [['"Frequency"', 1500], ['"Arm;;1,uV"', '"Leg,uV"'], *EMG]
    lines = [
        f"C;{f'Y{y};' * (x == 1)}X{x};K{cell}\r\n"
        for y, row in enumerate(cells, start=1)
        for x, cell in enumerate(row, start=1)
    ]
    recording = read("ID;PWXL;N;E\r\nP;PGeneral\r\n" + "".join(lines) + "E\r\n")
    assert (recording.sample_rate_hz, recording.channel_names) == (1500, ("Arm;1", "Leg"))
    assert_samples(recording, EMG)
    with pytest.raises(MyoloopError, match="line 5: the cells are out of order"):
        read("ID;P\n" + "".join(reversed(lines)))


def opensignals(*devices):
    usual = {"sampling rate": 1000, "column": ["nSeq", "DI", "CH1"]}
    return f"# {json.dumps({f'd{i}': usual | d for i, d in enumerate(devices)})}\n# EndOfHeader\n"


@pytest.mark.parametrize("device", [{}, {"sensor": ["EMG"], "label": ["A1", "A2", "A3"]}])
def test_opensignals_with_a_loose_header_and_added_labels(read, device):
    labels = ["rest"] * 300 + ["fist"] * 300
    recording = read(opensignals(device) + text(rows(TICKS, TICKS * 0, OTHER, labels), "\t"))
    assert (recording.sample_rate_hz, recording.labels.tolist()) == (1000, labels)
    assert_samples(recording, OTHER[:, None])


def test_opensignals_emg_on_the_slower_device(read):
    head = opensignals({"sensor": ["EMG"], "sampling rate": 250}, {"sensor": ["XYZ"]})
    slow = [np.where(TICKS % 4, np.nan, each) for each in (TICKS // 4, TICKS * 0, EMG[:, 0])]
    recording = read(head + text(rows(*slow, TICKS, TICKS * 0, OTHER), "\t"))
    assert recording.sample_rate_hz == 250
    assert_samples(recording, EMG[::4, :1])


def test_openbci_from_the_sd_card(read):
    values = noise(N, 11)
    lines = [[row % 256, *values[row, : 8 if row % 10 else 11]] for row in range(N)]
    recording = read("%OBCI SD Convert - 1\n%Sample Rate = 250.0 Hz\n" + text(lines, ", "))
    assert recording.warnings == ()
    assert_samples(recording, values[:, :8])


def test_openbci_with_decimal_commas_between_commas(read):
    values = noise(N, 11)
    lines = text(rows(TICKS % 256, *values.T), ", ").replace(".", ",")
    head = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
    assert_samples(read(head + lines.replace("\n", ", 11:02:46.251\n")), values[:, :8])


def test_openbci_markers_and_pauses(read):
    head = "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n"
    head += "Sample Index, EXG Channel 0, Timestamp, Marker Channel\n"
    stamps = 1.7e9 + TICKS / 250 + 9 * (TICKS >= 450)
    content = head + text(rows(TICKS % 256, OTHER, stamps, marks(300, 1.0, 2.0, blank=0.0)), ", ")
    recording = read(content, label_column="Marker Channel")
    assert recording.gaps == (450,)
    assert recording.labels.tolist() == ["1"] * 300 + ["2"] * 300


@pytest.mark.parametrize(("rate", "marker"), [(250, []), (1000, [TICKS * 0])])
def test_brainflow_without_a_marker_or_over_wifi(read, rate, marker):
    values = noise(N, 21)
    recording = read("Title\n" + text(rows(TICKS % 256, *values.T, 1.7e9 + TICKS / rate, *marker)))
    assert recording.sample_rate_hz == rate
    assert_samples(recording, values[:, :8])


def test_labchart_with_a_column_after_the_channels(read):
    head = "Interval=\t0.001 s\nChannelTitle=\tArm\tLeg\nRange=\t2 mV\t2 mV\n"
    assert_samples(read(head + text(rows(TICKS / 1000, *EMG.T, TICKS * 0), "\t")), EMG)


def test_a_header_that_the_time_stamps_contradict_can_be_overruled(read):
    content = "Interval=\t0.001 s\nChannelTitle=\tArm\n" + text(rows(TICKS / 500, OTHER), "\t")
    assert "give 500 Hz" in read(content).guesses[0]
    assert read(content, sample_rate_hz=500).sample_rate_hz == 500


def test_biometrics_in_counts(read):
    head = "".join(f"Channel {n}: 'M{n}', {N} values, raw ADC, no filters.\n" for n in (1, 2))
    head += f"Digitals combined (event=16): {N} values, .\n"
    assert_samples(read(head + text(rows(*EMG.T, TICKS * 0), "\t")), EMG)


def test_wfdb_keeps_the_micro_sign(tmp_path):
    write(tmp_path / "a.dat", OTHER.astype("<i2").tobytes())
    path = write(tmp_path / "a.hea", f"a 1 1000 {N}\na.dat 16 1/µV 16 0 0 0 0 Arm\n")
    assert read_recording(path).units == ("µV",)


def test_ninapro_db6_and_db9(tmp_path):
    cues = {"restimulus": TICKS // 300, "rerepetition": TICKS // 300}
    savemat(tmp_path / "S1_E2_A1.mat", {"emg": np.c_[EMG, TICKS * 0], "daytesting": 1, **cues})
    recording = read_recording(tmp_path / "S1_E2_A1.mat")
    assert_samples(recording, EMG)
    assert recording.label_scope == "E2"
    savemat(tmp_path / "db9.mat", {"angles": EMG, **cues})
    with pytest.raises(MyoloopError, match="found no EMG among angles"):
        read_recording(tmp_path / "db9.mat")


def test_biopatrec_with_fewer_rounds_than_it_says(tmp_path):
    session = {"sF": 100, "cT": 3, "rT": 3, "nR": 2, "mov": "Open", "tdata": EMG}
    savemat(tmp_path / "a.mat", {"recSession": session})
    assert "make 12 s, but each movement has 6 s" in read_recording(tmp_path / "a.mat").warnings[0]


def test_a_recorders_own_file_says_how_to_export_it(tmp_path):
    with pytest.raises(MyoloopError, match="Export it from EMGworks"):
        read_recording(write(tmp_path / "a.hpf", bytes(range(256))))
