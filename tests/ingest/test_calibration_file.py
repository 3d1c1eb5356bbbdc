from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.ingest.calibration_file import FORMAT_VERSION, decode_calibration, encode_calibration
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import Device
from myoloop.simulator import SimulatedWearer

WEARER = SimulatedWearer(n_channels=4)
SETTINGS = IngestSettings("**/{subject}_{label}_{repetition}.*", 1000)


@pytest.fixture
def folder(tmp_path):
    for segment in WEARER.subject(repetitions=3, heldout=0).train:
        np.save(tmp_path / f"old_{segment.source}.npy", segment.samples)
    (tmp_path / "calibrations/any").mkdir(parents=True)
    return tmp_path


def export(folder, content):
    (folder / "calibrations/any/a_b_c.calibration.npz").write_bytes(content)


def loaded(folder, subject):
    return load_subject(subject, find_subjects(folder, SETTINGS)[subject], SETTINGS)


def test_an_enrolled_subject_is_read_and_split_whatever_the_pattern(folder):
    export(folder, encode_calibration(WEARER.subject("Zoë/2", repetitions=3, heldout=0)))
    data = loaded(folder, "Zoë/2")
    assert list(find_subjects(folder, SETTINGS)) == ["old", "Zoë/2"]
    assert (len(data.train), len(data.heldout), data.rest_label) == (8, 4, "rest")


def test_one_from_another_device_is_left_out_with_a_warning(folder):
    export(folder, encode_calibration(replace(WEARER, n_channels=6).subject("old")))
    data = loaded(folder, "old")
    assert len(data.train) == 8
    assert "6 channels" in data.warnings[-1]


def test_a_folder_may_hold_nothing_else(folder):
    export(folder, encode_calibration(WEARER.subject("new")))
    for path in folder.glob("*.npy"):
        path.unlink()
    assert list(find_subjects(folder, SETTINGS)) == ["new"]


def test_held_out_signal_in_one_is_not_trained_on(folder):
    before = loaded(folder, "old")
    copied = replace(before.heldout[0], samples=before.heldout[0].samples[100:])
    fresh = replace(copied, samples=WEARER.signal(copied.label, 2, 99))
    export(folder, encode_calibration(replace(before, train=(copied, fresh))))
    after = loaded(folder, "old")
    assert (len(after.train), len(after.heldout)) == (len(before.train) + 1, len(before.heldout))
    assert np.array_equal(after.train[-1].samples, fresh.samples)
    assert after.warnings[-1].startswith("leak: calibrations/any/a_b_c")


def test_a_damaged_one_fails_alone(folder):
    export(folder, encode_calibration(WEARER.subject("old"))[:-100])
    assert len(loaded(folder, "old").train) == 8
    with pytest.raises(MyoloopError, match=r"a_b_c.calibration.npz: the calibration is damaged"):
        loaded(folder, "calibrations/any/a_b_c.calibration.npz")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_simulated_sample_of_each_format_opens_whole(version):
    path = Path(__file__).parent / "samples" / f"format_{version}.calibration.npz"
    data = decode_calibration(path, path.name)
    units = () if version == 1 else ("mV", "mV")
    assert (data.subject, data.rest_label) == ("Zoë", "rest")
    assert data.device == Device(1000.0, ("ch0", "ch1"), units=units)
    assert [(s.label, s.samples.shape) for s in data.train] == [
        ("rest", (250, 2)),
        ("fist", (250, 2)),
    ]
    assert data.train[1].samples[100] == pytest.approx([-0.98585683, -0.62115675])
