"""``BrainFlow-RAW_*.csv``, which the OpenBCI GUI saves beside its own file.

It has no header, so the board is known by the number of columns. The first is a sample index, the
channels in µV follow, and the last two are Unix time and a marker. Older files have no marker.
"""

from dataclasses import replace

import numpy as np

from myoloop.recordings.columns.time_stamps import read_clock
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table
from myoloop.recordings.text.cells import number, split
from myoloop.recordings.text.reader import read_text

NAME = "BrainFlow"
# By the column of the time stamps: Ganglion, Cyton, Cyton with Daisy.
_BOARDS = {13: (4, 200.0), 22: (8, 250.0), 30: (16, 125.0)}
_PROBE_LINES = 6
_UNIX_TIMES = (1.5e9, 4e9)


def claims(source: Source) -> bool:
    return _time_column(source) is not None


def read(source: Source, settings: IngestSettings) -> Table:
    table, at = read_text(source, settings), _time_column(source) or 0
    n_channels, rate = _BOARDS[at]
    index, *rest = table.columns
    channels = [replace(column, unit="uV", role="emg") for column in rest[:n_channels]]
    others = [replace(column, role="other") for column in rest[n_channels:]]
    columns = [replace(index, role="counter"), *channels, *others]
    # Over Wi-Fi, a board has the same columns at another rate. A few stamps are too uneven to say.
    clock = read_clock(columns[at], "") if table.n_rows >= 2 * rate else None
    columns[at] = replace(columns[at], role="time")
    n_stamped = len(np.unique(np.c_[index.values, columns[at].values], axis=0)) if clock else 0
    is_usual = not clock or any(  # doubled packets repeat their index and their stamp
        0.7 < share * clock.rate_hz / rate < 1.3 for share in (1, n_stamped / table.n_rows)
    )
    return replace(table, columns=columns, usual_rate_hz=rate if is_usual else None)


def _time_column(source: Source) -> int | None:
    """Where the time stamps are, if one of the first lines is a board's row, under no headings."""
    if "%" in source.opening:  # the GUI's own file has the same rows, under a header
        return None
    for line in source.opening.split("\n", _PROBE_LINES)[:-1]:
        cells = split(line, next((mark for mark in "\t;" if mark in line), ","))
        at = next((at for at in _BOARDS if len(cells) - at in (1, 2)), None)
        if at is None or not cells[at]:
            continue
        if not _UNIX_TIMES[0] < (number(cells[at]) or 0) < _UNIX_TIMES[1]:
            return None
        if number(cells[0]) in range(256):
            return at
    return None
