"""WAV, as sound cards and Backyard Brains' Spike Recorder write it. Values are as stored."""

import io
import struct
import warnings

from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table, matrix_columns

NAME = "WAV"


def claims(source: Source) -> bool:
    return source.head[:4] in (b"RIFF", b"RIFX", b"RF64") and source.head[8:12] == b"WAVE"


def read(source: Source, settings: IngestSettings) -> Table:
    from scipy.io import wavfile

    with source.unpacked() as path, warnings.catch_warnings(action="ignore"):
        size = path.stat().st_size
        source.check_arrays(3 * size, size)
        data, finished = _finished(path.read_bytes())
        # From a path, the library sets aside all the memory that the header claims.
        rate, samples = wavfile.read(io.BytesIO(data))
    return Table(
        matrix_columns(samples[:, None] if samples.ndim == 1 else samples, "emg"),
        float(rate),
        warnings=["the file is cut off, or its recorder did not close it"] * (not finished),
    )


def _finished(data: bytes) -> tuple[bytes, bool]:
    """``data`` with the sizes that a recorder writes last, and whether it had them right."""
    at, frame = 12, 0
    while data.startswith(b"RIFF") and at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        at += 8
        if name == b"fmt ":
            frame = int.from_bytes(data[at + 12 : at + 14], "little")
        elif name == b"data" and frame and not 0 < size <= len(data) - at:
            size = (len(data) - at) // frame * frame
            head = b"RIFF" + struct.pack("<I", at + size - 8) + data[8 : at - 4]
            return head + struct.pack("<I", size) + data[at : at + size], False
        elif name == b"data":
            break
        at += size + size % 2
    return data, True
