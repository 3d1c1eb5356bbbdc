"""NumPy's ``.npy`` and ``.npz``. An array of Python objects is a pickle, and is never loaded."""

import zipfile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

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
    arrays = {}
    with source.unpacked() as path:
        if source.head.startswith(_MAGIC):
            with path.open("rb") as file:
                arrays["the array"] = _array(file, path.stat().st_size, source, "header")
        else:
            source.check_zip(path)
            with zipfile.ZipFile(path) as archive:
                for member in archive.infolist():
                    name = member.filename.removesuffix(".npy")
                    with archive.open(member) as entry:
                        arrays[name] = _array(entry, member.file_size, source, name)
    for name, array in list(arrays.items()):
        if array.dtype.names:  # a record array is a table with named columns
            arrays |= {field: array[field] for field in array.dtype.names}
            del arrays[name]
    return arrays_table(arrays, source, settings)


def _array(file: IO[bytes], n_bytes: int, source: Source, place: str) -> NDArray[Any]:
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
    needed = int(np.prod(shape, dtype=object)) * dtype.itemsize
    limits.check_unpacked(source.name, needed, needed)
    if needed > n_bytes:
        raise source.error(f"the file is cut off: shape {shape} needs {needed:,} bytes", place)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
