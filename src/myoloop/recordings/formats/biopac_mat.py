"""AcqKnowledge's MATLAB export: ``data``, with ``labels``, ``units`` and the interval ``isi``."""

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.columns.headings import SECONDS, unit_key
from myoloop.recordings.formats import _matlab
from myoloop.recordings.formats._analog import analog_columns
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Column, Table

NAME = "AcqKnowledge MATLAB"
_NEEDED = {"data", "isi", "isi_units"}


def claims(source: Source) -> bool:
    return set(_matlab.variable_names(source)) >= _NEEDED


def read(source: Source, settings: IngestSettings) -> Table:
    found = _matlab.load(source, [*_NEEDED, "labels", "units"])
    seconds = float(found["isi"]) * SECONDS.get(unit_key(str(found["isi_units"])), 0)
    if not seconds > 0:
        raise source.error(f"cannot read {found['isi']} {found['isi_units']} as a time", "isi")
    data = np.asarray(found["data"])
    data = data.reshape(len(data), -1)
    limits.check_limit(source.name, "channels", data.shape[1], limits.MAX_COLUMNS)
    names, units = (
        [*map(str, np.ravel(found.get(key, ()))), *[""] * data.shape[1]]
        for key in ("labels", "units")
    )
    columns = map(Column, names, data.T, units)
    return Table(analog_columns(columns), round(1 / seconds, 6))
