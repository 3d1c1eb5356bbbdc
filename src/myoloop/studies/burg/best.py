"""The best recipe for whole trials: each fold chooses from a menu without its tested trials."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray
from myoloop.decoding import Recipe
from myoloop.studies.burg import sets
from myoloop.studies.feature_rows import Rows, held_out_scores
from myoloop.studies.findings import progress

TRIMMED, WHOLE = "trimmed", "whole"
_LOGS = ("LOGMAV(diff=0)", "LOGMAV(diff=1)", "LOGMAV(diff=2)", "ZC", "SSC", "WAMP", "MYOP")
_SPATIAL = (sets.K, *_LOGS, "LOGCOV(diff=0)", "LOGCOV(diff=1)")
_FEATURES = {
    "X": sets.X,
    "K, log amplitudes, counts, covariance": _SPATIAL,
    "K, log amplitudes, counts, covariance, wavelets": (*_SPATIAL, "DWT(stats=logpower)"),
}
_CLASSIFIERS: dict[str, tuple[str, dict[str, Any]]] = {
    "1-NN": ("knn", {"k": 1, "scale": "minmax"}),
    "RBF SVM, a class per person and grasp": ("svm", {"c": 64}),
}
MENU = {
    (trials, features, name): Recipe(specs, *classifier)
    for trials in (TRIMMED, WHOLE)
    for features, specs in _FEATURES.items()
    for name, classifier in _CLASSIFIERS.items()
}
_INNER_FOLDS = 5
_GAMMA = 0.2  # over the number of features
Choice = tuple[str, str, str]


@dataclass(frozen=True, eq=False)
class Best:
    """Out-of-fold predictions, also with only trimmed trials on the menu, and the choices."""

    predicted: IntArray
    trimmed_only: IntArray
    chosen: list[Choice]


def best_recipe(rows: Mapping[str, Rows], people: IntArray, fold_of: IntArray) -> Best:
    """``rows`` has the same trials trimmed and whole. A tested trial's person is never used."""
    y, chosen = rows[TRIMMED].y, []
    predicted, trimmed_only = np.empty_like(y), np.empty_like(y)
    for fold in progress(np.unique(fold_of), "the best recipe"):
        test = fold_of == fold
        features = {key: rows[key[0]].features(MENU[key].features, test) for key in MENU}
        inner = np.unique(fold_of[~test], return_inverse=True)[1] % _INNER_FOLDS
        hits = {
            key: _hits(MENU[key], X[~test], y[~test], people[~test], inner)
            for key, X in features.items()
        }
        ranking = sorted(MENU, key=hits.__getitem__, reverse=True)
        chosen.append(ranking[0])
        trimmed = next(key for key in ranking if key[0] == TRIMMED)
        for answers, key in ((predicted, ranking[0]), (trimmed_only, trimmed)):
            answers[test] = _predict(MENU[key], features[key], y, people, test)
    return Best(predicted, trimmed_only, chosen)


def _hits(recipe: Recipe, X: FloatArray, y: IntArray, people: IntArray, folds: IntArray) -> int:
    splits = [folds == fold for fold in np.unique(folds) if len(np.unique(y[folds != fold])) > 1]
    return sum(int((_predict(recipe, X, y, people, valid) == y[valid]).sum()) for valid in splits)


def _predict(
    recipe: Recipe, X: FloatArray, y: IntArray, people: IntArray, test: BoolArray
) -> IntArray:
    """Pooled, a grasp is one cluster per person. Machines between single clusters are simpler."""
    params = (
        {**recipe.params, "g": _GAMMA / X.shape[1]} if recipe.classifier == "svm" else recipe.params
    )
    count = people.max() + 1
    scores = held_out_scores(recipe.classifier, params, X, y * count + people, test)
    return scores.argmax(axis=1) // count
