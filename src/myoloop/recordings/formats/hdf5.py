"""Plain HDF5: its data sets and attributes are read like the variables of a ``.mat`` file."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.formats._arrays import arrays_table
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table

NAME = "HDF5"
_PANDAS_BLOCK = re.compile(r"(.*)(block\d+)_values")
_MOST_DATA_SETS = 20_000


def claims(source: Source) -> bool:
    return source.head.startswith(b"\x89HDF\r\n\x1a\n")


def read(source: Source, settings: IngestSettings) -> Table:
    import h5py

    if settings.variable:
        settings = replace(settings, variable=settings.variable.strip("/").replace("/", "."))
    with source.unpacked() as path, h5py.File(path) as file:
        items: dict[str, Any] = {"": file}

        def note(name: str, item: Any) -> None:
            items[name.replace("/", ".") + "."] = item
            limits.check_limit(source.name, "data sets", len(items), _MOST_DATA_SETS)

        file.visititems(note)
        # A data set may name other files as its content. Those are never opened.
        sets = {
            name[:-1]: item
            for name, item in items.items()
            if isinstance(item, h5py.Dataset) and item.shape is not None
            if not (item.is_virtual or item.external)
        }
        chunks = (
            np.prod(s.chunks, dtype=float) * s.dtype.itemsize for s in sets.values() if s.chunks
        )
        n_bytes = sum(each.nbytes for each in sets.values()) + int(max(chunks, default=0))
        source.check_arrays(n_bytes, sum(each.size for each in sets.values()))
        variables = {
            name + key: _plain(value)
            for name, item in items.items()
            for key, value in item.attrs.items()
            if not isinstance(value, h5py.Empty)
        }
        for name, each in sets.items():
            fields = each.dtype.names
            variables |= {f"{name}.{f}": each[f] for f in fields} if fields else {name: each[()]}
    variables = {name: _plain(value) for name, value in variables.items()}
    return arrays_table(_with_frames_as_columns(variables), source, settings, keep_order=True)


def _plain(value: Any) -> Any:
    """Text of any kind as an array of ``str``."""
    array = np.asarray(value)
    if array.dtype == object and all(isinstance(item, bytes) for item in array.flat):
        return np.reshape([item.decode(errors="replace") for item in array.flat], array.shape)
    return array


def _with_frames_as_columns(variables: dict[str, Any]) -> dict[str, Any]:
    """pandas stores a data frame as blocks of columns, with their names beside each."""
    for group, block in [fit.groups() for fit in map(_PANDAS_BLOCK.fullmatch, variables) if fit]:
        values, names = variables[f"{group}{block}_values"], variables.get(f"{group}{block}_items")
        if names is not None and values.shape[1:] == names.shape:
            del variables[f"{group}{block}_values"], variables[f"{group}{block}_items"]
            variables.pop(f"{group}axis1", None)
            titles = (n.decode(errors="replace") if isinstance(n, bytes) else str(n) for n in names)
            variables |= dict(zip(titles, values.T, strict=True))
    return variables
