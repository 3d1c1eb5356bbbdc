"""Deciding which columns are EMG, and what the others are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop._core.errors import unknown_name
from myoloop.recordings.headings import is_derived, is_voltage, named_role, split_unit, unit_key
from myoloop.recordings.limits import MAX_CHANNELS, MAX_CLASSES, check_limit
from myoloop.recordings.names import fold, listing
from myoloop.recordings.settings import NO_COLUMN, IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Role, Table, run_starts

FIELD_ROLES: tuple[Role, ...] = ("label", "repetition", "subject", "session")
_MIN_ROWS = 16  # fewer rows say nothing about what a column is
_MIN_LABEL_RUN = 20
_UNMARKED = "numbers"
_PROBE_PLACES = np.arange(512) * 0.6180339887 % 1  # uneven, so as not to fall in step with a signal
_REASONS: dict[Role, str] = {
    "emg": "EMG",
    "time": "time",
    "counter": "an index or counter",
    "label": "labels",
    "repetition": "repetitions",
    "subject": "subjects",
    "session": "sessions",
    "other": "not EMG",
}


@dataclass(frozen=True)
class Verdict:
    """A column's role and the reason. It is ``guessed`` when only the values spoke for it.

    ``groups`` are the values of an unused column that may yet name labels, subjects or sessions.
    """

    role: Role
    reason: str
    guessed: bool = False
    groups: tuple[str, ...] = ()


def judge_columns(table: Table, source: Source, settings: IngestSettings) -> list[Verdict]:
    """One verdict per column: by the settings, else the format, the heading, or the values."""
    columns = table.columns
    verdicts = [_judge(column) for column in columns]
    if {"x", "y", "z"} <= {fold(column.name) for column in columns}:
        verdicts = [_as_axis(c, v) for c, v in zip(columns, verdicts, strict=True)]
    verdicts = _without_derived(columns, verdicts)
    if units := {
        unit_key(column.unit)
        for column, verdict in zip(columns, verdicts, strict=True)
        if verdict.role == "emg" and verdict.reason != _UNMARKED
    }:
        verdicts = [_beside_emg(c, v, units) for c, v in zip(columns, verdicts, strict=True)]
    if any(v.role == "emg" and is_voltage(c.unit) for c, v in zip(columns, verdicts, strict=True)):
        verdicts = [_beside_volts(c, v) for c, v in zip(columns, verdicts, strict=True)]
    if settings.channels:
        chosen = [find_column(columns, name, "channels", source) for name in settings.channels]
        for index, verdict in enumerate(verdicts):
            if index in chosen:
                verdicts[index] = Verdict("emg", "named in channels")
            elif verdict.role == "emg":
                verdicts[index] = Verdict("other", "not named in channels")
    for role in (*FIELD_ROLES, "time"):
        choice = getattr(settings, f"{role}_column")
        rivals = [index for index, verdict in enumerate(verdicts) if verdict.role == role]
        if choice is None and role == "time":
            continue
        if choice == NO_COLUMN:
            winner = None
        elif choice is not None:
            winner = find_column(columns, choice, f"{role}_column", source)
            verdicts[winner] = Verdict(role, _REASONS[role])
        else:
            winner = _sole(rivals, verdicts, columns, source)
        for index in set(rivals) - {winner}:
            reason = f"like {_REASONS[role]}, but not {role}_column"
            unsure = role == "label" and choice != NO_COLUMN and not columns[index].role
            groups = Coded.of(columns[index].values).merged().names if unsure else ()
            verdicts[index] = Verdict("other", reason, groups=groups if len(groups) > 1 else ())
    return verdicts


def find_column(columns: Sequence[Column], choice: str | int, setting: str, source: Source) -> int:
    """The index of the column that ``choice`` names or numbers. -1 is the last."""
    keys = [fold(title) for title in column_titles(columns)]
    is_index = isinstance(choice, int) or choice.strip().removeprefix("-").isdecimal()
    if is_index and -len(columns) <= int(choice) < len(columns):
        return int(choice) % len(columns)
    for key in (fold(choice), fold(split_unit(str(choice))[0])):
        if key and key in keys:
            return keys.index(key)
    names = [column.name for column in columns if column.name]
    if is_index or not names:
        cause = f"the columns are numbered 0 to {len(columns) - 1}"
        raise source.error(f"{setting} is {choice!r}, but {cause}", code="unknown_name")
    cause = str(unknown_name("column", str(choice), names))
    raise source.error(f"{setting}: {cause}", code="unknown_name")


def column_titles(columns: Sequence[Column]) -> list[str]:
    """Each column's name, or its number if it has none. A repeated name gets a number too."""
    seen: dict[str, int] = {}
    titles = []
    for index, column in enumerate(columns):
        title = column.name or f"column {index}"
        count = seen[fold(title)] = seen.get(fold(title), 0) + 1
        titles.append(title if count == 1 else f"{title} ({count})")
    return titles


