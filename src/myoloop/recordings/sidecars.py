"""Files beside a recording: intervals that label it, and BIDS's lists of its channels."""

import json
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.columns.headings import SECONDS, split_unit, unit_key, words
from myoloop.recordings.encoding import decode_text
from myoloop.recordings.names import counted, fold, listing, tidy
from myoloop.recordings.settings import NO_COLUMN, IngestSettings
from myoloop.recordings.source import Source, bare_name
from myoloop.recordings.table import Coded, Event, Table
from myoloop.recordings.text.cells import number, split

_MAX_BYTES = 64 << 20
_MEMORY_PER_BYTE = 30
_ONSET = ("onset", "start", "begin", "start time", "time")
_END = ("end", "stop", "offset", "end time", "stop time")
_LABEL = (
    *("trial type", "label", "gesture", "movement", "class", "value"),
    *("event", "event type", "description"),
)
_NO_LABEL = ("", "n/a")
_BAD_SPAN = re.compile(r"bad($|[_ ])", re.IGNORECASE)  # how MNE marks signal that is not to be used


def events_path(path: Path, settings: IngestSettings) -> Path | None:
    """The side file of intervals for the recording at ``path``: the one set, or one that exists."""
    if settings.events is not None:
        name = settings.events.replace("{name}", bare_name(path).stem)
        return None if name == NO_COLUMN else path.with_name(name)
    names = [f"{stem}{gap}events" for stem in _stems(path) for gap in "_."] + ["events"]
    return _first_beside(path, [name + suffix for name in names for suffix in (".tsv", ".csv")])


def channels_path(path: Path) -> Path | None:
    """The BIDS list of channels for the recording at ``path``, if there is one."""
    if (stem := bare_name(path).stem).endswith("_physio"):
        return _first_beside(path, [f"{stem}.json"])
    return _first_beside(path, [f"{_stems(path)[-1]}_channels.tsv"])


def _first_beside(path: Path, names: Sequence[str]) -> Path | None:
    folder = f"{path.parent}/"  # this runs for every file, and joining paths is slow
    found = (name for name in names if name != path.name and os.access(folder + name, os.F_OK))
    return next((path.with_name(name) for name in found), None)


def _stems(path: Path) -> list[str]:
    stem = bare_name(path).stem
    return list(dict.fromkeys([stem, re.sub(r"(_recording-[^_]+)?_(emg|eeg|physio)$", "", stem)]))


def with_sidecars(table: Table, source: Source, settings: IngestSettings) -> Table:
    """``table`` with the events and the channel types of its side files.

    Events, a file's own included, give way to a ``label_column`` unless ``events`` names them.
    """
    start = 0.0
    if (path := channels_path(source.path)) and path.suffix == ".json":
        table, start = _with_physio(table, _beside(source, path))
    elif path:
        table = _with_types(table, _beside(source, path), settings)
    if settings.events == NO_COLUMN or (
        settings.events is None and settings.label_column is not None
    ):
        return replace(table, events=())
    if path := events_path(source.path, settings):
        events = _read_events(_beside(source, path), settings)
        if not events:
            return replace(table, warnings=[*table.warnings, f"{path.name} holds no labels"])
        guesses = [*table.guesses, *[f"the labels are from {path.name}"] * (not settings.events)]
        events = [replace(event, onset=event.onset - start) for event in events]
        table = replace(table, events=events, guesses=guesses)
    return table


def _with_types(table: Table, source: Source, settings: IngestSettings) -> Table:
    """``table`` with the roles that ``_channels.tsv`` gives."""
    headings, rows = _read_rows(source, settings)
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


def _with_physio(table: Table, source: Source) -> tuple[Table, float]:
    """``table`` with the names and rate in ``_physio.json``, and the time of its first sample."""
    try:
        about = json.loads(_text(source, None))
        names, rate = list(about["Columns"]), float(about["SamplingFrequency"])
        start = float(about.get("StartTime", 0))
    except (ValueError, KeyError, TypeError) as error:
        raise source.error("expected JSON with Columns and SamplingFrequency") from error
    if len(names) != len(table.columns):
        raise source.error(f"it lists {len(names)} columns, but the rows have {len(table.columns)}")
    columns = [replace(c, name=tidy(str(n))) for c, n in zip(table.columns, names, strict=True)]
    return replace(table, columns=columns, sample_rate_hz=rate), start


def _beside(source: Source, path: Path) -> Source:
    return Source(path, Path(source.name).with_name(path.name).as_posix())


def _text(source: Source, encoding: str | None) -> str:
    source.check()
    data = bytearray()
    for chunk in source.chunks(lambda: _MEMORY_PER_BYTE * len(data)):
        data.extend(chunk)
        limits.check_limit(source.name, "bytes", len(data), _MAX_BYTES)
    return decode_text(bytes(data), encoding)


