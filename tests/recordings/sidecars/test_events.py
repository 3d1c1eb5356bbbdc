import pytest

from myoloop import MyoloopError, read_recording
from tests.recordings.tables import noise, text, write

BIDS = [
    ["onset", "duration", "trial_type"],
    [0.1, 0.2, "fist"],
    [0.3, 0.1, "n/a"],
    [0.4, 0.2, "open"],
]
EXPECTED = [None] * 10 + ["fist"] * 20 + [None] * 10 + ["open"] * 20


def read(tmp_path, name, content, encoding="utf-8", **settings):
    write(tmp_path / name, content, encoding)
    path = write(tmp_path / "sub-1_emg.csv", [["a", "b", "c"], *noise()])
    return read_recording(path, sample_rate_hz=100, **settings)


@pytest.mark.parametrize("name", ["sub-1_events.tsv", "sub-1_emg_events.csv", "events.tsv"])
def test_events_beside_a_recording_label_it(tmp_path, name):
    assert read(tmp_path, name, text(BIDS, "\t")).labels.tolist() == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        "Cues\n\n" + text(BIDS, ";", "\r\n").replace(".", ",").replace("onset", "Onset "),
        "label,start_ms,end_ms\nfist,100,300\n\nopen,400,600",
    ],
)
def test_events_as_people_save_them(tmp_path, content):
    recording = read(tmp_path, "sub-1_emg cues.txt", content, "utf-16", events="{name} cues.txt")
    assert recording.labels.tolist() == EXPECTED


def test_marks_without_durations_last_until_the_next(tmp_path):
    recording = read(tmp_path, "events.csv", "onset,duration,value\n0.2,n/a,1\n0.5,0,2\n")
    assert recording.labels.tolist() == [None] * 20 + ["1"] * 30 + ["2"] * 10
    assert "no durations" in recording.warnings[0]


def test_overlapping_and_late_events_are_reported(tmp_path):
    rows = [*BIDS, [0.2, 0.1, "trial"], [400, 200, "open"]]
    recording = read(tmp_path, "events.csv", rows)
    assert recording.labels[15:35].tolist() == ["fist"] * 5 + [None] * 15
    assert "in seconds" in recording.warnings[0]
    assert "overlap" in recording.warnings[1]
    assert read(tmp_path, "events.csv", rows, unlabelled="trial").labels.tolist() == EXPECTED


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*BIDS, ["soon", 1, "fist"]], "events.csv, line 5: 'soon' is not a time"),
        ([*BIDS, [0.5, -1, "fist"]], "line 5: the interval ends before it starts"),
        ([["a", "b"], [1, 2]], "expected the columns onset"),
    ],
)
def test_bad_events(tmp_path, rows, message):
    with pytest.raises(MyoloopError, match=message):
        read(tmp_path, "events.csv", rows)
    assert read(tmp_path, "events.csv", rows, events="none").labels is None


def test_the_bids_list_of_channels_says_which_are_emg(tmp_path):
    listed = text([["name", "type"], ["a", "EMG"], ["b", "MISC"], ["c", "EMG"]], "\t")
    assert read(tmp_path, "sub-1_channels.tsv", listed).channel_names == ("a", "c")


@pytest.mark.parametrize(
    ("events", "labels", "warning"),
    [
        ("trial_type,value\n0,3,n/a,a\n3,3,n/a,b", "aaabbb", ""),
        ("event_type\n0,0.1,a\n3,0.1,b", "aaabbb", "until the next"),
        ("trial_type\n0,0,a\n1,1,BAD_muscle\n3,n/a,b", "a-abbb", "1 s is marked as bad"),
        ("trial_type\n0,3,a\n3,0,b", "aaa---", "without a duration label nothing: b"),
        ("sample\n0,3,0", "", "holds no labels"),
    ],
)
def test_events_as_bids_data_sets_have_them(tmp_path, events, labels, warning):
    write(tmp_path / "s_events.csv", f"onset,duration,{events}\n")
    recording = read_recording(write(tmp_path / "s_emg.csv", noise()), sample_rate_hz=10)
    found = () if recording.labels is None else recording.labels[::10]
    assert "".join(label or "-" for label in found) == labels
    assert warning in " ".join(recording.warnings)


def test_a_channel_marked_bad_is_reported(tmp_path):
    write(tmp_path / "s_channels.tsv", "name\ttype\tstatus\na\tEMG\tgood\nb\tEMG\tbad\n")
    path = write(tmp_path / "s_emg.csv", [["a", "b"], *noise(60, 2)])
    assert "marks b as bad" in read_recording(path, sample_rate_hz=10).warnings[0]


def test_a_physio_file_is_described_by_its_json(tmp_path):
    about = '{"SamplingFrequency": 10, "StartTime": -1, "Columns": ["emg", "cardiac", "trigger"]}'
    write(tmp_path / "s_recording-arm_physio.json", about)
    write(tmp_path / "s_events.tsv", "onset\tduration\ttrial_type\n0\t5\tfist\n")
    recording = read_recording(write(tmp_path / "s_recording-arm_physio.tsv", noise()))
    assert (recording.sample_rate_hz, recording.channel_names) == (10, ("emg",))
    assert recording.labels.tolist() == [None] * 10 + ["fist"] * 50
