"""Each recorder's text export, written here from the format's rules with made-up samples."""

import csv
import json

import numpy as np
import openpyxl
import pytest

from myoloop import MyoloopError, read_recording
from tests.recordings.tables import assert_samples, noise, text, write

N = 80
EMG, OTHER = noise(N, 2), noise(N, 1, seed=1)[:, 0]
TICKS = np.arange(N)


def columns(*values):
    """Rows from columns. A short column ends in empty cells."""
    return [[column[row] if row < len(column) else "" for column in values] for row in range(N)]


def emgworks(delimiter=",", second_rate=2000, labels=True):
    signals = [
        ("Arm: EMG 1", 2000, N, "V"),
        ("Leg: EMG 2", second_rate, N, "V"),
        ("Leg: ACC.X 2", 148, 6, "g"),
    ]
    lines = [
        f"Label: {name} Sampling frequency: {rate:e} Number of points: {count} start: 0.0 "
        f"Unit: {unit} Domain Unit: s\n"
        for name, rate, count, unit in signals * labels
    ]
    heading = [cell for name, *_ in signals for cell in ("X[s]", f'"{name}"')]
    rows = columns(
        TICKS / 2000, EMG[:, 0], TICKS / second_rate, EMG[:, 1], TICKS[:6] / 148, OTHER[:6]
    )
    return "".join(lines) + text([heading, *rows], delimiter)


def discover():
    rows = columns(
        TICKS / 2000,
        EMG[:, 0],
        TICKS[:6] / 148,
        OTHER[:6],
        TICKS / 2000,
        EMG[:, 1],
        [],
        ["General"],
    )
    signal = ["EMG 1 Time Series (s)", "EMG 1 (mV)"]
    header = [
        ["Application:", "Trigno Discover (2.1)"],
        ["Collection Length (seconds):", 0.04],
        ["Arm (11)", "", "", "", "Leg (12)"],
        ["sensor mode: 65", "", "", "", "sensor mode: 40"],
        [*signal, "ACC X Time Series (s)", "ACC X (G)", *signal],
        ["", "2000 Hz", "", "148.1481 Hz", "", "2000 Hz"],
        ["", "0.0005 s", "", "0.00675 s", "", "0.0005 s", "", "Type"],
    ]
    return text([*header, *rows], ", ")


def noraxon(delimiter=","):
    about = [['"type"', '"begin_time"', '"frequency"', '"count"'], ['"record"', 0, 2000.0, N], []]
    heading = [
        '"time"',
        '"Activity"',
        '"Marker"',
        '"Arm (uV)"',
        '"Leg (uV)"',
        '"Accel Ax (mG)"',
        "Heel (On)",
    ]
    return text([*about, heading, *columns(TICKS / 2000, [], [], *EMG.T, OTHER, OTHER)], delimiter)


def opensignals():
    def device(position, sensors):
        labels = [f"A{index + 1}" for index in range(len(sensors))]
        about = {"sensor": sensors, "label": labels, "column": ["nSeq", "I1", *labels]}
        return {"position": position, "sampling rate": 2000, **about}

    devices = {"b": device(1, ["ECG", "EMGBITREV"]), "a": device(0, ["EMG"])}
    rows = columns(TICKS % 16, TICKS * 0, EMG[:, 0], TICKS % 16, TICKS * 0, OTHER, EMG[:, 1], [])
    header = f"# OpenSignals Text File Format. Version 1\n# {json.dumps(devices)}\n# EndOfHeader\n"
    return header + text(rows, "\t")


def openbci():
    header = "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 2000 Hz\n"
    names = [
        "Sample Index",
        "EXG Channel 0",
        "EXG Channel 1",
        "Other",
        "Other",
        "Timestamp (Formatted)",
    ]
    rows = columns(TICKS * 1.0, *EMG.T, OTHER, OTHER, ["2024-05-01 12:00:53.329"] * N)
    return header + text([names, *rows], ", ")


