"""Packets that a link lost or delivered twice, as a column that counts them shows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoloop._core.arrays import IntArray
from myoloop.recordings.columns.column_kind import MIN_ROWS, ColumnKind
from myoloop.recordings.columns.roles import column_titles
from myoloop.recordings.names import counted
from myoloop.recordings.table import Coded, Table, run_starts

_SHORT_COUNTER = 256  # a longer one that goes back has more likely begun a new trial


@dataclass(frozen=True)
class Count:
    """Each row's place in the stream, in samples, with the counter's wraps undone."""

    title: str
    places: IntArray


def _find_count(table: Table, kinds: Sequence[ColumnKind], n_rows: int) -> Count | None:
    """The first counter that counts evenly for the most part. ``None`` if it shows no fault."""
    for index, kind in enumerate(kinds):
        values = table.columns[index].values
        if kind.role != "counter" or isinstance(values, Coded) or len(values) != n_rows:
            continue
        if n_rows < MIN_ROWS or np.all(values[1:] == values[:-1] + 1):
            return None
        if (numbers := _whole_numbers(values)) is not None and (
            places := _places(numbers)
        ) is not None:
            return Count(column_titles(table.columns)[index], places)
    return None


def _whole_numbers(values: np.ndarray) -> IntArray | None:
    """A garbled row has no count, and is taken to follow the row before."""
    known = np.abs(values) < 2**53
    if not known[0] or np.any(values[known] % 1):
        return None
    rows = np.arange(len(values))
    last = np.maximum.accumulate(np.where(known, rows, 0))
    return values[last].astype(np.int64) + rows - last


def _places(numbers: IntArray) -> IntArray | None:
    starts = run_starts(numbers)
    lengths, packets = np.diff(starts, append=len(numbers)), numbers[starts]
    steps = np.diff(packets)
    if len(steps) < MIN_ROWS / 2:
        return None
    size, unit = int(np.quantile(lengths, 0.25)), int(np.median(steps))
    if unit < 1 or np.mean(steps == unit) < 0.6 or np.mean(lengths % size == 0) < 0.9:
        return None
    at_top = packets[1:][packets[:-1] == packets.max()]
    bottoms = at_top[at_top <= packets.min() + unit]
    wrap = (int(packets.max() - np.median(bottoms)) // unit + 1) if len(bottoms) else 0
    steps = steps // unit
    if wrap > 2 and (wrap <= _SHORT_COUNTER or wrap.bit_count() == 1):
        steps = (steps + wrap // 2) % wrap - wrap // 2
    within = (np.arange(len(numbers)) - np.repeat(starts, lengths)) % size
    return np.repeat(np.r_[0, np.cumsum(steps)] * size, lengths) + within


def without_doubled(
    table: Table, kinds: Sequence[ColumnKind], channels: Sequence[int]
) -> tuple[Table, Count | None]:
    """``table`` without the rows that repeat both the count and the signal of an earlier row."""
    n_rows = table.n_rows
    whole = all(len(table.columns[index].values) == n_rows for index in channels)
    count = _find_count(table, kinds, n_rows) if whole else None
    if not count or np.all(np.diff(count.places) > 0):
        return table, count
    places = count.places
    order = np.argsort(places, kind="stable")
    again = np.flatnonzero(np.diff(places[order]) == 0)
    earlier = np.arange(len(places))
    earlier[order[again + 1]] = order[again]
    same = earlier != np.arange(len(places))
    for index in channels:
        values = np.asarray(table.columns[index].values)
        same &= values == values[earlier]
    # Quiet signal repeats by chance. So a whole stretch must, from where the count goes back.
    stretch = np.cumsum(np.r_[True, (np.diff(places) <= 0) | (np.diff(earlier) != 1)])
    candidates = earlier != np.arange(len(places))
    stretch = 2 * stretch + candidates
    doubled = same & ~np.isin(stretch, stretch[candidates & ~same])
    if not doubled.any() or np.count_nonzero(doubled) < 0.5 * np.count_nonzero(same):
        return table, count
    warning = (
        f"{table.place(int(doubled.argmax()))}: {counted(int(doubled.sum()), 'row')} "
        f"({doubled.mean():.0%}) repeat earlier ones, with the same count in {count.title}. These "
        "doubled packets are left out."
    )
    kept = np.flatnonzero(~doubled)
    table = replace(table.taken(kept), warnings=[*table.warnings, warning])
    return table, Count(count.title, places[kept])


def lost_samples(count: Count, breaks: Collection[int]) -> Mapping[int, int]:
    """How many samples are missing before a row. A packet that only came late is not missing."""
    places = count.places
    steps = np.diff(places)
    rows = np.flatnonzero(steps > 1)
    ordered = np.sort(places)
    came = np.searchsorted(ordered, places[rows + 1]) - np.searchsorted(
        ordered, places[rows], "right"
    )
    near_back = np.any((steps < 0) & (steps > -_SHORT_COUNTER))
    missing = steps[rows] - 1 - (came if near_back else 0)
    lost = dict(zip((rows + 1).tolist(), missing.tolist(), strict=True))
    return {row: number for row, number in lost.items() if number > 0 and row not in breaks}
