"""Array types, and plain-array files that never hold a pickle."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop._core.errors import MyoloopError
from myoloop._core.files import atomic_file

Signal = NDArray[np.float32]
"""Samples, shape (n_samples, n_channels), C order. In a raw signal NaN marks a missing sample."""
FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Arrays = Mapping[str, NDArray[Any]]
Mask = tuple[bool, ...]
"""One entry per channel; true means use the channel."""


def save_arrays(path: Path, arrays: Arrays) -> None:
    """Write an ``.npz`` atomically. Equal arrays give equal bytes: no time stamp is stored."""
    ordered: dict[str, Any] = {name: np.asarray(arrays[name], order="C") for name in sorted(arrays)}
    with atomic_file(path) as file:
        np.savez(file, allow_pickle=False, **ordered)


def load_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """Read a file written by :func:`save_arrays`."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            return {name: archive[name] for name in archive.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise MyoloopError(f"{path}: cannot read the arrays: {error}", "corrupt_file") from error


def prefixed(prefix: str, arrays: Arrays) -> dict[str, NDArray[Any]]:
    """``arrays`` under ``prefix``, so that several parts can share one file."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def unprefixed(prefix: str, arrays: Arrays) -> dict[str, NDArray[Any]]:
    """The inverse of :func:`prefixed`, leaving out the other parts' arrays."""
    start = f"{prefix}."
    return {k.removeprefix(start): array for k, array in arrays.items() if k.startswith(start)}