def channel_indices(
    table: Table, verdicts: Sequence[Verdict], source: Source, settings: IngestSettings
) -> list[int]:
    """The columns that are the EMG channels, in order."""
    columns, titles = table.columns, column_titles(table.columns)
    asked = [find_column(columns, name, "channels", source) for name in settings.channels]
    found = [i for i in dict.fromkeys(asked) or range(len(columns)) if verdicts[i].role == "emg"]
    if not table.n_rows:
        raise source.error("it holds no samples")
    if not found:
        seen = listing(f"{t} ({v.reason})" for t, v in zip(titles, verdicts, strict=True))
        raise source.error(
            f"found no EMG among {seen}. Name the EMG columns in channels (--channels).",
            code="ambiguous_file",
        )
    advice = "Each row must be one sample, with one column per channel."
    check_limit(source.name, "channels", len(found), MAX_CHANNELS, advice)
    if len(found) > max(table.n_rows, _MIN_ROWS) and not asked and not columns[found[0]].name:
        raise source.error(
            f"it has {len(found):,} columns but only {table.n_rows} rows, so it looks transposed. "
            + advice
        )
    for index in found:
        if isinstance(columns[index].values, Coded):
            raise source.error("it holds text, so it cannot be a channel", titles[index])
    rates: dict[float | None, list[str]] = {}
    for index in found:
        rates.setdefault(columns[index].rate_hz, []).append(titles[index])
    if len(rates) > 1:
        each = "; ".join(
            f"{listing(own, 16)} at {f'{rate:g} Hz' if rate else 'an unknown rate'}"
            for rate, own in rates.items()
        )
        raise source.error(
            f"the channels have different rates: {each}. Name those of one rate in channels "
            "(--channels).",
            code="ambiguous_file",
        )
    return found


def _sole(
    rivals: Sequence[int], verdicts: Sequence[Verdict], columns: Sequence[Column], source: Source
) -> int | None:
    """The one column for a role. A format's word beats a heading, which beats a guess."""
    for best in (
        [index for index in rivals if columns[index].role],
        [index for index in rivals if not verdicts[index].guessed],
        rivals,
    ):
        if len(best) > 1 and verdicts[best[0]].role == "label":
            return None
        if best:
            return best[0]
    return None


def _judge(column: Column) -> Verdict:
    values = column.values
    role = column.role or named_role(column.name, column.unit)
    if isinstance(values, Coded):
        if role == "label" and len(values.names) > MAX_CLASSES and not _holds_still(values.codes):
            return Verdict("other", f"{len(values.names):,} values, too many for labels", True)
        if role and role != "emg":
            return Verdict(role, _REASONS[role])
        if _holds_still(values.codes) and 1 <= len(values.names) <= MAX_CLASSES:
            return Verdict("label", "text that changes only now and then", guessed=True)
        return Verdict("other", "text", guessed=role == "emg")
    if role == "counter" and fold(column.name) == "index" and _may_be_finger(values):
        role = None
    if role:
        return Verdict(role, _REASONS[role])
    probe = values[(_PROBE_PLACES * len(values)).astype(int)] if len(values) > 512 else values
    if 2 * np.count_nonzero(np.isnan(probe)) > len(probe):
        return Verdict("other", "it is mostly empty", guessed=True)
    return _by_values(values) or Verdict("emg", _UNMARKED)


