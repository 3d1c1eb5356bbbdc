"""A decision, and the rules that stand between a classifier's answer and a moving hand."""

from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from myoloop._core.arrays import Mask
from myoloop._core.errors import MyoloopError

_MAX_VOTES = 101

STREAM_FAULTS = frozenset({"frozen_signal", "wrong_scale", "wrong_channel_order"})
"""The reasons to hold still that last until someone mends the link or the device."""


class ModelInfo(NamedTuple):
    """Which model answered: ``kind`` is ``champion``, ``standby`` or ``retrained``."""

    version: str
    kind: str


@dataclass(frozen=True, slots=True)
class Decision:
    """The answer for the window that ends just before sample ``end_sample``.

    ``raw_label`` is the classifier's answer and ``confidence`` its probability. ``label`` is the
    answer after rejection and voting. It is ``None`` for "hold still", and ``reason`` says why.
    """

    end_sample: int
    label: str | None
    raw_label: str | None
    confidence: float
    rejected: bool
    speed: float
    channel_mask: Mask
    channel_status: tuple[str, ...]
    model: ModelInfo
    reason: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """The form that the service sends."""
        return {
            "end_sample": self.end_sample,
            "label": self.label,
            "raw_label": self.raw_label,
            "confidence": self.confidence,
            "rejected": self.rejected,
            "reason": self.reason,
            "speed": self.speed,
            "channel_mask": list(self.channel_mask),
            "channel_status": list(self.channel_status),
            "model": {"version": self.model.version, "kind": self.model.kind},
        }


@dataclass(frozen=True)
class DecisionSettings:
    """Reject answers below ``min_confidence``, then take the majority of the last ``votes``."""

    min_confidence: float = 0.6
    votes: int = 3

    def __post_init__(self) -> None:
        if not 0 <= self.min_confidence <= 1:
            raise MyoloopError(f"min_confidence must be from 0 to 1, got {self.min_confidence}")
        if not 1 <= self.votes <= _MAX_VOTES:
            raise MyoloopError(f"votes must be from 1 to {_MAX_VOTES}, got {self.votes}")


class Gate:
    """One stream's rejection and voting. Each method returns a label, or None and the reason."""

    def __init__(self, settings: DecisionSettings, rest_label: str | None) -> None:
        self._min_confidence = settings.min_confidence
        self._rest_label = rest_label
        self._ballots: deque[str | None] = deque(maxlen=settings.votes)
        self._moving: str | None = None

    def admit(
        self, answer: str, confidence: float, suspected: bool
    ) -> tuple[str | None, str | None]:
        """Weigh one answer. While a fault is ``suspected``, only a movement under way goes on."""
        safe = (self._moving, self._rest_label)
        if suspected and answer not in safe:
            ballot, reason = None, "fault_suspected"
        elif confidence < self._min_confidence:
            ballot, reason = None, "low_confidence"
        else:
            ballot, reason = answer, "no_majority"
        self._ballots.append(ballot)
        winner = None
        for candidate in reversed(self._ballots):
            if 2 * self._ballots.count(candidate) > len(self._ballots):
                winner = candidate
                break
        if suspected and winner is not None and winner not in safe:
            winner, reason = None, "fault_suspected"
        self._moving = winner
        return winner, reason if winner is None else None

    def hold(self, reason: str) -> tuple[None, str]:
        """Stop at once, whatever the earlier votes say."""
        self._ballots.extend([None] * len(self._ballots))
        self._moving = None
        return None, reason
