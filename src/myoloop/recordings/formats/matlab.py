"""A plain MATLAB file of any version, including v7.3."""

from myoloop.recordings.formats import _matlab
from myoloop.recordings.formats._arrays import arrays_table
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table

NAME = "MATLAB"
GENERAL = True


def claims(source: Source) -> bool:
    return _matlab.is_matlab(source)


def read(source: Source, settings: IngestSettings) -> Table:
    names = _matlab.variable_names(source)
    if {"data", "datastart", "dataend"} <= set(names):  # it would pass for one long channel
        raise source.error("LabChart's MATLAB export is not supported. Export it as text.")
    return arrays_table(_matlab.load(source, names), source, settings)
