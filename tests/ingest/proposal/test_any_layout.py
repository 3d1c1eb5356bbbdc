"""One simulated data set in many styles: init recovers it or asks, and is never silently wrong."""

import random
from dataclasses import replace

import numpy as np
import pytest

from myoloop.ingest.proposal import Question, propose_settings
from tests.ingest.folders import RATE, Take, lay_out, loaded, misread, save, signal

NAMES = {
    "subject": [
        *("subject{n}", "S{n}", "sub-{n:02}", "P{n:03}", "{n}", "{n:02}", "Participant {n}"),
        ("ann", "bob", "cleo"),
        ("ann_lee", "bo", "Zoë"),
        ("Female0", "Male0", "Male1"),
        ("40052", "12378", "99998"),
    ],
    "session": [
        *("day{n}", "session_{n}", "D{n}", "ses-{n:02}", "2024-05-{n:02}", "{n}"),
        ("train", "test"),
        ("training", "trial_1"),
        ("morning", "evening"),
    ],
    "label": [
        *("C{n}", "M{n}", "gesture{n:02}", "class_{n}", "G{n}", "{n}"),
        ("rest", "fist", "open", "pinch"),
        ("no_motion", "hand_open", "power_grip", "wrist_flexion_left"),
        ("Ruhe", "Faust", "Strecken", "Zeigen"),
        ("NM", "HC", "HO", "WF"),
        ("休息", "握拳", "伸展", "捏"),
    ],
    "repetition": ["R{n}", "trial{n}", "T{n}", "rep_{n}", "{n}", "{n:03}", "run-{n}", tuple("abc")],
}
FIELDS = tuple(NAMES)


def spelt(style, index):
    return style.format(n=index + 1) if isinstance(style, str) else style[index]


def style(rng, fields):
    """A way to name files: the fields' order, their words, and what stands between them."""
    order = list(fields)
    if rng.random() < 0.4:
        rng.shuffle(order)
    words = {field: rng.choice(NAMES[field]) for field in order}
    n_folders, gap = rng.randrange(len(order)), rng.choice("__- ")
    before, after = rng.choice(["", "", "emg" + gap]), rng.choice(["", "", gap + "raw"])
    top = rng.choice(["", "", "data/"])

    def name(numbers):
        parts = [spelt(words[field], numbers[FIELDS.index(field)]) for field in order]
        folders = "".join(part + "/" for part in parts[:n_folders])
        return top + folders + before + gap.join(parts[n_folders:]) + after

    return name


def judged(folder, truth, fields):
    """The outcome. It is "told" if other subjects are taken, and the right ones are offered."""
    try:
        proposal = propose_settings(folder, RATE)
    except Question as question:
        assert question.choices, question
        return "asked", None
    wrong = misread(folder, proposal.settings, truth, fields)
    if not wrong:
        return "recovered", proposal
    assert (wrong, bool(proposal.rival)) == (["subject"], True), (
        next(iter(truth)),
        proposal.summary,
    )
    offered = replace(proposal.settings, **proposal.rival.settings)
    assert not misread(folder, offered, truth, fields), (next(iter(truth)), proposal.summary)
    return "told", None


def labels_in_paths(folder, seed):
    rng = random.Random(seed)
    counts = rng.choice([1, 2, 3]), rng.choice([1, 1, 2]), rng.choice([3, 4]), rng.choice([2, 3])
    name = style(rng, [field for field, n in zip(FIELDS, counts, strict=True) if n > 1])
    ending = rng.choice([".npy"] * 5 + [".npz", ".csv", ".txt", ".tsv", ".csv.gz"])
    rest = rng.random() < 0.75
    truth = lay_out(folder, lambda *n: name(n) + ending, counts, seed=seed, rest=rest)
    (folder / "README.md").write_text("Recorded in spring.")
    outcome, proposal = judged(folder, truth, ("subject", "label"))
    for data in loaded(folder, proposal) if proposal else ():
        quiet = {s.label for s in data.train if truth[s.source].label == 0}
        assert not rest or {data.rest_label} == quiet, proposal.summary
        assert len(data.train) + len(data.heldout) == np.prod(counts[1:])
    return outcome


def labels_in_files(folder, seed):
    rng = random.Random(seed)
    counts = rng.choice([2, 3]), rng.choice([1, 2])
    name = style(rng, FIELDS[: 1 + (counts[1] > 1)])
    words, ending = rng.choice(NAMES["label"][5:]), rng.choice([".npz", ".npz", ".csv"])
    truth = {}
    for numbers in np.ndindex(counts):
        takes = [Take(*numbers, label, turn) for turn in range(3) for label in range(3)]
        labels = np.repeat([spelt(words, take.label) for take in takes], 120)
        samples = np.vstack([signal(take, seed=seed) for take in takes])
        save(folder / (name(numbers) + ending), samples, labels)
        truth[name(numbers) + ending] = takes[0]
    outcome, proposal = judged(folder, truth, ("subject",))
    for data in loaded(folder, proposal) if proposal else ():
        assert (len({s.label for s in data.heldout}), data.rest_label) == (3, spelt(words, 0))
    return outcome


@pytest.mark.parametrize(("make", "n_styles"), [(labels_in_paths, 45), (labels_in_files, 15)])
def test_a_layout_is_recovered_or_asked_about(tmp_path, make, n_styles):
    outcomes = [make(tmp_path / str(seed), seed) for seed in range(n_styles)]
    assert outcomes.count("recovered") >= 0.8 * n_styles
