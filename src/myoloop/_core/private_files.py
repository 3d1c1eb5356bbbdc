"""Files that hold a person's signal: closed to other users, and really on the disk."""

import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def make_private(path: Path) -> None:
    """Close ``path`` to others. A group that may write to it was let in on purpose, and stays.

    On Windows this does nothing: a file there has the rights of its folder.
    """
    mode = stat.S_IMODE(path.stat().st_mode)
    private = mode & ~(0o007 if mode & stat.S_IWGRP else 0o077)
    if private != mode and os.name == "posix":
        with suppress(OSError):  # it is another user's, or its file system has no modes
            path.chmod(private)


def private_directory(path: Path) -> Path:
    """Make the folder if it is new, and close it to others."""
    path.mkdir(parents=True, exist_ok=True)
    make_private(path)
    return path


def seal_tree(folder: Path) -> None:
    """Make everything in ``folder`` private, and wait until it would outlast a power cut."""
    for path in _deepest_first(folder):
        make_private(path)
        sync(path)
    sync(folder.parent)


def sync(path: Path) -> None:
    """Flush a file's contents, or a folder's list of names."""
    if path.is_file():
        with path.open("r+b" if os.name == "nt" else "rb") as file:
            os.fsync(file.fileno())
    elif os.name == "posix":  # Windows cannot open a folder, and journals its names
        descriptor = os.open(path, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems refuse it
                os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _deepest_first(folder: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(folder, topdown=False):
        yield from (Path(parent, name) for name in names)
        yield Path(parent)
