"""Folders that were once refused or misread, each with its right result."""

import json

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.dsp import Windowing
from myoloop.features import fit_extractor
from myoloop.ingest.proposal import Question, propose_settings
from myoloop.ingest.rest import rest_warnings
from myoloop.training.settings import SearchSettings
from tests.ingest.folders import MOVEMENTS, RATE, Take, lay_out, loaded, save, signal
from tests.recordings.tables import write


def proposed(folder, **given):
    """The proposal's summary, and its first subject."""
    proposal = propose_settings(folder, {**RATE, **given})
    return "\n".join(proposal.summary), loaded(folder, proposal)[0]


def repetitions(segments):
    return sorted({(s.label, s.repetition) for s in segments})


def labels(data):
    return sorted({s.label for s in data.train})


def named(s, d, c, r):
    return f"{MOVEMENTS[c]}_{r + 1}.npy"


def take(label, repetition=0, seconds=1.0):
    return signal(Take(0, 0, label, repetition), seconds)


def stamped(folder, rates):
    for label in (0, 1):
        for number, rate in enumerate(rates):
            values = 500 + take(label, number)[:, 0]
            rows = [[f"{row / rate:.3f}", f"{value:.1f}"] for row, value in enumerate(values)]
            write(folder / f"{MOVEMENTS[label]}_{number}.csv", [["Time (s)", "adc"], *rows])


def test_rates_that_differ_by_a_few_per_cent_are_one_device(tmp_path):
    stamped(tmp_path, [19.3, 18.5, 19.1])
    shown, data = proposed(tmp_path, sample_rate_hz=None)
    assert data.device.sample_rate_hz == pytest.approx(19, abs=0.5)
    assert len(data.train + data.heldout) == 6
    assert "one device" in shown


def test_a_slow_rate_gets_a_window_that_suits_it(tmp_path):
    stamped(tmp_path, [12] * 3)
    proposal = propose_settings(tmp_path, {})
    assert proposal.window_ms == 700
    windowing = Windowing.from_ms(12, proposal.window_ms, 50)
    assert fit_extractor(
        SearchSettings().specs(), [proposal.tried.train[0].samples], windowing
    ).n_columns


def test_one_take_is_cut_into_pieces_with_gaps_and_the_last_is_held_out(tmp_path):
    lay_out(tmp_path, lambda s, d, c, r: f"{MOVEMENTS[c]}.npy", (1, 1, 3, 1), seconds=12)
    shown, data = proposed(tmp_path)
    assert repetitions(data.heldout) == [("fist", 4), ("open", 4), ("rest", 4)]
    assert "within one take" in shown
    whole = np.load(tmp_path / "fist.npy")[:, 0].tolist()
    pieces = [s.samples[:, 0] for s in data.train + data.heldout if s.label == "fist"]
    spans = np.array([(whole.index(piece[0]), whole.index(piece[-1]) + 1) for piece in pieces])
    assert (spans[1:, 0] - spans[:-1, 1] >= 40).all()
    assert sum(map(len, pieces)) > 0.9 * len(whole)


def test_a_broken_take_of_rest_is_cut_beside_movements_with_several(tmp_path):
    lay_out(tmp_path, lambda s, d, c, r: c and named(s, d, c, r), (1, 1, 3, 3))
    rest = take(0, seconds=8)
    rest[500:505] = np.nan
    save(tmp_path / "rest_1.npy", rest)
    shown, data = proposed(tmp_path)
    assert repetitions(data.heldout) == [("fist", 3), ("open", 3), ("rest", 4)]
    assert all(np.isfinite(s.samples).all() for s in data.train)
    assert "only one take of rest." in shown


def test_files_that_may_be_people_are_not_taken_for_movements(tmp_path):
    lay_out(tmp_path, lambda s, d, c, r: f"{s + 1}.npy", (3, 1, 1, 1), seconds=5, rest=False)
    with pytest.raises(Question, match="which part of the path is the movement"):
        proposed(tmp_path)


def test_pauses_inside_a_movements_file_are_reported(tmp_path):
    save(tmp_path / "rest.npy", take(0, seconds=8))
    save(tmp_path / "fist.npy", np.vstack([take(turn % 2, turn + 1) for turn in range(8)]))
    save(tmp_path / "open.npy", take(2, seconds=8))
    assert "signal of fist is as quiet as rest" in proposed(tmp_path)[0]


