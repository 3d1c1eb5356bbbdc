"""How loud each channel is, which is enough to tell whether two stretches of signal look alike."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from myoloop._core.arrays import FloatArray, Signal
from myoloop.segments import Segment

_MOST_ROWS = 50_000
_FLOOR = 0.01  # of the loudest channel, so that a dead one decides nothing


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
    for segment in segments:
        found[segment.label].append(levels(segment.samples))
    return {label: np.median(own, axis=0) for label, own in found.items()}
