from dataclasses import replace

import numpy as np
import pytest

from myoloop.ingest.calibration_file import SUFFIX, encode_calibration, with_calibrations
from myoloop.ingest.common_device import conformed
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.ingest.levels import scales
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import Device
from myoloop.simulator import SimulatedWearer

WEARER, DEVICE = SimulatedWearer(n_channels=3), Device(1000, ("a", "b", "c"), units=("mV",) * 3)
DATA = replace(WEARER.subject("s", 3, 0.5, heldout=1), device=DEVICE)
SETTINGS = IngestSettings("{subject}/{label}_{repetition}.csv", 1000, rest_label="rest")


def load(folder, usual, odd, order, scale):
    """Six takes of each label, of which the very first file is the odd one."""
    (folder / "s").mkdir()
    for label in WEARER.labels:
        for take in range(6):
            samples, is_odd = WEARER.signal(label, 0.5, take), (label, take) == ("fist", 0)
            rows, header = (samples[:, order] * scale, odd) if is_odd else (samples, usual)
            np.savetxt(
                folder / f"s/{label}_{take}.csv", rows, "%.5f", ",", header=header, comments=""
            )
    return load_subject("s", find_subjects(folder, SETTINGS)["s"], SETTINGS)


def changed(data, order, scale, units):
    names = tuple(data.device.channel_names[index] for index in order)
    sides = {
        side: tuple(replace(s, samples=s.samples[:, order] * scale) for s in getattr(data, side))
        for side in ("train", "heldout")
    }
    return replace(data, device=Device(1000, names, units=units), **sides)


def test_the_first_file_does_not_outvote_the_others(tmp_path):
    data = load(tmp_path, "a (mV),b (mV),c (mV)", "c (uV),a (uV),b (uV)", [2, 0, 1], 1000)
    assert data.device == DEVICE
    np.testing.assert_allclose(data.train[0].samples, WEARER.signal("fist", 0.5), atol=1e-5)


@pytest.mark.parametrize("odd", ["a,b,c", "a (uV),b (uV),c (uV)"])
def test_a_take_in_a_unit_that_cannot_be_converted_is_left_out(tmp_path, odd):
    data = load(tmp_path, "a,b,c", odd, [0, 1, 2], 1000)
    assert "s/fist_0.csv" not in {segment.source for segment in data.train}
    assert len(data.train) == 15 and data.device.units == ()
    assert any("s/fist_0.csv" in text and "times larger" in text for text in data.warnings)


@pytest.mark.parametrize("units", [DEVICE.units, ()], ids=["stated", "told by the level"])
def test_recordings_take_the_order_and_unit_of_the_model(units):
    other = changed(DATA, [2, 0, 1], 1000, ("uV",) * 3)
    data = conformed(other, replace(DEVICE, units=units), scales(DATA.train))
    assert data.device == DEVICE
    np.testing.assert_allclose(data.heldout[1].samples, DATA.heldout[1].samples, rtol=1e-6)


@pytest.mark.parametrize(("units", "is_kept"), [(("uV",) * 3, True), ((), False)])
def test_a_calibration_joins_the_recordings_only_in_their_order_and_unit(tmp_path, units, is_kept):
    shown = replace(WEARER.subject("s", 1, 0.7, heldout=0), device=DEVICE)
    path = tmp_path / f"1{SUFFIX}"
    path.write_bytes(encode_calibration(changed(shown, [2, 0, 1], 1000, units)))
    data = with_calibrations("s", DATA, [MatchedFile(path, path.name, "s", "1")])
    added = data.train[len(DATA.train) :]
    assert len(added) == 4 * is_kept and bool(data.warnings) != is_kept
    for now, then in zip(added, shown.train, strict=False):
        np.testing.assert_allclose(now.samples, then.samples, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"sample_rate_hz": 1010, "channel_names": ("A", "B", "C"), "units": ()}, None),
        ({"sample_rate_hz": 2000}, "3 channels at 2000 Hz instead of 3 at 1000 Hz"),
        ({"channel_names": ("a", "c", "b")}, "'c' instead of 'b' as channel 1"),
        ({"units": ("mV", "uV", "")}, "samples in uV instead of mV"),
    ],
)
def test_a_change_of_device_is_named(change, expected):
    assert DEVICE.change_to(replace(DEVICE, **change)) == expected
