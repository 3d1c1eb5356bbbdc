"""The same simulated signal, as each lab system saves it. Two muscles in mV at 2000 Hz."""

import json
import struct
import warnings

import numpy as np

from tests.recordings.tables import noise, text, write

EMG = (noise(400, 2) / 100).round(4)
FORCE = np.linspace(0, 40, 400).round(2)
NAMES = ("EMG flexor", "EMG extensor")


def biopac_text(path, delimiter="\t", timed=True, counts="{}"):
    head = [
        "demo.acq",
        "0.5 msec/sample",
        "3 channels",
        NAMES[0],
        "mV",
        NAMES[1],
        "mV",
        "Grip",
        "kg",
    ]
    rows = [
        ["milliSec", "CH1", "CH2", "CH3", ""],
        *[["", *[counts.format(400)] * 3, ""]] * bool(counts),
        *([i / 2, *row, force, ""] for i, (row, force) in enumerate(zip(EMG, FORCE, strict=True))),
    ]
    return write(path, "\n".join(head) + "\n" + text([r[not timed :] for r in rows], delimiter))


def biopac_mat(path):
    from scipy.io import savemat

    about = {"isi": 0.5, "isi_units": "ms", "labels": [*NAMES, "Grip"], "units": ["mV", "mV", "kg"]}
    savemat(path, {"data": np.c_[EMG, FORCE], **about})
    return path


def vicon(path, before="", after=""):
    rows = [
        ["Devices"],
        [2000],
        ["", "", "Sensor 1", "Sensor 2", "Sensor 3", "Plate - Force"],
        ["Frame", "Sub Frame", *NAMES, "EMG3", "Fz"],
        ["", "", "mV", "mV", "mV", "N"],
        *([1 + i // 20, i % 20, *row, 0, FORCE[i]] for i, row in enumerate(EMG)),
    ]
    return write(path, before + text(rows) + after, "utf-8-sig")


def c3d_file(path):
    import c3d

    writer = c3d.Writer(point_rate=100, analog_rate=2000)
    analog = np.c_[EMG, FORCE].T
    writer.add_frames(
        [(np.zeros((1, 5), np.float32), analog[:, at : at + 20]) for at in range(0, 400, 20)]
    )
    writer.set_point_labels(["wrist"])
    writer.set_analog_labels([*NAMES, "Grip"])
    writer.analog_group.set_str("UNITS", "", "mVmVN ", 2, 3)
    events = writer.get_create("EVENT")
    events.add_str("LABELS", "", "fist", 4, 1)
    events.add_param(
        "TIMES", bytes_per_element=4, bytes=struct.pack("<2f", 0, 0.1), dimensions=[2, 1]
    )
    with path.open("wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)
    return path


def xdf_stream(name, kind, rate, stamps, values, labels=()):
    """The tag and content of each of a stream's chunks."""
    is_text = isinstance(values[0][0], str)
    channels = "".join(
        f"<channel><label>{each}</label><unit>mV</unit></channel>" for each in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(values[0])}"
        f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>"
        f"{'string' if is_text else 'float32'}</channel_format><desc><channels>{channels}"
        "</channels></desc></info>"
    )
    samples = [
        struct.pack("<Bd", 8, stamp)
        + (bytes([1, len(row[0])]) + row[0].encode() if is_text else np.float32(row).tobytes())
        for stamp, row in zip(stamps, values, strict=True)
    ]
    packets = [samples[at : at + 50] for at in range(0, len(samples), 50)]
    return [(2, header.encode()), *((3, bytes([1, len(p)]) + b"".join(p)) for p in packets)]


def xdf(path, *more):
    stamps = 100 + np.arange(400) / 2000
    streams = [xdf_stream("Arm", "EMG", 2000, stamps, EMG, NAMES), *more]
    chunks = [(1, b"<info><version>1.0</version></info>")] + [
        (tag, struct.pack("<I", number) + content)
        for number, stream in enumerate(streams, start=1)
        for tag, content in stream
    ]
    return write(
        path, b"XDF:" + b"".join(struct.pack("<BIH", 4, len(c) + 2, t) + c for t, c in chunks)
    )


def hdf5(path):
    import h5py

    with h5py.File(path, "w") as file:
        file["trial/emg"], file["trial/imu/data"] = EMG, noise(400, 6)
        file["trial/emg"].attrs.update(sampling_rate=2000, channel_names=list(NAMES))
    return path


def json_arrays(path):
    data = {NAMES[0]: EMG[:, 0].tolist(), NAMES[1]: EMG[:, 1].tolist(), "ACCX": FORCE.tolist()}
    return write(path, json.dumps({"sample_rate": 2000, "data": data}, indent=2))


def wav(path):
    from scipy.io import wavfile

    wavfile.write(path, 2000, np.float32(EMG))
    return path


def edf(path):
    import edfio

    signals = [
        edfio.EdfSignal(values, 2000, label=name, physical_dimension="mV", physical_range=(-1, 1))
        for name, values in zip(NAMES, EMG.T, strict=True)
    ]
    notes = [edfio.EdfAnnotation(0.1, 0.1, "ferm__")]
    edfio.Edf(signals, annotations=notes, data_record_duration=0.05).write(path)
    return path


WRITERS = {
    "a.txt": biopac_text,
    "a.mat": biopac_mat,
    "a.csv": vicon,
    "a.c3d": c3d_file,
    "a.xdf": xdf,
    "a.h5": hdf5,
    "a.json": json_arrays,
    "a.wav": wav,
    "a.edf": edf,
}
