"""What the labelled signal says of each label's pattern, and of how much patterns vary."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.linalg import eigh

from myoloop._core.arrays import BoolArray, FloatArray, IntArray
from myoloop.decoding import Bundle, TrainingSet
from myoloop.training.adaptation.stretches import StretchFinder, turned
from myoloop.training.calibration.alignment import Placement

# Standard deviations that a short training underrates, in log amplitude or correlation.
_ANY_VALUE, _EFFORT = 0.05, 0.1  # between two contractions
_CHANNEL_CHANGE, _EFFORT_CHANGE = 0.15, 0.25  # between two fittings
_CHANGE = 1.5  # the further variance between fittings, over that between contractions
_SHRINKAGE = 0.3
_WAYS_TO_REST, _STRETCHES_PER_WAY = 10, 3
_MOST_RESTS = 1000


@dataclass(frozen=True, eq=False)
class Patterns:
    """``means`` has a row per movement, then several for rest. ``owners`` are the rows' labels.

    ``whitening`` takes a description's readable values to axes on which two contractions of one
    fitting vary by 1, and a new fitting moves a pattern by the variance ``change``.
    ``rest_covariance``, on those axes, covers all the ways to rest. ``by_label`` has one mean
    for each label.
    """

    finder: StretchFinder
    by_label: FloatArray
    means: FloatArray
    owners: IntArray
    rest: int | None
    whitening: FloatArray
    change: FloatArray
    rest_covariance: FloatArray

    @property
    def movements(self) -> IntArray:
        return self.owners[self.owners != self.rest]

    def whitened(self, descriptions: FloatArray, placement: Placement | None = None) -> FloatArray:
        if placement is not None:
            descriptions = turned(descriptions, placement, len(self.finder.usable))
        return descriptions[:, self.finder.readable] @ self.whitening

    def described(self, differences: FloatArray) -> FloatArray:
        """Whitened ``differences`` in their own units, shape (n, n_parts, n_channels)."""
        values = np.zeros((len(differences), len(self.finder.readable)))
        values[:, self.finder.readable] = np.linalg.solve(self.whitening.T, differences.T).T
        return values.reshape(len(differences), -1, len(self.finder.usable))


def learn_patterns(
    bundle: Bundle, labelled: TrainingSet, usable: BoolArray, ring: bool
) -> Patterns:
    """From ``labelled``, weighted as in training, so that a recent calibration counts most."""
    labels, n_channels = bundle.labels, len(usable)
    rest = labels.index(bundle.rest_label) if bundle.rest_label in labels else None
    taught = labelled.select(np.array([s.label in labels for s in labelled.segments]))
    signals = [bundle.front_end.apply(s.samples) for s in taught.segments]
    rows = np.array([labels.index(s.label) for s in taught.segments])
    contractions = [signal for signal, row in zip(signals, rows, strict=True) if row != rest]
    finder = StretchFinder.fitted(bundle.device, usable, contractions)
    found = [finder.find(signal, or_whole=True) for signal in signals]
    x = np.vstack([each.descriptions for each in found])
    y = np.repeat(rows, list(map(len, found)))
    weights = np.concatenate([w * f.seconds for w, f in zip(taught.weights, found, strict=True)])
    by_label = np.array([np.average(x[y == k], 0, weights[y == k]) for k in range(len(labels))])
    movements = [row for row in range(len(labels)) if row != rest]
    errors, resting = x - by_label[y], y == rest

    readable = np.ix_(finder.readable, finder.readable)
    level = (np.arange(x.shape[1]) < n_channels).astype(float)
    within = _covariance(errors[~resting], len(movements), n_channels, ring)
    within += _EFFORT**2 * np.outer(level, level) + _ANY_VALUE**2 * np.eye(len(level))
    between = _CHANGE * within + _EFFORT_CHANGE**2 * np.outer(level, level)
    between += _CHANNEL_CHANGE**2 * np.diag(level)
    change, whitening = eigh(between[readable], within[readable])
    any_rest = _covariance(errors[resting], 1, n_channels, ring) + within + between
    rests = x[resting][:: 1 + resting.sum() // _MOST_RESTS]
    ways = _cluster_means(rests, rests[:, finder.readable] @ whitening)
    return Patterns(
        finder,
        by_label,
        np.vstack([by_label[movements], *ways]),
        np.array(movements + [rest] * len(ways)),
        rest,
        whitening,
        change,
        whitening.T @ any_rest[readable] @ whitening,
    )


def _covariance(errors: FloatArray, n_means: int, n_channels: int, ring: bool) -> FloatArray:
    """A ring's is the same at every turn, so that it favours no placement."""
    covariance = errors.T @ errors / max(len(errors) - n_means, 1)
    n_parts = len(covariance) // n_channels
    if ring:
        parts = covariance.reshape(n_parts, n_channels, n_parts, n_channels)
        total = sum(np.roll(parts, (turn, turn), (1, 3)) for turn in range(n_channels))
        covariance = np.reshape(total, covariance.shape) / n_channels
    variances = np.diag(covariance).reshape(n_parts, n_channels).mean(axis=1)
    return (1 - _SHRINKAGE) * covariance + _SHRINKAGE * np.diag(np.repeat(variances, n_channels))


def _cluster_means(rests: FloatArray, whitened: FloatArray) -> list[FloatArray]:
    """An arm rests in many postures, some of them tense. One mean would resemble none."""
    count = min(_WAYS_TO_REST, len(rests) // _STRETCHES_PER_WAY)
    ways = np.zeros(len(rests))
    if count > 1:
        ways = fcluster(linkage(whitened, "ward"), count, "maxclust")
    return [rests[ways == way].mean(axis=0) for way in np.unique(ways)]
