"""ADInstruments LabChart: ``Key=`` lines before each block, and ``#`` comments after samples.

The comments are a column of their own, each lasting until the next. It can be ``label_column``.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest

import numpy as np

from myoloop.recordings.columns.headings import SECONDS, is_voltage, named_role, unit_key
from myoloop.recordings.names import listing, tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import number, split
from myoloop.recordings.text.reader import read_text

NAME = "LabChart"
_KEY = re.compile(r'^"?([A-Za-z]+)="?(.?)(.*)', re.MULTILINE)
_REMARK = re.compile(r'^"?[A-Za-z]+=|[\t,; ]"?#(?=[*\d])')
_COMMENT = re.compile(r'#[*\d]+ *([^#\t;"]*)')


def claims(source: Source) -> bool:
    return any(key.lower() == "interval" for key, _, _ in _KEY.findall(source.opening[:512]))


def read(source: Source, settings: IngestSettings) -> Table:
    table = read_text(source, settings, remark=_REMARK)
    about: dict[str, list[str]] = {}
    for key, delimiter, cells in _KEY.findall(source.header(settings.encoding)):
        about.setdefault(key.lower(), split(cells, delimiter or "\t"))
    breaks = _block_starts(table, about, source)
    names = about.get("channeltitle") or [""] * (len(table.columns) - 1)
    if len(names) > len(table.columns):
        raise source.error(
            f"ChannelTitle names {len(names)} channels, but the rows have {len(table.columns)} "
            "columns",
            table.place(0),
        )
    units = [*_units(about), *[""] * len(names)]
    # The date and the time come first, if they were exported. Any other surplus comes last.
    leading = list(takewhile(_may_be_time, table.columns[: len(table.columns) - len(names)]))
    n_leading = len(leading)
    added = table.columns[n_leading + len(names) :]
    channels = [
        replace(column, name=tidy(name), unit=unit)
        for column, name, unit in zip(table.columns[n_leading:], names, units, strict=False)
    ]
    warnings = list(table.warnings)
    if any(is_voltage(column.unit) for column in channels):
        channels = [c if is_voltage(c.unit) else replace(c, role="other") for c in channels]
    elif not any(named_role(column.name) == "emg" for column in channels):
        channels = [replace(column, role="emg") for column in channels]
        if any(units):
            warnings.append(f"no channel is in volts ({listing(filter(None, units))}): is it EMG?")
    leading = [replace(column, role="time") for column in leading]
    added = [c if isinstance(c.values, Coded) else replace(c, role="other") for c in added]
    return replace(
        table,
        columns=[*leading, *channels, *added, *_comments(table, breaks)],
        sample_rate_hz=_rate(about["interval"], source),
        breaks=breaks,
        warnings=warnings,
    )


def _may_be_time(column: Column) -> bool:
    if isinstance(values := column.values, Coded):
        return True
    return bool(np.count_nonzero(values[1:] < values[:-1]) < 0.1 * len(values))


def _units(about: Mapping[str, Sequence[str]]) -> list[str]:
    """A channel whose UnitName is ``*`` has not been converted, and is in the unit of its Range."""
    ranges = [re.sub(r"^[-+\d.,* ]+", "", cell) for cell in about.get("range", ())]
    pairs = zip_longest(about.get("unitname", ()), ranges, fillvalue="")
    return [named.strip("*") or ranged for named, ranged in pairs]


def _rate(interval: list[str], source: Source) -> float:
    value, _, unit = " ".join(interval).partition(" ")
    seconds = (number(value) or 0) * SECONDS.get(unit_key(unit or "s"), 0)
    if not seconds > 0:
        raise source.error(f"cannot read {' '.join(interval)!r} as a time", "Interval=")
    return round(1 / seconds, 6)


def _block_starts(table: Table, about: dict[str, list[str]], source: Source) -> list[int]:
    """The first row of each later block. They must all have the same rate, channels and units."""
    lines = []
    for line, text in table.remarks.items():
        if not (fit := _KEY.match(text)):
            continue
        key, cells = fit[1].lower(), split(fit[3], fit[2] or "\t")
        differs = key in ("interval", "channeltitle", "unitname") and cells != about.get(key, cells)
        if differs or (
            key == "range" and key in about and _units(about | {key: cells}) != _units(about)
        ):
            raise source.error(
                f"this block has {fit[1]} {listing(cells)}, but the first has "
                f"{listing(about[key])}. Export blocks that differ as separate files.",
                f"line {line}",
            )
        lines += [line] * (key == "interval")
    return table.rows_at(lines)


def _comments(table: Table, breaks: list[int]) -> list[Column]:
    found = {line: fit[1] for line, text in table.remarks.items() if (fit := _COMMENT.search(text))}
    rows = table.rows_at(list(found))
    ends = np.array([*breaks, table.n_rows])
    stops = ends[np.searchsorted(ends[:-1], rows, side="right")].tolist()
    coded = Coded.from_intervals(table.n_rows, zip(rows, stops, found.values(), strict=True))
    return [Column("comments", coded, role="other")] if found else []
