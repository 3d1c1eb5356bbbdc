"""The ``health:`` section of the parameters."""

import math
from dataclasses import dataclass

from myoloop._core.errors import MyoloopError, unknown_name

DETECTORS = ("default", "paper", "none")


@dataclass(frozen=True)
class HealthSettings:
    """Which detector watches the channels. Even "none" reports missing samples.

    The default detector takes a channel back once it has been good for ``recovery_ms``, and a
    ``sensitivity`` above 1 lets it act on less evidence. ``loose_ratio`` and ``misplaced_snr_db``
    are the two thresholds of the paper's detector.
    """

    detector: str = "default"
    recovery_ms: float = 2000.0
    sensitivity: float = 1.0
    loose_ratio: float = 4.0
    misplaced_snr_db: float = 3.0

    def __post_init__(self) -> None:
        if self.detector not in DETECTORS:
            raise unknown_name("detector", str(self.detector), DETECTORS)
        for name in ("recovery_ms", "sensitivity", "loose_ratio", "misplaced_snr_db"):
            value = getattr(self, name)
            if not (isinstance(value, int | float) and math.isfinite(value) and value > 0):
                raise MyoloopError(f"{name} must be a positive number, got {value!r}")
