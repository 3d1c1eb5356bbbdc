from dataclasses import replace

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.client import Subject
from myoloop.client.labelled_signal import join_segments, read_labelled_signal
from myoloop.client.replies import read
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import Segment

SUBJECT = read(
    Subject,
    {
        "subject": "ann",
        "labels": ["rest", "fist"],
        "sample_rate_hz": 1000.0,
        "n_channels": 2,
        "channel_names": ["flexor", "extensor"],
        "window_samples": 200,
        "from_a_newer_service": True,
    },
)
NOISE = np.random.default_rng(0).normal(size=(900, 2)).round(3).astype(np.float32)


def write(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]))
    return path


def test_only_a_window_within_one_segment_has_a_truth():
    labelled = join_segments([Segment(NOISE[:300], "fist", 0), Segment(NOISE[300:], "fist", 1)])
    truths = [labelled.truth(end, 200) for end in (199, 200, 300, 301, 500, 901)]
    assert truths == [None, "fist", "fist", None, "fist", None]


def test_a_file_is_cut_to_the_subject_and_put_in_the_models_order_and_spelling(tmp_path):
    who, labels = np.repeat(["bob", "Ann", "Ann"], 300), np.repeat(["rest", "FIST", "wave"], 300)
    path = write(tmp_path / "a.csv", "Extensor,Flexor,who,label", *NOISE.T, who, labels)
    settings = IngestSettings(subject_column="who")
    labelled = read_labelled_signal(path, settings, SUBJECT)
    np.testing.assert_array_equal(labelled.samples, NOISE[300:, ::-1])
    assert [labelled.truth(end, 200) for end in (300, 600)] == ["fist", None]
    assert "no label wave" in " ".join(labelled.notes)
    with pytest.raises(MyoloopError, match="but not 'eve'"):
        read_labelled_signal(path, settings, replace(SUBJECT, subject="eve"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sample_rate_hz": 200.0}, "rate is 1000 Hz, and subject 'ann' needs 200"),
        ({"n_channels": 8}, "2 channels, and subject 'ann' needs 8"),
        ({"window_samples": 1000}, "900 samples, and a decision needs 1000"),
    ],
)
def test_a_file_of_another_device_is_refused(tmp_path, change, message):
    path = write(tmp_path / "a.csv", "flexor,extensor", *NOISE.T)
    with pytest.raises(MyoloopError, match=message):
        read_labelled_signal(path, IngestSettings(sample_rate_hz=1000), replace(SUBJECT, **change))


def test_a_file_is_converted_to_the_models_unit(tmp_path):
    path = write(tmp_path / "a.csv", "extensor (uV),flexor (mV)", *(NOISE * [1000, 1]).T)
    labelled = read_labelled_signal(
        path, IngestSettings(), replace(SUBJECT, channel_units=("mV",) * 2)
    )
    np.testing.assert_allclose(labelled.samples, NOISE[:, ::-1], atol=1e-6)
