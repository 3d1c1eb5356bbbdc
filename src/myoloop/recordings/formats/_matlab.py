"""Variables from MATLAB files of any version."""

import math
import struct
import warnings
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from myoloop.recordings.source import Source

_HEADER_BYTES = 128
_COMPRESSED = 15
_CELL_VALUES = 50  # each cell becomes an array of its own
_NAMES: WeakKeyDictionary[Source, list[str]] = WeakKeyDictionary()


def is_matlab(source: Source) -> bool:
    """Whether this is a MATLAB file. Those of version 4 have nothing to know them by."""
    return (source.head[126:128] in (b"IM", b"MI") and b"MAT" in source.head[:116]) or (
        source.suffix == ".mat" and b"\0" in source.head[:4]
    )


def variable_names(source: Source) -> list[str]:
    """The names in a MATLAB file; none for any other file."""
    if not is_matlab(source):
        return []
    if source not in _NAMES:  # several formats ask about the same file
        from pymatreader import whosmat

        with source.unpacked() as path:
            n_bytes = _unpacked_size(path, source)
            source.check_arrays(n_bytes, n_bytes // 8)  # a struct does not say what it holds
            found = [each for each in whosmat(path) if each[0][0] not in "#_"]
        source.check_arrays(n_bytes, sum(_n_values(shape, kind) for _, shape, kind in found))
        _NAMES[source] = [name for name, _, _ in found]
    return _NAMES[source]


def load(source: Source, names: Collection[str]) -> dict[str, Any]:
    """Those of ``names`` that the file has, without axes of length one. A struct is a dict."""
    from pymatreader import read_mat
    from scipy.io import loadmat

    with source.unpacked() as path, warnings.catch_warnings(action="ignore"):
        if _is_hdf5(source):
            found = read_mat(path, variable_names=list(names))
        else:  # read_mat would hold each array twice
            found = loadmat(path, variable_names=list(names), simplify_cells=True)
    return {name: found[name] for name in names if name in found}


def _n_values(shape: tuple[int, ...], kind: str) -> int:
    """What a variable weighs, in float32 values. A sparse matrix is never filled in."""
    return math.prod(shape) * {"sparse": 0, "cell": _CELL_VALUES}.get(kind, 1)


def _is_hdf5(source: Source) -> bool:
    return source.head[512:516] == b"\x89HDF"


def _unpacked_size(path: Path, source: Source) -> int:
    """What the variables take in memory, from their headers alone."""
    if _is_hdf5(source):
        import h5py

        sizes: list[int] = []
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        return sum(sizes)
    order = {b"IM": "<II", b"MI": ">II"}.get(source.head[126:128])
    total, position = 0, _HEADER_BYTES
    with path.open("rb") as file:
        while order and file.seek(position) and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order, tag)
            position += 8 + size
            if position > path.stat().st_size + 8:
                raise source.error("the file is cut off inside a variable", f"byte {file.tell()}")
            if kind == _COMPRESSED:
                _, size = struct.unpack(order, zlib.decompressobj().decompress(file.read(4096), 8))
            total += size
    return total
