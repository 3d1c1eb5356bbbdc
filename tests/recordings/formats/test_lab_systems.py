import gzip
import io
import json
import tarfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from myoloop import MyoloopError, read_recording
from tests.recordings import lab_files
from tests.recordings.lab_files import EMG, NAMES, WRITERS, xdf, xdf_stream
from tests.recordings.tables import noise, write

LABELS = ["rest"] * 200 + ["fist"] * 200


def assert_emg(recording, names=NAMES):
    assert (recording.sample_rate_hz, recording.channel_names) == (2000, names)
    np.testing.assert_allclose(recording.samples, EMG, atol=1e-4)
    assert recording.warnings == ()


@pytest.mark.parametrize("name", WRITERS)
def test_each_system_gives_its_rate_and_only_its_emg(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    for each in (path, write(tmp_path / f"{name}.gz", gzip.compress(path.read_bytes()))):
        recording = read_recording(each)
        assert_emg(recording, ("ch0", "ch1") if name == "a.wav" else NAMES)
        assert set(recording.units) == {"" if name in ("a.wav", "a.json", "a.h5") else "mV"}
    with pytest.raises(MyoloopError, match="but the file says 2000 Hz"):
        read_recording(path, sample_rate_hz=1000)


@pytest.mark.parametrize("counts", ["{}", "{} samples", ""])
@pytest.mark.parametrize(("delimiter", "timed"), [("\t", False), (",", True)])
def test_acqknowledge_text(tmp_path, delimiter, timed, counts):
    assert_emg(read_recording(lab_files.biopac_text(tmp_path / "a.txt", delimiter, timed, counts)))


def test_vicon_reads_only_its_devices(tmp_path):
    angles = (
        "Model Outputs\n100\n,,P:Elbow,\nFrame,Sub Frame,RX,RY\n,,deg,deg\n1,0,30,15\n2,0,31,14\n"
    )
    events = "Events\n100\nSubject,Context,Name,Time (s),Description\nP,General,Go,0.1,\n\n"
    for before, after in (("", "\n" + angles), (events + angles + "\n", "\n")):
        assert_emg(read_recording(lab_files.vicon(tmp_path / "a.csv", before, after)))
    with pytest.raises(MyoloopError, match="it has Model Outputs, but no Devices"):
        read_recording(write(tmp_path / "b.csv", angles))


def test_a_wav_that_was_cut_off_or_never_closed(tmp_path):
    data = lab_files.wav(tmp_path / "a.wav").read_bytes()
    at = data.index(b"data") + 4
    unclosed = data[:4] + bytes(4) + data[8:at] + bytes(4) + data[at + 4 :]
    for content, n_samples in ((data[:-803], 299), (unclosed, 400)):
        recording = read_recording(write(tmp_path / "b.wav", content))
        np.testing.assert_allclose(recording.samples, EMG[:n_samples], rtol=1e-6)
        assert "cut off" in recording.warnings[0]


def test_c3d_events_can_be_the_labels(tmp_path):
    path = lab_files.c3d_file(tmp_path / "a.c3d")
    assert read_recording(path).labels is None
    assert (
        read_recording(path, label_column="events").labels.tolist() == [None] * 200 + LABELS[200:]
    )


def test_xdf_markers_and_other_streams(tmp_path):
    cues = xdf_stream("Cues", "Markers", 0, [99.5, 100.1], [["rest"], ["fist"]])
    imu = xdf_stream("Wrist", "Accelerometer", 100, 100 + np.arange(20) / 100, noise(20))
    path = xdf(tmp_path / "a.xdf", cues, imu)
    recording = read_recording(path)
    assert recording.channel_names == NAMES
    assert (recording.labels.tolist(), recording.left_out["Wrist"]) == (LABELS, "another stream")
    assert read_recording(path, variable="wrist").sample_rate_hz == 100
    cut = read_recording(write(tmp_path / "b.xdf", xdf(path).read_bytes()[:-9]))
    assert (cut.n_samples, "cut off" in cut.warnings[0]) == (350, True)


def tone(seconds):
    return 5 + np.sin(2 * np.pi * 80 * seconds)


def test_two_emg_streams_are_joined_by_their_times(tmp_path):
    stamps = 100.0102 + np.arange(300) / 1000
    path = xdf(tmp_path / "a.xdf", xdf_stream("Leg", "EMG", 1000, stamps, tone(stamps)[:, None]))
    recording = read_recording(path)
    assert recording.samples.shape == (379, 3)
    expected = tone(100 + np.arange(21, 400) / 2000)
    np.testing.assert_allclose(recording.samples[10:, 2], expected[10:], atol=0.01)
    assert "resampled" in recording.warnings[0]


def test_channels_at_different_rates_are_resampled(tmp_path):
    import edfio

    rates = {"Biceps": 2000, "Triceps": 1260, "Chest": 20, "label": 10}
    values = {name: tone(np.arange(rate) / rate + 0.001) for name, rate in rates.items()}
    values["label"] = np.arange(10) // 5 * 1.0
    signals = [edfio.EdfSignal(values[name], rate, label=name) for name, rate in rates.items()]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording = read_recording(tmp_path / "a.edf")
    assert (recording.channel_names, recording.n_samples) == (("Biceps", "Triceps"), 2000)
    np.testing.assert_allclose(*recording.samples[30:-30].T, atol=0.01)
    assert "Triceps at 1260 Hz" in recording.warnings[0]
    assert recording.labels.tolist() == ["0"] * 1000 + ["1"] * 1000


FRAME = pd.DataFrame(EMG, columns=NAMES).assign(time=np.arange(400) / 2000, label=LABELS)
PACKETS = [
    {"t": at / 2000, "emg": EMG[at : at + 10].tolist(), "imu": {"x": 1}, "label": LABELS[at]}
    for at in range(0, 400, 10)
]
DOCUMENTS = {
    **{orient: FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split")},
    "lines": FRAME.to_json(orient="records", lines=True),
    "matrix": json.dumps({"fs": 2000, "emg": EMG.T.tolist(), "channels": NAMES, "labels": LABELS}),
    "channels": json.dumps(
        {
            "label": LABELS,
            "signals": [
                {"name": name, "rate": 2000, "values": FRAME[name].tolist()} for name in NAMES
            ],
        }
    ),
    "a list in each record": json.dumps(
        [{"t": i / 2000, "emg": row, "label": LABELS[i]} for i, row in enumerate(EMG.tolist())]
    ),
    "packets": json.dumps(PACKETS),
}


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_json_in_its_usual_shapes(tmp_path, kind):
    recording = read_recording(write(tmp_path / "a.json", DOCUMENTS[kind]))
    assert_emg(recording, ("ch0", "ch1") if kind[:2] in ("a ", "pa") else NAMES)
    assert recording.labels.tolist() == LABELS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"emg": [1, 2,\n 3 4]}', "line 2, character 4: this is not valid JSON"),
        ('{"emg": [[1, 2], [3]]}', "emg: its rows differ in length"),
        ('// left arm\n{"emg": [\n1,\n2]}', "line 1, character 1: this is not valid JSON"),
        ('{"name": "a study"}', "no array of numbers"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(5),
)
def test_bad_json(tmp_path, content, message):
    with pytest.raises(MyoloopError, match=message):
        read_recording(write(tmp_path / "a.json", content))


def test_a_missing_value_does_not_cost_json_a_channel(tmp_path):
    content = json.dumps({"fs": 100, "a": ["n/a", *EMG[1:, 0]], "b": [None, *EMG[1:, 1]]})
    assert read_recording(write(tmp_path / "a.json", content)).samples.shape == (400, 2)


def test_hdf5_records_frames_and_choices(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        records = np.zeros(400, [("time", "f8"), ("emg", "f4", 2), ("label", "S4")])
        records["time"], records["emg"], records["label"] = FRAME["time"], EMG, LABELS
        file["series"] = records
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["df/block0_values"], file["df/axis1"] = FRAME.iloc[:, :3], np.arange(400)
        file["df/block0_items"] = np.array(FRAME.columns[:3], "S")
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["one/emg"], file["two/emg"], file.attrs["fs"] = EMG[::-1], EMG, 2000
    assert read_recording(tmp_path / "a.h5").labels.tolist() == LABELS
    assert_emg(read_recording(tmp_path / "b.h5"))
    with pytest.raises(MyoloopError, match=r"several arrays could be the EMG: one\.emg"):
        read_recording(tmp_path / "c.h5")
    assert_emg(read_recording(tmp_path / "c.h5", variable="/two/emg"), ("ch0", "ch1"))


def test_hdf5_opens_no_other_file_and_fills_no_memory(tmp_path):
    other = write(tmp_path / "private", EMG.tobytes())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("emg", EMG.shape, "f8", external=[(other, 0, EMG.nbytes)])
    with pytest.raises(MyoloopError, match="no array of numbers"):
        read_recording(tmp_path / "a.h5")
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("emg", (10**8, 8), "f8", chunks=True)
    with pytest.raises(MyoloopError, match="times its size"):
        read_recording(tmp_path / "b.h5")


def test_an_array_in_another_sensors_group_is_the_last_choice(tmp_path):
    savemat(tmp_path / "a.mat", {"arm": {"data": EMG}, "imu": {"data": noise(400)}, "fs": 2000})
    savemat(tmp_path / "b.mat", {"EEG": {"data": EMG, "srate": 2000}})
    for name in ("a.mat", "b.mat"):
        assert_emg(read_recording(tmp_path / name), ("ch0", "ch1"))


def tar():
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.sig"))
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.otb+", tar(), "OTB.*Export it from OT BioLab"),
        ("a.vhdr", "Brain Vision Data Exchange Header File\nCh1=1,,0.1\n", "Export it as EDF"),
        ("a.bin", b"TDSm" + bytes(99), "TDMS.*Export it as CSV"),
        ("a.smrx", bytes(range(256)), "Export it from Spike2"),
    ],
    ids=range(4),
)
def test_other_formats_are_named(tmp_path, name, content, advice):
    with pytest.raises(MyoloopError, match=advice):
        read_recording(write(tmp_path / name, content))


def test_real_lab_files(real_data):
    folder = real_data / "formats"
    c3d, csv = (read_recording(folder / f"vicon_analogs.{end}") for end in ("c3d", "csv.gz"))
    assert (c3d.sample_rate_hz, csv.sample_rate_hz, c3d.samples.shape) == (2000, 2000, (11_600, 13))
    order = [[n.split(".")[1] for n in c3d.channel_names].index(n) for n in csv.channel_names]
    np.testing.assert_allclose(c3d.samples[:, order], csv.samples, rtol=0.01, atol=1e-8)
    acq = read_recording(folder / "biopac_r42.acq")
    assert (acq.sample_rate_hz, acq.samples.shape, acq.units) == (1000, (7901, 1), ("mV",))
    assert read_recording(folder / "lsl_minimal.xdf").samples[0].tolist() == [192, 255, 238]
