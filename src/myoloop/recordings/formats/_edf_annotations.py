"""The annotations of EDF+ and BDF+. The library refuses those that are not UTF-8."""

import re
from pathlib import Path

from myoloop.recordings.encoding import guess_encoding
from myoloop.recordings.table import Event

_BLOCK = 256
_ANNOTATION = re.compile(
    rb"(?<![^\0])([+-]\d+\.?\d*(?:[eE][+-]?\d+)?)(?:\x15(\d*\.?\d+|\d+\.)?)?\x14([^\0]*)"
)


def read_annotations(
    path: Path, header: bytes, sample_bytes: int, encoding: str | None
) -> tuple[list[float], list[Event]]:
    """When each data record starts, and the events, in seconds from the first sample."""
    n_signals = int(header[252:256].strip(b"\0"))
    places, record_bytes = [], 0
    for signal in range(n_signals):
        label = header[_BLOCK + 16 * signal :][:16]
        size = sample_bytes * int(header[_BLOCK + 216 * n_signals + 8 * signal :][:8].strip(b"\0"))
        if label[1:].startswith(b"DF Annotations"):
            places.append((record_bytes, size))
        record_bytes += size
    starts: list[float] = []
    found: list[tuple[float, float | None, bytes]] = []
    records = range(_BLOCK * (n_signals + 1), path.stat().st_size - record_bytes + 1, record_bytes)
    with path.open("rb") as file:
        for record in records if places else ():
            for offset, size in places:
                file.seek(record + offset)
                lists = _ANNOTATION.findall(file.read(size))
                if lists and offset == places[0][0]:
                    starts.append(float(lists[0][0]))
                for onset, duration, texts in lists:
                    seconds = float(onset), float(duration or 0) or None
                    found += [(*seconds, text) for text in texts.split(b"\x14") if text]
    guessed = guess_encoding(text for *_, text in found)
    code_page = encoding if encoding and guessed != "utf-8" else guessed
    first = starts[0] if starts else 0.0
    events = [
        Event(round(onset - first, 12), duration, text.decode(code_page, errors="replace"))
        for onset, duration, text in found
    ]
    return [start - first for start in starts], events
