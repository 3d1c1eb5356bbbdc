"""One file to be read: checked, unpacked on the fly, and named for messages."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from myoloop._core.errors import MyoloopError
from myoloop.recordings import limits
from myoloop.recordings.encoding import decode_text

_HEAD_BYTES = 4096
_HEADER_BYTES = 1 << 17
_CHUNK_BYTES = 1 << 20
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
OWN_FORMATS = {
    ".adicht": "LabChart",
    ".hpf": "EMGworks",
    ".shpf": "Trigno Discover",
    ".acq": "AcqKnowledge",
    ".h5": "the program that wrote it",
}
"""The extensions of recorders' own files, which lie beside their exports, and what opens each."""
_UNPACKERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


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

    def chunks(self) -> Iterator[bytes]:
        """The unpacked bytes, a megabyte at a time."""
        with self._open() as (file, raw):
            while chunk := file.read(_CHUNK_BYTES):
                limits.check_unpacked(self.name, file.tell(), raw.tell())
                yield chunk

    def check_zip(self, path: Path) -> None:
        """Refuse a zip archive, such as ``.npz`` or ``.xlsx``, that unpacks to too much."""
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(self.name, unpacked, path.stat().st_size)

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
