"""The OpenBCI GUI's text files: a sample index, the channels in µV, then auxiliary columns.

Since version 5 the header gives the number of channels, and mostly the column names too.
"""

import re
from dataclasses import replace

from myoloop.recordings.columns.headings import named_role
from myoloop.recordings.columns.roles import FIELD_ROLES
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table
from myoloop.recordings.text.reader import read_text

NAME = "OpenBCI"
_CLAIM = re.compile(r'^"?%\s*(?:OpenBCI|OBCI)', re.IGNORECASE | re.MULTILINE)
_COUNT = re.compile(r"Number of channels\s*=\s*(\d+)", re.IGNORECASE)
_ZEROS = re.compile(r'^(?:"?0[.,]0"?[,;\t ]+){8,}"?0[.,]0\W*$')  # stands in for the names in 5.0
_GANGLION_RATES = (200, 1600)
_ACCELEROMETER_AXES = 3  # a file from the SD card has them only in some rows


def claims(source: Source) -> bool:
    return bool(_CLAIM.search(source.opening[:512]))


def read(source: Source, settings: IngestSettings) -> Table:
    n_spare = 0 if _COUNT.search(source.opening) else _ACCELEROMETER_AXES
    table = read_text(source, settings, remark=_ZEROS, n_spare=n_spare)
    n_channels = sum(column.name.upper().startswith("EXG") for column in table.columns)
    if not n_channels and (count := _COUNT.search(source.opening)):
        n_channels = int(count[1])
    elif not n_channels:
        is_ganglion = table.sample_rate_hz in _GANGLION_RATES
        n_channels = 4 if is_ganglion else 16 if len(table.columns) > 16 else 8
    if n_channels >= len(table.columns):
        raise source.error(
            f"expected an index and {n_channels} channels, found {len(table.columns)} columns",
            table.place(0),
        )
    index, *rest = table.columns
    channels = [
        replace(column, name=column.name or f"EXG Channel {number}", unit="uV", role="emg")
        for number, column in enumerate(rest[:n_channels])
    ]
    # The time stamps are those of arrival. They show where the stream was paused.
    others = [
        c if named_role(c.name, c.unit) in (*FIELD_ROLES, "time") else replace(c, role="other")
        for c in rest[n_channels:]
    ]
    return replace(table, columns=[replace(index, role="counter"), *channels, *others])
