"""What EDF, BDF and WFDB allow, and their libraries do not expect."""

import edfio
import numpy as np
import pytest

from myoloop import MyoloopError, read_recording
from tests.recordings.tables import noise, write

EMG = noise(400, 2)


def edf_plus(path, reserved, onsets, note=b""):
    """Records of 0.1 s at 1000 Hz, each with its onset as it is spelt here."""
    signals = [edfio.EdfSignal(values, 1000, label=f"EMG{i}") for i, values in enumerate(EMG.T)]
    room = [edfio.EdfAnnotation(0, None, "x" * 60)]
    data = edfio.Edf(signals, annotations=room, data_record_duration=0.1).to_bytes()
    header, body = bytearray(data[:1024]), data[1024:]
    header[192:236] = reserved.ljust(44)
    size = len(body) // 4
    records = [
        (body[i * size :][:400] + b"+%s\x14\x14\0" % onset + note * (i == 0)).ljust(size, b"\0")
        for i, onset in enumerate(onsets.split())
    ]
    return write(path, bytes(header) + b"".join(records))


@pytest.mark.parametrize("reserved", [b"EDF+D", b"EDF+D from our recorder"])
def test_edf_gaps_are_never_joined(tmp_path, reserved):
    with pytest.raises(MyoloopError, match="gaps between its data records"):
        read_recording(edf_plus(tmp_path / "a.edf", reserved, b"0 0.1 5.2 5.3"))
    whole = edf_plus(tmp_path / "b.edf", reserved, b"0 0.1 0.2 0.30000000000000004")
    assert read_recording(whole).n_samples == 400


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_edf_annotations_count_from_the_first_record(tmp_path, encoding):
    note = "+0.6\x150.2\x14poing fermé\x14\0".encode(encoding)
    recording = read_recording(edf_plus(tmp_path / "a.edf", b"EDF+C", b"0.5 0.6 0.7 0.8", note))
    assert recording.labels.tolist() == [None] * 100 + ["poing fermé"] * 200 + [None] * 100


def test_an_unused_edf_signal_is_passed_over(tmp_path):
    names = ["EMG1", "EMG2", "-"]
    signals = [edfio.EdfSignal(noise(400)[:, i], 400, label=n) for i, n in enumerate(names)]
    data = bytearray(edfio.Edf(signals).to_bytes())
    data[656:664] = b"-32768  "  # the third signal's digital maximum
    recording = read_recording(write(tmp_path / "a.edf", bytes(data)))
    assert (recording.channel_names, list(recording.left_out)) == (("EMG1", "EMG2"), ["-"])


def test_biosemi_triggers_last_until_the_next(tmp_path):
    status = np.full(1536, 0x100000, np.int32)
    for code in (1, 2, 3):
        status[512 * (code - 1) :][:5] += code
    status[:700] |= 0x10000
    signals = [
        edfio.BdfSignal(noise(1536, 1)[:, 0], 512, label="EXG1", physical_dimension="uV"),
        edfio.BdfSignal.from_digital(status, 512, label="Status", physical_range=(-262144, 262143)),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    labels = read_recording(tmp_path / "a.bdf", label_column="Status").labels
    assert labels.tolist() == ["1"] * 512 + ["2"] * 512 + ["3"] * 512


@pytest.mark.parametrize("rate", ["2048", "2.048e+03", "2.048E3/1000(0)"])
def test_a_wfdb_rate_with_an_exponent(tmp_path, rate):
    write(tmp_path / "a.dat", EMG.astype("<i2").tobytes())
    signals = "".join(f"a.dat 16 1/mV 16 0 0 0 0 EMG{i}\n" for i in range(2))
    recording = read_recording(write(tmp_path / "a.hea", f"a 2 {rate} 390\n{signals}"))
    assert recording.sample_rate_hz == 2048
    np.testing.assert_array_equal(recording.samples, EMG[:390].astype(int))
