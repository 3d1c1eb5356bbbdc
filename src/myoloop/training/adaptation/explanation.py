"""Explain unlabelled stretches as the taught patterns, seen from one placement.

A stretch is its label's pattern at that placement, plus a change that all movements share (the
electrodes' contact), plus the movement's own change, plus noise. Both changes have Gaussian priors
at zero, and the noise has heavy tails. Each stretch is judged by what the others say of the
changes, so that it cannot vouch for itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from myoloop._core.arrays import FloatArray
from myoloop.training.adaptation.patterns import Patterns
from myoloop.training.adaptation.stretches import Stretches
from myoloop.training.calibration.alignment import Placement

_DEGREES = 12  # of freedom, of Student's t
_SHARED = 0.5  # the shared change's variance, over a movement's own
_ROUNDS, _SOFT_ROUNDS = 8, 2
_FULL_WEIGHT_S = 2.0


@dataclass(frozen=True, eq=False)
class Explanation:
    """``evidence`` is about the log likelihood, and compares placements on the same stretches.

    ``probabilities`` is (n_stretches, n_labels). ``distances`` is each stretch's mean squared
    error, in variances, from where the others put its label. ``gains`` is the shared change of log
    amplitude. The rest have a row per movement, whitened: where it was ``expected`` with the
    shared change, where it was ``found``, and the ``variances`` of the difference.
    """

    placement: Placement
    evidence: float
    probabilities: FloatArray
    distances: FloatArray
    gains: FloatArray
    shared: FloatArray
    expected: FloatArray
    found: FloatArray
    variances: FloatArray

    def misfits(self) -> FloatArray:
        """Squared errors in variances: row j, column k is for movement j being taken for k."""
        errors = self.found[:, None] - self.expected
        return np.sum(errors**2 / self.variances[:, None], axis=2)


def explain(
    patterns: Patterns, stretches: Stretches, placement: Placement, hints: FloatArray | None = None
) -> Explanation:
    """``hints`` (n_stretches, n_labels) are added to the labels' log likelihoods."""
    means, x = (
        patterns.whitened(patterns.means, placement),
        patterns.whitened(stretches.descriptions),
    )
    errors, change, n_values = x[:, None] - means, patterns.change, x.shape[1]
    weights = np.sqrt(np.minimum(stretches.seconds / _FULL_WEIGHT_S, 1))[:, None]
    moves = (patterns.owners != patterns.rest)[:, None]
    owners = np.append(patterns.owners, patterns.rest or 0)
    any_rest, rest_distances = _any_rest(patterns, x, placement)
    members = np.zeros(errors.shape[:2])
    for number in range(_ROUNDS):
        counts, totals = members.sum(axis=0)[:, None], np.einsum("nk,nkd->kd", members, errors)
        doubt = 1 / (1 / (_SHARED * change) + np.sum(moves * counts / (1 + counts * change), 0))
        shared = doubt * np.sum(moves * totals / (1 + counts * change), axis=0)
        kept = 1 / (1 + (counts - members[..., None]) * change)  # of the prior, given the others
        predicted = (moves * shared + change * (totals - members[..., None] * errors)) * kept
        variances = 1 + change * kept + doubt * kept**2
        squares = np.sum((errors - predicted) ** 2 / variances, axis=2)
        fits = _student(squares, n_values) - 0.5 * np.log(variances).sum(axis=2)
        fits = np.column_stack([fits, any_rest]) + (0 if hints is None else hints[:, owners])
        shares = softmax(fits / (2 if number < _SOFT_ROUNDS else 1), axis=1)
        typical = np.minimum(1, (_DEGREES + n_values) / (_DEGREES + squares))
        members = shares[:, :-1] * weights * typical

    members = shares[:, :-1] * weights
    counts = members.sum(axis=0)[:, None] + 1e-9
    moved = np.einsum("nk,nkd->kd", members, errors) / counts
    variances = change + 1 / counts
    evidence = (
        np.sum(members * _student(np.sum((errors - moved) ** 2, axis=2), n_values))
        + np.sum(weights[:, 0] * shares[:, -1] * (0 if patterns.rest is None else any_rest))
        + np.sum(_student(np.sum((moved - moves * shared) ** 2 / variances, axis=1), n_values))
        - 0.5 * np.log1p(counts * change).sum()
        - 0.5 * np.sum(shared**2 / (_SHARED * change))
    )
    distances = np.column_stack([squares, rest_distances])[range(len(x)), shares.argmax(axis=1)]
    return Explanation(
        placement,
        float(evidence),
        shares @ np.eye(len(patterns.by_label))[owners],
        distances / n_values,
        patterns.described(shared[None])[0, 0],
        shared,
        (means + shared)[moves[:, 0]],
        (means + moved)[moves[:, 0]],
        variances[moves[:, 0]],
    )


def first_fits(patterns: Patterns, stretches: Stretches, placement: Placement) -> FloatArray:
    """Each stretch's log likelihood under its nearest pattern, before anything has been learnt."""
    x = patterns.whitened(stretches.descriptions)
    variances = 1 + (1 + _SHARED) * patterns.change
    errors = x[:, None] - patterns.whitened(patterns.means, placement)
    return _student(np.sum(errors**2 / variances, axis=2).min(axis=1), x.shape[1])


def _student(squares: FloatArray, n_values: int) -> FloatArray:
    return -0.5 * (_DEGREES + n_values) * np.log1p(squares / _DEGREES)


def _any_rest(
    patterns: Patterns, x: FloatArray, placement: Placement
) -> tuple[FloatArray, FloatArray]:
    """The log likelihoods and squared distances under a way to rest that was never taught."""
    if patterns.rest is None:
        return np.full(len(x), -np.inf), np.zeros(len(x))
    errors = x - patterns.whitened(patterns.by_label[[patterns.rest]], placement)
    squares = np.sum(errors * np.linalg.solve(patterns.rest_covariance, errors.T).T, axis=1)
    spread = np.linalg.slogdet(patterns.rest_covariance)[1]
    return _student(squares, x.shape[1]) - 0.5 * spread, squares
