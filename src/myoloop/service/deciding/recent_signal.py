"""A stream's last minutes of signal, in blocks of one second, with what was decided on each."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoloop._core.arrays import Mask, Signal
from myoloop.decoding import Bundle, Decision

_NEVER_LEARNT = frozenset({"calibrating", "frozen_signal"})  # one such decision spoils its block
_NOT_THE_WEARERS = frozenset({"ignored", "wrong_scale"})  # these must be most of it
_MISREAD = frozenset({"unfamiliar", "wrong_channel_order"})


class Block(NamedTuple):
    """``samples`` is empty if nothing may be learnt from them. The last three are in seconds."""

    second: int
    samples: bytes
    mask: Mask
    moving: float = 0.0
    unfamiliar: float = 0.0
    misordered: float = 0.0


class RecentSignal:
    """The event loop adds, and another thread reads. A block is never changed, so neither waits."""

    def __init__(self, bundle: Bundle, keep_s: int) -> None:
        self.seconds = 0
        """How many blocks there have been. This is the clock of adaptation."""
        self.keep_s, self.rest_label = keep_s, bundle.rest_label
        self._n_channels = bundle.device.n_channels
        self.block_bytes = block_bytes(bundle)
        self._blocks: deque[Block] = deque()
        self._first = 0
        self._samples = bytearray()
        self._decisions: list[Decision] = []

    def add(self, samples: Signal, decisions: Sequence[Decision]) -> None:
        if self.keep_s:
            self._samples += samples.tobytes()
            self._decisions += decisions
            if len(self._samples) >= self.block_bytes:
                self._close_blocks()

    def since(self, second: int = 0) -> list[Block]:
        first = max(second, self._first, self.seconds - self.keep_s)
        return [block for block in self._blocks.copy() if block.second >= first]

    def drop_before(self, second: int) -> None:
        self._first = max(self._first, second)

    def clear(self) -> None:
        """Let go of the signal. Set ``keep_s`` to 0 first."""
        self._blocks, self._samples, self._decisions = deque(), bytearray(), []

    def joined(self, blocks: Sequence[Block]) -> Signal:
        """One row of NaN stands for each block that may not be learnt from."""
        gap = np.full(self._n_channels, np.nan, np.float32).tobytes()
        whole = bytearray().join([block.samples or gap for block in blocks])
        return np.frombuffer(whole, np.float32).reshape(-1, self._n_channels)

    def _close_blocks(self) -> None:
        samples, decisions, blocks = self._samples, self._decisions, self._blocks
        size, count = self.block_bytes, len(samples) // self.block_bytes
        for index in range(count):
            own = decisions[index * len(decisions) // count : (index + 1) * len(decisions) // count]
            blocks.append(self._block(bytes(samples[index * size : (index + 1) * size]), own))
            self.seconds += 1
        self._samples, self._decisions = samples[count * size :], []
        while len(blocks) > self.keep_s:
            blocks.popleft()

    def _block(self, samples: bytes, decisions: Sequence[Decision]) -> Block:
        reasons, everything = [d.reason for d in decisions], (True,) * self._n_channels
        foreign = sum(reason in _NOT_THE_WEARERS for reason in reasons)
        if not _NEVER_LEARNT.isdisjoint(reasons) or 2 * foreign > len(reasons):
            return Block(self.seconds, b"", everything)
        if not decisions:
            return Block(self.seconds, samples, everything)
        # Only what was switched off counts: to the detector, a turned ring can look like a fault.
        statuses = zip(*{d.channel_status for d in decisions}, strict=True)
        still, each = (None, self.rest_label), 1 / len(decisions)
        return Block(
            self.seconds,
            samples,
            tuple("masked" not in channel for channel in statuses),
            each * sum(d.raw_label not in still or d.reason in _MISREAD for d in decisions),
            each * reasons.count("unfamiliar"),
            each * reasons.count("wrong_channel_order"),
        )


def block_bytes(bundle: Bundle) -> int:
    return 4 * bundle.device.n_channels * max(1, round(bundle.device.sample_rate_hz))


def common_mask(blocks: Sequence[Block]) -> Mask:
    """The channels that were switched on throughout."""
    return tuple(map(all, zip(*{block.mask for block in blocks}, strict=True)))
