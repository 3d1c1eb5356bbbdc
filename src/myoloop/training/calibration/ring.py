"""Tell from labelled signal whether the channels go round the limb in order."""

from collections.abc import Sequence

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.decoding.readout import amplitudes
from myoloop.dsp import FrontEnd
from myoloop.segments import Segment

_FEWEST_CHANNELS = 5  # with fewer, most pairs are neighbours in any order
_NEIGHBOURS_EXCESS = 0.1  # in partial correlation. Armbands give 0.15 to 0.5, other layouts 0.05.
_MOST_SEGMENTS = 60
_MOST_WINDOWS = 20  # of a segment


def forms_ring(segments: Sequence[Segment], front_end: FrontEnd) -> bool:
    """Whether each channel shares muscles with the next, and the last one with the first.

    Electrodes that hear the same muscle fluctuate together within a contraction. Partial
    correlation takes out what all channels share, such as effort. The two ends of a strip share
    less than other distant pairs do, and those of a ring share more.
    """
    n_channels, length = front_end.n_channels, front_end.windowing.length
    usable = [s for s in segments if len(s.samples) >= length]
    if n_channels < _FEWEST_CHANNELS or not usable:
        return False
    levels, waves = [], []
    for index in np.unique(np.linspace(0, len(usable) - 1, _MOST_SEGMENTS).astype(int)):
        filtered = front_end.apply(usable[index].samples[: _MOST_WINDOWS * length])
        level = amplitudes(filtered, length // 2, length // 2)
        level = np.log(level + max(1e-3 * level.mean(), 1e-30))
        levels.append(level - level.mean(axis=0))
        waves.append(np.abs(_correlation(filtered - filtered.mean(axis=0, dtype=np.float64))))
    precision = np.linalg.inv(_correlation(np.vstack(levels)) + 1e-3 * np.eye(n_channels))
    partial = _excess(-precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision))))
    closing = partial[-1] + _excess(np.mean(waves, axis=0))[-1]
    return bool(np.median(partial) > _NEIGHBOURS_EXCESS and closing > 0)


def _correlation(centred: FloatArray) -> FloatArray:
    """A flat channel correlates with nothing."""
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    return unit.T @ unit


def _excess(pairs: FloatArray) -> FloatArray:
    """Each channel's entry with the next one, less the mean entry of the distant pairs."""
    index = np.arange(len(pairs))
    apart = np.abs(index[:, None] - index)
    return pairs[index, np.roll(index, -1)] - pairs[(apart > 1) & (apart < len(pairs) - 1)].mean()
