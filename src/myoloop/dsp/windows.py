"""Sliding windows. Window ``k`` covers samples ``k * step`` up to ``k * step + length``."""

import math
from dataclasses import dataclass
from typing import Self

from myoloop._core.errors import MyoloopError

MIN_WINDOW_SAMPLES = 4


@dataclass(frozen=True)
class Windowing:
    """Window length and step in samples, at a sample rate."""

    sample_rate_hz: float
    length: int
    step: int

    @classmethod
    def from_ms(cls, sample_rate_hz: float, window_ms: float, step_ms: float) -> Self:
        """Round the times to whole samples."""
        given = {"sample_rate_hz": sample_rate_hz, "window_ms": window_ms, "step_ms": step_ms}
        for name, value in given.items():
            if not (math.isfinite(value) and value > 0):
                raise MyoloopError(f"{name} must be a positive number, got {value}")
        length = round(window_ms * sample_rate_hz / 1000)
        if length < MIN_WINDOW_SAMPLES:
            raise MyoloopError(
                f"window_ms {window_ms:g} is {length} samples at {sample_rate_hz:g} Hz; "
                f"a window needs at least {MIN_WINDOW_SAMPLES}"
            )
        return cls(float(sample_rate_hz), length, max(1, round(step_ms * sample_rate_hz / 1000)))

    def count(self, n_samples: int) -> int:
        """How many whole windows fit in ``n_samples``."""
        return max(0, (n_samples - self.length) // self.step + 1)

    def span(self, first: int, stop: int) -> slice:
        """The samples that windows ``first`` to ``stop - 1`` cover."""
        return slice(first * self.step, (stop - 1) * self.step + self.length)
