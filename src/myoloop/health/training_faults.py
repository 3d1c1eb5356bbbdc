"""Find what was already faulty in training, so that a fault is not learnt as normal."""

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray
from myoloop.health.status import NOISY, WEAK, StatusMap
from myoloop.health.training_measures import TrainingMeasures

_FEWEST_FOR_A_MEDIAN = 3


def odd_segments(training: TrainingMeasures, log_levels: FloatArray) -> StatusMap:
    """``NOISY`` or ``WEAK`` in all windows of a segment where a channel's level cannot be right."""
    starts = np.flatnonzero(np.diff(training.segments, prepend=-1))
    levels = np.array([np.median(part, axis=0) for part in np.split(log_levels, starts[1:])])
    movements, repetitions = training.movements[starts], training.repetitions[starts]
    status = np.zeros(levels.shape, np.uint8)
    if levels.shape[1] >= _FEWEST_FOR_A_MEDIAN:
        for repetition in np.unique(repetitions):
            rows = repetitions == repetition
            if len(set(movements[rows])) >= _FEWEST_FOR_A_MEDIAN:
                status[rows] = _deaf(levels[rows])
    for movement in np.unique(movements):
        rows = movements == movement
        status[rows] |= _unlike_other_repetitions(levels[rows], status[rows] == 0)
    return status[training.segments]


def _deaf(levels: FloatArray) -> StatusMap:
    """A channel whose level stays put through movements that clearly change most others."""
    ranges, lowest = np.ptp(levels, axis=0), levels.min(axis=0)
    usual = np.quantile(ranges, 0.6)
    cause = np.where(lowest > np.median(lowest) + np.log(2), NOISY, WEAK)
    return np.where((usual > 1) & (ranges < 0.15 * usual), cause, 0).astype(np.uint8)


def _unlike_other_repetitions(levels: FloatArray, good: BoolArray) -> StatusMap:
    """A channel that is three times off its usual level in a movement, effort aside."""
    enough = good.sum(axis=0) >= _FEWEST_FOR_A_MEDIAN
    errors = levels - np.nanmedian(np.where(good | ~enough, levels, np.nan), axis=0)
    effort = np.median(errors, axis=1, keepdims=True)
    odd = good & enough & (np.minimum(np.abs(errors - effort), np.abs(errors)) > np.log(3))
    return np.where(odd, np.where(errors > 0, NOISY, WEAK), 0).astype(np.uint8)
