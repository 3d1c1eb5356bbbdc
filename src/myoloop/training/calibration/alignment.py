"""How the electrodes moved between two fittings, and old signal as the new fitting would see it.

Everything here works on *patterns*: each label's typical log amplitude per channel, shape
(n_labels, n_channels).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray
from myoloop.decoding import Bundle
from myoloop.decoding.readout import amplitudes
from myoloop.dsp import FrontEnd
from myoloop.segments import Segment

_STEPS_PER_ELECTRODE = 8
_GAIN_PRIOR = 3.0  # in movements' worth of evidence that a channel's gain has not changed
_FEWEST_MOVEMENTS = 2  # one movement alone is explained by too many placements
_RELABEL = 0.03  # in squared log amplitude
_STAY_PUT = 0.7  # a turned ring must leave less than this share of the misfit of an unturned one


@dataclass(frozen=True)
class Placement:
    """Electrode ``c`` now sits where ``rotation + c`` did, or ``rotation - c`` if ``mirrored``."""

    rotation: float = 0.0
    mirrored: bool = False

    def __str__(self) -> str:
        return f"{'mirrored and ' * self.mirrored}turned by {self.rotation:g} electrode spacings"

    def wrapped(self, n_channels: int) -> "Placement":
        """The same placement, by the shorter way round."""
        half = n_channels / 2
        return Placement(float(half - (half - self.rotation) % n_channels), self.mirrored)

    def apart(self, other: "Placement", n_channels: int) -> float:
        """The farthest that an electrode is from its place in ``other``, in spacings."""
        steps = (self.positions(n_channels) - other.positions(n_channels)) % n_channels
        return float(np.minimum(steps, n_channels - steps).max())

    def positions(self, n_channels: int) -> FloatArray:
        return self.rotation + np.arange(n_channels) * (-1 if self.mirrored else 1)

    def nearest(self, n_channels: int) -> IntArray:
        """The old channel that is closest to each new one. Half a spacing rounds to no turn."""
        whole = np.sign(self.rotation) * np.ceil(abs(self.rotation) - 0.5)
        return replace(self, rotation=whole).positions(n_channels).astype(int) % n_channels

    def moved(self, patterns: FloatArray) -> FloatArray:
        """``patterns`` read between the old electrodes, by a periodic Catmull-Rom spline."""
        n_channels = patterns.shape[1]
        below, part = np.divmod(self.positions(n_channels), 1)
        a, b, c, d = (patterns[:, (below.astype(int) + k) % n_channels] for k in (-1, 0, 1, 2))
        cubic = 2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a)
        return b + 0.5 * part * (c - a + part * cubic)


def placements(n_channels: int, per_spacing: int) -> list[Placement]:
    """Every turn of a ring, in ``per_spacing`` steps to an electrode, plain and mirrored."""
    turns = np.arange(n_channels * per_spacing) / per_spacing
    return [Placement(turn, flip).wrapped(n_channels) for flip in (False, True) for turn in turns]


def present_placement(bundle: Bundle) -> Placement:
    """Where ``bundle`` takes the ring to be, counted from its labelled signal."""
    found = bundle.notes.get("adaptation")
    return Placement(found["rotation"], found["mirrored"]) if found else Placement()


def log_amplitudes(segment: Segment, front_end: FrontEnd) -> FloatArray:
    """Shape (n_windows, n_channels). A flat channel lies far below the others, but is finite."""
    windowing = front_end.windowing
    levels = amplitudes(front_end.apply(segment.samples), windowing.length, windowing.step)
    return np.log(np.maximum(levels, max(1e-3 * levels.mean(), 1e-30)))


def patterns_of(
    segments: Sequence[Segment], labels: Sequence[str], front_end: FrontEnd
) -> FloatArray:
    """The median over each label's windows."""
    return np.array(
        [
            np.median(
                np.vstack([log_amplitudes(s, front_end) for s in segments if s.label == x]), 0
            )
            for x in labels
        ]
    )


def find_placement(
    old: FloatArray, new: FloatArray, shown: Sequence[int], usable: BoolArray, present: Placement
) -> Placement:
    """The rotation and mirroring of a ring that best turn ``old[shown]`` into the ``new`` patterns.

    It is the ``present`` one unless another is clearly better. At a price, a movement may match
    another label instead. Otherwise two swapped labels would be explained away as a turn.
    """
    if len(shown) < _FEWEST_MOVEMENTS or usable.sum() < 3:
        return present

    def misfit(placement: Placement) -> float:
        changes = shapes((new[:, None] - placement.moved(old))[..., usable])
        change = changes[np.arange(len(shown)), shown]
        gains = contact_gains(change)
        own = np.mean((change - gains) ** 2, axis=1)
        other = np.mean((changes - gains) ** 2, axis=2).min(axis=1)
        return float(np.minimum(own, 2 * other + _RELABEL).sum() + _GAIN_PRIOR * np.mean(gains**2))

    best = min(placements(old.shape[1], _STEPS_PER_ELECTRODE), key=misfit)
    return best if misfit(best) < _STAY_PUT * misfit(present) else present


def contact_gains(change: FloatArray) -> FloatArray:
    """The part of the movements' ``change`` of pattern that they share: each electrode's own."""
    if len(change) == 0:
        return np.zeros(change.shape[1])
    return np.median(change, axis=0) * len(change) / (len(change) + _GAIN_PRIOR)


def shapes(patterns: FloatArray) -> FloatArray:
    """``patterns`` without their overall level, which is effort and not placement."""
    return patterns - patterns.mean(axis=-1, keepdims=True)


def transferred(
    segment: Segment, channels: IntArray, log_gains: FloatArray, envelope: bool
) -> Segment:
    """``segment`` with its channels reordered, and each scaled about its own offset.

    An ``envelope``'s mean is its amplitude, and no offset.
    """
    samples = segment.samples[:, channels]
    offsets = np.nan_to_num(samples).mean(axis=0, dtype=np.float64) * (not envelope)
    scaled = (samples - offsets) * np.exp(log_gains) + offsets
    return replace(segment, samples=np.ascontiguousarray(scaled, np.float32))
