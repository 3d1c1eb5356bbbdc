"""Cut signal into steady stretches, and describe each in a way that turns with the ring.

A stretch is one contraction or pause, or up to three seconds of it. Its average is far less noisy
than a window's, which is what makes it possible to label it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray, Signal
from myoloop.decoding.readout import amplitudes
from myoloop.segments import Device
from myoloop.training.calibration.alignment import Placement

_BLOCK_S = 0.1
_SHORTEST, _LONGEST = 7, 30  # blocks, of which the first and the last are not used
_CUT_PRICE = 4.0  # per channel, in variances of a steady block's log amplitude
_FLOOR = 1e-3  # of the typical amplitude: a flat channel lies far below the others, but is finite
_NEXT_CHANNEL = 2  # the part of a description that lies between two electrodes


@dataclass(frozen=True, eq=False)
class Stretches:
    """``spans`` (n, 2) are first and end samples, and ``descriptions`` is (n, n_values)."""

    spans: IntArray
    descriptions: FloatArray
    seconds: FloatArray

    def __len__(self) -> int:
        return len(self.spans)

    def select(self, keep: BoolArray) -> "Stretches":
        return Stretches(self.spans[keep], self.descriptions[keep], self.seconds[keep])

    def shares(self, starts: IntArray, length: int, values: FloatArray | BoolArray) -> FloatArray:
        """Each stretch's mean of the ``values`` of the windows whose middles lie in it."""
        bounds = np.searchsorted(starts + length // 2, self.spans)
        totals = np.cumsum(np.concatenate([np.zeros((1, *values.shape[1:])), values]), axis=0)
        counts = np.maximum(bounds[:, 1] - bounds[:, 0], 1)
        return ((totals[bounds[:, 1]] - totals[bounds[:, 0]]).T / counts).T


@dataclass(frozen=True, eq=False)
class StretchFinder:
    """``typical`` is the wearer's amplitude, and ``noise`` a steady block's deviation in log."""

    device: Device
    usable: BoolArray
    typical: float
    noise: float

    @classmethod
    def fitted(cls, device: Device, usable: BoolArray, contractions: Sequence[Signal]) -> Self:
        """From filtered ``contractions``, each of one movement."""
        typical = float(np.mean([np.abs(c).mean() for c in contractions])) or 1.0
        levels = map(cls(device, usable, typical, 1.0)._levels, contractions)
        spreads = [each.var(axis=0, ddof=1).mean() for each in levels if len(each) > 1]
        return cls(device, usable, typical, max(np.sqrt(np.median(spreads or [0])), 0.05))

    @property
    def readable(self) -> BoolArray:
        """The values of a description that read usable channels alone."""
        own, after, before = self.usable, np.roll(self.usable, -1), np.roll(self.usable, 1)
        pairs = [] if self.device.envelope else [own & after, before & after]
        return np.concatenate([own, own, *pairs])

    def find(self, filtered: Signal, or_whole: bool = False) -> Stretches:
        """With ``or_whole``, a signal that has no steady stretch counts as one."""
        levels = self._levels(filtered) / self.noise
        cuts = _partition(levels, _CUT_PRICE * levels.shape[1])
        steady = cuts[cuts[:, 1] - cuts[:, 0] >= _SHORTEST]
        spans = (steady + np.array([1, -1])) * self._block
        if or_whole and not len(spans):
            spans = np.array([[0, len(filtered)]])
        described = [self._describe(filtered[start:stop]) for start, stop in spans]
        return Stretches(
            spans,
            np.reshape(described, (len(spans), len(self.readable))),
            (spans[:, 1] - spans[:, 0]) / self.device.sample_rate_hz,
        )

    @property
    def _block(self) -> int:
        return max(1, round(_BLOCK_S * self.device.sample_rate_hz))

    def _levels(self, filtered: Signal) -> FloatArray:
        blocks = amplitudes(filtered, self._block, self._block)[:, self.usable]
        return np.log(blocks + _FLOOR * self.typical)

    def _describe(self, filtered: Signal) -> FloatArray:
        """Per channel: log amplitude, pitch, and the correlations across one and two spacings.

        An envelope has neither pitch nor waveform. Its plain amplitude takes their place, since
        the logarithm hides the differences between strong contractions.
        """
        signal, floor = filtered.astype(np.float64), _FLOOR * self.typical
        level = np.abs(signal).mean(axis=0) + floor
        if self.device.envelope:
            return np.concatenate([np.log(level), 0.25 * level / self.typical])
        slope = np.abs(np.diff(signal, axis=0)).mean(axis=0) + floor
        unit = signal / np.sqrt(np.mean(signal**2, axis=0) + floor**2)
        after, before = np.roll(unit, -1, axis=1), np.roll(unit, 1, axis=1)
        pairs = [np.mean(unit * after, axis=0), np.mean(before * after, axis=0)]
        return np.concatenate([np.log(level), np.log(slope / level), *pairs])


def turned(descriptions: FloatArray, placement: Placement, n_channels: int) -> FloatArray:
    """``descriptions`` as electrodes at ``placement`` would have recorded them."""
    between = Placement(placement.rotation - placement.mirrored, placement.mirrored)
    parts = np.split(descriptions, descriptions.shape[1] // n_channels, axis=1)
    return np.hstack(
        [(between if i == _NEXT_CHANNEL else placement).moved(part) for i, part in enumerate(parts)]
    )


def _partition(rows: FloatArray, price: float) -> IntArray:
    """The runs with the least squared error about their means, at ``price`` each. Shape (n, 2)."""
    totals = np.vstack([np.zeros(rows.shape[1]), rows.cumsum(axis=0)])
    cost, previous = np.zeros(len(totals)), np.zeros(len(totals), int)
    for stop in range(1, len(totals)):
        starts = np.arange(max(0, stop - _LONGEST), stop)
        costs = cost[starts] - np.sum((totals[stop] - totals[starts]) ** 2, 1) / (stop - starts)
        cost[stop], previous[stop] = costs.min() + price, starts[costs.argmin()]
    cuts = [len(rows)]
    while cuts[-1]:
        cuts.append(int(previous[cuts[-1]]))
    return np.array([cuts[:0:-1], cuts[-2::-1]], int).T
