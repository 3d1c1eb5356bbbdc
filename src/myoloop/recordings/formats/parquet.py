"""Apache Parquet. The sample rate may be in the file's metadata, or in a data frame's attrs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.columns.headings import split_unit
from myoloop.recordings.formats._arrays import is_rate_name
from myoloop.recordings.names import tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import number

NAME = "Parquet"


def claims(source: Source) -> bool:
    return source.head.startswith(b"PAR1")


def read(source: Source, settings: IngestSettings) -> Table:
    from pyarrow.parquet import ParquetFile

    # Text stays a dictionary: written out in full, one long word could fill memory.
    with source.unpacked() as path, ParquetFile(path, read_dictionary=_texts(path)) as file:
        about = file.metadata
        limits.check_limit(source.name, "columns", about.num_columns, limits.MAX_COLUMNS)
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        n_values = about.num_rows * about.num_columns
        source.check_arrays(max(stored, 4 * n_values), n_values + 4 * about.num_rows)
        # One column at a time, so that a long recording is never held in float64.
        found = {n: _column(n, file.read([n]).column(0)) for n in file.schema_arrow.names}
        rate = _rate(file.schema_arrow.metadata or {})
    skipped = {name: "neither numbers nor text" for name, column in found.items() if not column}
    return Table([column for column in found.values() if column], rate, skipped=skipped)


def _texts(path: Path) -> list[str]:
    from pyarrow.parquet import read_metadata

    schema = read_metadata(path).schema
    columns = map(schema.column, range(len(schema)))
    return [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]


def _column(heading: str, cells: Any) -> Column | None:
    import pyarrow as pa

    name, unit = split_unit(tidy(heading))
    kind = cells.type
    if pa.types.is_nested(kind) or pa.types.is_date(kind):
        return None
    if pa.types.is_temporal(kind):
        ticks = cells.cast(pa.int32() if kind.bit_width == 32 else pa.int64()).to_numpy()
        return Column(name, (ticks - np.nanmin(ticks)).astype(np.float64), kind.unit, "time")
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        values = cells.cast(pa.float64(), safe=False).to_numpy()
        may_be_clock = np.mean(np.diff(values[:1024], prepend=0) < 0) < 0.1
        return Column(name, values if may_be_clock else values.astype(np.float32), unit)
    text = cells.combine_chunks().dictionary_encode()
    names = text.dictionary.cast(pa.large_string()).to_pylist()
    codes = text.indices.cast(pa.int32()).fill_null(-1).to_numpy()
    return Column(name, Coded(codes, tuple(names)), unit)


def _rate(metadata: dict[bytes, bytes]) -> float | None:
    facts = {
        key.decode(errors="replace"): value.decode(errors="replace")
        for key, value in metadata.items()
    }
    facts |= json.loads(facts.get("PANDAS_ATTRS", "{}"))
    rates = (number(str(value)) for key, value in facts.items() if is_rate_name(key))
    return next(rates, None)
