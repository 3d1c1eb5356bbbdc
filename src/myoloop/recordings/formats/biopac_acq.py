"""AcqKnowledge's own ``.acq``. Its markers are a column, which can be ``label_column``."""

from dataclasses import replace

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.formats._analog import analog_columns
from myoloop.recordings.formats._library_log import logged_errors
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table, marks_column

NAME = "AcqKnowledge"


def claims(source: Source) -> bool:
    return source.suffix == ".acq" and b"\0" in source.head[:16]


def read(source: Source, settings: IngestSettings) -> Table:
    import bioread

    with source.unpacked() as path, logged_errors("bioread") as errors, path.open("rb") as file:
        about = bioread.read_headers(file)
        if about is None or not about.channels:
            raise source.error("the AcqKnowledge header is damaged, or is of an unknown version")
        limits.check_limit(source.name, "channels", len(about.channels), limits.MAX_COLUMNS)
        n_values = sum(abs(channel.point_count) for channel in about.channels)
        source.check_arrays(8 * n_values, 4 * n_values)
        n_bytes = sum(abs(channel.data_length) for channel in about.channels)
        if not about.is_compressed and n_bytes > path.stat().st_size:
            raise source.error(f"the file is cut off: its samples need {n_bytes:,} bytes")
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
