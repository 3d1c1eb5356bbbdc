"""Which model answers under which channel mask."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from myoloop._core.arrays import BoolArray, Mask, Signal
from myoloop._core.bound_calls import BoundCalls
from myoloop._core.errors import MyoloopError
from myoloop.decoding.bundle import Bundle
from myoloop.decoding.decision import ModelInfo
from myoloop.decoding.model import Model
from myoloop.decoding.readout import read_out
from myoloop.decoding.standby import StandbyModel

_STANDBYS_KEPT = 16


class Choice(NamedTuple):
    """``model`` is ``None`` when no channel is usable."""

    model: Model | StandbyModel | None
    info: ModelInfo
    usable: BoolArray


class Models:
    """A bundle's own model, its standbys, and the models retrained from it.

    Threads may share one: the tables are replaced whole, never changed in place.
    """

    def __init__(self, bundle: Bundle, version: str) -> None:
        self.bundle = bundle
        self.version = version
        self._own = _fitted(bundle, version)
        self._retrained: dict[Mask, Choice] = {}
        self._standbys: dict[Mask, Choice] = {}

    @property
    def retrained(self) -> Mapping[Mask, ModelInfo]:
        return {mask: choice.info for mask, choice in self._retrained.items()}

    def choose(self, mask: Mask) -> Choice:
        if mask == self.bundle.channel_mask:
            return self._own
        return self._retrained.get(mask) or self._standbys.get(mask) or self._add_standby(mask)

    def bind(self, choice: Choice, filtered: Signal) -> BoundCalls:
        """The calls that give :func:`read_out`'s result for the one window ``filtered``."""
        out = np.full(2 + len(self.bundle.labels), -1.0)
        if choice.model is None:
            return BoundCalls((), out)
        scoring, effort = choice.model.bind(filtered), self.bundle.effort
        arguments = (filtered, choice.usable, effort.rest, effort.patterns, out)
        reading = partial(read_out, scoring.result[0], choice.model.temperature, *arguments)
        return scoring.then(BoundCalls([reading], out))

    def add_retrained(self, bundle: Bundle, version: str) -> None:
        if bundle.parent != self.bundle.id or all(bundle.channel_mask):
            raise MyoloopError(
                f"version {version} was not retrained from version {self.version}", "wrong_parent"
            )
        windowing = bundle.front_end.windowing
        # The first call may compile, and no stream should wait for that.
        bundle.model.scores(np.zeros((windowing.length, bundle.device.n_channels), np.float32))
        self._retrained = self._retrained | {bundle.channel_mask: _fitted(bundle, version)}

    def drop_retrained(self, mask: Mask) -> None:
        self._retrained = {m: choice for m, choice in self._retrained.items() if m != mask}

    def _add_standby(self, mask: Mask) -> Choice:
        model = self.bundle.standby.for_mask(mask) if any(mask) else None
        choice = Choice(model, ModelInfo(self.version, "standby"), np.array(mask))
        self._standbys = dict([*self._standbys.items(), (mask, choice)][-_STANDBYS_KEPT:])
        return choice


def _fitted(bundle: Bundle, version: str) -> Choice:
    kind = "champion" if all(bundle.channel_mask) else "retrained"
    return Choice(bundle.model, ModelInfo(version, kind), np.array(bundle.channel_mask))
