"""Labels from a file of intervals beside the recording."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoloop.recordings.columns.headings import SECONDS, split_unit, unit_key, words
from myoloop.recordings.names import counted, fold, listing
from myoloop.recordings.settings import NO_COLUMN, IngestSettings
from myoloop.recordings.sidecars.bids import inherited
from myoloop.recordings.sidecars.side_text import first_beside, read_rows
from myoloop.recordings.source import Source, bare_name
from myoloop.recordings.table import Coded, Event
from myoloop.recordings.text.cells import number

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
    files = [name + suffix for name in names for suffix in (".tsv", ".csv")]
    beside = first_beside(path, files)
    if beside and beside.name.lower() not in files[-2:]:
        return beside
    return next(iter(inherited(path, "events.tsv")), beside)


def _stems(path: Path) -> list[str]:
    stem = bare_name(path).stem
    return list(dict.fromkeys([stem, re.sub(r"(_recording-[^_]+)?_(emg|eeg|physio)$", "", stem)]))


def read_events(source: Source, settings: IngestSettings) -> list[Event]:
    headings, rows = read_rows(source, settings)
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
