"""Folders named as public data sets name theirs, with simulated signal."""

import pytest

from myoloop.ingest.proposal import propose_settings
from tests.ingest.folders import RATE, lay_out, loaded, misread

WORDS = ("NoMotion", "HandOpen", "WristFlex", "PowerGrip")
FINGERS = ("HC_", "I_I", "T-L", "M_M")
ACTIONS = ("Normal/txt/Standing", "Normal/txt/Bowing", "Aggressive/txt/Elbowing")
ACTIONS += ("Aggressive/txt/Hamering",)
SHAPES = ("rest", "hand_open", "fist", "wrist_flexion")

LAYOUTS = {
    "sessions beside training": (
        lambda s, d, c, r: f"subject{s}/{('training', 'trial_1', 'trial_2')[d]}/R_{r}_C_{c}.csv",
        (2, 3, 4, 2),
        "subject{subject}/{session}/R_{repetition}_C_{label}.csv",
    ),
    "letters without separators": (
        lambda s, d, c, r: f"data/sub{s + 1}/day{d + 9}/D{d + 9}M{c + 8}T{r + 1}.npy",
        (2, 2, 4, 2),
        "data/sub{subject}/day{session}/D*M{label}T{repetition}.npy",
    ),
    "people numbered within a sex": (
        lambda s, d, c, r: (
            f"Evaluation/{('Female0', 'Female1', 'Male0', 'Male1')[s]}/"
            f"{('training0', 'Test0', 'Test1')[d]}/classe_{c}.npy"
        ),
        (4, 3, 3, 1),
        "Evaluation/{subject}/{session}/classe_{label}.npy",
    ),
    "bare numbers under named folders": (
        lambda s, d, c, r: f"{s:03}/session_{d + 1:03}/{s:03}-{d + 1:03}-{c:03}-{r:03}-right.npy",
        (2, 2, 4, 3),
        "{subject}/session_{session}/*-{label}-{repetition}-right.npy",
    ),
    "sessions above subjects": (
        lambda s, d, c, r: f"Session{d + 1}/session{d + 1}_subject_{s}/gesture{c:02}_trial{r}.npy",
        (2, 2, 4, 2),
        "Session{session}/session*_subject_{subject}/gesture{label}_trial{repetition}.npy",
    ),
    "bare numbers": (
        lambda s, d, c, r: f"dba-preprocessed-{s + 1:03}/{s + 1:03}-{c + 1:03}-{r + 1:03}.npy",
        (3, 1, 4, 3),
        "dba-preprocessed-{subject}/*-{label}-{repetition}.npy",
    ),
    "P for position": (
        lambda s, d, c, r: f"S{s + 1}/S{s + 1}_C{c + 1}_P{d + 1}_R{r + 1}.npy",
        (2, 2, 4, 2),
        "S{subject}/S*_C{label}_P{session}_R{repetition}.npy",
    ),
    "M for a repetition": (
        lambda s, d, c, r: f"S{s + 1}_Male/Pos{d + 1}_{WORDS[c]}_M{r + 1}.npy",
        (2, 2, 4, 2),
        "S{subject}_Male/Pos{session}_{label}_M{repetition}.npy",
    ),
    "efforts with and without a number": (
        lambda s, d, c, r: f"S{s + 1}/S{s + 1}_{('20P', 'MVC', 'Ramp')[d]}_C{c + 1}_R{r + 1}.npy",
        (2, 3, 4, 2),
        "S{subject}/S*_{session}_C{label}_R{repetition}.npy",
    ),
    "abbreviations against the number": (
        lambda s, d, c, r: f"S{s + 1}-Delsys-15Class/{FINGERS[c]}{r + 1}.npy",
        (2, 1, 4, 3),
        "S{subject}-Delsys-15Class/{label}{repetition}.npy",
    ),
    "one take each, in folders by kind": (
        lambda s, d, c, r: f"sub{s + 1}/{ACTIONS[c]}.npy",
        (2, 1, 4, 1),
        "sub{subject}/*/txt/{label}.npy",
    ),
    "a recorder's stamp after a label of two words": (
        lambda s, d, c, r: f"{('ann', 'bo')[s]}/{SHAPES[c]}_2023061{s}_1{c}0{r}17.npy",
        (2, 1, 4, 3),
        "{subject}/{label}_20*.npy",
    ),
    "a counter that runs through the folder": (
        lambda s, d, c, r: f"{4 * r + c:04}_{SHAPES[c]}.npy",
        (1, 1, 4, 3),
        "{repetition}_{label}.npy",
    ),
    "seconds since 1970": (
        lambda s, d, c, r: f"{SHAPES[c]}/emg-{1478000000 + 977 * c + 31 * r}.npy",
        (1, 1, 4, 3),
        "{label}/emg-{repetition}.npy",
    ),
    "copies that the system numbered": (
        lambda s, d, c, r: f"{SHAPES[c]}{f' ({r + 1})' * bool(r)}.npy",
        (1, 1, 4, 3),
        "{label}.npy",
    ),
    "a folder's name again in the file's": (
        lambda s, d, c, r: "{0}/{0}_{1}_{2}.npy".format(("ann_lee", "bo")[s], SHAPES[c], r),
        (2, 1, 4, 2),
        "{subject}/{subject}_{label}_{repetition}.npy",
    ),
    "names and labels of two words": (
        lambda s, d, c, r: f"{('ann_lee', 'bo')[s]}_{SHAPES[c]}_{r}.npy",
        (2, 1, 4, 2),
        "{subject}_{label:fist|hand_open|rest|wrist_flexion}_{repetition}.npy",
    ),
    "BIDS": (
        lambda s, d, c, r: (
            f"sub-0{s}/ses-0{d}/emg/sub-0{s}_ses-0{d}_task-{WORDS[c]}_run-{r + 1}_emg.npy"
        ),
        (2, 2, 4, 2),
        "sub-{subject}/ses-{session}/emg/sub-*_ses-*_task-{label}_run-{repetition}_emg.npy",
    ),
    "each person's own format": (
        lambda s, d, c, r: f"S{s}/{SHAPES[c]}_{r}{('.csv', '.txt')[s]}",
        (2, 1, 4, 2),
        "S{subject}/{label}_{repetition}.*",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_is_recovered(tmp_path, layout):
    name_of, counts, pattern = LAYOUTS[layout]
    truth = lay_out(tmp_path, name_of, counts, seconds=0.8 if max(counts[1::2]) > 1 else 3)
    proposal = propose_settings(tmp_path, RATE)
    assert proposal.settings.pattern == pattern
    assert not misread(tmp_path, proposal.settings, truth, ("subject", "session", "label"))
    for data in loaded(tmp_path, proposal):
        assert {s.label for s in data.train if truth[s.source].label == 0} == {data.rest_label}


@pytest.mark.parametrize(
    ("layout", "held"),
    [
        ("sessions beside training", ["trial_1", "trial_2"]),
        ("people numbered within a sex", ["Test0", "Test1"]),
    ],
)
def test_what_is_not_called_training_is_held_out(tmp_path, layout, held):
    lay_out(tmp_path, *LAYOUTS[layout][:2])
    assert propose_settings(tmp_path, RATE).settings.holdout == {"session": held}
