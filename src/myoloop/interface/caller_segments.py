"""A caller's ``[(label, samples), ...]`` as checked segments."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from myoloop._core.arrays import Signal
from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.decoding.input_checks import checked_samples, in_channel_order
from myoloop.ingest.repetitions import repetition_numbers
from myoloop.recordings.limits import MAX_CHANNELS
from myoloop.recordings.names import counted, fold, listing, tidy
from myoloop.segments import Segment

LabelledSamples = Iterable[Sequence[Any]] | Mapping[Any, Any]
"""``(label, samples)``, with a repetition and then a session if known. Or samples by label."""

_FORM = "(label, samples), or (label, samples, repetition), or those and a session"


def listed(given: LabelledSamples) -> list[Sequence[Any]]:
    """The entries, each with two to four parts."""
    if not isinstance(given, Iterable) or isinstance(given, str) or _is_table(given):
        raise _invalid(f"segments must be a list of {_FORM}, got {type(given).__name__}")
    entries = list(given.items() if isinstance(given, Mapping) else given)
    if not entries:
        raise _invalid(f"segments is empty. Give a list of {_FORM}.")
    for index, entry in enumerate(entries):
        if not (isinstance(entry, tuple | list) and 2 <= len(entry) <= 4):
            raise _invalid(f"segments[{index}] must be {_FORM}")
        label_text(entry[0], f"segments[{index}]: the label")
    return entries


def label_text(value: object, what: str) -> str:
    """Labels are kept as text, as they are when read from a file: ``2`` and ``2.0`` are ``"2"``."""
    plain = value.name if isinstance(value, Enum) else value
    plain = plain.decode(errors="replace") if isinstance(plain, bytes) else plain
    if isinstance(plain, str | Real | np.bool_) and plain == plain and tidy(str(plain)):
        return tidy(str(plain))
    hint = " It comes first, before the samples." if _is_table(value) else ""
    got = type(value).__name__ if hint else f"{value!r:.40}"
    raise _invalid(f"{what} must be text or a number, got {got}.{hint}")


def channel_names_of(entry: Sequence[Any], given: Sequence[str] | None) -> tuple[str, ...]:
    """The names given, else a data frame's columns, else ``ch0``, ``ch1`` and so on."""
    samples = entry[1]
    columns = _column_names(samples) if given is None else given
    if columns is not None:
        names = tuple(map(str, [columns] if isinstance(columns, str) else columns))
    else:
        try:
            shape = np.shape(samples)
        except ValueError:  # ragged, which is reported with its row later
            shape = (len(samples), np.size(samples[0]))
        if len(shape) != 2 or shape[1] > shape[0]:
            hint = " They look transposed." if len(shape) == 2 else ""
            raise MyoloopError(
                "segments[0]: samples must be rows in time with one column per channel, got "
                f"shape {shape}.{hint}",
                "invalid_samples",
            )
        names = tuple(f"ch{channel}" for channel in range(shape[1]))
    if not 1 <= len(names) <= MAX_CHANNELS:
        raise _invalid(f"there must be 1 to {MAX_CHANNELS} channels, got {len(names)}")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise _invalid(f"more than one channel is named {twice[0]!r}")
    return names


def checked_segments(entries: Sequence[Sequence[Any]], names: tuple[str, ...]) -> list[Segment]:
    """Copies of the samples. Without repetitions, each entry is the next one of its label."""
    if len({len(entry) > 2 for entry in entries}) > 1:
        raise _invalid("give a repetition for every segment, or for none")
    seen: Counter[str] = Counter()
    segments, repetitions = [], []
    for index, (label, samples, *more) in enumerate(entries):
        place, label = f"segments[{index}]", label_text(label, "the label")
        seen[fold(label)] += 1
        repetition = more[0] if more else seen[fold(label)]
        repetitions.append(fold(label_text(repetition, f"{place}: the repetition")))
        session = label_text(more[1], f"{place}: the session") if more[1:] and more[1] != "" else ""
        try:
            signal = checked_samples(by_name(samples, names), len(names)).copy()
        except MyoloopError as error:
            raise MyoloopError(f"{place}, label {label!r}: {error}", error.code) from None
        segments.append(Segment(signal, label, 0, session, place))
    numbers = repetition_numbers(repetitions)
    return [replace(s, repetition=numbers[r]) for s, r in zip(segments, repetitions, strict=True)]


def spelt_as(labels: Sequence[str], label: str) -> str:
    """The one of ``labels`` that is meant."""
    for each in labels:
        if fold(each) == fold(label):
            return each
    raise MyoloopError(str(unknown_name("label", label, labels)), "unknown_label")


def whole_stretches(segments: Sequence[Segment], shortest: int) -> tuple[Segment, ...]:
    """The stretches of at least ``shortest`` samples with none missing, as ingest keeps them."""
    kept, lost = [], []
    for segment in segments:
        parts = [part for part in _unbroken(segment.samples) if len(part) >= shortest]
        kept += [replace(segment, samples=part) for part in parts]
        lost += [segment.source] * (not parts)
    text = (
        f"no whole window ({shortest} samples with none missing) is in "
        f"{counted(len(lost), 'segment')}: {listing(lost, 5)}"
    )
    if not kept:
        raise MyoloopError(f"{text}. Give unbroken signal, not single windows.", "too_short")
    if lost:
        warnings.warn(f"{text}. They are left out.", stacklevel=3)
    return tuple(kept)


def _unbroken(samples: Signal) -> Iterator[Signal]:
    edges = np.flatnonzero(np.diff(np.isfinite(samples).all(axis=1), prepend=False, append=False))
    return (samples[start:stop] for start, stop in edges.reshape(-1, 2))


def by_name(samples: Any, names: tuple[str, ...]) -> Any:
    """A data frame's channels in the device's order. Unnamed channels are taken as they come."""
    columns = _column_names(samples)
    if columns is None:
        return samples
    if set(names) <= set(columns):
        samples = in_channel_order(samples, names)
    elif names != tuple(f"ch{channel}" for channel in range(len(names))):
        missing = listing(name for name in names if name not in columns)
        raise MyoloopError(
            f"the data frame has no column for the channel {missing}. It has {listing(columns)}.",
            "wrong_channel_count",
        )
    for name, kind in samples.dtypes.items():
        if kind.kind not in "iuf":
            raise MyoloopError(
                f"the column {name!r} holds {kind}, not numbers. Name the EMG columns in "
                "channel_names, or drop the others.",
                "invalid_samples",
            )
    return samples.to_numpy(np.float32, na_value=np.nan)


def _column_names(samples: Any) -> list[str] | None:
    columns = list(samples.columns) if hasattr(samples, "iloc") and samples.ndim == 2 else []
    return columns if columns and all(isinstance(name, str) for name in columns) else None


def _is_table(value: object) -> bool:
    return getattr(value, "ndim", 0) > 0


def _invalid(message: str) -> MyoloopError:
    return MyoloopError(message, "invalid_segments")
