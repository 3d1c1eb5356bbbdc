"""MATLAB and NumPy files, and the published layouts in them."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from myoloop import MyoloopError, read_recording
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.recordings.settings import IngestSettings
from tests.recordings.tables import assert_samples, noise

EMG = noise(200, 3)
LABELS = np.repeat([1, 2], 100)


def save_v73(path, arrays):
    """HDF5 behind MATLAB's header, with the axes reversed and text as UTF-16, as MATLAB does."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            if isinstance(value, list):
                cells = [
                    file.create_dataset(f"#refs#/{v}", data=np.c_[[*map(ord, v)]].astype("u2"))
                    for v in value
                ]
                for cell in cells:
                    cell.attrs["MATLAB_class"] = np.bytes_("char")
                data, kind = np.array([[cell.ref] for cell in cells], h5py.ref_dtype), "cell"
            else:
                data, kind = np.atleast_2d(value).astype(float).T, "double"
            file.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v5.mat": savemat,
    "packed.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "struct.mat": lambda path, arrays: savemat(path, {"trial": arrays}),
    "v73.mat": save_v73,
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("emg", [EMG, EMG.T])
def test_a_matrix_with_its_rate_names_and_labels(tmp_path, name, emg):
    arrays = {
        "emg": emg,
        "acc": noise(200, 6),
        "Fs": 500,
        "labels": LABELS,
        "channels": ["FCR", "ECU", "ED"],
    }
    SAVERS[name](tmp_path / name, arrays)
    recording = read_recording(tmp_path / name)
    assert_samples(recording, EMG)
    assert (recording.sample_rate_hz, recording.channel_names) == (500, ("FCR", "ECU", "ED"))
    assert recording.labels.tolist() == list(map(str, LABELS))


def test_vectors_are_columns(tmp_path):
    savemat(tmp_path / "a.mat", {"t": np.arange(200) / 500, "ch2": EMG[:, 1], "ch1": EMG[:, 0]})
    recording = read_recording(tmp_path / "a.mat")
    assert recording.sample_rate_hz == 500
    assert_samples(recording, EMG[:, :2])


@pytest.mark.parametrize(
    "arrays",
    [
        {"acc": noise(200, 3, 1), "emg": EMG[:, 0]},
        {"acc_ch1": noise(200, 1, 1), "emg_ch1": EMG[:, 0]},
        {"force": noise(900, 1, 1), "biceps": EMG[:, 0]},
        {"emg": EMG[:, :1], "stimulus": LABELS, "repetition": LABELS},
    ],
)
def test_other_arrays_hide_neither_the_emg_nor_its_rate(tmp_path, arrays):
    savemat(tmp_path / "a.mat", {**arrays, "fs": 800})
    recording = read_recording(tmp_path / "a.mat")
    assert recording.sample_rate_hz == 800
    assert_samples(recording, EMG[:, :1])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"acc": EMG}, "no EMG among acc"),
        ({"data": EMG.ravel(), "datastart": [1, 301], "dataend": [300, 600]}, "Export it as text"),
    ],
)
def test_arrays_that_are_not_channels_are_refused(tmp_path, arrays, message):
    savemat(tmp_path / "a.mat", arrays)
    with pytest.raises(MyoloopError, match=message):
        read_recording(tmp_path / "a.mat", sample_rate_hz=100)


def test_two_candidates_need_the_variable(tmp_path):
    np.savez(tmp_path / "a.npz", left=EMG, right=-EMG, fs=100)
    with pytest.raises(MyoloopError, match=r"left \(200, 3\), right \(200, 3\). Set variable"):
        read_recording(tmp_path / "a.npz")
    assert_samples(read_recording(tmp_path / "a.npz", variable="right"), -EMG)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (EMG, EMG),
        (EMG[:, 0], EMG[:, :1]),
        (np.c_[EMG, LABELS], EMG),
        (np.rec.fromarrays(EMG.T), EMG),
    ],
)
def test_npy(tmp_path, array, expected):
    np.save(tmp_path / "a.npy", array)
    assert_samples(read_recording(tmp_path / "a.npy", sample_rate_hz=100), expected)


def test_trials_in_three_dimensions_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((4, 200, 3)))
    with pytest.raises(MyoloopError, match=r"shape \(4, 200, 3\)"):
        read_recording(tmp_path / "a.npy", sample_rate_hz=100)


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_pickled_arrays_are_refused(tmp_path, name, save):
    save(tmp_path / name, np.array([{"emg": EMG}], object))
    with pytest.raises(MyoloopError, match="pickle, which is never loaded"):
        read_recording(tmp_path / name, sample_rate_hz=100)


