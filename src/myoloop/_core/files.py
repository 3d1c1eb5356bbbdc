"""Atomic writes, checksums, and file names made from users' text."""

import hashlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_RESERVED_ON_WINDOWS = {"con", "prn", "aux", "nul"} | {
    f"{port}{number}" for port in ("com", "lpt") for number in range(1, 10)
}
_MAX_NAME_BYTES = 120
_IN_USE_ON_WINDOWS = (5, 32)  # access denied, sharing violation
_IN_USE_PATIENCE_S = 10.0


def _beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{uuid.uuid4().hex}.tmp")


def replace(source: Path, target: Path) -> None:
    """``os.replace``, which waits for Windows to allow it.

    Windows refuses while a reader or a virus scanner has either file open, or any file in a folder.
    """
    deadline = time.monotonic() + _IN_USE_PATIENCE_S
    while True:
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE_ON_WINDOWS:
                raise
            if time.monotonic() > deadline:
                raise PermissionError(
                    error.errno,
                    f"cannot move {source} to {target}. Close any program that has either open, "
                    "and check that they are not read-only.",
                ) from error
        time.sleep(0.02)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file to write that appears at ``path`` whole, or not at all."""
    draft = _beside(path)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def atomic_directory(path: Path) -> Iterator[Path]:
    """A folder to fill that then replaces ``path``. Nobody sees it half written."""
    draft, old = _beside(path), _beside(path)
    draft.mkdir()
    try:
        yield draft
        if path.exists():
            replace(path, old)
        try:
            replace(draft, path)
        except OSError:
            if old.exists() and not path.exists():
                replace(old, path)
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as file:
        file.write(text.encode())


def write_json(path: Path, value: object) -> None:
    """Write strict JSON atomically."""
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def file_sha256(path: Path) -> str:
    """The SHA-256 of a file, in hex."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_name(text: str) -> str:
    """One path component that stands for ``text`` alone. Letters, digits, - and _ are kept."""
    name = "".join(
        char
        if char.isalnum() or char in "-_"
        else "".join(f"%{byte:02X}" for byte in char.encode(errors="surrogatepass"))
        for char in text
    )
    if name and name.lower() not in _RESERVED_ON_WINDOWS and len(name.encode()) <= _MAX_NAME_BYTES:
        return name
    return f"{name[:24]}~{hashlib.sha256(name.encode()).hexdigest()[:16]}"
