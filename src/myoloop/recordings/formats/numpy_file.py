"""NumPy's ``.npy`` and ``.npz``. An array of Python objects is a pickle, and is never loaded."""

import math
import zipfile
from contextlib import ExitStack
from typing import IO

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.formats._arrays import arrays_table
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table

NAME = "NumPy"
_MAGIC = b"\x93NUMPY"


def claims(source: Source) -> bool:
    return source.head.startswith(_MAGIC) or (source.head[:2] == b"PK" and source.suffix == ".npz")


def read(source: Source, settings: IngestSettings) -> Table:
    with source.unpacked() as path, ExitStack() as stack:
        files: dict[str, tuple[IO[bytes], int]] = {}
        if source.head.startswith(_MAGIC):
            files["the array"] = stack.enter_context(path.open("rb")), path.stat().st_size
        else:
            source.check_zip(path)
            archive = stack.enter_context(zipfile.ZipFile(path))
            limits.check_limit(source.name, "arrays", len(archive.infolist()), limits.MAX_COLUMNS)
            for member in archive.infolist():
                entry = stack.enter_context(archive.open(member))
                files[member.filename.removesuffix(".npy")] = entry, member.file_size
        n_values = sum(_n_values(*each, source, name) for name, each in files.items())
        source.check_arrays(sum(size for _, size in files.values()), n_values)
        arrays = {
            name: np.lib.format.read_array(file, allow_pickle=False)
            for name, (file, _) in files.items()
        }
    for name, array in list(arrays.items()):
        if array.dtype.names:  # a record array is a table with named columns
            arrays |= {field: array[field] for field in array.dtype.names}
            del arrays[name]
    return arrays_table(arrays, source, settings)


def _n_values(file: IO[bytes], n_bytes: int, source: Source, place: str) -> int:
    """How many values the array in ``file`` has, if it is one that can be read."""
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    )
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise source.error(
            "it holds Python objects in a pickle, which is never loaded, because it can run code. "
            "Save plain arrays of numbers or strings.",
            place,
            "pickled_data",
        )
    needed = math.prod(shape) * dtype.itemsize
    if needed > n_bytes:
        raise source.error(f"the file is cut off: shape {shape} needs {needed:,} bytes", place)
    file.seek(0)
    return math.prod(shape) * len(dtype.names or [None])
