"""Biometrics DataLITE, DataLINK and DataLOG: one header line per column, with name and unit."""

import re
from dataclasses import replace

from myoloop.recordings.columns.headings import is_voltage
from myoloop.recordings.names import tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table
from myoloop.recordings.text.reader import read_text

NAME = "Biometrics"
_COLUMN = re.compile(
    r"""^"?(?:Channel\s+\w+:\s*'(.*)'|(Digitals)\b.*:)\W*\d+\s+values"""
    r"(?:.*?engineering units:\s*([^\s,;\"]*))?",
    re.IGNORECASE | re.MULTILINE,
)
_HEADER_LINE = re.compile(r'^"?(?=File Name|Channel|Digitals)', re.IGNORECASE)
_RATE = re.compile(r"(\d+) samples per second", re.IGNORECASE)


def claims(source: Source) -> bool:
    return bool(_COLUMN.search(source.opening))


def read(source: Source, settings: IngestSettings) -> Table:
    table = read_text(source, settings, remark=_HEADER_LINE)
    header = source.header(settings.encoding)
    described = _COLUMN.findall(header)
    if len(described) != len(table.columns):
        raise source.error(
            f"the header lists {len(described)} columns, but the rows have {len(table.columns)}",
            table.place(0),
        )
    in_counts = not any(unit for _, _, unit in described)
    columns = [
        replace(
            column,
            name=tidy(name or digitals),
            unit=unit,
            role=None if is_voltage(unit) or (in_counts and name) else "other",
        )
        for column, (name, digitals, unit) in zip(table.columns, described, strict=True)
    ]
    # Only a channel that was brought up to the rate of the others says what that rate is.
    rates = [float(rate) for rate in _RATE.findall(header)]
    guess = "no channel has a unit, so a goniometer would pass for EMG (set channels to choose)"
    return replace(
        table,
        columns=columns,
        sample_rate_hz=max(rates, default=None),
        usual_rate_hz=1000.0,
        guesses=[*table.guesses, *[guess] * in_counts],
    )
