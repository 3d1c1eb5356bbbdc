"""Making one subject's files agree on rate, channels and units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median_low

import numpy as np

from myoloop._core.arrays import Signal
from myoloop._core.errors import MyoloopError
from myoloop.recordings.columns.headings import VOLTS, unit_key
from myoloop.recordings.names import counted, fold, listing
from myoloop.recordings.recording import Recording

RATE_TOLERANCE = 0.03
"""Rates that differ by no more than this share are the same rate."""
RATE_SPREAD = 0.06
"""How far from their median the rates of one device may lie. A hobby board's clock wanders."""


def check_alike(recordings: Mapping[str, Recording]) -> None:
    """Refuse mixed rates or channel counts, naming a file that differs from most."""
    (n_channels, _), *_ = Counter(each.n_channels for each in recordings.values()).most_common()
    rate = median_low(r.sample_rate_hz for r in recordings.values() if r.n_channels == n_channels)
    usual = next(
        name
        for name, each in recordings.items()
        if (each.n_channels, each.sample_rate_hz) == (n_channels, rate)
    )
    for name, recording in recordings.items():
        if recording.n_channels != n_channels:
            raise MyoloopError(
                f"{name}: it has {counted(recording.n_channels, 'channel')}, but {usual} has "
                f"{n_channels}. All of a subject's files need the same channels. If a column is "
                "not EMG, set label_column or channels.",
                "mixed_channels",
            )
        if abs(recording.sample_rate_hz - rate) > RATE_SPREAD * rate:
            raise MyoloopError(
                f"{name}: its sample rate is {recording.sample_rate_hz:g} Hz, but {usual} has "
                f"{rate:g} Hz. All of a subject's files need the same rate.",
                "mixed_rates",
            )


def shared_rate(rates: Sequence[float]) -> tuple[float, list[str]]:
    """The rate of the first file, or the median if the rates are spread out, and a warning."""
    usual, _ = Counter(rates).most_common(1)[0]
    if all(abs(rate - usual) <= RATE_TOLERANCE * usual for rate in rates):
        return rates[0], []
    rate = median_low(rates)
    return rate, [
        f"the files' rates run from {min(rates):g} to {max(rates):g} Hz. They are taken as one "
        f"device at {rate:g} Hz, and are not resampled."
    ]


def align(name: str, recording: Recording, model_name: str, model: Recording) -> list[str]:
    """Put the samples, in place, in the channel order and units of ``model``. Returns warnings."""
    own, wanted = (list(map(fold, each.channel_names)) for each in (recording, model))
    order, warnings = list(range(len(own))), []
    if set(own) == set(wanted):
        order = [own.index(key) for key in wanted]
    elif not (recording.unnamed or model.unnamed):
        names = listing(recording.channel_names)
        names += f", but {model_name} has {listing(model.channel_names)}"
        if any(key in own and own[index] != key for index, key in enumerate(wanted)):
            raise MyoloopError(
                f"{name}: its channels are {names}. Name those to use in channels.",
                "mixed_channels",
            )
        warnings.append(f"its channels are {names}. They are paired by position.")
    units = [
        (unit_key(recording.units[i]), unit_key(u)) for i, u in zip(order, model.units, strict=True)
    ]
    scale = [
        VOLTS[has] / VOLTS[needs] if {has, needs} <= VOLTS.keys() else 1.0 for has, needs in units
    ]
    if set(scale) != {1.0}:
        warnings.append(f"its samples were converted to the unit of {model_name}")
    if set(scale) != {1.0} or order != sorted(order):
        _rearrange(recording.samples, order, scale)
    return warnings


def _rearrange(samples: Signal, order: list[int], scale: list[float]) -> None:
    for block in np.array_split(samples, len(samples) // 65536 + 1):
        block[:] = block[:, order] * scale