def _as_axis(column: Column, verdict: Verdict) -> Verdict:
    if verdict.reason == _UNMARKED and fold(column.name) in ("w", "x", "y", "z"):
        return Verdict("other", "an axis of a motion sensor", guessed=True)
    return verdict


def _without_derived(columns: Sequence[Column], verdicts: list[Verdict]) -> list[Verdict]:
    """An envelope or a filtered copy is no channel, unless there is nothing else."""
    derived: list[int] = []
    raw: list[int] = []
    for index, (column, verdict) in enumerate(zip(columns, verdicts, strict=True)):
        if verdict.role == "emg":
            (derived if column.name and is_derived(column.name) else raw).append(index)
    if not derived or not (
        len(raw) >= len(derived)
        or any(verdicts[i].reason != _UNMARKED or is_voltage(columns[i].unit) for i in raw)
    ):
        return verdicts
    computed = Verdict("other", "computed from a signal, and others are raw", guessed=True)
    return [computed if index in derived else verdict for index, verdict in enumerate(verdicts)]


def _beside_emg(column: Column, verdict: Verdict, emg_units: set[str]) -> Verdict:
    """Where some headings say EMG, a column with another kind of heading is not.

    A voltage may still be a muscle, but not one in whole volts beside EMG in fractions of one.
    """
    if verdict.reason != _UNMARKED or not column.name:
        return verdict
    if is_voltage(column.unit) and not (unit_key(column.unit) == "v" and emg_units <= {"mv", "uv"}):
        return Verdict("emg", "it is a voltage, though only other headings say EMG", guessed=True)
    return Verdict("other", "other headings say EMG, and this one does not", guessed=True)


def _beside_volts(column: Column, verdict: Verdict) -> Verdict:
    """Where some channels are in volts, one that states another unit is not EMG."""
    if verdict.reason == _UNMARKED and column.unit and not is_voltage(column.unit):
        return Verdict("other", f"its unit is {column.unit}, and others are volts", guessed=True)
    return verdict


def _by_values(values: NDArray[Any]) -> Verdict | None:
    """A clock, a counter or labels under a heading that doesn't say so."""
    if len(values) < _MIN_ROWS or _swings(values):
        return None
    steps = np.diff(values[:1024].astype(np.float64))
    rising = np.count_nonzero(steps > 0)
    if np.count_nonzero(steps == 1) > 0.85 * len(steps):
        return Verdict("counter", "it counts up by one", guessed=True)
    if rising > 0.1 * len(steps) and np.mean(np.diff(values) < 0) < 0.02:
        return Verdict("time", "it only rises", guessed=True)
    if rising + np.count_nonzero(steps < 0) > 2 * len(steps) / _MIN_LABEL_RUN:
        return None
    known = values[~np.isnan(values)]
    if _holds_still(known):
        levels = np.unique(known[run_starts(known)])
        if 1 < len(levels) <= MAX_CLASSES and np.all(levels == levels.round()):
            shown = listing(int(level) for level in levels)
            return Verdict("label", f"it holds only long runs of {shown}", guessed=True)
    return None


def _may_be_finger(values: NDArray[Any]) -> bool:
    """Whether a column called "index" holds signal. The row numbers of a table never repeat."""
    start = values[:1024]
    return _swings(values) and bool(np.any(start % 1) or len(np.unique(start)) < 0.9 * len(start))


def _swings(values: NDArray[Any]) -> bool:
    start = values[:1024]
    return bool(np.count_nonzero(start[1:] < start[:-1]) > 0.1 * len(start))


def _holds_still(values: NDArray[Any]) -> bool:
    """Whether a column stays at each of its values for a good while, as labels do."""
    starts = run_starts(values)
    if len(starts) > max(len(values) / _MIN_LABEL_RUN, 1):
        return False
    lengths = np.append(starts[1:], len(values)) - starts
    return 2 * int(np.count_nonzero(lengths >= min(_MIN_LABEL_RUN, len(values)))) >= len(lengths)
