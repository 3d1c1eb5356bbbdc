"""Finding and reading the small text files beside a recording."""

import os
import re
import time
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from myoloop.recordings import limits
from myoloop.recordings.encoding import decode_text
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.text.cells import split
from myoloop.recordings.text.lines import with_quoted_breaks_joined

_CLOCK_STEP_SECONDS = 2  # a folder that changed just now may change again under the same time
_MAX_BYTES = 64 << 20
_MEMORY_PER_BYTE = 30


def first_beside(path: Path, names: Iterable[str]) -> Path | None:
    """The first of ``names`` that is in the folder of ``path``, in any letter case."""
    there = _folder_names(path.parent)
    found = (there[key] for name in names if (key := name.lower()) in there)
    return next((path.with_name(name) for name in found if name != path.name), None)


def _folder_names(folder: Path) -> dict[str, str]:
    """The names in ``folder``, by their lower case. Every recording in it asks for them."""
    try:
        about = folder.stat()
        settled = time.time() - max(about.st_ctime, about.st_mtime) > _CLOCK_STEP_SECONDS
        version = (about.st_dev, about.st_ino, about.st_mtime_ns, about.st_ctime_ns)
        return (_listed if settled else _listed.__wrapped__)(str(folder), version)
    except OSError:
        return {}


@lru_cache(maxsize=16)
def _listed(folder: str, version: tuple[int, ...]) -> dict[str, str]:
    return {name.lower(): name for name in sorted(os.listdir(folder))}  # noqa: PTH208


def side_source(source: Source, path: Path) -> Source:
    way = os.path.relpath(path, source.path.parent)
    return Source(path, Path(os.path.normpath(Path(source.name).parent / way)).as_posix())


def side_text(source: Source, encoding: str | None) -> str:
    source.check()
    data = bytearray()
    for chunk in source.chunks(lambda: _MEMORY_PER_BYTE * len(data)):
        data.extend(chunk)
        limits.check_limit(source.name, "bytes", len(data), _MAX_BYTES)
    return decode_text(bytes(data), encoding)


def read_rows(
    source: Source, settings: IngestSettings
) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The headings in lower case, and each row with its line number."""
    text = side_text(source, settings.encoding).encode(errors="replace")
    lines = b"".join(with_quoted_breaks_joined([text])).decode().split("\n")
    known = re.compile(r"\b(name|onset|start|begin|time)", re.IGNORECASE)
    top = next((i for i, line in enumerate(lines[:20]) if known.search(line)), 0)
    delimiter = next((mark for mark in "\t;,|" if mark in lines[top]), " ")
    headings = [cell.lower() for cell in split(lines[top], delimiter)]
    rows = [(i + 1, split(lines[i], delimiter)) for i in range(top + 1, len(lines))]
    return headings, [(line, row + [""] * len(headings)) for line, row in rows if row]
