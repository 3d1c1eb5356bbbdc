import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.dsp import SignalSettings
from myoloop.simulator import SimulatedWearer
from myoloop.training.search import tune
from myoloop.training.search_inputs import open_prepared, prepare, save_prepared
from myoloop.training.settings import SearchSettings
from myoloop.training.trials import SearchResult, choose
from tests.simulated import subject

SMALL = SearchSettings(folds=2, trials=5, svm_c=(1, 8), svm_g=(0.1, 1), mlp_hidden=(4, 8))


@cache
def prepared():
    data = SimulatedWearer(seed=3, n_channels=2).subject(seconds=0.8)
    return prepare(data, SignalSettings(), SMALL)


def outcomes(result):
    return [(trial.params, trial.fold_accuracies) for trial in result.trials]


def test_the_search_covers_everything_once_and_repeats_from_files(tmp_path):
    seen = []
    result = tune(prepared(), SMALL, seen.append)
    params = [trial.params for trial in result.trials]
    assert tuple(seen) == result.trials
    assert len({(p["c"], p["g"]) for p in params if p["classifier"] == "svm"}) == 4
    assert [p["hidden"] for p in params if p["classifier"] == "mlp"] == ["4", "8"]
    assert [p["shrinkage"] for p in params if p["classifier"] == "lda"] == [0.02, 0.1, 0.3]
    assert len({p["features"] for p in params}) > len(SMALL.feature_sets)
    assert SearchResult.from_dict(json.loads(json.dumps(result.as_dict()))) == result

    save_prepared(prepared(), tmp_path / "features")
    assert outcomes(tune(open_prepared(tmp_path / "features"), SMALL)) == outcomes(result)


def test_a_clearly_better_classifier_replaces_the_first():
    stump = {"name": "tree", "max_depth": 1}
    search = replace(SMALL, trials=0, classifiers=(stump, {"name": "knn", "k": 3}))
    best = tune(prepare(subject(), SignalSettings(), search), search).best
    assert (best.classifier, best.params) == ("knn", {"k": 3})


def test_one_lucky_repetition_does_not_win():
    stretch = np.repeat(np.arange(20), 50)
    first, lucky, steady = stretch > 1, stretch > 0, stretch > 1
    first, lucky = first & (np.arange(1000) % 10 > 0), lucky & (np.arange(1000) % 10 > 0)
    assert choose([first, lucky], stretch) == 0
    assert choose([first, steady], stretch) == 1
    assert choose([first, lucky, steady, steady], stretch) == 2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"feature_sets": ("TDRA",)}, "TDAR"),
        ({"classifiers": ("svn",)}, "svm"),
        ({"classifiers": ({"k": 3},)}, "needs a name"),
        ({"folds": 1}, "folds"),
        ({"svm_c": (0,)}, "svm_c"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(MyoloopError, match=words):
        SearchSettings(**settings).check_names()
