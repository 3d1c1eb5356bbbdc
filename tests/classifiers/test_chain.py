import json

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from myoloop import MyoloopError
from myoloop.classifiers import CLASSIFIERS, export_classifier, load_classifier, make_classifier
from myoloop.decoding import Decoder, Recipe, read_bundle, save_bundle
from myoloop.dsp import SignalSettings
from myoloop.simulator import SimulatedWearer
from myoloop.training import retraining
from myoloop.training.bundles import train_bundle
from myoloop.training.metrics import evaluate
from tests.classifiers.samples import blobs

QUICK = {"mlp": {"hidden": [16], "epochs": 30}, "forest": {"trees": 8}}
RECIPES = [
    *((name, QUICK.get(name, {})) for name in CLASSIFIERS),
    ("svm", {"strategy": "dag", "project": "lda", "c": [1, 10]}),
    ("svm", {"strategy": "ovr", "kernel": "poly", "select": "forward"}),
    ("svm", {"kernel": "linear", "project": "pca", "components": 0.95}),
    ("knn", {"k": 7, "scale": "minmax", "select": "cfs"}),
    ("lda", {"select": "plus_l_minus_r", "project": "pca", "shrinkage": "auto"}),
]
every_recipe = pytest.mark.parametrize(("name", "params"), RECIPES, ids=[n for n, _ in RECIPES])


@every_recipe
def test_the_reloaded_arrays_score_each_row_alike_in_any_batch(name, params):
    X, y, fresh = blobs(spread=2)
    fitted = make_classifier(name, params).fit(X, y)
    description, arrays = export_classifier(fitted).export()
    loaded = load_classifier(json.loads(json.dumps(description)), arrays)
    scores = loaded.scores(fresh)
    assert np.isfinite(scores).all()
    assert np.mean(scores.argmax(axis=1) == y) > 0.8
    np.testing.assert_array_equal(scores.argmax(axis=1), fitted.predict(fresh))
    np.testing.assert_array_equal(scores, np.vstack([loaded.scores(row[None]) for row in fresh]))
    unmerged = make_pipeline(*fitted.parts_[:-1]).transform(fresh)
    np.testing.assert_allclose(scores, fitted.parts_[-1].exported_.scores(unmerged), atol=1e-8)


@every_recipe
def test_neither_the_unit_nor_a_constant_column_matters(name, params):
    X, y, fresh = (np.pad(a, ((0, 0), (0, 1))) if a.ndim == 2 else a for a in blobs())
    unit = 2.0**-70
    usual = make_classifier(name, params).fit(X, y).predict(fresh)
    fresh[:, -1] = 1e6
    tiny = make_classifier(name, params).fit(X * unit, y).predict(fresh * unit)
    np.testing.assert_array_equal(tiny, usual)


@every_recipe
def test_is_served_from_a_bundle_and_retrained_under_a_mask(name, params, tmp_path, monkeypatch):
    data = SimulatedWearer(seed=1, n_channels=6).subject(repetitions=5, seconds=1.2, heldout=1)
    recipe = Recipe(("LOGMAV", "ZC"), name, params)
    trained = train_bundle(data, recipe, signal=SignalSettings(step_ms=100), folds=2)
    save_bundle(trained, tmp_path / "bundle")
    decoder = Decoder(read_bundle(tmp_path / "bundle"), "1")
    assert evaluate(decoder, data.heldout).accuracy > 0.75

    mask = (True, False, True, True, True, True)
    monkeypatch.setattr(retraining, "_standby_accuracy", lambda *_: 0.0)  # so the recipe is kept
    retrained = retraining.retrain(decoder.bundle, mask).bundle
    assert retrained.recipe == recipe
    decoder.add_retrained(retrained, "2")
    assert decoder.predict(data.heldout[1].samples, mask)[0].model.kind == "retrained"
    assert evaluate(decoder, data.heldout, mask).accuracy > 0.7


def test_scaling_selection_projection_and_lda_merge_into_one_step():
    X, y, _ = blobs()
    fitted = make_classifier("lda", {"select": "cfs", "project": "pca"}).fit(X, y)
    assert [step.kind for step in export_classifier(fitted).steps] == ["dense"]


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("smv", {}, "Did you mean 'svm'"),
        ("lda", {"shrinkge": 0.1}, "Did you mean 'shrinkage'"),
        ("lda", {"shrinkage": 2}, "shrinkage must be a number from 0 to 1, or 'auto', got 2"),
        ("svm", {"c": float("nan")}, "c must be a positive number"),
        ("svm", {"c": [1, 2], "kernel": "linear"}, "need the kernel 'rbf'"),
        ("mlp", {"hidden": 64}, "hidden must be a list"),
        ("knn", {"k": True}, "k must be a whole number"),
        ("knn", {"plus": 1}, "plus and minus must differ"),
    ],
)
def test_bad_parameters_are_refused_before_fitting(name, params, message):
    with pytest.raises(MyoloopError, match=message):
        make_classifier(name, params)
