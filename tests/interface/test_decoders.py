import subprocess
import sys
from enum import Enum
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import myoloop
from myoloop import MyoloopError
from myoloop.ingest.segment_files import open_subject
from myoloop.simulator import SimulatedWearer
from myoloop.stages.outputs import folder_of
from myoloop.training.recipes import DEFAULT_RECIPE
from tests.stages.projects import contents, finished_project, metrics

EXAMPLE = Path(__file__).parents[2] / "examples" / "from_arrays.py"
WEARER = SimulatedWearer(seed=3, n_channels=4, labels=("rest", "open", "fist"))
MUSCLES = ["flexor", "extensor", "radial", "ulnar"]
NOISE = WEARER.signal("open", 1.0, 0)


def pairs(takes=range(3), seconds=1.0):
    return [(label, WEARER.signal(label, seconds, t)) for t in takes for label in WEARER.labels]


def frames(takes=range(3)):
    return [(label, pd.DataFrame(samples, columns=MUSCLES)) for label, samples in pairs(takes)]


def train(segments, **settings):
    return myoloop.train(segments, **{"sample_rate_hz": 1000, "classifiers": "lda", **settings})


@cache
def decoder():
    return myoloop.train(frames(), sample_rate_hz=1000)


def test_the_same_segments_and_settings_give_the_pipelines_bundle_and_figures(tmp_path):
    project = finished_project(tmp_path / "project")
    data = open_subject(project.root / folder_of("ingest", "a"))
    trained = train(
        [(each.label, each.samples, each.repetition) for each in data.train],
        subject="a",
        search={"trials": 2, "feature_sets": ["default"]},
    )
    trained.save(tmp_path / "saved")
    saved, made = contents(tmp_path / "saved"), contents(project.models_dir / "a")
    assert len(saved) == 3 and saved.items() <= made.items()
    scores = myoloop.evaluate(trained, [(each.label, each.samples) for each in data.heldout])
    reported = metrics(project)["subjects"]["a"]
    for name in ("accuracy", "rejection_rate", "instability", "n_windows"):
        assert getattr(scores, name) == pytest.approx(reported[name], abs=1e-4)


def test_the_example_runs_without_the_stack(tmp_path):
    watch = "import runpy, sys; runpy.run_path(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", watch, EXAMPLE]
    *lines, modules = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert len(EXAMPLE.read_text().splitlines()) < 25
    assert lines[0].startswith("100% ") and lines[-1].split()[:2] == ["1000", "close"]
    assert not {"mlflow", "dvc", "bentoml", "torch"} & set(modules.split())
    assert myoloop.load_decoder(tmp_path / "ann").bundle.subject == "ann"


def test_with_no_search_the_recipe_is_the_default_or_the_one_named():
    assert decoder().bundle.recipe == DEFAULT_RECIPE
    other = train(pairs(), feature_sets="MAV", window_ms=np.int64(100), health={"detector": "none"})
    assert (other.bundle.recipe.features, other.bundle.recipe.classifier) == (("MAV",), "lda")
    assert (other.windowing.length, other.bundle.health.settings.detector) == (100, "none")


def test_a_data_frames_columns_are_matched_by_name():
    assert decoder().bundle.device.channel_names == tuple(MUSCLES)
    shuffled = [(label, frame[MUSCLES[::-1]].assign(note="x")) for label, frame in frames([7])]
    scores = myoloop.evaluate(decoder(), shuffled)
    assert scores.accuracy == myoloop.evaluate(decoder(), pairs([7])).accuracy > 0.9
    renamed = [(label, frame.rename(columns={"ulnar": "u"})) for label, frame in frames([7])]
    with pytest.raises(MyoloopError, match="no column for the channel ulnar"):
        myoloop.evaluate(decoder(), renamed)


def test_deciding_matches_a_data_frames_columns_by_name_too():
    reversed_frame = pd.DataFrame(NOISE, columns=MUSCLES)[MUSCLES[::-1]]
    assert decoder().predict(reversed_frame) == decoder().predict(NOISE)
    assert decoder().stream().push(reversed_frame) == decoder().stream().push(NOISE)
    assert decoder().predict(pd.DataFrame(NOISE, columns=list("abcd"))) == decoder().predict(NOISE)


Grip = Enum("Grip", ["rest", "open", "fist"])


@pytest.mark.parametrize(
    ("given", "texts"),
    [
        ((0, 1.0, np.int8(10)), ("0", "1", "10")),
        ((b"rest", np.str_("a"), True), ("True", "a", "rest")),
        (tuple(Grip), ("fist", "open", "rest")),
    ],
)
def test_labels_of_any_plain_type_become_text(given, texts):
    names = dict(zip(WEARER.labels, given, strict=True))
    trained = train([(names[label], x) for label, x in pairs(range(2))], rest_label=given[0])
    assert trained.labels == texts
    assert myoloop.evaluate(trained, {names[label]: x for label, x in pairs([7])}).accuracy > 0.9


