"""Labelled stretches of signal: what training and evaluation work on."""

from dataclasses import dataclass

from myoloop._core.arrays import Signal


@dataclass(frozen=True, eq=False)
class Segment:
    """One unbroken stretch of one label, already trimmed. Samples are raw and in the file's unit.

    Segments with the same ``session``, ``label`` and ``repetition`` are one repetition, and always
    fall on the same side of a split.
    """

    samples: Signal
    label: str
    repetition: int
    session: str = ""
    source: str = ""


@dataclass(frozen=True)
class Device:
    """What all of a subject's recordings share. An ``envelope`` is already rectified."""

    sample_rate_hz: float
    channel_names: tuple[str, ...]
    envelope: bool = False

    @property
    def n_channels(self) -> int:
        return len(self.channel_names)


@dataclass(frozen=True, eq=False)
class SubjectData:
    """One subject's segments, split. Nothing in ``heldout`` may influence a model."""

    subject: str
    device: Device
    train: tuple[Segment, ...]
    heldout: tuple[Segment, ...]
    rest_label: str | None = None
    warnings: tuple[str, ...] = ()
