"""Learn what is familiar: each movement at several efforts, and the things to ignore."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray, Signal
from myoloop.decoding.familiarity import FAINTEST_EFFORT, NO_LABEL, Familiarity
from myoloop.decoding.readout import Effort
from myoloop.dsp import FrontEnd
from myoloop.features import Extractor
from myoloop.segments import IGNORED, Segment
from myoloop.training.examples import Examples
from myoloop.training.fitting import Validation
from myoloop.training.recipes import AMPLITUDE_FEATURES, FAMILIARITY_FEATURES

_EFFORTS = (0.3, 0.5, 2.0)  # of the copies, beside 1
_SHRINKAGE = 0.1
_EFFORT_SPREAD, _CONTACT_SPREAD = 0.4, 0.1  # of log amplitude: all channels together, and each
_DYNAMIC_RANGE = 100  # a level this far below a channel's strongest says no more than its floor
_TAUGHT_RANGE = (0.02, 0.98)
_IGNORED_MEANS, _WINDOWS_PER_MEAN = 24, 15
_NOT_REST = np.log(1.5)


def fit_familiarity(
    examples: Examples,
    extractor: Extractor,
    effort: Effort,
    rest: int,
    envelope: bool,
    validations: tuple[Validation, Validation],
) -> Familiarity:
    """``rest`` is its label's index, or -1.

    ``validations`` are the model's and the standby's, and ``extractor`` is for ``features_for``.
    """
    n_channels, moving = len(examples.channels), examples.y != rest
    n_amplitudes = n_channels * (1 if envelope else len(AMPLITUDE_FEATURES))
    taught = examples.features(extractor.specs).astype(np.float64)
    levels = np.exp(taught[:, :n_channels])
    floor = np.full(taught.shape[1], -np.inf)
    floor[:n_amplitudes] = np.quantile(taught[:, :n_amplitudes], 0.95, 0) - np.log(_DYNAMIC_RANGE)
    copies = [_at_effort(examples, gain, rest, envelope) for gain in _EFFORTS]
    own = extractor.with_windowing(examples.windowing)
    X = np.maximum([taught, *(copy.extract(own) for copy in copies)], floor)
    y = examples.y[moving]
    means, owners, covariance = _mixture(X[:, moving], y, n_channels, n_amplitudes)
    quiet = _quiet(X[0, ~moving], n_channels)
    errors = X[0, moving, :n_channels] - means[np.searchsorted(np.unique(y), y), :n_channels]
    return Familiarity(
        extractor,
        floor,
        means,
        owners,
        covariance.astype(np.float32),
        quiet,
        _taught_efforts(levels, examples.y, effort),
        _level_limits(levels, ~moving, envelope),
        _usual_distance(X[:, moving, :n_amplitudes], y, examples.fold[moving], n_channels),
        float(np.median(errors.var(axis=1)) + _CONTACT_SPREAD**2),
        *(validation.margin(rest) for validation in validations),
    )


def taught_to_ignore(
    known: Familiarity, segments: Sequence[Segment], front_end: FrontEnd
) -> Familiarity:
    """``known`` with cluster means of those ``segments`` that are to be ignored, and no others."""
    from myoloop.classifiers.ensemble import cluster_means  # imports scikit-learn

    kept = known.owners != NO_LABEL
    means, owners = known.means[kept], known.owners[kept]
    parts = [known.extractor(front_end.apply(s.samples)) for s in segments if s.label == IGNORED]
    seen = np.maximum(np.vstack([means[:0], *parts]), known.floor)
    # What is no louder than rest moves no hand anyway.
    loud = seen[~((seen - known.quiet)[:, : front_end.n_channels].mean(axis=1) < _NOT_REST)]
    if len(loud):
        root = np.linalg.cholesky(known.covariance.astype(np.float64))
        count = min(_IGNORED_MEANS, 1 + len(loud) // _WINDOWS_PER_MEAN)
        extra = cluster_means(np.linalg.solve(root, loud.T).T, count) @ root.T
        means, owners = np.vstack([means, extra]), np.r_[owners, np.full(len(extra), NO_LABEL)]
    return replace(known, means=means, owners=owners)


def features_for(envelope: bool) -> tuple[str, ...]:
    """An envelope has only a level. Its slope and correlations tell of an onset, not a movement."""
    return AMPLITUDE_FEATURES[:1] if envelope else FAMILIARITY_FEATURES


def _at_effort(examples: Examples, gain: float, rest: int, envelope: bool) -> Examples:
    """The same contractions made ``gain`` times as hard, over the subject's own rest signal."""
    resting = [examples.signals[s] for s in np.unique(examples.stretch[examples.y == rest])]
    noise = np.vstack(resting) if resting else np.zeros_like(examples.signals[0][:1])
    rng, level = np.random.default_rng(0), noise.mean(axis=0)

    def scaled(signal: Signal) -> Signal:
        if envelope:
            return np.maximum(level + gain * (signal - level), np.minimum(signal, level))
        rows = rng.integers(len(noise)) + np.arange(len(signal))
        return gain * signal + max(0, 1 - gain**2) ** 0.5 * noise.take(rows, axis=0, mode="wrap")

    return replace(examples, signals=tuple(map(scaled, examples.signals)), blocks={})