def labchart(second_interval="0.5 ms", timed=True):
    def block(interval, rows):
        header = [
            ["Interval=", interval],
            ["ChannelTitle=", "Arm", "Leg", "Grip"],
            ["Range=", "2.0 mV", "2.0 mV", "10 V"],
            ["UnitName=", "*", "mV", "N"],
        ]
        return text([*header, *rows], "\t")

    rows = columns(*[TICKS % 40 / 2000] * timed, *EMG.T, OTHER)
    rows[10].append("#* fist ")
    return block("0.5 ms", rows[:40]) + block(second_interval, rows[40:])


def biometrics():
    header = (
        "File Name: walk.log\n"
        f"Channel 1: 'Arm', {N} values, engineering units: mV, no filters.\n"
        f"Channel 2: 'Leg', {N} values, engineering units: mV, no filters.\n"
        "Channel 5: 'Knee', 4 values, engineering units: deg, no filters, extrapolated from 100 "
        "to 2000 samples per second.\n"
        f"Digitals combined (event=16, d=8, c=4, b=2, a=1): {N} values, .\n\n"
    )
    return header + text([*columns(*EMG.T, OTHER, TICKS * 0), ["", "", 7.5, ""]], "\t")


def in_german(content):
    return content.replace(".", ",").replace("ACC,X", "ACC.X")


EXPORTS = {
    "EMGworks": ("Delsys", emgworks(), ("Arm: EMG 1", "Leg: EMG 2")),
    "EMGworks, German": ("Delsys", in_german(emgworks(";")), ("Arm: EMG 1", "Leg: EMG 2")),
    "EMGworks, no header": ("Delsys", emgworks(labels=False), ("Arm: EMG 1", "Leg: EMG 2")),
    "Discover": ("Delsys", discover(), ("Arm (11): EMG 1", "Leg (12): EMG 1")),
    "Noraxon": ("Noraxon", noraxon(), ("Arm", "Leg")),
    "Noraxon, German": ("Noraxon", in_german(noraxon(";")), ("Arm", "Leg")),
    "OpenSignals": ("OpenSignals", opensignals(), ("device 1 A1", "device 2 A2")),
    "OpenBCI": ("OpenBCI", openbci(), ("EXG Channel 0", "EXG Channel 1")),
    "LabChart": ("LabChart", labchart(), ("Arm", "Leg")),
    "LabChart, German": ("LabChart", in_german(labchart()), ("Arm", "Leg")),
    "LabChart, no time": ("LabChart", labchart(timed=False), ("Arm", "Leg")),
    "Biometrics": ("Biometrics", biometrics(), ("Arm", "Leg")),
}


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r")]
)
@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_its_rate_and_only_its_emg(tmp_path, export, encoding, end):
    name, content, channels = EXPORTS[export]
    path = write(tmp_path / "export.txt", content.replace("\n", end), encoding)
    recording = read_recording(path)
    assert (recording.format, recording.sample_rate_hz) == (name, 2000)
    assert recording.channel_names == channels
    assert recording.labels is None
    assert_samples(recording, EMG)
    if recording.rate_guessed:
        assert "give 2000 Hz" in read_recording(path, sample_rate_hz=1000).warnings[0]
    else:
        with pytest.raises(MyoloopError, match="is 1000, but the file says 2000 Hz"):
            read_recording(path, sample_rate_hz=1000)


@pytest.mark.parametrize(
    ("export", "delimiter"), [("EMGworks", ","), ("OpenSignals", "\t"), ("Biometrics", "\t")]
)
def test_an_export_that_was_saved_as_a_workbook(tmp_path, export, delimiter):
    _, content, channels = EXPORTS[export]
    book = openpyxl.Workbook()
    for row in csv.reader(content.splitlines(), delimiter=delimiter):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    recording = read_recording(tmp_path / "a.xlsx")
    assert (recording.sample_rate_hz, recording.channel_names) == (2000, channels)
    assert_samples(recording, EMG)


