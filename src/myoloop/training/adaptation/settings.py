"""The ``adaptation:`` section of the parameters."""

from dataclasses import dataclass

from myoloop._core.errors import MyoloopError

MAX_SECONDS = 600.0
"""An adaptation reads no more than this, from the end of the signal."""


@dataclass(frozen=True)
class AdaptationSettings:
    """A stream keeps its last ``seconds`` of signal, and is judged once it has ``min_seconds``.

    A subject keeps its last ``versions`` adapted versions.
    """

    enabled: bool = False
    seconds: float = 120.0
    min_seconds: float = 20.0
    versions: int = 5

    def __post_init__(self) -> None:
        if not 10 <= self.seconds <= MAX_SECONDS:
            raise MyoloopError(f"seconds must be from 10 to {MAX_SECONDS:g}, got {self.seconds:g}")
        if not 5 <= self.min_seconds <= self.seconds:
            raise MyoloopError(
                f"min_seconds must be from 5 to seconds ({self.seconds:g}), "
                f"got {self.min_seconds:g}"
            )
        if not 2 <= self.versions <= 50:
            raise MyoloopError(f"versions must be from 2 to 50, got {self.versions}")