def _mixture(
    X: FloatArray, y: IntArray, n_channels: int, n_amplitudes: int
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Means, owners and covariance, from ``X`` of shape (n_efforts, n_rows, n_columns)."""
    labels, positions, counts = np.unique(y, return_inverse=True, return_counts=True)
    means = np.stack([X[:, y == label].mean(axis=1) for label in labels], axis=1)
    noisier = np.array((1, *_EFFORTS)) <= 1  # a stronger copy only repeats the taught spread
    residuals = (X[noisier] - means[noisier][:, positions]) / np.sqrt(counts[positions, None])
    residuals = residuals.reshape(-1, X.shape[2])
    covariance = residuals.T @ residuals / (noisier.sum() * len(labels))
    covariance = (1 - _SHRINKAGE) * covariance + np.diag(_SHRINKAGE * np.diag(covariance) + 1e-6)
    channel = np.arange(n_amplitudes) % n_channels
    contact = _CONTACT_SPREAD**2 * (channel[:, None] == channel)
    covariance[:n_amplitudes, :n_amplitudes] += _EFFORT_SPREAD**2 + contact
    return means.reshape(-1, X.shape[2]), np.tile(labels, len(X)), covariance


def _usual_distance(X: FloatArray, y: IntArray, folds: IntArray, n_channels: int) -> float:
    """The median distance of a movement's log amplitudes from a mixture fitted without its fold."""
    found = []
    for fold in np.unique(folds):
        unseen = folds == fold
        means, owners, covariance = _mixture(X[:, ~unseen], y[~unseen], n_channels, X.shape[2])
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
        z, centres = X[0, unseen] @ whitening, means @ whitening
        squared = (z**2).sum(axis=1)[:, None] - 2 * z @ centres.T + (centres**2).sum(axis=1)
        found.append(np.where(owners == y[unseen, None], squared, np.inf).min(axis=1))
    return float(max(np.median(np.concatenate(found)) / X.shape[2], 0.1))


def _quiet(resting: FloatArray, n_channels: int) -> FloatArray:
    """The mean of the quieter half of rest: the other half has the ends of movements in it."""
    if not len(resting):
        return np.full(resting.shape[1], np.nan)
    level = resting[:, :n_channels].mean(axis=1)
    return resting[level <= np.median(level)].mean(axis=0)


def _taught_efforts(levels: FloatArray, y: IntArray, effort: Effort) -> FloatArray:
    patterns = effort.patterns[y]
    along = ((levels - effort.rest) * patterns).sum(axis=1)
    logs = np.log(np.maximum(along / np.maximum((patterns**2).sum(1), 1e-300), FAINTEST_EFFORT))
    return np.array([np.quantile(logs[y == label], _TAUGHT_RANGE) for label in np.unique(y)])


def _level_limits(levels: FloatArray, resting: BoolArray, envelope: bool) -> FloatArray:
    """Raw EMG at rest is the amplifier's noise, which no relaxing lowers. Otherwise allow more."""
    has_noise_floor = resting.any() and not envelope
    quiet = np.quantile(levels[resting] if resting.any() else levels, 0.05, axis=0)
    strong = np.quantile(levels, 0.99, axis=0)
    least = quiet * (0.35 if has_noise_floor else 0.005)
    return np.array([least, np.clip(300 * quiet, 4 * strong, 12 * strong)])
