import pytest

from benchmarks.folders import FOLDERS, check
from myoloop import MyoloopError
from myoloop.ingest.proposal import propose_settings
from tests.recordings.tables import cued, noise, trials, write

RATE = {"sample_rate_hz": 100}
WORDS, NUMBERS = ("rest", "wrist_flex", "hand_open"), (0, 1, 2)


@pytest.mark.parametrize(
    ("pattern", "labels", "subjects"),
    [
        ("{subject}/{label}_{repetition}.csv", WORDS, ["ann", "Zoë"]),
        ("{label}/{subject}_{repetition}.csv", WORDS, ["ann", "bob"]),
        ("{label}/{repetition}.csv", WORDS, [""]),
        ("{subject}_{label}_{repetition}.csv", ("alpha", "beta", "gamma"), ["ann", "bob"]),
        ("S{subject}/{label}-trial{repetition}.txt", WORDS, [1, 12]),
        ("P{subject}/gesture_{repetition}_{label}.csv", NUMBERS, [1, 2]),
        ("P{subject}/gesture_{label}_{repetition}.csv", NUMBERS, [1, 2]),
        ("s{subject}g{label}r{repetition}.csv", NUMBERS, [1, 2]),
        ("R_{repetition}_C_{label}.csv", NUMBERS, [""]),
    ],
)
def test_the_pattern_that_made_a_folder_is_found(tmp_path, pattern, labels, subjects):
    for seed, subject in enumerate(subjects):
        trials(tmp_path, pattern, labels, seed=seed, subject=subject)
    write(tmp_path / "README.txt", "About these recordings")
    assert propose_settings(tmp_path, RATE).settings.pattern == pattern


def test_a_test_folder_is_held_out_and_the_matches_are_shown(tmp_path):
    for seed, session in enumerate(["train", "test"]):
        trials(tmp_path / "s1" / session, "{label}_{repetition}.csv", seed=seed)
    write(tmp_path / "people.csv", "name,age")
    proposal = propose_settings(tmp_path, {**RATE, "pattern": None})
    assert proposal.settings.pattern == "s{subject}/{session}/{label}_{repetition}.csv"
    assert proposal.settings.holdout == {"session": ["test"]}
    shown = "\n".join(proposal.summary)
    for fact in (
        "12 files",
        "Not matched: 1 file: people.csv",
        "3 channels at 100 Hz",
        "rest is rest",
    ):
        assert fact in shown
    assert (
        propose_settings(tmp_path, {**RATE, "pattern": proposal.settings.pattern}).settings.holdout
        == {}
    )


@pytest.mark.parametrize("given", [{}, {"pattern": "{subject}-{session}/{label}.txt"}])
def test_a_last_column_of_cues_is_found_and_its_zero_is_rest(tmp_path, given):
    for folder in ("17-1", "17-2", "23-1", "23-2"):
        for label in (0, 1, 2):
            rows = cued([0, label] * 3, seed=[int(folder.replace("-", "")), label])[1:]
            write(tmp_path / folder / f"{label}.txt", [[a * (1 + 5 * c), b, c] for a, b, c in rows])
    settings = propose_settings(tmp_path, {**RATE, **given}).settings
    assert settings.pattern == given.get("pattern", "{subject}-{session}/*.txt")
    assert (settings.label_column, settings.rest_label) == (2, "0")


def test_files_that_are_whole_sessions_are_subjects(tmp_path):
    for seed, name in enumerate(["female_1", "male_1", "male_2"]):
        write(tmp_path / f"{name}.csv", cued(["a", "b"] * 3, seed=seed))
    assert propose_settings(tmp_path, RATE).settings.pattern == "{subject}.csv"
    assert propose_settings(tmp_path / "male_2.csv", RATE).settings.pattern == "{subject}.csv"


def test_a_missing_rate_stops_the_proposal_but_one_subjects_fault_does_not(tmp_path):
    for seed, subject in enumerate("ab"):
        trials(tmp_path / subject, "{label}_{repetition}.csv", seed=seed)
    write(tmp_path / "a" / "fist_2.csv", noise(60, 5))
    with pytest.raises(MyoloopError, match="--sample-rate"):
        propose_settings(tmp_path, {})
    assert (
        propose_settings(tmp_path, RATE).summary[-1].startswith("Problem: a/fist_2.csv: it has 5")
    )


@pytest.mark.parametrize(
    "name",
    ["3dc", "myo-readings", "combined", "electrode-shift", "uci-basic-hand", "uci-lower-limb"],
)
def test_real_folders(real_data, name):
    assert check(real_data / name, FOLDERS[name], most=1)[1] == []


@pytest.mark.parametrize(
    ("name", "rest", "unlabelled"),
    [("ninapro_S1_A1_E1.mat", "0", ()), ("uci_gestures.txt", "1", ("0",))],
)
def test_real_files(real_data, name, rest, unlabelled):
    proposal = propose_settings(real_data / "formats" / name, {})
    assert (proposal.tried.rest_label, proposal.settings.unlabelled) == (rest, unlabelled)


@pytest.mark.parametrize(
    ("name", "beside", "pattern"),
    [
        ("{label}{repetition}.txt", "{label}{repetition}.adicht", "{label}{repetition}.txt"),
        ("{label}/emg-{repetition}.csv", "{label}/gyro-{repetition}.csv", None),
        (
            "{label}_2024-05-0{repetition}_1{repetition}-30-00.txt",
            "{label}_{repetition}_EventsAnnotation.txt",
            "{label}_*.txt",
        ),
    ],
)
def test_folders_as_recorders_leave_them(tmp_path, name, beside, pattern):
    for seed, subject in enumerate(("ann", "bob")):
        trials(tmp_path / subject, name, seed=seed)
        trials(tmp_path / subject, beside)
    proposal = propose_settings(tmp_path, {"sample_rate_hz": 200})
    assert proposal.settings.pattern == "{subject}/" + (pattern or name)


def test_the_path_does_not_overrule_repetitions_that_the_files_number(tmp_path):
    heading, *rows = cued(["rest", "fist"] * 2)
    for name in ("S1_T1", "S1_T2", "S2_T1", "S2_T2"):
        numbered = ([*row, index // 200] for index, row in enumerate(rows))
        write(tmp_path / f"{name}.csv", [[*heading, "repetition"], *numbered])
    assert (
        propose_settings(tmp_path, {"sample_rate_hz": 200}).settings.pattern == "S{subject}_T*.csv"
    )
