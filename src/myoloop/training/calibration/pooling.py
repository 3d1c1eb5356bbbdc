"""One training set from the old segments, carried over to the new fitting, and the new ones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray
from myoloop.decoding import Bundle, TrainingSet
from myoloop.segments import Segment
from myoloop.training.calibration.alignment import (
    Placement,
    contact_gains,
    find_placement,
    patterns_of,
    present_placement,
    shapes,
    transferred,
)

_TRUST = 0.5  # one contraction's own change of shape is half the movement's, and half chance
_REST_SHARE = 0.4  # of a movement's share: one pause shows little of the many ways to rest
_KEPT = 4  # earlier calibrations per label


@dataclass(frozen=True, eq=False)
class Fitting:
    """The new fitting as the calibration segments show it. Patterns have a row per label.

    ``expected`` is the ``old`` patterns at the new ``placement`` and electrode gains. ``seen`` is
    what was recorded, and equals ``expected`` for labels and channels that were not.
    """

    placement: Placement
    old: FloatArray
    expected: FloatArray
    seen: FloatArray


def estimate_fitting(
    bundle: Bundle, old: FloatArray, segments: Sequence[Segment], usable: BoolArray, ring: bool
) -> Fitting:
    """Compare ``segments`` with the ``old`` patterns. Rest says nothing about placement or gain."""
    shown = sorted({bundle.labels.index(segment.label) for segment in segments})
    moving = [row for row in shown if bundle.labels[row] != bundle.rest_label]
    seen = old.copy()
    seen[shown] = patterns_of(segments, [bundle.labels[row] for row in shown], bundle.front_end)
    placement = present_placement(bundle)
    if ring:
        placement = find_placement(old, seen[moving], moving, usable, placement)
    expected = placement.moved(old)
    gains = contact_gains((seen[moving] - expected[moving]) * usable)
    expected += np.outer([label != bundle.rest_label for label in bundle.labels], gains)
    recorded = np.outer(np.isin(np.arange(len(old)), shown), usable)
    return Fitting(placement, old, expected, np.where(recorded, seen, expected))


def carried_over(
    bundle: Bundle, old: TrainingSet, fitting: Fitting, trust: float = _TRUST
) -> TrainingSet:
    """``old`` as the new fitting would have recorded it.

    Rest differs from one pause to the next more than from day to day, so every other rest segment
    stays as it was: mistaking rest for a movement is the worst error.
    """
    channels = fitting.placement.nearest(bundle.device.n_channels)
    segments, turns = [], Counter[str]()
    for segment in old.segments:
        if segment.label not in bundle.labels:
            segments.append(transferred(segment, channels, np.zeros(len(channels)), False))
            continue
        row = bundle.labels.index(segment.label)
        change = fitting.seen[row] - fitting.expected[row]
        turns[segment.label] += 1
        if segment.label == bundle.rest_label:
            change = change * (turns[segment.label] % 2 == 0)
        else:
            change = shapes(change)
        log_gains = fitting.expected[row] + trust * change - fitting.old[row, channels]
        segments.append(transferred(segment, channels, log_gains, bundle.device.envelope))
    return TrainingSet(tuple(segments), old.good[:, channels], old.weights)


def pooled(
    old: TrainingSet,
    segments: Sequence[Segment],
    usable: BoolArray,
    new_share: float,
    rest_label: str | None,
) -> TrainingSet:
    """``old`` and ``segments`` together. Each label keeps its total weight, and so its prior.

    Of the weight that is left for old signal, the first recordings keep half, for their variety.
    The last few calibrations share the other half, and older ones are dropped.
    """
    number = 1 + max(_calibration_number(s) for s in old.segments)
    new = [
        replace(filled(segment, old, usable), session=f"calibration {number}", repetition=index)
        for index, segment in enumerate(segments)
    ]
    everything = (*old.segments, *new)
    labels = np.array([s.label for s in everything])
    numbers = np.array([_calibration_number(s) for s in everything])
    lengths = np.array([len(s.samples) for s in everything])
    weights = np.concatenate([old.weights, np.zeros(len(new))])
    for label in {segment.label for segment in new}:
        own = labels == label
        total = weights[own] @ lengths[own]
        share = new_share * (_REST_SHARE if label == rest_label else 1)
        earlier = np.unique(numbers[own & (numbers > 0) & (numbers < number)])[-_KEPT:]
        older = [
            rows for rows in (own & (numbers == 0), own & np.isin(numbers, earlier)) if rows.any()
        ]
        weights[own] = 0
        for rows in older:
            weights[rows] = total * (1 - share) / len(older) / lengths[rows].sum()
        latest = own & (numbers == number)
        weights[latest] = total * share / lengths[latest].sum()
    good = np.vstack([old.good, np.tile(usable, (len(new), 1))])
    return TrainingSet(everything, good, weights).select(weights > 0)


def _calibration_number(segment: Segment) -> int:
    kind, _, number = segment.session.partition(" ")
    return int(number) if kind == "calibration" and number.isdecimal() else 0


def filled(segment: Segment, old: TrainingSet, usable: BoolArray) -> Segment:
    """Put old signal in the channels that are switched off, so that the champion keeps them."""
    if usable.all():
        return segment
    stand_in = np.concatenate([s.samples for s in old.segments if s.label == segment.label])
    rows = np.arange(len(segment.samples)) % len(stand_in)
    return replace(segment, samples=np.where(usable, segment.samples, stand_in[rows]))