def test_c_is_the_class_and_an_effort_is_not(tmp_path):
    for turn, (effort, gain) in enumerate([("Light", 1), ("Medium", 1.4), ("Hard", 1.7)]):
        for label in range(3):
            samples = take(label, turn) * (gain if label else 1)
            save(tmp_path / f"S1_{effort}_C{label + 1}_R1.npy", samples)
    _, data = proposed(tmp_path)
    assert (labels(data), data.rest_label) == (["1", "2", "3"], "1")


def test_a_number_is_not_kept_in_the_label(tmp_path):
    def name(s, d, c, r):
        return f"Protocol_{('light_tool', 'power_grasp')[c]}_{r + 1}{'_s' * (c and r < 2)}.npy"

    lay_out(tmp_path, name, (1, 1, 2, 3), rest=False)
    shown, data = proposed(tmp_path)
    assert repetitions(data.train + data.heldout) == [
        (label, number) for label in ("light_tool", "power_grasp") for number in (1, 2, 3)
    ]
    assert "Warning: no label is rest, so the hand can never rest" in shown


def test_a_given_pattern_that_the_signal_contradicts_is_used_with_a_warning(tmp_path):
    lay_out(tmp_path, lambda s, d, c, r: f"R_{r}_C_{c}.npy", (1, 1, 4, 4))
    proposal = propose_settings(tmp_path, {**RATE, "pattern": "R_{label}_C_{repetition}.npy"})
    assert proposal.settings.pattern == "R_{label}_C_{repetition}.npy"
    assert any("look no more alike" in line for line in proposal.summary)
    assert proposal.rival.settings == {"pattern": "R_{repetition}_C_{label}.npy"}


def test_names_that_the_signal_contradicts_are_asked_about(tmp_path):
    lay_out(tmp_path, lambda s, d, c, r: f"trial{c}_class{r}.npy", (1, 1, 3, 3))
    with pytest.raises(Question) as raised:
        proposed(tmp_path)
    assert {"pattern": "trial{label}_class{repetition}.npy"} in [
        choice.settings for choice in raised.value.choices
    ]


@pytest.mark.parametrize("channel", ["electrode_{}", "ch{}"])
def test_a_file_is_a_channel_and_a_row_a_trial(tmp_path, channel):
    trials = {c: np.stack([take(c, r, 0.25) for r in range(60)]) for c in (0, 1)}
    for label, own in trials.items():
        for index in range(4):
            save(tmp_path / MOVEMENTS[label] / f"{channel.format(index + 8)}.csv", own[..., index])
    _, data = proposed(tmp_path)
    assert data.device.channel_names == ("ch8", "ch9", "ch10", "ch11")
    assert (len(data.train), len(data.heldout)) == (80, 40)
    np.testing.assert_allclose(data.train[1].samples, trials[1][1], atol=0.006)


def test_a_file_per_muscle_is_joined_and_a_short_one_is_refused(tmp_path):
    for label, number in np.ndindex(2, 3):
        for index, muscle in enumerate(["extensor", "flexor"]):
            name = f"{MOVEMENTS[label]}_{number}_{muscle}.npy"
            save(tmp_path / name, take(label, number)[:, index : index + 1])
    proposal = propose_settings(tmp_path, RATE)
    (data,) = loaded(tmp_path, proposal)
    assert data.device.channel_names == ("extensor", "flexor")
    np.testing.assert_array_equal(data.train[0].samples, take(1)[:, :2])
    save(tmp_path / "rest_1_flexor.npy", take(0)[:150, :1])
    with pytest.raises(MyoloopError, match=r"rest_1_\*.npy: .* rest_1_flexor.npy has 150 x 1"):
        loaded(tmp_path, proposal)


def test_unreadable_twins_are_counted_and_passed_over(tmp_path):
    for name in lay_out(tmp_path / "txt", lambda *n: named(*n)[:-3] + "txt", (1, 1, 2, 3)):
        write(tmp_path / "log" / f"{name[:-3]}log", np.random.default_rng(0).bytes(1600))
    shown, data = proposed(tmp_path)
    assert "6 unreadable, and passed over" in shown
    assert len(data.train + data.heldout) == 6


