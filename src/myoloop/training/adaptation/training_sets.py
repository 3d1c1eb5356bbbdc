"""The training set of an adapted bundle: the labelled signal carried over, and the new signal."""

from collections import Counter
from dataclasses import replace

import numpy as np

from myoloop._core.arrays import BoolArray, IntArray, Signal
from myoloop.decoding import Bundle, TrainingSet
from myoloop.segments import Segment
from myoloop.training.adaptation.explanation import Explanation
from myoloop.training.adaptation.patterns import Patterns
from myoloop.training.adaptation.stretches import Stretches
from myoloop.training.calibration.alignment import transferred
from myoloop.training.calibration.pooling import filled

SELF_LABELLED = "adaptation"
"""The session of the segments that no person labelled."""

_NEW_SHARE = 0.5
_FULL_SHARE_S = 2.0  # a label that was seen for less gets less of the share
_KEPT_S, _KEPT_REST_S = 15.0, 45.0


def carried(
    bundle: Bundle,
    labelled: TrainingSet,
    patterns: Patterns,
    explanation: Explanation,
    with_gains: bool = True,
) -> TrainingSet:
    """``labelled`` with its channels in the new order.

    Every other segment is also scaled for the fraction of a spacing and the new gains. Those are
    estimates, and a model that has seen both depends less on them. Halfway between two electrodes
    neither order is right, so the scaled segments take the other one.
    """
    placement, n_channels = explanation.placement, bundle.device.n_channels
    beyond = replace(placement, rotation=placement.rotation + 0.01 * np.sign(placement.rotation))
    orders, old = [p.nearest(n_channels) for p in (placement, beyond)], patterns.by_label
    log_gains = placement.moved(old[:, :n_channels]) - old[:, orders[1]]
    log_gains[patterns.movements] += explanation.gains * with_gains
    by_label = dict(zip(bundle.labels, log_gains, strict=True))
    segments, good, counts = [], [], Counter[str]()
    for segment, was_good in zip(labelled.segments, labelled.good, strict=True):
        counts[segment.label] += 1
        is_scaled = counts[segment.label] % 2
        gains = by_label.get(segment.label, np.zeros(n_channels)) * is_scaled
        segments.append(transferred(segment, orders[is_scaled], gains, bundle.device.envelope))
        good.append(was_good[orders[is_scaled]])
    return TrainingSet(tuple(segments), np.array(good), labelled.weights)


def with_self_labelled(
    bundle: Bundle,
    old: TrainingSet,
    raw: Signal,
    stretches: Stretches,
    labels: IntArray,
    usable: BoolArray,
) -> TrainingSet:
    """``old`` and a bounded choice of the stretches. Each label keeps its weight, and its prior."""
    names = np.array([s.label for s in old.segments])
    lengths = np.array([len(s.samples) for s in old.segments])
    old_weights = old.weights.astype(float)
    segments, weights = list(old.segments), []
    for index, label in enumerate(bundle.labels):
        own = stretches.select(labels == index)
        if not len(own):
            continue
        most = _KEPT_REST_S if label == bundle.rest_label else _KEPT_S
        count = max(1, int(len(own) * min(1, most / own.seconds.sum())))
        spans = own.spans[np.linspace(len(own) - 1, 0, count).astype(int)[::-1]]
        share = _NEW_SHARE * min(1, own.seconds.sum() / _FULL_SHARE_S)
        total = old_weights[names == label] @ lengths[names == label]
        old_weights[names == label] *= 1 - share
        weights += [share * total / np.diff(spans).sum()] * count
        for number, (start, stop) in enumerate(spans):
            new = filled(Segment(raw[start:stop].copy(), label, number), old, usable)
            segments.append(replace(new, session=SELF_LABELLED))
    good = np.vstack([old.good, np.tile(usable, (len(weights), 1))])
    return TrainingSet(tuple(segments), good, np.concatenate([old_weights, weights]))
