"""Channel statuses, and the interface that every detector gives them through."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import BoolArray, Signal
from myoloop._core.bound_calls import BoundCalls

STATUSES = (
    "ok", "masked", "missing", "flat", "clipped", "noisy", "hum", "weak", "loose", "misplaced"
)  # fmt: skip
OK, MASKED, MISSING, FLAT, CLIPPED, NOISY, HUM, WEAK, LOOSE, MISPLACED = range(len(STATUSES))

StatusMap = NDArray[np.uint8]
"""Positions in ``STATUSES``, shape (n_windows, n_channels)."""


class Monitor(Protocol):
    """Follows the channels of one stream or one request."""

    def check(
        self, raw: Signal, filtered: Signal, allowed: BoolArray
    ) -> tuple[StatusMap, BoolArray]:
        """Each window's statuses, and where a channel looks faulty but still counts as ok.

        Both buffers start at the next window's first sample. The results do not depend on how
        windows are spread over calls. A channel that is not ``allowed`` is "masked" and has no
        influence on the others.
        """

    def bind(self, raw: Signal, filtered: Signal, allowed: BoolArray) -> BoundCalls:
        """The calls that check one window in place. The result is statuses over suspicions."""
        out = np.empty((2, 1, raw.shape[1]), np.uint8)

        def fill() -> None:
            out[0], out[1] = self.check(raw, filtered, allowed)

        return BoundCalls([fill], out)

    @property
    def drifting(self) -> bool:
        """Whether the signal as a whole is unlike the training data, so recalibration is due."""