def test_an_unreadable_file_among_the_recordings_is_counted_and_passed_over(tmp_path):
    lay_out(tmp_path, named, (1, 1, 2, 4))
    write(tmp_path / "fist_2.npy", "")
    shown, data = proposed(tmp_path)
    assert "1 unreadable file passed over: fist_2.npy: the file is empty" in shown
    assert len(data.train + data.heldout) == 7
    with pytest.raises(MyoloopError, match="the file is empty"):
        proposed(tmp_path, skip_unreadable=False)


def test_a_table_of_results_and_filtered_copies_are_no_recordings(tmp_path):
    for kind, gain in (("raw", 1), ("filtered", 0.9)):
        for label in range(3):
            save(tmp_path / kind / f"{MOVEMENTS[label]}.csv", gain * take(label, seconds=4))
    save(tmp_path / "raw" / "results.csv", take(1)[:40, :2])
    settings = propose_settings(tmp_path, RATE).settings
    assert (settings.pattern, settings.exclude) == ("raw/{label}.csv", ("raw/results.csv",))
    assert labels(proposed(tmp_path)[1]) == ["fist", "open", "rest"]


def cued(path, order, names, between=None, late=0):
    """The labels in ``order``, 1.25 s each, with the signal ``late`` samples after its cue."""
    samples = [take(label, turn, 1.25) for turn, label in enumerate(order)]
    marks = [names[label] for label in order]
    if between is not None:
        samples = [
            each
            for own in samples
            for each in (0.3 * np.roll(take(3, 9, 1.25), len(marks), 0) + 0.1 * own, own)
        ]
        marks = [each for mark in marks for each in (between, mark)]
    save(path, np.roll(np.vstack(samples), late, axis=0), np.repeat(marks, 250))


def test_unmarked_time_is_unlabelled_and_the_quiet_label_is_rest(tmp_path):
    cued(tmp_path / "01" / "1_raw.csv", [0, 1, 2] * 2, "123", between="0")
    cued(tmp_path / "01" / "2_raw.csv", [1, 2, 0] * 2, "123", between="0")
    settings = propose_settings(tmp_path, RATE).settings
    assert settings.pattern == "{subject}/{session}_raw.csv"
    assert (settings.unlabelled, settings.rest_label) == (("0",), "1")


@pytest.mark.parametrize(("late", "trim"), [(0, 0), (50, None)])
def test_only_labels_that_lead_the_signal_are_trimmed(tmp_path, late, trim):
    cued(tmp_path / "ann.csv", [0, 1, 0, 2] * 3, "xyz", late=late)
    settings = propose_settings(tmp_path, RATE).settings
    assert (settings.trim_start_ms, settings.trim_end_ms) == (trim, trim)
    assert settings.rest_label == "x"


def test_a_column_of_on_and_off_takes_the_movement_from_the_path(tmp_path):
    for label in (1, 2):
        cued(tmp_path / f"{MOVEMENTS[label]}.csv", [0, label] * 3, "011")
    _, data = proposed(tmp_path)
    assert (labels(data), data.rest_label) == (["fist", "open", "rest"], "rest")


def test_rest_can_be_refused_and_a_loud_one_is_questioned(tmp_path):
    lay_out(tmp_path, lambda s, d, c, r: f"C{c}_R{r}.npy", (1, 1, 3, 3))
    assert "Label 0 is quiet enough" in rest_warnings(proposed(tmp_path, rest_label="none")[1])[0]
    assert "rest is 2, but label 0 is far quieter" in proposed(tmp_path, rest_label="2")[0]


def test_numbers_that_run_through_several_rounds_are_mapped_by_a_setting(tmp_path):
    def name(s, d, c, r):
        return f"{('train', 'test')[d]}/classe_{3 * r + c}.dat"

    lay_out(tmp_path, name, (1, 2, 3, 3), seconds=2)
    with pytest.raises(Question, match="rounds of 3 movements") as raised:
        proposed(tmp_path, raw_channels=4)
    _, data = proposed(tmp_path, raw_channels=4, **raised.value.choices[0].settings)
    assert repetitions(data.train) == [(label, r) for label in "012" for r in (1, 2, 3)]
    assert data.rest_label == "0"


