"""BIDS: which side files apply to a recording, and what they say about its columns."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from myoloop.recordings.names import fold, listing, tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.sidecars.side_text import first_beside, read_rows, side_source, side_text
from myoloop.recordings.source import Source, bare_name
from myoloop.recordings.table import Table

_DATA_TYPES = ("emg", "eeg", "ieeg", "meg", "beh", "func", "motion", "nirs")
_NAME = re.compile(r"sub-[^_]+(?:_[a-z]+-[^_]+)*_[a-z]+")


def inherited(path: Path, ending: str) -> list[Path]:
    """The files such as ``task-grip_events.tsv`` that apply to ``path``, the nearest first.

    One applies if it is beside or above the recording, and its entities are among the recording's.
    """
    if not _NAME.fullmatch(stem := bare_name(path).stem):
        return []
    entities = stem.split("_")[:-1]
    folders = Path(os.path.abspath(path)).parents[:4]  # noqa: PTH100 (links are not followed)
    inner = takewhile(lambda folder: folder.name in (*entities, *_DATA_TYPES), folders)
    depth = len(list(inner)) + 1
    found = []
    for level, folder in enumerate(folders[:depth]):
        own = {each.name: set(each.name.split("_")[:-1]) for each in folder.glob(f"*{ending}")}
        fitting = [n for n in own if n.split("_")[-1] == ending and own[n] <= set(entities)]
        for name in sorted(fitting, key=lambda name: (-len(own[name]), name)):
            found.append(Path(os.path.normpath(Path(path.parent, *[".."] * level, name))))
    return found


def column_files(path: Path) -> list[Path]:
    """The list of channels for the recording at ``path``, or the JSON files that describe it."""
    if (stem := bare_name(path).stem).endswith("_physio"):
        found, names = inherited(path, "physio.json"), [f"{stem}.json"]
    else:
        shared = re.sub(r"_(emg|eeg)$", "", stem)
        found = inherited(path, "channels.tsv")[:1]
        names = [f"{s}_channels.tsv" for s in (shared, re.sub(r"_recording-[^_]+$", "", shared))]
    return found or list(filter(None, [first_beside(path, names)]))


def described(table: Table, source: Source, settings: IngestSettings) -> tuple[Table, float]:
    """``table`` with what BIDS says of its columns, and the time of its first sample."""
    files = [side_source(source, path) for path in column_files(source.path)]
    if files and files[0].suffix == ".json":
        return _with_physio(table, files)
    return (_with_types(table, files[0], settings) if files else table), 0.0


def _with_types(table: Table, source: Source, settings: IngestSettings) -> Table:
    """``table`` with the roles that ``_channels.tsv`` gives."""
    headings, rows = read_rows(source, settings)
    if not {"name", "type"} <= set(headings):
        return table
    listed = [dict(zip(headings, row, strict=False)) for _, row in rows]
    is_emg = {fold(row["name"]): fold(row["type"]) == "emg" for row in listed}
    columns = [
        replace(c, role="emg" if is_emg[fold(c.name)] else "other")
        if fold(c.name) in is_emg and not c.role
        else c
        for c in table.columns
    ]
    bad = [r["name"] for r in listed if is_emg[fold(r["name"])] and fold(r.get("status")) == "bad"]
    warning = f"{source.path.name} marks {listing(bad)} as bad (set channels to leave that out)"
    return replace(table, columns=columns, warnings=[*table.warnings, *[warning] * bool(bad)])


def _with_physio(table: Table, files: Sequence[Source]) -> tuple[Table, float]:
    """``table`` with the names and rate in ``_physio.json``, and the time of its first sample."""
    about: dict[str, Any] = {}
    try:
        for source in reversed(files):  # the nearer file overrules
            about.update(json.loads(side_text(source, None)))
        names, rate = list(about["Columns"]), float(about["SamplingFrequency"])
        start = float(about.get("StartTime", 0))
    except (ValueError, KeyError, TypeError) as error:
        raise source.error("expected JSON with Columns and SamplingFrequency") from error
    if len(names) != len(table.columns):
        raise source.error(f"it lists {len(names)} columns, but the rows have {len(table.columns)}")
    columns = [replace(c, name=tidy(str(n))) for c, n in zip(table.columns, names, strict=True)]
    return replace(table, columns=columns, sample_rate_hz=rate), start
