"""One file to be read: checked, unpacked on the fly, and named for messages."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from myoloop._core.errors import MyoloopError
from myoloop.recordings import limits
from myoloop.recordings.encoding import decode_text

_HEAD_BYTES = 4096
_HEADER_BYTES = 1 << 17
_CHUNK_BYTES = 1 << 20
_FORECAST_CHUNKS = 16
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
OWN_FORMATS = (".adicht", ".hpf", ".shpf", ".acq", ".h5", ".otb+", ".otb4")
"""The extensions of recorders' own files, which lie beside their exports."""
_UNPACKERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


@lru_cache(maxsize=8)
def bare_name(path: Path) -> Path:
    """The file's name, without an extension for packing."""
    return Path(path.stem if path.suffix.lower() in _PACKED_SUFFIXES else path.name)


@dataclass(frozen=True, eq=False)
class Source:
    """A file, and the name that messages call it by."""

    path: Path
    name: str

    def error(self, cause: str, place: str = "", code: str = "unreadable_file") -> MyoloopError:
        """The error for ``cause``, with the file's name and the ``place`` in it."""
        return MyoloopError(f"{self.name}{', ' if place else ''}{place}: {cause}", code)

    @cached_property
    def suffix(self) -> str:
        """The lower-case extension, not counting one for packing."""
        return bare_name(self.path).suffix.lower()

    @cached_property
    def head(self) -> bytes:
        """The first bytes, unpacked."""
        with self._open() as (file, _):
            return file.read(_HEAD_BYTES)

    @cached_property
    def opening(self) -> str:
        """The first few thousand characters, to recognise a recorder by."""
        return decode_text(self.head, "utf-8")

    def header(self, encoding: str | None) -> str:
        """Enough of the text to hold any recorder's header. Lines end in ``\\n``."""
        with self._open() as (file, _):
            data = file.read(_HEADER_BYTES)
        return decode_text(data[: data.rfind(b"\n") + 1] or data, encoding)

    def check(self) -> None:
        """Refuse what is plainly not a recording, before any of it is parsed."""
        if not self.path.is_file():
            if self.path.is_dir():
                raise self.error("this is a folder. Name one recording in it.")
            if self.path.is_symlink():
                raise self.error(
                    "the link leads nowhere. If this is a git-annex or DataLad data set, fetch "
                    "the data with `git annex get`."
                )
            raise self.error("there is no such file")
        size = self.path.stat().st_size
        limits.check_limit(self.name, "bytes", size, limits.MAX_FILE_BYTES, "Split the recording.")
        if len(self.head) < _HEAD_BYTES and not self.head.strip(b" \t\r\n\xef\xbb\xbf"):
            raise self.error("the file is empty")
        if self.opening.startswith("version https://git-lfs"):
            raise self.error(
                "this is a Git LFS pointer, not the data. Fetch the data with `git lfs pull`.",
                "line 1",
                "lfs_pointer",
            )
        if self.head.lstrip(b"./").startswith((b"annex/objects/", b"git/annex/objects/")):
            raise self.error(
                "this is a git-annex pointer, not the data. Fetch the data with `git annex get`.",
                "line 1",
                "lfs_pointer",
            )

    def chunks(self, memory: Callable[[], int] = lambda: 0) -> Iterator[bytes]:
        """The unpacked bytes, a megabyte at a time. ``memory`` is what those so far have needed.

        The limits are applied to a forecast for the whole file, so that one far beyond them is
        refused near its start, and not when memory is full.
        """
        size = self.path.stat().st_size
        with self._open() as (file, raw):
            recent = deque([(0, 0, 0)], _FORECAST_CHUNKS + 1)
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk
                now = (raw.tell(), file.tell(), memory())
                recent.append(now)
                packed, unpacked, needed = (a - b for a, b in zip(now, recent[0], strict=True))
                settled = len(recent) > _FORECAST_CHUNKS
                ahead = (size - now[0]) / max(packed, 1) if settled else 0
                limits.check_unpacked(self.name, now[1] + int(ahead * unpacked), size)
                self.check_memory(now[2] + int(ahead * needed))

    def check_memory(self, n_bytes: int) -> None:
        """Refuse the file if reading it needs ``n_bytes`` of memory, and they are not to be had."""
        if n_bytes > limits.SMALL_BYTES and n_bytes > self._usable_memory:
            raise self.error(
                f"reading it needs about {n_bytes / 1e6:,.0f} MB of memory, which is over the "
                f"limit of {self._usable_memory / 1e6:,.0f} MB that is free for it. Split the "
                "recording.",
                code="over_limit",
            )

    def check_arrays(self, n_bytes: int, n_values: int) -> None:
        """Refuse ``n_bytes`` of arrays that are too much to hold beside their float32 copy."""
        limits.check_unpacked(self.name, n_bytes, self.path.stat().st_size)
        self.check_memory(n_bytes + 4 * n_values)

    def check_zip(self, path: Path) -> None:
        """Refuse a zip archive, such as ``.npz`` or ``.xlsx``, that unpacks to too much."""
        with zipfile.ZipFile(path) as archive:
            self.check_arrays(sum(member.file_size for member in archive.infolist()), 0)

    @cached_property
    def _usable_memory(self) -> int:
        return limits.usable_memory()

    @contextmanager
    def unpacked(self) -> Iterator[Path]:
        """A path to the unpacked bytes, for libraries that open files themselves."""
        if not self._packing:
            yield self.path
            return
        with TemporaryDirectory() as folder:
            path = Path(folder, f"recording{self.suffix}")
            with path.open("wb") as file:
                file.writelines(self.chunks())
            yield path

    @cached_property
    def _packing(self) -> str | None:
        with self.path.open("rb") as file:
            magic = file.read(6)
        marks = {b"\x1f\x8b\x08": "gzip", b"BZh": "bzip2", b"\xfd7zXZ\x00": "xz"}
        return next((kind for mark, kind in marks.items() if magic.startswith(mark)), None)

    @contextmanager
    def _open(self) -> Iterator[tuple[BinaryIO, BinaryIO]]:
        """The unpacked stream, and the file under it."""
        try:
            with self.path.open("rb") as raw:
                yield (_UNPACKERS[self._packing](raw) if self._packing else raw), raw
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if isinstance(error, OSError) and error.errno:
                raise self.error(f"cannot be read: {error.strerror}") from error
            raise self.error(f"the {self._packing} data is damaged or cut off: {error}") from error
