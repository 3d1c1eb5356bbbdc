import numpy as np
import pytest

from myoloop import MyoloopError, read_recording
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.sidecars import side_files
from tests.recordings.tables import noise, write

CODES = np.arange(300) // 100
WORDS = np.array(["rest", "fist", "open"])[CODES]


def save(path, array):
    if path.suffix == ".npy":
        np.save(path, array)
    else:
        write(path, np.reshape(array, (len(array), -1)))
    return path


@pytest.mark.parametrize(
    ("name", "twin", "labels", "expected"),
    [
        ("s01_emg.npy", "s01_ann.npy", WORDS.astype("S"), WORDS),
        ("X_train.npy", "y_train.npy", CODES[:, None] * 1.0, CODES),
        ("data_1.npy", "label_1.npy", np.eye(3)[CODES], CODES),
        ("ann_emg.csv", "ann_labels.csv", np.r_[["gesture"], WORDS], WORDS),
        ("take.txt", "take_labels.txt", np.c_[np.arange(300), CODES], CODES),
        (
            "b.csv",
            "b_labels.csv",
            np.r_[["Day 1", "", "class,by"], np.char.add(WORDS, ",JB")],
            WORDS,
        ),
        ("EMG.csv", "Labels.npy", WORDS, WORDS),
    ],
)
def test_one_label_per_sample(tmp_path, name, twin, labels, expected):
    path, twin = save(tmp_path / name, noise(300)), save(tmp_path / twin, labels)
    assert read_recording(path, sample_rate_hz=100).labels.tolist() == list(map(str, expected))
    assert read_recording(path, sample_rate_hz=100, events="none").labels is None
    assert side_files(path, IngestSettings()) == [twin]


def test_a_twin_of_another_length_is_not_used(tmp_path):
    path = save(tmp_path / "s_emg.npy", noise(300))
    save(tmp_path / "s_labels.npy", CODES[:-9])
    recording = read_recording(path, sample_rate_hz=100)
    assert recording.labels is None
    assert "291 labels, and the recording has 300 rows" in recording.warnings[0]
    with pytest.raises(MyoloopError, match=r"s_labels\.npy: it holds 291 labels"):
        read_recording(path, sample_rate_hz=100, events="s_labels.npy")


def test_events_names_any_twin_and_a_twin_may_hold_intervals(tmp_path):
    path = save(tmp_path / "a.npy", noise(300))
    save(tmp_path / "a_cues.npy", WORDS)
    assert read_recording(path, sample_rate_hz=100, events="{name}_cues.npy").labels[-1] == "open"
    write(tmp_path / "a_labels.csv", "start,end,label\n0,1,fist\n")
    assert read_recording(path, sample_rate_hz=100).labels[[0, -1]].tolist() == ["fist", None]


def test_a_pickled_twin_is_never_loaded(tmp_path):
    path = save(tmp_path / "s_emg.npy", noise(300))
    save(tmp_path / "s_ann.npy", WORDS.astype(object))
    assert "holds no list of labels" in read_recording(path, sample_rate_hz=100).warnings[0]