def test_pieces_of_a_repetition_stay_together_and_missing_rows_are_left_out():
    given = [
        (label, x.copy(), f"take {index // 6}") for index, (label, x) in enumerate(pairs(range(4)))
    ]
    given[0][1][500] = np.nan
    with pytest.warns(UserWarning, match=r"segments\[12\]\. They are left out"):
        trained = train([*given, ("fist", NOISE[:50], "take 0")])
    given[1][1][:] = 0
    kept = trained.bundle.training().segments
    assert [(len(s.samples), s.repetition) for s in kept if s.label == "rest"] == [
        *[(500, 1), (499, 1), (1000, 1), (1000, 2), (1000, 2)]
    ]
    assert all(s.samples.any() for s in kept)


def test_it_warns_when_the_hand_could_never_rest():
    with pytest.warns(UserWarning, match="never rest"):
        assert train([pair for pair in pairs() if pair[0] != "rest"]).bundle.rest_label is None


@pytest.mark.parametrize(
    ("segments", "settings", "message"),
    [
        ([], {}, "segments is empty"),
        (NOISE, {}, r"must be a list of \(label, samples\)"),
        ([NOISE], {}, r"segments\[0\] must be \(label, samples\)"),
        ([(NOISE, "a")], {}, "comes first, before the samples"),
        ([(None, NOISE)], {}, "must be text or a number, got None"),
        ([(np.nan, NOISE)], {}, "must be text or a number, got nan"),
        ([("a", NOISE.T)], {}, r"shape \(4, 1000\)\. They look transposed"),
        ([("a", NOISE[:, 0])], {}, r"one column per channel, got shape \(1000,\)"),
        ([("a", NOISE[None])], {}, r"got shape \(1, 1000, 4\)"),
        ([("a", NOISE), ("b", NOISE[:, :3])], {}, r"segments\[1\], label 'b': expected 4 channels"),
        ([("a", [[1, 2], [3], [4, 5]])], {}, "ragged: row 1"),
        ([("a", pd.DataFrame({"x": [1.0], "cue": ["a"]}))], {}, "'cue' holds .* not numbers"),
        ([("a", NOISE, 1), ("b", NOISE)], {}, "for every segment, or for none"),
        ([("a", NOISE[:20])], {}, "no whole window"),
        ([("rest", NOISE)], {}, "at least two labels"),
        (pairs(), {"rest_label": "rets"}, "Did you mean 'rest'"),
        (pairs(), {"channel_names": ["a", "a", "b", "c"]}, "more than one channel is named 'a'"),
        (pairs(), {"sample_rate_hz": 0}, "sample_rate_hz must be a number"),
        (pairs(), {"sample_rate_hz": None}, "sample_rate_hz must be a number"),
        (pairs(), {"window": 100}, "Did you mean 'window_ms'"),
        (pairs(), {"window_ms": "long"}, "window_ms must be a number, got 'long'"),
        (pairs(), {"classifiers": "svn"}, "Did you mean 'svm'"),
    ],
)
def test_bad_input_names_the_cause_and_the_place(segments, settings, message):
    with pytest.raises(MyoloopError, match=message):
        train(segments, **settings)


def test_a_misspelt_label_is_not_scored_as_a_mistake():
    with pytest.raises(MyoloopError, match="Did you mean 'fist'"):
        myoloop.evaluate(decoder(), [("fsit", NOISE)])


def test_calibrating_follows_a_turned_ring_and_leaves_the_old_decoder_alone():
    def turned(takes):
        return [(label, np.roll(x, 1, axis=1)) for label, x in pairs(takes, 2.0)]

    new = myoloop.calibrate(decoder(), turned([5]), ring=True)
    assert myoloop.evaluate(new, turned([6])).accuracy > 0.9
    assert myoloop.evaluate(decoder(), turned([6])).accuracy < 0.7


def test_saving_replaces_a_bundle_and_nothing_else(tmp_path, monkeypatch):
    decoder().save(tmp_path / "saved")
    myoloop.load_decoder(tmp_path / "saved").save(str(tmp_path / "saved"))
    assert myoloop.load_decoder(tmp_path / "saved").predict(NOISE) == decoder().predict(NOISE)
    (tmp_path / "saved" / "notes.txt").write_text("mine")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    for place in (tmp_path, tmp_path / "saved", tmp_path / "saved" / "notes.txt", "."):
        with pytest.raises(MyoloopError, match="Save the decoder in a new folder"):
            decoder().save(place)
    assert (tmp_path / "saved" / "notes.txt").read_text() == "mine"
