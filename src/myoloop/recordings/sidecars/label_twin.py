"""Labels from a twin file with one for each sample: ``s1_ann.npy`` beside ``s1_emg.npy``."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoloop.recordings.columns.headings import named_role
from myoloop.recordings.limits import MAX_CLASSES
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.sidecars.side_text import first_beside, side_text
from myoloop.recordings.source import Source, bare_name
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import split

_SIGNAL_WORDS = ("emg", "semg", "data", "signal", "signals", "samples", "raw", "x")
_LABEL_WORDS = ("labels", "label", "ann", "annotations", "targets", "stimulus", "restimulus", "y")
_SIGNAL = re.compile(rf"(?<![a-z])(?:{'|'.join(_SIGNAL_WORDS)})(?![a-z])", re.IGNORECASE)
_SUFFIXES = (".npy", ".csv", ".tsv", ".txt")
_HEADER_LINES = 8
_INTERVALS = re.compile(r"\b(onset|start|begin|duration)", re.IGNORECASE)


def twin_path(path: Path) -> Path | None:
    """The file whose name has a word for labels where this one's has a word for signal, or more."""
    bare = bare_name(path)
    stem = bare.stem
    stems = [
        *(
            stem[: fit.start()] + word + stem[fit.end() :]
            for fit in _SIGNAL.finditer(stem)
            for word in _LABEL_WORDS
        ),
        *(f"{stem}_{word}" for word in _LABEL_WORDS[:4]),
    ]
    own = [path.name[len(stem) :]] * (bare.suffix.lower() in _SUFFIXES)
    suffixes = dict.fromkeys([*own, *_SUFFIXES[:2]])
    return first_beside(path, (each + suffix for each in stems for suffix in suffixes))


def with_twin(table: Table, twin: Source, settings: IngestSettings) -> Table | None:
    """``table`` with a column of the labels in ``twin``. ``None`` if that holds intervals."""
    name = twin.path.name
    twin.check()
    if twin.head.startswith(b"\x93NUMPY"):
        labels = _from_array(twin)
    elif _INTERVALS.search(twin.opening.partition("\n")[0]) or "events" in name:
        return None
    else:
        labels = _from_text(twin, table.n_rows, settings)
        if settings.events and (labels is None or len(labels) != table.n_rows):
            return None
    if labels is None or len(labels) != table.n_rows:
        held = "no list of labels" if labels is None else f"{len(labels):,} labels"
        cause = f"it holds {held}, and the recording has {table.n_rows:,} rows"
        if settings.events:
            raise twin.error(cause)
        return replace(table, warnings=[*table.warnings, f"{name} is not used: {cause}"])
    if not settings.events and any(
        (c.role or named_role(c.name)) == "label" for c in table.columns
    ):
        return table
    guess = f"the labels are from {name} (set events to none if that is wrong)"
    return replace(
        table,
        columns=[*table.columns, Column("labels", labels, role="label")],
        events=(),
        guesses=[*table.guesses, *[guess] * (not settings.events)],
    )


def _from_array(twin: Source) -> Coded | None:
    """A vector, or a matrix with a single 1 in each row."""
    with twin.unpacked() as path:
        try:
            mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        except Exception:  # a pickle, or any kind of damage
            return None
        twin.check_arrays(mapped.nbytes, 2 * mapped.size)
        array = np.array(mapped).squeeze()
        del mapped  # Windows cannot remove a file that is mapped
    if array.ndim == 2 and array.dtype.kind in "biuf" and np.isin(array, (0, 1)).all():
        n_ones = array.sum(axis=1)
        array = np.where(n_ones == 1, array.argmax(axis=1), np.nan)
    if array.ndim != 1 or array.dtype.kind not in "biufUS":
        return None
    return _few(np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array)


def _from_text(twin: Source, n_rows: int, settings: IngestSettings) -> Coded | None:
    """The column of labels, under a few headings or none; or the cells of the only line."""
    lines = side_text(twin, settings.encoding).rstrip("\n").split("\n")
    delimiter = next((mark for mark in "\t;," if mark in lines[-1]), "\t")
    rows = [split(line, delimiter) for line in lines]
    if len(rows) == 1:
        return _few(np.array(rows[0], object))
    if len(rows) > n_rows + 1:
        rows = list(filter(None, rows))
    named = (
        i for row in rows[:_HEADER_LINES] for i, c in enumerate(row) if named_role(c) == "label"
    )
    if (index := next(named, None)) is None and len(rows[-1]) > 2:
        return None
    cells = [(row[-1 if index is None else index :] or [""])[0] for row in rows]
    above, below = cells[: max(0, len(cells) - n_rows)], cells[-n_rows:]
    is_header = len(above) <= _HEADER_LINES and set(above).isdisjoint(below)
    return _few(np.array(below if is_header else cells, object))


def _few(values: np.ndarray) -> Coded | None:
    labels = Coded.of(values)
    return labels if len(labels.names) <= MAX_CLASSES else None
