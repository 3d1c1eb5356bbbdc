"""Files that are read with a recording: its labels, and BIDS's lists of its channels."""

from dataclasses import replace
from pathlib import Path

from myoloop.recordings.settings import NO_COLUMN, IngestSettings
from myoloop.recordings.sidecars.bids import column_files, described
from myoloop.recordings.sidecars.events import events_path, read_events
from myoloop.recordings.sidecars.label_twin import twin_path, with_twin
from myoloop.recordings.sidecars.side_text import side_source
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table


def side_files(path: Path, settings: IngestSettings) -> list[Path]:
    """The files that go with the recording at ``path``. BIDS's may be in a folder above it."""
    found = (events_path(path, settings), twin_path(path), *column_files(path))
    return list(dict.fromkeys(each for each in found if each and each != path and each.is_file()))


def with_sidecars(table: Table, source: Source, settings: IngestSettings) -> Table:
    """``table`` with the labels and the channel types of its side files.

    Events, a file's own included, give way to a ``label_column`` unless ``events`` names them.
    """
    table, start = described(table, source, settings)
    if settings.events == NO_COLUMN or (
        settings.events is None and settings.label_column is not None
    ):
        return replace(table, events=())
    if not (path := events_path(source.path, settings) or twin_path(source.path)):
        return table
    side = side_source(source, path)
    if (labelled := with_twin(table, side, settings)) is not None:
        return labelled
    events = read_events(side, settings)
    if not events:
        return replace(table, warnings=[*table.warnings, f"{path.name} holds no labels"])
    guesses = [*table.guesses, *[f"the labels are from {path.name}"] * (not settings.events)]
    events = [replace(event, onset=event.onset - start) for event in events]
    return replace(table, events=events, guesses=guesses)
