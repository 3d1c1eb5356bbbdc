import shutil
from dataclasses import replace

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import IGNORED
from tests.recordings.tables import cued, noise, trials, write

NAME = "{label}_{repetition}.csv"


def load(folder, pattern=NAME, **settings):
    settings = IngestSettings(pattern, **{"sample_rate_hz": 100, **settings})
    name, files = next(iter(find_subjects(folder, settings).items()))
    return load_subject(name, files, settings)


def keys(segments):
    return sorted((s.label, s.repetition) for s in segments)


@pytest.mark.parametrize(("n", "held"), [(2, [2]), (3, [3]), (6, [5, 6]), (10, [8, 9, 10])])
def test_the_last_third_is_held_out_and_steady_files_are_whole(tmp_path, n, held):
    trials(tmp_path, NAME, repetitions=range(1, n + 1))
    data = load(tmp_path)
    assert keys(data.heldout) == [(label, r) for label in ("fist", "rest") for r in held]
    assert {len(s.samples) for s in data.train + data.heldout} == {60}
    assert (data.rest_label, data.warnings) == ("rest", ())


def test_holdout_by_session_and_by_repetition(tmp_path):
    for seed, session in enumerate(["Train", "Test"]):
        trials(tmp_path / session, NAME, repetitions=["a", "b", "c"], seed=seed)
    pattern = "{session}/" + NAME
    for holdout in ({"session": ["test"]}, {}):
        assert {s.session for s in load(tmp_path, pattern, holdout=holdout).heldout} == {"Test"}
    held = load(tmp_path, pattern, holdout={"repetition": "b"}).heldout
    assert [s.source[-5] for s in held] == ["b"] * 4


def test_label_changes_give_repetitions_and_pauses_go_with_their_movement(tmp_path):
    write(tmp_path / "1.csv", cued(["rest", "fist"] * 3, 500))
    write(tmp_path / "2.csv", cued(["rest", "open"] * 3 + ["rest"], 500, seed=1))
    data = load(tmp_path, "*.csv")
    assert keys(data.heldout) == [("fist", 3), ("open", 3), *[("rest", 3)] * 3]
    rest, fist = data.train[:2]
    np.testing.assert_array_equal(fist.samples, noise(3000, 2)[600:950].astype("f"))
    np.testing.assert_array_equal(rest.samples, noise(3000, 2)[150:450].astype("f"))
    fist = load(tmp_path, "*.csv", trim_start_ms=0, trim_end_ms=200).train[1]
    np.testing.assert_array_equal(fist.samples, noise(3000, 2)[500:980].astype("f"))


def test_repetitions_count_on_across_files(tmp_path):
    for take in (1, 2, 10):
        write(tmp_path / f"take{take}.csv", cued(["fist", "open"], seed=take))
    assert {(s.source, s.repetition) for s in load(tmp_path, "*.csv").heldout} == {
        ("take10.csv", 3)
    }


def test_garbled_rows_and_stray_labels_cut_a_repetition_but_do_not_end_it(tmp_path):
    rows = cued(["fist", "open"] * 3, 200)
    rows[50], rows[100][2], rows[150][2] = [1], "", "fi"
    write(tmp_path / "a.csv", rows)
    data = load(tmp_path, "a.csv", trim_start_ms=0, trim_end_ms=0)
    assert [(s.label, s.repetition, len(s.samples)) for s in data.train[:5]] == [
        *[("fist", 1, 49)] * 3,
        ("fist", 1, 50),
        ("open", 1, 200),
    ]
    assert data.warnings[0].startswith("a.csv, line 51: expected 3 columns")


def test_subjects_in_a_column_whose_time_restarts(tmp_path):
    rows = cued(["rest", "fist", "fist", "rest"] * 4)
    extra = [
        ["time", "subject"],
        *([row % 200 * 10, "Zoë" if row < 800 else "Li"] for row in range(1600)),
    ]
    write(tmp_path / "all.csv", [more + row for more, row in zip(extra, rows, strict=True)])
    settings = IngestSettings("all.csv", subject_column="subject")
    subjects = find_subjects(tmp_path, settings)
    assert list(subjects) == ["Li", "Zoë"]
    data = load_subject("Li", subjects["Li"], settings)
    assert keys(data.train + data.heldout) == [
        (x, r) for x in ("fist", "rest") for r in (1, 2, 3, 4)
    ]
    assert np.isin(data.train[0].samples, noise(1600, 2)[800:900].astype("f")).all()
    with pytest.raises(MyoloopError, match=r"several subjects.*subject_column"):
        load(tmp_path, "all.csv")


def test_spelling_channel_order_and_units_are_brought_into_line(tmp_path):
    for turn, (fist, header, order, scale) in enumerate(
        [
            ("Fist", "a (mV),b (mV)", [0, 1], 1),
            ("Fist", "a (mV),b (mV)", [0, 1], 1),
            ("FIST ", "B [uV],A [uV]", [1, 0], 1000),
        ]
    ):
        for seed, label in enumerate([fist, "open"]):
            samples = noise(60, 2, [turn, seed])[:, order] * scale
            write(tmp_path / f"{label}_{turn}.csv", [[header], *samples])
    data = load(tmp_path)
    assert data.device.channel_names == ("a", "b")
    assert keys(data.heldout) == [("Fist", 2), ("open", 2)]
    np.testing.assert_allclose(data.heldout[1].samples, noise(60, 2, [2, 1]), rtol=1e-6)
    assert "converted" in data.warnings[0]


def test_short_recordings_are_counted(tmp_path):
    trials(tmp_path, NAME, repetitions=range(4))
    write(tmp_path / "fist_1.csv", noise(19))
    data = load(tmp_path)
    assert len(data.train + data.heldout) == 7
    assert data.warnings == (
        "1 repetition shorter than a window (200 ms) after trimming, and left out: fist_1.csv",
    )


