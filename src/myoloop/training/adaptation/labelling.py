"""Label the stretches on which two judges agree: the explanation, and a classifier.

The explanation follows a movement that has changed, but reads few values. The classifier reads all
features and knows rest in detail, but knows only the old fitting. They seldom make the same error.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from myoloop._core.arrays import FloatArray, IntArray, Signal
from myoloop.decoding import Bundle, TrainingSet
from myoloop.training.adaptation.explanation import Explanation, explain
from myoloop.training.adaptation.patterns import Patterns
from myoloop.training.adaptation.stretches import Stretches
from myoloop.training.calibration.refitting import examples_of
from myoloop.training.recipes import DEFAULT_RECIPE

UNLABELLED = -1

_WINDOWS = 1600
_TEMPERATURE = 0.2  # of the ensemble, whose typical winning margin is about 1.4
_HINT_WEIGHT, _HINT_FLOOR = 2.0, 0.05
_BEST_S, _NEAR, _NEAR_ANYWAY = 3.0, 1.5, 0.1
_WEAKER = np.log(1.5)
_GOOD_FIT = 1.5
_FARTHEST = 3.0  # mean squared error in variances: a stretch beyond it is something else


def agreed_labels(
    bundle: Bundle,
    carried: TrainingSet,
    filtered: Signal,
    patterns: Patterns,
    stretches: Stretches,
    first: Explanation,
) -> tuple[IntArray, IntArray, Explanation]:
    """Each stretch's label or ``UNLABELLED``, the classifier's own, and the last explanation.

    The classifier learns from the ``carried`` labelled signal. Then it also learns the stretches
    that were agreed on, and both judge again.
    """
    from myoloop.classifiers import export_classifier, make_classifier  # imports scikit-learn

    examples = examples_of(bundle, carried, patterns.finder.usable, _WINDOWS)
    length = examples.windowing.length
    windowing = replace(examples.windowing, step=max(1, length // 2))
    old = examples.features(DEFAULT_RECIPE.features)
    new = examples.extractor(DEFAULT_RECIPE.features, windowing)(filtered)
    starts = np.arange(len(new)) * windowing.step
    bounds = np.searchsorted(starts + length // 2, stretches.spans)

    def votes(labels: IntArray) -> FloatArray:
        features = old.copy()
        for label in np.unique(labels[labels != UNLABELLED]):
            windows = np.concatenate([np.arange(*span) for span in bounds[labels == label]])
            rows = np.flatnonzero(examples.y == label)[1::2]
            if len(windows):
                features[rows] = new[windows[np.arange(len(rows)) * len(windows) // len(rows)]]
        estimator = make_classifier(DEFAULT_RECIPE.classifier, DEFAULT_RECIPE.params, bundle.seed)
        scores = export_classifier(estimator.fit(features, examples.y)).scores(new)
        return stretches.shares(starts, length, softmax(scores / _TEMPERATURE, axis=1))

    first_votes = votes(np.full(len(stretches), UNLABELLED))
    second_votes = votes(_by_elimination(patterns, first, first_votes))
    hints = _HINT_WEIGHT * np.log(second_votes + _HINT_FLOOR)
    second = explain(patterns, stretches, first.placement, hints)
    return _agreed(second, second_votes), second_votes.argmax(axis=1), second


def deliberate(
    patterns: Patterns, stretches: Stretches, explanation: Explanation, labels: IntArray
) -> IntArray:
    """Drop a movement's stretches that fit far worse than its best, or are far weaker.

    Both judges must take typing or carrying for something, and they may agree. But that is seldom
    as like the taught pattern, and as strong, as the times when the wearer meant the movement.
    """
    x, usable = patterns.whitened(stretches.descriptions), np.flatnonzero(patterns.finder.usable)
    weakness = -np.log(np.exp(stretches.descriptions[:, usable]).mean(axis=1))

    def best(values: FloatArray, rows: IntArray) -> float:
        order = rows[values[rows].argsort()]
        return float(values[order[np.cumsum(stretches.seconds[order])[:-1].searchsorted(_BEST_S)]])

    kept = np.where(labels == patterns.rest, labels, UNLABELLED)
    for label, expected in zip(patterns.movements, explanation.expected, strict=True):
        if len(rows := np.flatnonzero(labels == label)):
            distances = np.mean((x - expected) ** 2 / (1 + patterns.change), axis=1)
            rows = rows[distances[rows] <= _NEAR * best(distances, rows) + _NEAR_ANYWAY]
            kept[rows[weakness[rows] <= best(weakness, rows) + _WEAKER]] = label
    return kept


def _by_elimination(patterns: Patterns, explanation: Explanation, votes: FloatArray) -> IntArray:
    """The agreed labels, and the explanation's own for a movement that would otherwise have none.

    The classifier may take all of a changed movement for another. If that other one was found
    elsewhere, and these stretches fit the movement that is left well, they are that movement.
    """
    agreed = _agreed(explanation, votes)
    labels, voted = explanation.probabilities.argmax(axis=1), votes.argmax(axis=1)
    misfits = explanation.misfits()
    fits = (misfits.argmin(axis=1) == range(len(misfits))) & (
        np.diag(misfits) < _GOOD_FIT * len(patterns.change)
    )
    left = np.setdiff1d(patterns.movements[fits], agreed)
    found = np.intersect1d(patterns.movements, agreed)
    is_left = np.isin(labels, left) & np.isin(voted, found) & (explanation.distances < _FARTHEST)
    return np.where(is_left, labels, agreed)


def _agreed(explanation: Explanation, votes: FloatArray) -> IntArray:
    labels = explanation.probabilities.argmax(axis=1)
    is_sure = (labels == votes.argmax(axis=1)) & (explanation.distances < _FARTHEST)
    return np.where(is_sure, labels, UNLABELLED)
