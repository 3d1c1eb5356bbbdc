"""Delimited text from no recorder in particular."""

from myoloop.recordings.encoding import is_text
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table
from myoloop.recordings.text.reader import read_text

NAME = "delimited text"
GENERAL = True


def claims(source: Source) -> bool:
    return is_text(source.opening)


def read(source: Source, settings: IngestSettings) -> Table:
    return read_text(source, settings)
