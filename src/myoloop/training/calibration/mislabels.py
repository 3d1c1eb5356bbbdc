"""Find calibration segments that show another movement than their label says."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.training.calibration.alignment import shapes
from myoloop.training.calibration.recording_checks import refusal

_TOWARDS_OTHER = 0.75  # of the way from the movement's usual scores to another's
_CLOSER_TO_OTHER = 1.6
_SMALLEST_MISFIT = 0.25  # root mean square, in log amplitude
_OUTLIER = 4.0  # times the other segments' median misfit
_FEWEST_WITNESSES = 4


class MovementPatterns(NamedTuple):
    """Typical classifier ``scores`` and log amplitude ``patterns``, a row per segment or label."""

    scores: FloatArray
    patterns: FloatArray


def check_labels(
    labels: Sequence[str], rows: Sequence[int], seen: MovementPatterns, usual: MovementPatterns
) -> dict[int, str]:
    """Refuse plainly mislabelled segments, and return a doubtful one's index with the reason.

    ``rows`` is each segment's label. A segment is suspect when both the classifier and its
    amplitudes take it for another movement. On a day when every movement looks a little different,
    one suspect may be an honest attempt: it is left out, and the others are used.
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
            suspects[index] = f"mislabelled: it looks like {labels[other]!r}"
    if not suspects:
        return {}
    first, *more = suspects
    witnesses = np.delete(own, first)
    if more or len(witnesses) < _FEWEST_WITNESSES or own[first] > _OUTLIER * np.median(witnesses):
        also = "".join(f"; movement {labels[rows[i]]!r}: {suspects[i]}" for i in more)
        raise refusal(
            labels[rows[first]],
            f"{suspects[first]}{also}. Record again. If the electrodes form a ring that may have "
            "turned, calibration.ring must be true in params.yaml.",
        )
    return suspects


def _misfit(change: FloatArray) -> FloatArray:
    """A change of shape counts in full, and one of level by a quarter, as effort varies more."""
    return np.sqrt(np.mean(shapes(change) ** 2, axis=-1) + (change.mean(axis=-1) / 4) ** 2)
