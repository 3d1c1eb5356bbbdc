"""How loud each channel is, which is enough to tell whether two stretches of signal look alike."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median, median_low

import numpy as np

from myoloop._core.arrays import FloatArray, Signal
from myoloop.segments import Segment, movements_of

_MOST_ROWS = 50_000
_FLOOR = 0.01  # of the loudest channel, so that a dead one decides nothing
_FLAT = -600  # the level of a stretch with no step at all
_ANOTHER_SCALE = 30  # halfway to the next unit, and beyond what effort or skin contact can do

Scales = Mapping[str, float]


def levels(samples: Signal) -> FloatArray:
    """The logarithm of each channel's mean step between samples, which no offset changes."""
    stride = max(1, len(samples) // _MOST_ROWS)
    steps = np.abs(samples[1::stride] - samples[:-1:stride])
    steps = steps[np.isfinite(steps).all(axis=1)]
    mean = steps.sum(axis=0, dtype=np.float64) / max(1, len(steps))
    return np.asarray(np.log(mean + _FLOOR * mean.max() + 1e-300))


def distance(one: FloatArray, other: FloatArray) -> float:
    """Between two sets of levels. 0.1 is about a tenth louder on each channel, and 0.7 twice."""
    return float(np.sqrt(np.mean((one - other) ** 2)))


def label_levels(segments: Sequence[Segment]) -> dict[str, FloatArray]:
    """Each label's usual levels."""
    found = defaultdict(list)
    for segment in movements_of(segments):
        found[segment.label].append(levels(segment.samples))
    return {label: np.median(own, axis=0) for label, own in found.items()}


def scales(segments: Sequence[Segment]) -> dict[str, float]:
    """Each label's level in its middle channel and take: all that tells a unit that none states."""
    found = defaultdict(list)
    for segment in movements_of(segments):
        if (level := float(np.median(levels(segment.samples)))) > _FLAT:
            found[segment.label].append(level)
    return {label: median_low(own) for label, own in found.items()}


def scale_ratio(old: Scales, new: Scales) -> float:
    """How many times larger ``new`` is, over the labels that both have, or 1 if there is none."""
    return math.exp(median([new[label] - old[label] for label in old.keys() & new.keys()] or [0]))


def scale_change(old: Scales, new: Scales) -> str | None:
    """In the words of ``Device.change_to``, if ``new`` must be in another unit or gain."""
    ratio = scale_ratio(old, new)
    return f"samples that are {times(ratio)}" if max(ratio, 1 / ratio) > _ANOTHER_SCALE else None


def times(ratio: float) -> str:
    """Such as "about 1,000 times smaller"."""
    rounded = float(f"{max(ratio, 1 / ratio):.1g}")
    return f"about {rounded:,.0f} times {'larger' if ratio > 1 else 'smaller'}"