@pytest.mark.parametrize("crop", [0, 37])
def test_a_copy_on_both_sides_is_a_leak(tmp_path, crop):
    trials(tmp_path, NAME)
    write(tmp_path / "fist_1.csv", noise(400))
    write(tmp_path / "rest_3.csv", noise(400)[crop:])
    data = load(tmp_path)
    assert keys(data.heldout) == [("fist", 3)]
    assert "leak" in data.warnings[0]
    assert "rest_3.csv (rest, repetition 3) repeats fist_1.csv" in data.warnings[0]


def test_a_copied_session_leaves_nothing_to_score(tmp_path):
    trials(tmp_path / "train", NAME)
    shutil.copytree(tmp_path / "train", tmp_path / "test")
    with pytest.raises(MyoloopError, match="no held-out data is left: leak"):
        load(tmp_path, "{session}/" + NAME, holdout={"session": ["test"]})


def test_flat_rest_is_no_leak(tmp_path):
    trials(tmp_path, NAME)
    for repetition in (1, 2, 3):
        write(tmp_path / f"rest_{repetition}.csv", np.zeros((300, 3)))
    assert len(load(tmp_path).heldout) == 2


@pytest.mark.parametrize(
    ("extra", "settings", "message"),
    [
        ({"pinch_1.csv": noise()}, {}, r"only one repetition of label 'pinch' \(pinch_1.csv\)"),
        ({"fist_1.csv": noise(60, 4)}, {}, "fist_1.csv: it has 4 channels, but fist_2.csv has 3"),
        ({}, {"rest_label": "rset"}, "Did you mean 'rest'"),
        ({}, {"holdout": {"session": ["test"]}}, "has no sessions"),
        ({}, {"holdout": {"repetition": [9]}}, "its repetitions are 1, 2, 3"),
        ({}, {"holdout": {"repetition": [1, 2, 3]}}, "nothing to train on"),
        ({}, {"unlabelled": ["fist"]}, "needs at least two"),
        ({}, {"trim_start_ms": 500}, "6 repetitions shorter than a window"),
        ({}, {"pattern": "*.csv"}, "it has no labels"),
        ({}, {"pattern": "{label}.txt"}, "matches no file.*It holds fist_1.csv"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, extra, settings, message):
    trials(tmp_path, NAME)
    for name, samples in extra.items():
        write(tmp_path / name, samples)
    with pytest.raises(MyoloopError, match=message):
        load(tmp_path, **settings)


def test_mixed_rates_are_refused(tmp_path):
    for name, rate in [("a_1", 100), ("a_2", 200), ("b_1", 100), ("b_2", 100)]:
        write(tmp_path / f"{name}.csv", [[f"fs={rate}"], *noise()])
    with pytest.raises(
        MyoloopError, match=r"a_2.csv: its sample rate is 200 Hz, but a_1.csv has 100"
    ):
        load(tmp_path, sample_rate_hz=None)


def test_one_subjects_bad_file_leaves_the_others(tmp_path):
    trials(tmp_path / "good", NAME)
    write(tmp_path / "bad" / "fist_1.csv", "")
    settings = IngestSettings("{subject}/" + NAME, 100)
    subjects = find_subjects(tmp_path, settings)
    assert len(load_subject("good", subjects["good"], settings).train) == 4
    with pytest.raises(MyoloopError, match=r"bad/fist_1\.csv: the file is empty"):
        load_subject("bad", subjects["bad"], settings)


def test_events_travel_with_their_recording(tmp_path):
    home, away = tmp_path / "home", tmp_path / "away"
    write(home / "s1.csv", noise(600))
    write(
        home / "s1 cues.csv", [["onset", "duration", "label"], *([n, 1, n % 2] for n in range(6))]
    )
    settings = IngestSettings("{subject}.csv", 100, events="{name} cues.csv")
    ((file,),) = find_subjects(home, settings).values()
    away.mkdir()
    for path in (file.path, *file.companions):
        path.rename(away / path.name)
    data = load_subject("s1", [replace(file, path=away / "s1.csv")], settings)
    assert keys(data.heldout) == [("0", 3), ("1", 3)]


def test_things_to_ignore_share_one_label_and_a_lone_take_is_trained_on_whole(tmp_path):
    trials(tmp_path, NAME, repetitions=range(1, 4))
    write(tmp_path / "Typing_1.csv", noise(500, seed=50))
    for repetition in (1, 2, 3):
        write(tmp_path / f"walk_{repetition}.csv", noise(seed=60 + repetition))
    data = load(tmp_path, ignored=["typing", "walk", "cycling"])
    sides = [[s for s in side if s.label == IGNORED] for side in (data.train, data.heldout)]
    assert [sorted(s.source for s in side) for side in sides] == [
        ["Typing_1.csv", "walk_1.csv", "walk_2.csv"],
        ["walk_3.csv"],
    ]
    assert max(len(s.samples) for s in sides[0]) == 500
    assert data.warnings == ("ignored has cycling, but no recording has that label",)
    held = load(tmp_path, ignored=["typing", "walk"], holdout={"repetition": [1]}).heldout
    assert sum(s.label == IGNORED for s in held) == 2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ignored": "Rest", "rest_label": "rest"}, "both ignored and rest_label"),
        ({"ignored": "a", "unlabelled": ["a"]}, "both ignored and unlabelled"),
        ({"ignored": ["rest", "fist"]}, "every label is under ignored"),
    ],
)
def test_ignoring_what_cannot_be_ignored_is_refused(tmp_path, settings, words):
    trials(tmp_path, NAME, repetitions=range(1, 4))
    with pytest.raises(MyoloopError, match=words):
        load(tmp_path, **settings)
