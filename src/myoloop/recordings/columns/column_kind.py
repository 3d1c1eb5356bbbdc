"""What one column is, taken by itself."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop.recordings.columns.headings import named_role
from myoloop.recordings.limits import MAX_CLASSES
from myoloop.recordings.names import fold, listing
from myoloop.recordings.table import Coded, Column, Role, run_starts

MIN_ROWS = 16  # fewer rows say nothing about what a column is
_MIN_LABEL_RUN = 20
_UNIX_SECONDS = 1e9
_ALSO_MUSCLES = ("index", "i", "t", "ts")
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
    if role in ("time", "counter") and not column.role and _is_muscle(column.name, values):
        role = None
    if role:
        return ColumnKind(role, REASONS[role])
    here, after = probe_pairs(values)
    if 2 * np.count_nonzero(np.isnan(here)) > len(here):
        return ColumnKind("other", "it is mostly empty", guessed=True)
    swings = np.count_nonzero(after < here) > 0.2 * len(here)
    return (None if swings else _by_values(values)) or ColumnKind("emg", UNMARKED)


def probe_pairs(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Some rows from all over ``values``, and the row after each."""
    if len(values) <= len(_PROBE_PLACES):
        return values[:-1], values[1:]
    rows = _probe_rows(len(values))
    return values[rows], values[1:][rows]


@lru_cache(maxsize=8)
def _probe_rows(n_rows: int) -> NDArray[Any]:
    return np.sort((_PROBE_PLACES * (n_rows - 1)).astype(int))


def _by_values(values: NDArray[Any]) -> ColumnKind | None:
    """A clock, a counter or labels under a heading that doesn't say so."""
    if len(values) < MIN_ROWS:
        return None
    before, after = values[:-1], values[1:]  # compared, because unsigned differences wrap
    rising, falling = np.count_nonzero(after > before), np.count_nonzero(after < before)
    if rising > 0.85 * len(after) and np.mean(after == before + 1) > 0.85:
        return ColumnKind("counter", "it counts up by one", guessed=True)
    if rising > 0.1 * len(after) and falling < 0.02 * len(after):
        return ColumnKind("time", "it only rises", guessed=True)
    if rising > 2 and not falling and values[0] > _UNIX_SECONDS:
        return ColumnKind("time", "it only rises", guessed=True)
    if rising + falling > 2 * len(after) / _MIN_LABEL_RUN:
        return None
    known = values[~np.isnan(values)]
    if _holds_still(known):
        levels = np.unique(known[run_starts(known)])
        if 1 < len(levels) <= MAX_CLASSES and np.all(levels == levels.round()):
            shown = listing(int(level) for level in levels)
            return ColumnKind("label", f"it holds only long runs of {shown}", guessed=True)
    return None


def _is_muscle(heading: str, values: NDArray[Any]) -> bool:
    """Whether "Index" is a finger, or "T" the triceps. Neither row numbers nor times swing."""
    if fold(heading) not in _ALSO_MUSCLES:
        return False
    here, after = probe_pairs(values)
    if np.count_nonzero(after < here) <= 0.2 * len(here) or here.min() > 1e5:
        return False
    return bool(np.any(here % 1) or len(np.unique(here)) < 0.9 * len(here))


def _holds_still(values: NDArray[Any]) -> bool:
    """Whether a column stays at each of its values for a good while, as labels do."""
    starts = run_starts(values)
    if len(starts) > max(len(values) / _MIN_LABEL_RUN, 1):
        return False
    lengths = np.append(starts[1:], len(values)) - starts
    return 2 * int(np.count_nonzero(lengths >= min(_MIN_LABEL_RUN, len(values)))) >= len(lengths)