def _read_rows(
    source: Source, settings: IngestSettings
) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The headings in lower case, and each row with its line number."""
    lines = _text(source, settings.encoding).split("\n")
    known = re.compile(r"\b(name|onset|start|begin|time)", re.IGNORECASE)
    top = next((i for i, line in enumerate(lines[:20]) if known.search(line)), 0)
    delimiter = next((mark for mark in "\t;,|" if mark in lines[top]), " ")
    headings = [cell.lower() for cell in split(lines[top], delimiter)]
    rows = [(i + 1, split(lines[i], delimiter)) for i in range(top + 1, len(lines))]
    return headings, [(line, row + [""] * len(headings)) for line, row in rows if row]


def _read_events(source: Source, settings: IngestSettings) -> list[Event]:
    headings, rows = _read_rows(source, settings)
    names = [re.sub(r" m?s$", "", words(split_unit(heading)[0])) for heading in headings]

    def find(choices: Sequence[str]) -> int | None:
        return next((names.index(name) for name in choices if name in names), None)

    def time(row: Sequence[str], index: int | None, line: int) -> float:
        if index is None:
            return math.nan
        if (value := number(row[index], settings.decimal)) is None:
            raise source.error(f"{row[index]!r} is not a time in seconds", f"line {line}")
        return value * SECONDS.get(unit_key(words(headings[index]).split()[-1]), 1.0)

    onset, duration, end = find(_ONSET), find(["duration"]), find(_END)
    filled = {
        name
        for index, name in enumerate(names)
        if any(fold(row[index]) not in _NO_LABEL for _, row in rows)
    }
    asked = [] if settings.label_column is None else [words(str(settings.label_column))]
    label = find([name for name in (*asked, *_LABEL) if name in filled])
    if onset is not None and filled <= {*_ONSET, *_END, "duration", "sample"}:
        return []
    if onset is None or label is None:
        raise source.error(
            f"expected the columns onset, duration and trial_type, found {', '.join(headings)}. "
            "Set events to this file and label_column to its labels, or set events to none.",
            "line 1",
            "ambiguous_file",
        )
    events = []
    for line, row in rows:
        start = time(row, onset, line)
        length = time(row, end, line) - start if duration is None else time(row, duration, line)
        if length < 0:
            raise source.error("the interval ends before it starts", f"line {line}")
        if not math.isnan(start):
            events.append(Event(start, length if length > 0 else None, row[label]))
    return events


def label_by_events(
    events: Sequence[Event], n_samples: int, rate_hz: float, settings: IngestSettings
) -> tuple[Coded, list[str]]:
    """Each sample's label, and warnings. Where no event has a duration, each lasts to the next."""
    spoilt = [event for event in events if _BAD_SPAN.match(event.label)]
    ordered = sorted((e for e in events if not _BAD_SPAN.match(e.label)), key=lambda e: e.onset)
    end = n_samples / rate_hz
    ignored = {*_NO_LABEL, *map(fold, settings.unlabelled)}
    marks = [event for event in ordered if (event.duration or 0) * rate_hz < 1.5]
    warnings = []
    if len(marks) < len(ordered):
        if unused := dict.fromkeys(e.label for e in marks if fold(e.label) not in ignored):
            warnings.append(f"events without a duration label nothing: {listing(unused)}")
        ordered = [event for event in ordered if (event.duration or 0) * rate_hz >= 1.5]
    elif ordered:
        stops = [*(event.onset for event in ordered[1:]), end]
        ordered = [
            replace(e, duration=stop - e.onset) for e, stop in zip(ordered, stops, strict=True)
        ]
        warnings.append("the events have no durations, so each is taken to last until the next")
    if n_late := sum(event.onset >= end for event in ordered):
        warnings.append(
            f"the recording ends at {end:g} s, before {counted(n_late, 'event')}. Are the onsets "
            "in seconds, and is the sample rate right?"
        )

    def sample(seconds: float) -> int:
        return round(min(max(seconds, 0), end) * rate_hz)

    intervals = [
        (sample(event.onset), sample(event.onset + event.duration), event.label)
        for event in ordered
        if event.duration and fold(event.label) not in ignored
    ]
    labels = Coded.from_intervals(n_samples, intervals)
    keys = np.unique([*map(fold, labels.names), ""], return_inverse=True)[1]
    key_of = dict(zip(labels.names, keys, strict=False))
    disputed = np.zeros(n_samples, bool)
    for start, stop, label in intervals:
        disputed[start:stop] |= keys[labels.codes[start:stop]] != key_of[label]
    labels.codes[disputed] = -1
    if np.count_nonzero(disputed) > len(intervals):  # rounding alone overlaps by one sample
        warnings.append(
            f"at {disputed.argmax() / rate_hz:g} s: events with different labels overlap, and "
            f"{disputed.sum() / rate_hz:g} s in all is left unlabelled. List events that are not "
            "movements under unlabelled."
        )
    for event in spoilt:
        labels.codes[sample(event.onset) : sample(event.onset + (event.duration or 0))] = -1
    if seconds := sum(event.duration or 0 for event in spoilt):
        warnings.append(f"{seconds:g} s is marked as bad, and is left unlabelled")
    return labels.merged(), warnings
