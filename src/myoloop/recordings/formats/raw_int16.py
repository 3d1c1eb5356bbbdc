"""Raw little-endian int16, one sample of every channel after another, with no header."""

import numpy as np

from myoloop.recordings.encoding import is_text
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table, matrix_columns

NAME = "raw int16"
GENERAL = True
_SUFFIXES = (".raw", ".i16", ".int16", ".s16", ".pcm")
_SHARED_SUFFIXES = (".bin", ".dat", ".emg", "")  # text is saved under these too


def claims(source: Source) -> bool:
    if source.suffix in _SUFFIXES:
        return True
    text = source.opening
    has_numbers = "\n" in text and sum(map(str.isdigit, text)) > 0.1 * len(text)
    return source.suffix in _SHARED_SUFFIXES and not (is_text(text) and has_numbers)


def read(source: Source, settings: IngestSettings) -> Table:
    if settings.raw_channels is None:
        raise source.error(
            "a binary file without a header doesn't say how many channels it has. If it is raw "
            "int16, set raw_channels (--raw-channels) and sample_rate_hz (--sample-rate).",
            code="ambiguous_file",
        )
    with source.unpacked() as path:
        size = path.stat().st_size
        if size % (2 * settings.raw_channels):
            raise source.error(
                f"{size:,} bytes is not a whole number of samples of {settings.raw_channels} int16 "
                "channels. Check raw_channels, and that the file has no header."
            )
        source.check_arrays(size, size // 2)
        samples = np.fromfile(path, "<i2").reshape(-1, settings.raw_channels)
    return Table(matrix_columns(samples))