def test_emgworks_padding_is_not_signal(tmp_path):
    rows = [["X[s]", "Arm: EMG 1"], *columns(TICKS / 2000, EMG[:, 0]), *[[0, 0]] * 30]
    recording = read_recording(write(tmp_path / "a.csv", rows))
    assert recording.sample_rate_hz == 2000
    assert_samples(recording, EMG[:, :1])


def test_labels_added_to_a_delsys_export(tmp_path):
    labels = ["rest"] * 40 + ["fist"] * 40
    rows = [["X[s]", "Arm: EMG 1", "label"], *columns(TICKS / 2000, EMG[:, 0], labels)]
    assert read_recording(write(tmp_path / "a.csv", rows)).labels.tolist() == labels


@pytest.mark.parametrize(
    ("width", "n_channels", "rate"), [(15, 4, 200), (24, 8, 250), (32, 16, 125)]
)
def test_brainflow_files_have_their_boards_channels(tmp_path, width, n_channels, rate):
    values = noise(N, width - 3)
    rows = [
        [f"{v:.6f}" for v in row] for row in np.c_[TICKS, values, 1.7e9 + TICKS / rate, TICKS * 0]
    ]
    recording = read_recording(write(tmp_path / "a.csv", text(rows, "\t")))
    assert recording.sample_rate_hz == rate
    assert_samples(recording, values[:, :n_channels])


def test_delsys_sensors_at_different_rates_are_resampled(tmp_path):
    path = write(tmp_path / "a.csv", emgworks(second_rate=1250))
    both = read_recording(path)
    assert (both.sample_rate_hz, both.n_channels) == (2000, 2)
    assert "resampled to the 2000 Hz of the fastest channel: Leg: EMG 2 at 1250 Hz" in both.warnings
    assert read_recording(path, channels=["Leg: EMG 2"]).sample_rate_hz == 1250


def test_labchart_blocks_and_comments(tmp_path):
    recording = read_recording(write(tmp_path / "a.txt", labchart()), label_column="comments")
    assert recording.breaks == (40,)
    assert recording.labels.tolist() == [None] * 10 + ["fist"] * 30 + [None] * 40
    with pytest.raises(MyoloopError, match="line 45: this block has Interval 1 ms"):
        read_recording(write(tmp_path / "a.txt", labchart("1 ms")))


def test_labchart_blocks_in_another_unit_are_refused(tmp_path):
    before, _, after = labchart().rpartition("Range=\t2.0 mV")
    assert read_recording(write(tmp_path / "a.txt", f"{before}Range=\t5.0 mV{after}")).breaks
    with pytest.raises(MyoloopError, match="line 47: this block has Range"):
        read_recording(write(tmp_path / "a.txt", f"{before}Range=\t2.0 V{after}"))


def test_biometrics_keeps_the_goniometer(tmp_path):
    recording = read_recording(write(tmp_path / "a.txt", biometrics()))
    np.testing.assert_array_equal(recording.auxiliary["Knee"], OTHER.astype("f"))
    assert recording.auxiliary_units["Knee"] == "deg"


@pytest.mark.parametrize(("rate", "n_channels"), [(200, 4), (250, 8), (125, 16)])
def test_old_openbci_files_have_their_boards_channels(tmp_path, rate, n_channels):
    values = noise(N, n_channels + 3)
    rows = columns(TICKS, *values.T, ["11:02:46.251"] * N)
    header = f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {rate}.0 Hz\n"
    recording = read_recording(write(tmp_path / "a.txt", header + text(rows, ", ")))
    assert recording.sample_rate_hz == rate
    assert_samples(recording, values[:, :n_channels])


@pytest.mark.parametrize(("microseconds", "rate"), [(9500, 200), (2000, 1000)])
def test_myo_is_200_hz_unless_the_stamps_show_another_device(tmp_path, microseconds, rate):
    values = noise(400, 8).astype(int)
    rows = [[1460008009965722 + row // 2 * microseconds, *values[row]] for row in range(400)]
    path = write(tmp_path / "a.csv", [["timestamp", *(f"emg{n}" for n in range(1, 9))], *rows])
    recording = read_recording(path)
    assert recording.sample_rate_hz == rate
    assert_samples(recording, values)
