"""Delsys Trigno, as EMGworks and Trigno Discover export it.

Each signal has its own rate and, mostly, its own time column, so a row is not an instant.
"""

import re
from dataclasses import replace

import numpy as np

from myoloop.recordings.clock import read_clock
from myoloop.recordings.columns import FIELD_ROLES
from myoloop.recordings.headings import named_role
from myoloop.recordings.names import fold
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import number, split
from myoloop.recordings.text.reader import read_text

NAME = "Delsys"
_CLAIM = re.compile(r'Label:.*Sampling frequency:|Trigno Discover|^[" ]*X ?\[s\]', re.I | re.M)
_HEADING = re.compile(r'^[" ]*X ?\[s\]|\bEMG\b[^,;\t]*\(m?V\)', re.IGNORECASE)
_LABEL = re.compile(
    r"Label:\s*(.*?)\s+Sampling frequency:\s*(\S+)\s+Number of points:\s*(\d+).*?Unit:\s*(\S*)",
    re.IGNORECASE,
)
_HERTZ = re.compile(r"([\d.,]+) ?Hz", re.IGNORECASE)


def claims(source: Source) -> bool:
    return bool(_CLAIM.search(source.opening))


def read(source: Source, settings: IngestSettings) -> Table:
    table, header = read_text(source, settings, heading=_HEADING), source.header(settings.encoding)
    declared = {fold(line[1]): line for line in _LABEL.finditer(header)}
    sensors, rates = _discover_rows(header)
    columns: list[Column] = []
    times, longest = None, 0
    for index, column in enumerate(table.columns):
        if named_role(column.name, column.unit) == "time":
            times = _unpadded(column)
            continue
        if not column.name:
            continue
        if named_role(column.name) in FIELD_ROLES or fold(column.name) == fold(
            settings.label_column
        ):
            columns.append(column)  # added by hand, with one row per EMG sample
            continue
        if times is not None:
            column = replace(column, values=column.values[: len(times.values)])
        signal = column.name.rpartition(":")[2]
        is_emg = named_role(signal, column.unit) == "emg" and "rms" not in signal.lower()
        column = replace(column, role="emg" if is_emg else "other", rate_hz=rates.get(index))
        if line := declared.get(fold(column.name)):
            values = column.values[: int(line[3])]  # shorter signals are padded
            column = replace(column, values=values, unit=line[4], rate_hz=number(line[2]))
            longest = max(longest, int(line[3]) * is_emg)
        if is_emg and not column.rate_hz and times and (clock := read_clock(times, times.name)):
            column = replace(column, rate_hz=clock.rate_hz)
        column = replace(column, rate_hz=column.rate_hz or 0.0)  # unknown, and not the table's
        sensor = next((name for name in reversed(sensors[: index + 1]) if name), None)
        columns.append(replace(column, name=f"{sensor}: {column.name}") if sensor else column)
    short = f"the header promises {longest:,} samples, but the file ends after {table.n_rows:,}"
    return replace(
        table,
        columns=columns,
        sample_rate_hz=None,
        warnings=[*table.warnings, *[short] * (table.n_rows < longest)],
    )


def _unpadded(times: Column) -> Column:
    """EMGworks fills up a shorter signal, and its time column, with zeros."""
    if isinstance(times.values, Coded) or not len(times.values) or times.values[-1] != 0:
        return times
    return replace(times, values=np.trim_zeros(times.values, "b"))


def _discover_rows(header: str) -> tuple[list[str], dict[int, float | None]]:
    """Trigno Discover's rows of sensor names and of rates. Both are empty for EMGworks."""
    lines = [line for line in header.split("\n")[:30] if line.strip(' ,;\t"')]
    at = next((i for i, line in enumerate(lines[:-1]) if _HEADING.search(line)), 0)
    if at < 2 or "sensor mode" not in lines[at - 1].lower():
        return [], {}
    delimiter = max("\t;,", key=lines[at].count)
    cells = enumerate(split(lines[at + 1], delimiter))
    rates = {index: number(rate[1]) for index, cell in cells if (rate := _HERTZ.fullmatch(cell))}
    return split(lines[at - 2], delimiter), rates
