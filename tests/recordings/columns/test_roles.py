import numpy as np
import pytest

from myoloop import MyoloopError, read_recording
from tests.recordings.tables import assert_samples, cued, noise, write

N = 600
EMG = noise(N, 2)


def read(tmp_path, header, *extra, **settings):
    rows = [[*others, *row] for *others, row in zip(*extra, EMG, strict=True)]
    path = write(tmp_path / "a.csv", [header, *rows] if header else rows)
    return read_recording(path, **{"sample_rate_hz": 1000, **settings})


@pytest.mark.parametrize(
    "name",
    [
        "AccX",
        "acc_1",
        "Gyro Z",
        "Mag Y",
        "quat_w",
        "Knee (deg)",
        "Trigger",
        "Sample Index",
        "ax",
        "Force",
    ],
)
def test_a_column_that_is_named_as_something_else_is_no_channel(tmp_path, name):
    recording = read(tmp_path, [name, "Biceps", "Triceps"], noise(N, 1, 1)[:, 0])
    assert_samples(recording, EMG)
    assert len(recording.left_out) == 1


@pytest.mark.parametrize(
    "name", ["TA", "MG", "Adductor magnus", "Flexor index", "Index", "Trigger finger EMG (mV)"]
)
def test_muscles_are_channels(tmp_path, name):
    assert (
        read(tmp_path, [name, "Biceps (mV)", "Triceps (mV)"], noise(N, 1, 1)[:, 0]).n_channels == 3
    )


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.arange(N), "counts up"),
        (np.arange(N) % 256, "counts up"),
        (np.arange(N) / 1000, "only rises"),
        (1.7e12 + np.arange(N), "counts up"),
        (np.arange(N) // 100 % 3, "long runs"),
    ],
)
def test_without_a_header_the_values_give_a_column_away(tmp_path, values, reason):
    recording = read(tmp_path, None, values)
    assert_samples(recording, EMG)
    assert any("column 0" in guess and reason in guess for guess in recording.guesses)


def test_a_column_in_another_unit_beside_volts_is_no_channel(tmp_path):
    assert_samples(read(tmp_path, ["SpO2 (%)", "a (mV)", "b (mV)"], noise(N, 1, 1)[:, 0]), EMG)


def test_each_signal_may_have_a_clock_of_its_own(tmp_path):
    header, ticks = ["time", "acc", "time", "a", "b"], np.arange(N)
    recording = read(tmp_path, header, ticks / 100, EMG[:, 0], ticks / 2000, sample_rate_hz=None)
    assert recording.sample_rate_hz == 2000


def test_a_dead_channel_stays_a_channel(tmp_path):
    recording = read(tmp_path, None, np.zeros(N))
    assert recording.n_channels == 3
    assert recording.warnings == ("flat, with one value throughout: ch0",)


def test_other_numbers_are_kept_by_name(tmp_path):
    angle = noise(N, 1, 1)[:, 0]
    recording = read(tmp_path, ["knee [deg]", "a", "b"], angle)
    np.testing.assert_array_equal(recording.auxiliary["knee"], angle.astype("f"))
    assert recording.auxiliary_units == {"knee": "deg"}


def test_channels_chooses_and_orders(tmp_path):
    recording = read(tmp_path, ["force", "a", "b"], EMG[:, 0] * 2, channels=["B", 0])
    assert recording.channel_names == ("b", "force")
    assert_samples(recording, np.c_[EMG[:, 1], EMG[:, 0] * 2])


@pytest.mark.parametrize("choice", ["Cue Code", "cuecode", 0, "0", -3])
def test_the_label_column_by_name_or_index(tmp_path, choice):
    recording = read(
        tmp_path, ["cue code", "a", "b"], np.arange(N) // 300 * 1.0, label_column=choice
    )
    assert recording.labels.tolist() == ["0"] * 300 + ["1"] * 300


def test_a_label_column_may_say_emg(tmp_path):
    recording = read(tmp_path, ["EMG_label", "EMG1", "EMG2"], np.arange(N) // 300)
    assert (recording.n_channels, recording.labels[-1]) == (2, "1")


def test_a_label_can_mean_unlabelled(tmp_path):
    path = write(tmp_path / "a.csv", cued([0, 1]))
    labels = read_recording(path, sample_rate_hz=100, unlabelled=[0]).labels
    assert labels.tolist() == [None] * 100 + ["1"] * 100


def test_two_possible_label_columns_are_not_chosen_between(tmp_path):
    recording = read(
        tmp_path, ["class", "gesture", "a", "b"], np.arange(N) // 300, np.arange(N) // 200
    )
    assert recording.labels is None
    assert sum("label_column" in guess for guess in recording.guesses) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"label_column": "lable"}, "Did you mean 'label'"),
        ({"label_column": 7}, "numbered 0 to 2"),
        ({"channels": ["emg0"], "label_column": "emg0"}, "found no EMG"),
        ({"sample_rate": 100}, "Did you mean 'sample_rate_hz'"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, settings, message):
    with pytest.raises(MyoloopError, match=message):
        read_recording(write(tmp_path / "a.csv", cued(["x", "y"])), **settings)


@pytest.mark.parametrize(
    ("headings", "channels", "guess"),
    [
        (["Arm", "Leg", "RMS Arm", "Leg filtered"], ("Arm", "Leg"), "computed from a signal"),
        (["rms1", "rms2"], ("rms1", "rms2"), ""),
        (["Arm", "x", "y", "z"], ("Arm",), "an axis"),
        (["EMG (mV)", "Push (V)"], ("EMG",), "Push is not a channel"),
        (["EMG (mV)", "Arm (mV)"], ("EMG", "Arm"), "Arm is a channel"),
    ],
)
def test_other_signals_beside_the_emg(tmp_path, headings, channels, guess):
    path = write(tmp_path / "a.csv", [headings, *noise(60, len(headings))])
    recording = read_recording(path, sample_rate_hz=200)
    assert recording.channel_names == channels
    assert guess in " ".join(recording.guesses)


def test_a_slower_signal_with_empty_cells_between_its_samples(tmp_path):
    rows = [[a, "NaN" if row % 10 else b] for row, (a, b) in enumerate(noise(3000, 2))]
    path = write(tmp_path / "a.csv", [["Arm", "Grip"], *rows])
    assert read_recording(path, sample_rate_hz=200).channel_names == ("Arm",)


def test_a_row_of_totals_is_no_sample(tmp_path):
    rows = [["time", "Arm"], *enumerate(noise()[:, 0]), ["Total", 999]]
    assert read_recording(write(tmp_path / "a.csv", rows)).n_samples == 60


def test_one_stray_label_among_zeros_is_no_mark(tmp_path):
    path = write(tmp_path / "a.csv", cued([0] * 50 + [1] + [0] * 50, rows_each=1))
    assert read_recording(path, sample_rate_hz=200).labels.tolist().count("0") == 100
