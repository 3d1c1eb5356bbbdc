"""``BrainFlow-RAW_*.csv``, which the OpenBCI GUI saves beside its own file.

It has no header, so the board is known by the number of columns. The first is a sample index, the
channels in µV follow, and the last two are Unix time and a marker.
"""

import re
from dataclasses import replace

from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table
from myoloop.recordings.text.reader import read_text

NAME = "BrainFlow"
_BOARDS = {15: (4, 200.0), 24: (8, 250.0), 32: (16, 125.0)}  # Ganglion, Cyton, Cyton with Daisy
_ROW = re.compile(r"\d{1,3}\.0{6}([\t,]-?\d+\.\d{6})+[\t,]\d{10}\.\d{6}[\t,]-?\d+\.\d{6}")


def claims(source: Source) -> bool:
    first = source.opening.partition("\n")[0].strip()
    return first.count(".") in _BOARDS and bool(_ROW.fullmatch(first))


def read(source: Source, settings: IngestSettings) -> Table:
    table = read_text(source, settings)
    n_channels, rate = _BOARDS[len(table.columns)]
    index, *rest = table.columns
    channels = [replace(column, unit="uV", role="emg") for column in rest[:n_channels]]
    others = [replace(column, role="other") for column in rest[n_channels:]]
    columns = [replace(index, role="counter"), *channels, *others]
    return replace(table, columns=columns, usual_rate_hz=rate)
