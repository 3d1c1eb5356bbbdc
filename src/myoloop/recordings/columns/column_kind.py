"""What one column is, taken by itself."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop.recordings.columns.headings import named_role
from myoloop.recordings.limits import MAX_CLASSES
from myoloop.recordings.names import fold, listing
from myoloop.recordings.table import Coded, Column, Role, run_starts

MIN_ROWS = 16  # fewer rows say nothing about what a column is
_MIN_LABEL_RUN = 20
UNMARKED = "numbers"
_PROBE_PLACES = np.arange(512) * 0.6180339887 % 1  # uneven, so as not to fall in step with a signal
REASONS: dict[Role, str] = {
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
class ColumnKind:
    """A column's role and the reason. It is ``guessed`` when only the values spoke for it.

    ``groups`` are the values of an unused column that may yet name labels, subjects or sessions.
    """

    role: Role
    reason: str
    guessed: bool = False
    groups: tuple[str, ...] = ()


def judge_column(column: Column) -> ColumnKind:
    """By the format's word, else the heading, else the values."""
    values = column.values
    role = column.role or named_role(column.name, column.unit)
    if isinstance(values, Coded):
        if role == "label" and len(values.names) > MAX_CLASSES and not _holds_still(values.codes):
            return ColumnKind("other", f"{len(values.names):,} values, too many for labels", True)
        if role and role != "emg":
            return ColumnKind(role, REASONS[role])
        if _holds_still(values.codes) and 1 <= len(values.names) <= MAX_CLASSES:
            return ColumnKind("label", "text that changes only now and then", guessed=True)
        return ColumnKind("other", "text", guessed=role == "emg")
    if role == "counter" and fold(column.name) == "index" and _may_be_finger(values):
        role = None
    if role:
        return ColumnKind(role, REASONS[role])
    probe = values[(_PROBE_PLACES * len(values)).astype(int)] if len(values) > 512 else values
    if 2 * np.count_nonzero(np.isnan(probe)) > len(probe):
        return ColumnKind("other", "it is mostly empty", guessed=True)
    return _by_values(values) or ColumnKind("emg", UNMARKED)


def _by_values(values: NDArray[Any]) -> ColumnKind | None:
    """A clock, a counter or labels under a heading that doesn't say so."""
    if len(values) < MIN_ROWS or _swings(values):
        return None
    steps = np.diff(values[:1024].astype(np.float64))
    rising = np.count_nonzero(steps > 0)
    if np.count_nonzero(steps == 1) > 0.85 * len(steps):
        return ColumnKind("counter", "it counts up by one", guessed=True)
    if rising > 0.1 * len(steps) and np.mean(np.diff(values) < 0) < 0.02:
        return ColumnKind("time", "it only rises", guessed=True)
    if rising + np.count_nonzero(steps < 0) > 2 * len(steps) / _MIN_LABEL_RUN:
        return None
    known = values[~np.isnan(values)]
    if _holds_still(known):
        levels = np.unique(known[run_starts(known)])
        if 1 < len(levels) <= MAX_CLASSES and np.all(levels == levels.round()):
            shown = listing(int(level) for level in levels)
            return ColumnKind("label", f"it holds only long runs of {shown}", guessed=True)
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
