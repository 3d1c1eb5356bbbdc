"""One sample rate, from the user's word, the header, the recorder's habit and the time stamps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from myoloop.recordings.columns.column_kind import ColumnKind
from myoloop.recordings.columns.roles import column_titles
from myoloop.recordings.columns.time_stamps import Clock, read_clock
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table

_STATED_TOLERANCE = 0.005


@dataclass(frozen=True)
class Rate:
    """``hz`` is NaN if nothing settles it, and ``doubt`` may then say why."""

    hz: float
    guess: str = ""
    warning: str = ""
    from_stamps: bool = False
    doubt: str = ""


def find_clock(
    table: Table, kinds: Sequence[ColumnKind], channel: int, given: float | None
) -> Clock | None:
    """The best clock. One with a heading or a unit comes before one that only rises.

    Where each signal has a clock of its own, that is the one before ``channel``.
    """
    times = [index for index, kind in enumerate(kinds) if kind.role == "time"]
    named = [index for index in times if not kinds[index].guessed] or times
    own = max((i for i in named if i < channel and i - 1 not in named), default=0)
    expected = given or table.sample_rate_hz or table.usual_rate_hz
    titles, doubted = column_titles(table.columns) if times else [], None
    for index in sorted(times, key=lambda index: (index not in named, index < own)):
        column = table.columns[index]
        if column.rate_hz not in (None, table.columns[channel].rate_hz):
            continue
        clock = read_clock(column, titles[index], expected, unnamed=kinds[index].guessed)
        if clock and not clock.doubt:
            return clock
        doubted = doubted or clock
    return doubted


def settle_rate(table: Table, clock: Clock | None, given: float | None, source: Source) -> Rate:
    """A rate that the user gives is used. Only one that a header states can refuse it."""
    stated = table.sample_rate_hz
    if stated is not None and not 1 <= stated <= 1e6:
        raise source.error(f"the file gives {stated:g} Hz, which cannot be its sample rate")
    if stated and table.rate_from_stamps:
        if given and abs(given - stated) > 2 * _STATED_TOLERANCE * stated:
            return Rate(given, warning=_overruled(given, "the time stamps", stated))
        return Rate(stated, from_stamps=not given)
    if stated:
        return _stated(stated, clock, given, source)
    if given:
        if clock and given != table.usual_rate_hz and not clock.allows(given):
            return Rate(given, warning=_overruled(given, clock.how, clock.rate_hz))
        return Rate(given)
    if usual := table.usual_rate_hz:
        return Rate(
            usual,
            f"{usual:g} Hz is not in the file, but is the usual rate of such recordings (set "
            "sample_rate_hz if that is wrong)",
        )
    if clock and not clock.doubt:
        return Rate(clock.rate_hz, f"{clock.rate_hz:g} Hz, from {clock.how}", from_stamps=True)
    return Rate(math.nan, doubt=clock.doubt if clock else "")


def _overruled(given: float, how: str, rate_hz: float) -> str:
    return f"sample_rate_hz is {given:g}, and is used, but {how} give {rate_hz:g} Hz"


def _stated(stated: float, clock: Clock | None, given: float | None, source: Source) -> Rate:
    if given and clock and clock.allows(given) and not clock.allows(stated):
        return Rate(given, f"the header's {stated:g} Hz is not used: {clock.how} contradict it")
    if given and abs(given - stated) > _STATED_TOLERANCE * stated:
        raise source.error(
            f"sample_rate_hz is {given:g}, but the file says {stated:g} Hz. Leave "
            "sample_rate_hz (--sample-rate) out, or correct it.",
            "header",
            "wrong_sample_rate",
        )
    if clock and not clock.allows(stated):
        return Rate(
            stated,
            f"the header's rate is used, but {clock.how} give {clock.rate_hz:g} Hz (set "
            "sample_rate_hz if they are right)",
        )
    return Rate(stated)
