"""Deciding which columns are EMG, and what the others are."""

from collections.abc import Sequence
from dataclasses import replace

from myoloop._core.errors import unknown_name
from myoloop.recordings.columns.column_kind import (
    MIN_ROWS,
    REASONS,
    UNMARKED,
    ColumnKind,
    judge_column,
)
from myoloop.recordings.columns.headings import is_derived, is_voltage, split_unit, unit_key
from myoloop.recordings.columns.likeness import is_alike, look_of
from myoloop.recordings.limits import MAX_CHANNELS, check_limit
from myoloop.recordings.names import fold, listing
from myoloop.recordings.settings import NO_COLUMN, IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Role, Table

_RATE_FACTOR = 4.5
FIELD_ROLES: tuple[Role, ...] = ("label", "repetition", "subject", "session")


def judge_columns(table: Table, source: Source, settings: IngestSettings) -> list[ColumnKind]:
    """One kind per column: by the settings, else the format, the heading, or the values."""
    columns = table.columns
    kinds = [judge_column(column) for column in columns]
    if {"x", "y", "z"} <= {fold(column.name) for column in columns}:
        kinds = [_as_axis(c, v) for c, v in zip(columns, kinds, strict=True)]
    kinds = _without_derived(columns, kinds)
    kinds = _beside_emg(columns, kinds)
    if any(v.role == "emg" and is_voltage(c.unit) for c, v in zip(columns, kinds, strict=True)):
        kinds = [_beside_volts(c, v) for c, v in zip(columns, kinds, strict=True)]
    kinds = _without_slow(columns, kinds)
    if settings.channels:
        chosen = [find_column(columns, name, "channels", source) for name in settings.channels]
        for index, kind in enumerate(kinds):
            if index in chosen:
                kinds[index] = ColumnKind("emg", "named in channels")
            elif kind.role == "emg":
                kinds[index] = ColumnKind("other", "not named in channels")
    for role in (*FIELD_ROLES, "time"):
        choice = getattr(settings, f"{role}_column")
        rivals = [index for index, kind in enumerate(kinds) if kind.role == role]
        if choice is None and role == "time":
            continue
        if choice == NO_COLUMN:
            winner = None
        elif choice is not None:
            winner = find_column(columns, choice, f"{role}_column", source)
            kinds[winner] = ColumnKind(role, REASONS[role])
        else:
            winner = _sole(rivals, kinds, columns, source)
        for index in set(rivals) - {winner}:
            reason = f"like {REASONS[role]}, but not {role}_column"
            unsure = role == "label" and choice != NO_COLUMN and not columns[index].role
            groups = Coded.of(columns[index].values).merged().names if unsure else ()
            kinds[index] = ColumnKind("other", reason, groups=groups if len(groups) > 1 else ())
    return kinds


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
        title = column.name or f"column {column.number or index}"
        count = seen[fold(title)] = seen.get(fold(title), 0) + 1
        titles.append(title if count == 1 else f"{title} ({count})")
    return titles


def channel_indices(
    table: Table, kinds: Sequence[ColumnKind], source: Source, settings: IngestSettings
) -> list[int]:
    """The columns that are the EMG channels, in order."""
    columns, titles = table.columns, column_titles(table.columns)
    asked = [find_column(columns, name, "channels", source) for name in settings.channels]
    found = [i for i in dict.fromkeys(asked) or range(len(columns)) if kinds[i].role == "emg"]
    if not table.n_rows:
        raise source.error("it holds no samples")
    if not found:
        seen = listing(f"{t} ({v.reason})" for t, v in zip(titles, kinds, strict=True))
        raise source.error(
            f"found no EMG among {seen}. Name the EMG columns in channels (--channels).",
            code="ambiguous_file",
        )
    advice = "Each row must be one sample, with one column per channel."
    check_limit(source.name, "channels", len(found), MAX_CHANNELS, advice)
    if len(found) > max(table.n_rows, MIN_ROWS) and not asked and not columns[found[0]].name:
        raise source.error(
            f"it has {len(found):,} columns but only {table.n_rows} rows, so it looks transposed. "
            + advice
        )
    for index in found:
        if isinstance(columns[index].values, Coded):
            raise source.error("it holds text, so it cannot be a channel", titles[index])
    return found


