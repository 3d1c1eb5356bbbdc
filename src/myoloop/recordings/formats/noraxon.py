"""Noraxon myoRESEARCH: a row of keys and a row of values, then the table.

An activity is named on the row at which it begins.
"""

import re
from dataclasses import replace

from myoloop.recordings.columns.headings import is_voltage, named_role
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import is_number, number, split
from myoloop.recordings.text.reader import read_text

NAME = "Noraxon"
_KEYS = re.compile(r'^([" ]*type[" ]*([,;\t ]).*begin_time.*frequency.*)\n\s*(.+)', re.I | re.M)


def claims(source: Source) -> bool:
    return bool(_KEYS.search(source.opening))


def read(source: Source, settings: IngestSettings) -> Table:
    table = read_text(source, settings)
    keys, delimiter, values = _KEYS.findall(source.header(settings.encoding))[0]
    about = dict(zip(split(keys.lower(), delimiter), split(values, delimiter), strict=False))
    columns = [_described(column, about) for column in table.columns]
    if any(is_voltage(column.unit) for column in columns):  # every signal's heading has its unit
        columns = [
            c if is_voltage(c.unit) or named_role(c.name, c.unit) else replace(c, role="other")
            for c in columns
        ]
    count = number(about.get("count", "")) or 0
    short = f"the header promises {count:,.0f} samples, but the file ends after {table.n_rows:,}"
    return replace(
        table,
        columns=columns,
        sample_rate_hz=number(rate) if is_number(rate := about.get("frequency", "")) else None,
        warnings=[*table.warnings, *[short] * (table.n_rows < count)],
    )


def _described(column: Column, about: dict[str, str]) -> Column:
    """A file of one signal has its name and unit in the header."""
    key = column.name.lower()
    if key in ("value", "x", "y", "z"):
        name = about.get("name") if key == "value" else None
        return replace(column, name=name or column.name, unit=about.get("units", ""))
    if isinstance(column.values, Coded) and column.values.merged().names == ("Activity",):
        return replace(column, role="other")  # what a recording without activities has
    return column
