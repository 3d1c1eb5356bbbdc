"""The Myo armband's capture files: ``timestamp,emg1,...,emg8`` in microseconds and signed bytes.

The armband always samples at 200 Hz. The stamps are those of the radio packets, two rows to each.
"""

import re
from dataclasses import replace

import numpy as np

from myoloop.recordings.columns.time_stamps import read_clock
from myoloop.recordings.names import fold
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Table
from myoloop.recordings.text.reader import read_text

NAME = "Myo"
_RATE_HZ = 200.0
_HEADINGS = {"timestamp", *(f"emg{number}" for number in range(1, 9))}
_MICROSECONDS_SINCE_1970 = 1e15


def claims(source: Source) -> bool:
    return (
        set(re.findall(r"[a-z]+\d?", source.opening[:512].lower().replace("emg ", "emg")))
        >= _HEADINGS
    )


def read(source: Source, settings: IngestSettings) -> Table:
    """Another device's logger may have the same headings. Then its time stamps decide the rate."""
    table = read_text(source, settings)
    numbers = {fold(c.name): c for c in table.columns if not isinstance(c.values, Coded)}
    if not numbers.keys() >= _HEADINGS:
        return table
    peaks = {
        name: np.fmax.reduce(np.abs(np.asarray(numbers[name].values)), initial=0)
        for name in _HEADINGS
    }
    if peaks.pop("timestamp") < _MICROSECONDS_SINCE_1970 or max(peaks.values()) > 128:
        return table
    clock = read_clock(numbers["timestamp"], "timestamp") if table.n_rows >= _RATE_HZ else None
    if clock and not 0.6 < clock.rate_hz / _RATE_HZ < 1.5:
        return table
    return replace(table, usual_rate_hz=_RATE_HZ)
