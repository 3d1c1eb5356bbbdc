"""How a recalibration treats the electrodes and the old data."""

from dataclasses import dataclass

from myoloop._core.errors import MyoloopError


@dataclass(frozen=True)
class CalibrationSettings:
    """``ring``: the channels go round the limb in order, so the ring may have turned or flipped.

    With ``None`` that is found from the training signal.
    ``new_share`` is the part of a shown movement's training weight that the new signal gets.
    """

    ring: bool | None = None
    new_share: float = 0.5

    def __post_init__(self) -> None:
        if not 0.05 <= self.new_share <= 0.95:
            raise MyoloopError(f"new_share must be from 0.05 to 0.95, got {self.new_share}")