def _sole(
    rivals: Sequence[int], kinds: Sequence[ColumnKind], columns: Sequence[Column], source: Source
) -> int | None:
    """The one column for a role. A format's word beats a heading, which beats a guess."""
    for best in (
        [index for index in rivals if columns[index].role],
        [index for index in rivals if not kinds[index].guessed],
        rivals,
    ):
        if len(best) > 1 and kinds[best[0]].role == "label":
            return None
        if best:
            return best[0]
    return None


def _as_axis(column: Column, kind: ColumnKind) -> ColumnKind:
    if kind.reason == UNMARKED and fold(column.name) in ("w", "x", "y", "z"):
        return ColumnKind("other", "an axis of a motion sensor", guessed=True)
    return kind


def _without_derived(columns: Sequence[Column], kinds: list[ColumnKind]) -> list[ColumnKind]:
    """An envelope or a filtered copy is no channel, unless there is nothing else."""
    derived: list[int] = []
    raw: list[int] = []
    for index, (column, kind) in enumerate(zip(columns, kinds, strict=True)):
        if kind.role == "emg":
            (derived if column.name and is_derived(column.name) else raw).append(index)
    if not derived or not (
        len(raw) >= len(derived)
        or any(kinds[i].reason != UNMARKED or is_voltage(columns[i].unit) for i in raw)
    ):
        return kinds
    computed = ColumnKind("other", "computed from a signal, and others are raw", guessed=True)
    return [computed if index in derived else kind for index, kind in enumerate(kinds)]


def _beside_emg(columns: Sequence[Column], kinds: list[ColumnKind]) -> list[ColumnKind]:
    """Where some headings say EMG, a column with another heading has to look like those."""
    pairs = list(zip(columns, kinds, strict=True))
    said = [column for column, kind in pairs if kind.role == "emg" and kind.reason != UNMARKED]
    if not said or not any(column.name and kind.reason == UNMARKED for column, kind in pairs):
        return kinds
    return [_like(c, said) if c.name and kind.reason == UNMARKED else kind for c, kind in pairs]


def _like(column: Column, emg: Sequence[Column]) -> ColumnKind:
    """A voltage may be a muscle even if it is flat or small, but not if it is far larger."""
    in_volts = is_voltage(column.unit)
    comparable = in_volts and all(is_voltage(each.unit) for each in emg)
    look, *others = (look_of(c if comparable else replace(c, unit="")) for c in (column, *emg[:32]))
    channels = [each for each in others if each]
    if look and is_alike(look, channels):
        return ColumnKind("emg", "it looks like the columns whose headings say EMG", guessed=True)
    whole_volts = unit_key(column.unit) == "v" and {unit_key(c.unit) for c in emg} <= {"mv", "uv"}
    larger = look and channels and look.size > 10 * max(each.size for each in channels)
    if in_volts and not whole_volts and not larger:
        reason = "it is a voltage, though only other headings say EMG"
        return ColumnKind("emg", reason, guessed=True)
    return ColumnKind("other", "other headings say EMG, and it does not look like them", True)


def _without_slow(columns: Sequence[Column], kinds: list[ColumnKind]) -> list[ColumnKind]:
    """Where signals have rates of their own, a far slower one is EMG only if something says so."""
    pairs = list(zip(columns, kinds, strict=True))
    fastest = max((c.rate_hz or 0 for c, kind in pairs if kind.role == "emg"), default=0)
    return [
        ColumnKind("other", f"it has {c.rate_hz:g} Hz, and others {fastest:g} Hz", guessed=True)
        if c.rate_hz
        and c.rate_hz < fastest / _RATE_FACTOR
        and kind.role == "emg"
        and kind.reason != REASONS["emg"]
        else kind
        for c, kind in pairs
    ]


def _beside_volts(column: Column, kind: ColumnKind) -> ColumnKind:
    """Where some channels are in volts, one that states another unit is not EMG."""
    if kind.reason == UNMARKED and column.unit and not is_voltage(column.unit):
        return ColumnKind("other", f"its unit is {column.unit}, and others are volts", guessed=True)
    return kind
