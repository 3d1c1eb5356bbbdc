"""From scores and signal to the best label, its probability, and a proportional speed."""

from dataclasses import dataclass

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, Signal
from myoloop._core.jit import kernel

FULL_SPEED_EFFORT = 1.5
"""Full speed takes this many times the effort of the training contractions."""


@dataclass(frozen=True, eq=False)
class Effort:
    """Mean absolute value per channel at ``rest``, and each label's ``patterns`` above it."""

    rest: FloatArray
    patterns: FloatArray


@kernel()
def amplitudes(filtered: Signal, length: int, step: int) -> FloatArray:
    """Mean absolute value, shape (n_windows, n_channels)."""
    n_channels = filtered.shape[1]
    out = np.zeros((max(0, (len(filtered) - length) // step + 1), n_channels))
    sums = np.empty(16 * n_channels)  # of 16 rows side by side, so that the loop vectorises
    for window in range(len(out)):
        rows = filtered[window * step : window * step + length]
        samples, sums[:] = rows.ravel(), 0
        for start in range(0, len(samples), len(sums)):
            part = samples[start : start + len(sums)]
            for index in range(len(part)):
                sums[index] += abs(part[index])
        for first in range(0, len(sums), n_channels):
            for channel in range(n_channels):
                out[window, channel] += sums[first + channel] * (1 / length)
    return out


@kernel()
def read_out(
    scores: FloatArray,
    temperature: float,
    filtered: Signal,
    usable: BoolArray,
    rest: FloatArray,
    patterns: FloatArray,
    out: FloatArray,
) -> None:
    """Fill ``out`` for one window: the best label's index, its probability, each label's speed.

    The index is -1 when a score is not finite. Speed is the projection of the usable channels'
    amplitudes on the label's pattern, so it keeps its meaning when a channel is lost.
    """
    best, total = scores.argmax(), 0.0
    for score in scores:
        total += np.exp((score - scores[best]) / temperature)
    if not np.isfinite(total):
        out[0] = -1
        return
    out[0], out[1] = best, 1 / total
    levels = amplitudes(filtered, len(filtered), 1)[0]
    for label in range(len(scores)):
        along = size = 0.0
        for channel in range(len(usable)):
            if usable[channel]:
                along += patterns[label, channel] * (levels[channel] - rest[channel])
                size += patterns[label, channel] ** 2
        out[2 + label] = min(1.0, along / size / FULL_SPEED_EFFORT) if along > 0 else 0.0
