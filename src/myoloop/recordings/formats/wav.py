"""WAV, as sound cards and Backyard Brains' Spike Recorder write it. Values are as stored."""

import io
import warnings

from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table, matrix_columns

NAME = "WAV"


def claims(source: Source) -> bool:
    return source.head[:4] in (b"RIFF", b"RIFX", b"RF64") and source.head[8:12] == b"WAVE"


def read(source: Source, settings: IngestSettings) -> Table:
    from scipy.io import wavfile

    with source.unpacked() as path, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        size = path.stat().st_size
        source.check_arrays(2 * size, size)
        # From a path, the library sets aside all the memory that the header claims.
        rate, samples = wavfile.read(io.BytesIO(path.read_bytes()))
    cut_off = any("EOF" in str(each.message) for each in caught)
    return Table(
        matrix_columns(samples[:, None] if samples.ndim == 1 else samples, "emg"),
        float(rate),
        warnings=["the file is shorter than its header says"] * cut_off,
    )