def test_labels_are_named_merged_and_left_out(tmp_path):
    lay_out(tmp_path, lambda s, d, c, r: f"C{c:02}_R{r}.npy", (1, 1, 5, 3))
    names = {0: "still", 1: "Grip", 2: "grip", 3: "spare", 9: "wave"}
    shown, data = proposed(tmp_path, label_names=names, rest_label="0", unlabelled=["spare"])
    assert (labels(data), data.rest_label) == (["04", "Grip", "still"], "still")
    assert "label_names has 9, but no file" in shown


@pytest.mark.parametrize(
    ("names", "message"),
    [({"1": "a", "01": "b"}, "two names"), ({"1": " "}, "no name"), (["a"], "must look like")],
)
def test_bad_label_names_are_refused(tmp_path, names, message):
    with pytest.raises(MyoloopError, match=message):
        proposed(tmp_path, label_names=names)


@pytest.mark.parametrize("given", [{}, {"pattern": "{subject}_*.npy"}])
def test_a_twin_file_of_labels_is_no_recording(tmp_path, given):
    order = [0, 1] * 3
    save(tmp_path / "subject01_emg.npy", np.vstack([take(c, r) for r, c in enumerate(order)]))
    np.save(
        tmp_path / "subject01_ann.npy", np.repeat([MOVEMENTS[c] for c in order], 200).astype("S")
    )
    shown, data = proposed(tmp_path, **given)
    assert repetitions(data.heldout) == [("fist", 3), ("rest", 3)]
    assert "Matched: 1 file," in shown
    assert "Not matched" not in shown


@pytest.mark.parametrize("given", [{}, RATE])
def test_shuffled_rows_are_called_that(tmp_path, given):
    order = np.random.default_rng(0).permutation(1200)
    samples = np.vstack([take(label, seconds=2) for label in range(3)])
    save(tmp_path / "all.csv", samples[order], np.repeat(MOVEMENTS[:3], 400)[order])
    with pytest.raises(MyoloopError, match=r"all\.csv: the rows look shuffled"):
        propose_settings(tmp_path, given)


def test_several_samples_in_a_row_are_read_alike_in_every_file(tmp_path):
    for label in range(3):
        samples = signal(Take(0, 0, label, 0), 12, n_channels=8).round().reshape(-1, 64)
        write(tmp_path / f"{label}.csv", np.column_stack([samples, np.full(300, label)]))
    assert propose_settings(tmp_path, RATE).settings.samples_per_row == 8
    _, data = proposed(tmp_path)
    assert (data.device.n_channels, labels(data), data.rest_label) == (8, ["0", "1", "2"], "0")


def test_a_channel_that_lies_still_at_rest_is_not_lost(tmp_path):
    for label, number in np.ndindex(3, 3):
        samples = np.abs(take(label, number)).round()
        if label == 0:
            samples[:, 3] = np.repeat([3, 2, 3, 2], 50)
        save(tmp_path / named(0, 0, label, number), samples)
    assert propose_settings(tmp_path, RATE).settings.channels == (0, 1, 2, 3)
    assert labels(proposed(tmp_path)[1]) == ["fist", "open", "rest"]


def test_uneven_repetitions_are_not_taken_for_people(tmp_path):
    for label, number in np.ndindex(4, 3):
        gains = np.random.default_rng([label, number]).lognormal(0, 0.3, 4)
        pattern = np.where(np.arange(4) == label, 6, 1)
        save(tmp_path / "wxyz"[label] / f"{number}.npy", take(label, number) * gains * pattern)
    assert propose_settings(tmp_path, RATE).settings.pattern == "{label}/{repetition}.npy"


@pytest.mark.parametrize("beside", [False, True])
def test_json_is_a_recording_unless_it_describes_one(tmp_path, beside):
    for label, number in np.ndindex(2, 3):
        path = tmp_path / named(0, 0, label, number)
        content = {"gain": [1, 2]} if beside else {"emg": take(label, number).tolist()}
        write(path.with_suffix(".json"), json.dumps(content))
        if beside:
            save(path, take(label, number))
    shown, data = proposed(tmp_path)
    assert f"Pattern: {{label}}_{{repetition}}.{'npy' if beside else 'json'}\n" in shown
    assert len(data.train + data.heldout) == 6
    if beside:
        assert "Matched: 6 files" in proposed(tmp_path, pattern="{label}_{repetition}.*")[0]