def subject(folder, pattern, **settings):
    settings = IngestSettings(pattern, **settings)
    ((name, files),) = find_subjects(folder, settings).items()
    return load_subject(name, files, settings)


def ninapro(exercise, n_channels=10, rectify=np.abs, **more):
    labels = np.repeat([0, 1] * 3 + [0, 2] * 3, 50)
    turns = np.repeat([0, 1, 0, 2, 0, 3] * 2, 50)
    corrected = {"restimulus": labels[:-1], "rerepetition": turns[:-1]}
    cues = {"stimulus": np.roll(labels, -10), "repetition": np.roll(turns, -10)}
    emg = rectify(noise(600, n_channels, exercise))
    return {"emg": emg, "glove": noise(600, 22), "exercise": exercise, **corrected, **cues, **more}


def test_ninapro_uses_the_corrected_labels_untrimmed(tmp_path):
    savemat(tmp_path / "S1_E1.mat", ninapro(1))
    data = subject(tmp_path, "S{subject}_*.mat")
    assert (data.device.sample_rate_hz, data.device.envelope, data.rest_label) == (100, True, "0")
    assert [(s.label, s.repetition) for s in data.heldout] == [
        ("0", 3),
        ("1", 3),
        ("0", 3),
        ("2", 3),
    ]
    np.testing.assert_array_equal(data.train[1].samples, ninapro(1)["emg"][50:100].astype("f"))


def test_ninapro_exercises_that_reuse_numbers_stay_apart(tmp_path):
    for exercise in (1, 2):
        savemat(tmp_path / f"S1_E{exercise}.mat", ninapro(exercise))
    labels = {segment.label for segment in subject(tmp_path, "S{subject}_*.mat").train}
    assert labels == {"0", "E1-1", "E1-2", "E2-1", "E2-2"}


@pytest.mark.parametrize(
    ("arrays", "rate"),
    [
        (ninapro(1, 12, np.array), 2000),
        (ninapro(1, 16, np.round), 200),
        (ninapro(1, 12, np.array, frequency=1111), 1111),
    ],
)
def test_ninapros_raw_databases(tmp_path, arrays, rate):
    savemat(tmp_path / "a.mat", arrays)
    recording = read_recording(tmp_path / "a.mat")
    assert (recording.sample_rate_hz, recording.envelope) == (rate, False)


@pytest.mark.parametrize("n_channels", [1, 3])
def test_biopatrec_gives_rest_from_the_pauses(tmp_path, n_channels):
    tdata = noise(1500, 2 * n_channels).reshape(1500, n_channels, 2)
    timing = {"sF": 100, "cT": 3, "rT": 2, "nR": 3, "mov": np.array(["Open", "Close"], object)}
    savemat(tmp_path / "7.mat", {"recSession": {"tdata": tdata, **timing}})
    data = subject(tmp_path, "{subject}.mat")
    assert data.rest_label == "Rest"
    assert [(s.label, s.repetition) for s in data.heldout] == [
        ("Open", 3),
        ("Rest", 3),
        ("Close", 3),
        ("Rest", 3),
    ]
    np.testing.assert_array_equal(data.heldout[2].samples, tdata[1075:1270, :, 1].astype("f"))
    np.testing.assert_array_equal(data.heldout[3].samples, tdata[1380:1480, :, 1].astype("f"))
    assert subject(tmp_path, "{subject}.mat", rest_label="relax").heldout[1].label == "relax"


def test_basic_hand_trials_are_whole_repetitions(tmp_path):
    names = ["cyl_ch1", "cyl_ch2", "tip_ch1", "tip_ch2"]
    arrays = {name: noise(3, 300, seed) for seed, name in enumerate(names)}
    savemat(tmp_path / "a.mat", arrays)
    data = subject(tmp_path, "{subject}.mat")
    assert data.device.sample_rate_hz == 500
    assert [(s.label, s.repetition) for s in data.heldout] == [("cyl", 3), ("tip", 3)]
    expected = np.c_[arrays["tip_ch1"][2], arrays["tip_ch2"][2]]
    np.testing.assert_array_equal(data.heldout[1].samples, expected.astype("f"))
