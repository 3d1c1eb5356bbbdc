"""AcqKnowledge's text export: the interval, each channel's name and unit, then the table."""

import re
from dataclasses import replace

import numpy as np

from myoloop.recordings.columns.headings import SECONDS, unit_key
from myoloop.recordings.formats._analog import analog_columns
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import number
from myoloop.recordings.text.reader import read_text

NAME = "AcqKnowledge text"
_CLAIM = re.compile(r'^"?(\d[\d.,eE+-]*) (\w+)/sample\W*\n"?(\d{1,3}) channels?\b', re.M | re.I)
_HEADING = re.compile(r"\bCH\d+\b")
_PADDING = ' \t,;"'


def claims(source: Source) -> bool:
    return bool(_CLAIM.search(source.opening))


def read(source: Source, settings: IngestSettings) -> Table:
    header = source.header(settings.encoding)
    if not (about := _CLAIM.search(header)):
        raise source.error("the header is cut off")
    seconds = (number(about[1]) or 0) * SECONDS.get(unit_key(about[2]), 0)
    lines, at = header.split("\n"), header.count("\n", 0, about.end()) + 1
    if not seconds > 0:
        raise source.error(f"cannot read '{about[1]} {about[2]}' as a time", f"line {at - 1}")
    n_channels = int(about[3])
    described = [line.strip(_PADDING) for line in lines[at : at + 2 * n_channels]]
    start, counts = _first_sample(lines, at + 2 * n_channels, n_channels)
    table = read_text(source, settings, lines=slice(start, None))
    n_leading = len(table.columns) - n_channels
    if n_leading not in (0, 1) or len(described) != 2 * n_channels:
        raise source.error(
            f"it lists {n_channels} channels, but the rows have {len(table.columns)} columns",
            table.place(0),
        )
    times = [replace(column, name="time", role="time") for column in table.columns[:n_leading]]
    rate, most = round(1 / seconds, 6), max(counts, default=0)
    channels = [
        replace(column, name=name, unit=unit)
        for column, name, unit in zip(
            table.columns[n_leading:], described[::2], described[1::2], strict=True
        )
    ]
    if len(set(counts)) > 1:
        channels = [
            _at_own_rate(c, n, rate * n / most) for c, n in zip(channels, counts, strict=True)
        ]
        channels = [replace(c, rate_hz=c.rate_hz or rate) for c in channels]
    short = f"the header promises {most:,} samples, but the file ends after {table.n_rows:,}"
    return replace(
        table,
        columns=analog_columns([*times, *channels]),
        sample_rate_hz=rate,
        warnings=[*table.warnings, *[short] * (table.n_rows < most)],
    )


def _first_sample(lines: list[str], at: int, n_channels: int) -> tuple[int, list[int]]:
    """The line under ``CH1 CH2`` and the row of counts, where there are those, and the counts."""
    filled = [index for index in range(at, min(at + 8, len(lines))) if lines[index].strip(_PADDING)]
    if len(filled) < 2 or not _HEADING.search(lines[filled[0]]):
        return at, []
    cells = re.split(r"[\t,; ]+", re.sub('samples|"', "", lines[filled[1]]).strip(_PADDING))
    if len(cells) == n_channels and all(re.fullmatch(r"[1-9]\d{0,11}", cell) for cell in cells):
        return filled[1] + 1, list(map(int, cells))
    return filled[1], []


def _at_own_rate(column: Column, count: int, rate_hz: float) -> Column:
    """A slower channel has empty cells, unless it was exported with its values repeated."""
    if isinstance(column.values, Coded):
        return column
    values = column.values[~np.isnan(column.values)]
    return replace(column, values=values, rate_hz=rate_hz) if len(values) == count else column
