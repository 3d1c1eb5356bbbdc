"""Find calibration segments that show another movement than their label says."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.training.calibration.alignment import shapes

_TOWARDS_OTHER = 0.75  # of the way from the movement's usual scores to another's
_CLOSER_TO_OTHER = 1.6
_SMALLEST_MISFIT = 0.25  # root mean square, in log amplitude


class MovementPatterns(NamedTuple):
    """Typical classifier ``scores`` and log amplitude ``patterns``, a row per segment or label."""

    scores: FloatArray
    patterns: FloatArray


def mislabelled(
    labels: Sequence[str], rows: Sequence[int], seen: MovementPatterns, usual: MovementPatterns
) -> dict[int, str]:
    """The segments that both the classifier and the amplitudes take for another movement.

    ``rows`` is each segment's label. A segment may resemble what another movement used to be and
    still be honest. So where that movement was shown too, and looks right, it must also resemble
    the movement as it is today.
    """
    misfits = _misfit(seen.patterns[:, None] - usual.patterns)
    own = misfits[np.arange(len(rows)), rows]
    suspects = {}
    for index, row in enumerate(rows):
        other = int(seen.scores[index].argmax())
        at_own, at_other, now = (
            s[row] - s[other] for s in (usual.scores[row], usual.scores[other], seen.scores[index])
        )
        far = own[index] > max(_CLOSER_TO_OTHER * misfits[index, other], _SMALLEST_MISFIT)
        if far and at_own - now > _TOWARDS_OTHER * (at_own - at_other):
            suspects[index] = other
    found = {}
    for index, other in suspects.items():
        today = [i for i, row in enumerate(rows) if row == other and i not in suspects]
        if not today or _misfit(seen.patterns[today] - seen.patterns[index]).min() < own[index]:
            found[index] = f"mislabelled: it looks like {labels[other]!r}"
    return found


def _misfit(change: FloatArray) -> FloatArray:
    """A change of shape counts in full, and one of level by a quarter, as effort varies more."""
    return np.sqrt(np.mean(shapes(change) ** 2, axis=-1) + (change.mean(axis=-1) / 4) ** 2)
