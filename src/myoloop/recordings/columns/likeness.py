"""Whether a column's values look like those of the EMG beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoloop._core.arrays import FloatArray, Signal
from myoloop.recordings.columns.column_kind import probe_pairs
from myoloop.recordings.columns.headings import VOLTS, unit_key
from myoloop.recordings.names import listing
from myoloop.recordings.table import Coded, Column

_RAW_ROUGHNESS = 0.3


@dataclass(frozen=True, eq=False)
class Look:
    """``roughness`` is the spread of the steps between samples over the ``spread`` of the samples.

    It is about 1 for raw EMG, and far less for a movement, a force or an envelope.
    """

    values: FloatArray
    mean: float
    spread: float
    roughness: float

    @property
    def size(self) -> float:
        return abs(self.mean) + self.spread


def look_of(column: Column) -> Look | None:
    """In volts, where the unit is known. ``None`` for text, and for a flat column."""
    if isinstance(column.values, Coded):
        return None
    scale = VOLTS.get(unit_key(column.unit), 1.0)
    here, after = (scale * each.astype(np.float64) for each in probe_pairs(column.values))
    known = np.isfinite(here) & np.isfinite(after)
    if np.count_nonzero(known) < 2 or not (spread := float(here[known].std())) > 0:
        return None
    steps = after[known] - here[known]
    return Look(here, float(here[known].mean()), spread, float(steps.std()) / spread)


def is_alike(look: Look, channels: Sequence[Look]) -> bool:
    """Whether ``look`` could be one more of ``channels``, and is not one of them over again."""
    return any(_resembles(look, each) for each in channels) and not any(
        len(each.values) == len(look.values)
        and abs(np.corrcoef(each.values, look.values)[0, 1]) > 0.9999
        for each in channels
    )


def _resembles(look: Look, channel: Look) -> bool:
    factor = 30 if channel.roughness > _RAW_ROUGHNESS else 5  # slow signals all look more alike
    apart = abs(look.mean - channel.mean)
    return (
        1 / factor < look.spread / channel.spread < factor
        and 1 / 3 < look.roughness / max(channel.roughness, 1e-9) < 6
        and apart < max(3 * max(look.spread, channel.spread), 0.25 * abs(channel.mean))
    )


def inertial_warnings(samples: Signal, names: Sequence[str], unsure: Sequence[bool]) -> list[str]:
    """Of the channels that nothing marks as EMG, those that move slowly beside raw ones."""
    if len(samples) < 64 or not any(unsure):
        return []
    here, after = probe_pairs(samples)
    with np.errstate(all="ignore"):  # a quick look first: steps against distances between rows
        some = here[::4]
        pace = np.abs(after[::4] - some).sum(axis=0) / np.abs(some - some[::-1]).sum(axis=0)
    if pace.min() > 0.3 * pace.max():
        return []
    steps = after.astype(np.float64) - here
    if not (known := np.isfinite(steps).all(axis=1)).any():
        return []
    spread, still = here[known].std(axis=0, dtype=np.float64), (steps[known] == 0).mean(axis=0)
    roughness = steps[known].std(axis=0) / np.where(spread > 0, spread, np.inf)
    raw = (roughness > 2 * _RAW_ROUGHNESS) & (still < 0.5)
    if not raw.any():
        return []
    slow = (spread > 0) & (roughness < 0.2 * np.median(roughness[raw]))
    slow |= (spread > 0) & (still > 0.7) & (roughness < 0.5 * np.median(roughness[raw]))
    suspects = [name for name, *both in zip(names, slow, unsure, strict=True) if all(both)]
    warning = (
        f"slow beside the other channels, like an inertial sensor, an angle or a force: "
        f"{listing(suspects, 12)}. If that is not EMG, name the EMG in channels (--channels)."
    )
    return [warning] * bool(suspects)
