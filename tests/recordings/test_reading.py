import gzip
import pickle
import zipfile

import numpy as np
import pytest

from myoloop import MyoloopError, read_recording
from myoloop.recordings import limits
from tests.recordings.tables import cued, noise, text, write


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.mat",
            "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n",
            "line 1: .*git lfs pull",
        ),
        ("a.edf", "../../.git/annex/objects/ab/cd/MD5E-s9--0.edf", "git annex get"),
        ("a.csv", "", "is empty"),
        ("a.csv", "time,emg\n", "no rows of numbers"),
        ("a.csv", "<html><body>Not found</body></html>", "no rows of numbers"),
        ("a.csv", noise(3, 400), "looks transposed"),
        ("a.pkl", pickle.dumps(noise()), "pickle"),
        ("a.xyz", bytes(range(256)) * 4, "not a format"),
        ("a.mat", b"MATLAB 5.0".ljust(124) + b"\0\1IM" + bytes(range(99)), "cut off"),
        ("a.parquet", b"PAR1" + bytes(99), "damaged"),
        ("a.xlsx", b"PK\3\4" + bytes(99), "damaged"),
    ],
)
def test_what_is_no_recording_gets_its_cause(tmp_path, name, content, message):
    with pytest.raises(MyoloopError, match=f"{name}.*{message}"):
        read_recording(write(tmp_path / name, content), sample_rate_hz=100)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(MyoloopError, match="no such file"):
        read_recording(tmp_path / "a.csv")
    with pytest.raises(MyoloopError, match="is a folder"):
        read_recording(tmp_path)


def test_a_channel_without_values_is_named(tmp_path):
    rows = [["emg1", "emg2", "emg3"], *([a, "", c] for a, _, c in noise())]
    with pytest.raises(MyoloopError, match="line 2: emg2 has no value in 60 of 60 rows"):
        read_recording(write(tmp_path / "a.csv", rows), sample_rate_hz=100)


def too_large(path):
    with write(path, noise()).open("r+b") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)


def packed_too_well(path):
    write(path, gzip.compress((b" " * 4000 + b"1,2\n") * 250) * 400)


def zipped_too_well(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("emg.npy", bytes(34 << 20))


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("a.csv", too_large, "bytes is over the limit"),
        ("a.csv.gz", packed_too_well, "200 times its size"),
        ("a.npz", zipped_too_well, "200 times its size"),
        ("a.csv", lambda path: write(path, noise(3, 1100)), "1,100 channels is over"),
        ("a.csv", lambda path: write(path, noise(3, 5000)), "5,000 columns is over"),
        ("a.csv", lambda path: write(path, "1," * 2**21), "a line is longer"),
        ("a.csv", lambda path: write(path, cued(range(300), 20)), "300 different labels"),
    ],
)
def test_limits(tmp_path, name, make, message):
    make(tmp_path / name)
    with pytest.raises(MyoloopError, match=message) as caught:
        read_recording(tmp_path / name, sample_rate_hz=100)
    assert caught.value.code == "over_limit"


@pytest.mark.parametrize(
    ("shape", "is_envelope"),
    [
        (lambda x: x, False),
        (lambda x: x + 512, False),
        (np.abs, True),
        (lambda x: np.abs(x) + 2, True),
    ],
)
def test_an_envelope_is_told_from_raw_counts(tmp_path, shape, is_envelope):
    path = write(tmp_path / "a.csv", shape(noise(2000) * np.repeat([0.1, 1], 1000)[:, None]))
    assert read_recording(path, sample_rate_hz=100).envelope is is_envelope
    assert (
        read_recording(path, sample_rate_hz=100, envelope=not is_envelope).envelope != is_envelope
    )


def test_held_values_are_reported(tmp_path):
    path = write(tmp_path / "a.csv", text(np.repeat(noise(), 5, axis=0)))
    assert "80% of the rows repeat" in read_recording(path, sample_rate_hz=1000).warnings[0]


@pytest.mark.parametrize(
    ("name", "rate", "shape"),
    [
        ("formats/ninapro_S1_A1_E1.mat", 100, (101_014, 10)),
        ("formats/delsys_trigno.csv", 1259.259, (2519, 2)),
        ("formats/noraxon_export.csv", 2000.3556, (75_600, 1)),
        ("formats/opensignals.txt", 1000, (6600, 2)),
        ("formats/openbci_ganglion.txt", 200, (26_207, 4)),
        ("formats/openbci_gui_v5.txt", 250, (22_490, 8)),
        ("formats/labchart_export.txt", 100, (24_006, 2)),
        ("formats/myo_capture.csv", 200, (798, 8)),
        ("formats/uci_gestures.txt", 1000, (57_974, 8)),
        ("formats/hold_weight.edf", 2000, (2000, 1)),
        ("formats/emg_healthy.hea", 4000, (50_860, 1)),
        ("uci-lower-limb/1Nmar.txt", 1000, (5681, 4)),
        ("uci-lower-limb/9Asen.txt", 1000, (18_706, 4)),
        ("uci-basic-hand/male_1.mat", 500, (540_000, 2)),
        ("biopatrec-forearm/1.mat", 2000, (360_000, 4)),
    ],
)
def test_real_files(real_data, name, rate, shape):
    recording = read_recording(real_data / name)
    assert (recording.sample_rate_hz, recording.samples.shape) == (rate, shape)
    assert np.isfinite(recording.samples).all()
    assert recording.envelope == ("ninapro" in name)


def test_real_faults(real_data):
    with pytest.raises(MyoloopError, match="byte 252: malformed EDF header"):
        read_recording(real_data / "formats/malformed_header.edf")
    broken = read_recording(real_data / "formats/myo_broken_row.txt", sample_rate_hz=200)
    assert broken.n_channels == 8
    assert broken.warnings[-1].startswith("lines 1032, 1033:")
