"""AcqKnowledge's own ``.acq``. Its markers are a column, which can be ``label_column``."""

import io
import math
import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.formats._analog import analog_columns
from myoloop.recordings.formats._library_log import logged_errors
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table, marks_column

NAME = "AcqKnowledge"
_MOST_VISITS, _MOST_READS = 50, 5000
_MOST_DIVIDER = 4096


class _Guarded(io.FileIO):
    """A damaged count or length has the library read headers without end."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.size = path.stat().st_size
        self._n_reads = 0
        self._visits: Counter[int] = Counter()

    def read(self, size: int | None = -1, /) -> bytes:
        self._visits[place := min(self.tell(), self.size)] += 1
        self._n_reads += 1
        if self._visits[place] > _MOST_VISITS or self._n_reads > _MOST_READS + self.size // 100:
            raise RuntimeError(f"the headers do not end, near byte {place}")
        return super().read(min(size, self.size) if size is not None else -1)


def claims(source: Source) -> bool:
    return source.suffix == ".acq" and b"\0" in source.head[:16]


def read(source: Source, settings: IngestSettings) -> Table:
    import bioread

    with source.unpacked() as path, logged_errors("bioread") as errors, _Guarded(path) as file:
        _check(bioread.read_headers(file), file, source)
        file.seek(0)
        data = bioread.read(file)
    columns = [
        Column(c.name, np.asarray(c.data, np.float32), c.units, rate_hz=float(c.samples_per_second))
        for c in data.channels
    ]
    rate = float(data.samples_per_second)
    n_samples = max(len(c.data) * c.frequency_divider for c in data.channels)
    source.check_memory(4 * n_samples)
    marks = [(m.sample_index, m.text) for m in data.event_markers or ()]
    markers = [replace(c, rate_hz=rate) for c in marks_column("markers", marks, n_samples)]
    damage = [f"part of the file is damaged: {error}" for error in errors[:1]]
    return Table([*analog_columns(columns), *markers], warnings=damage)


def _check(about: Any, file: _Guarded, source: Source) -> None:
    """Refuse what the headers show to be damaged or too large, before any sample is read."""
    channels = about.channels if about else []
    dividers = [channel.frequency_divider for channel in channels]
    sound = all(c.point_count >= 0 and c.frequency_divider > 0 for c in channels)
    if not channels or not sound or math.lcm(*dividers) > _MOST_DIVIDER:
        raise source.error("the AcqKnowledge header is damaged, or is of an unknown version")
    limits.check_limit(source.name, "channels", len(channels), limits.MAX_CHANNELS)
    n_bytes = sum(channel.data_length for channel in channels)
    if not about.is_compressed and n_bytes > file.size:
        raise source.error(f"the file is cut off: its samples need {n_bytes:,} bytes")
    source.check_arrays(n_bytes, 4 * sum(channel.point_count for channel in channels))
    for channel, packed in zip(channels, about.channel_compression_headers or (), strict=False):
        file.seek(packed.compressed_data_offset)
        unpacker = zlib.decompressobj()
        unpacker.decompress(file.read(packed.compressed_data_len), 2 * channel.data_length + 4096)
        if not unpacker.eof:
            raise source.error("its packed samples are damaged", channel.name)
