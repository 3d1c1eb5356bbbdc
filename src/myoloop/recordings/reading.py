"""From a file in any format to a :class:`Recording`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from myoloop._core.arrays import Signal
from myoloop._core.errors import MyoloopError
from myoloop.recordings import limits
from myoloop.recordings.columns.column_kind import ColumnKind
from myoloop.recordings.columns.label_markers import held_marks
from myoloop.recordings.columns.roles import (
    FIELD_ROLES,
    channel_indices,
    column_titles,
    judge_columns,
)
from myoloop.recordings.columns.time_stamps import Clock, read_clock, settle_rate
from myoloop.recordings.formats import all_formats
from myoloop.recordings.names import counted, listing
from myoloop.recordings.quality import (
    looks_like_envelope,
    missing_rows,
    missing_warnings,
    signal_warnings,
)
from myoloop.recordings.recording import Recording
from myoloop.recordings.settings import IngestSettings, settings_from
from myoloop.recordings.sidecars import label_by_events, with_sidecars
from myoloop.recordings.source import OWN_FORMATS, Source
from myoloop.recordings.table import Coded, Column, Table

ENVELOPE_GUESS = "the signal looks like an envelope, not raw EMG (set envelope if that is wrong)"
_COPY_ROWS = 8192
_TAKEN_AS = {"label": ("the label", "label_column"), "emg": ("a channel", "channels")}
_FOREIGN = {
    b"PK\x03\x04": "this is a zip archive. Unpack it first.",
    b"\x80": "this looks like a pickle, which is never loaded, because it can run code. Save the "
    "array with numpy.save.",
}


def read_recording(path: str | PathLike[str], **settings: Any) -> Recording:
    """Read one recording, in any format that ``docs/formats.md`` lists.

    The keywords are the ingest settings, such as ``sample_rate_hz`` and ``label_column``. Give
    only what the file doesn't say. Whatever can't be read for certain raises ``MyoloopError``.
    """
    source = Source(Path(path), str(path))
    return require_rate(read_source(source, settings_from(settings)), source)


def require_rate(recording: Recording, source: Source) -> Recording:
    """``recording``, unless it has no sample rate."""
    if math.isnan(recording.sample_rate_hz):
        raise source.error(
            "no sample rate: neither a header nor a time column gives one. Set sample_rate_hz "
            "(--sample-rate).",
            code="no_sample_rate",
        )
    return recording


def read_source(source: Source, settings: IngestSettings) -> Recording:
    """Read one file. The sample rate is NaN if nothing gives one."""
    try:
        return _recording(*_read_table(source, settings), source, settings)
    except MemoryError:
        cause = "reading it needs more memory than is free. Split the recording."
    raise source.error(cause, code="over_limit")


def _recording(
    format_name: str, table: Table, source: Source, settings: IngestSettings
) -> Recording:
    table = with_sidecars(table, source, settings)
    kinds = judge_columns(table, source, settings)
    channels = channel_indices(table, kinds, source, settings)
    titles = column_titles(table.columns)
    names = tuple(titles[i] if table.columns[i].name else f"ch{n}" for n, i in enumerate(channels))
    own_rate = table.columns[channels[0]].rate_hz
    table = replace(table, sample_rate_hz=own_rate or table.sample_rate_hz)
    clock = _clock(table, kinds, titles, channels[0])
    rate, guesses = settle_rate(table, clock, settings.sample_rate_hz, source)
    samples, warnings = _samples(table, channels, names, source)
    envelope = table.envelope if settings.envelope is None else settings.envelope
    if envelope is None and (envelope := looks_like_envelope([samples])):
        guesses.append(ENVELOPE_GUESS)
    breaks = sorted({*table.breaks, *(clock.restarts if clock else ())})
    gaps = [
        row for row in (clock.gaps if clock else ()) if row < len(samples) and row not in breaks
    ]
    if gaps:
        warnings.append(
            f"{table.place(gaps[0])}: time jumps ahead ({counted(len(gaps), 'gap')} in all). "
            "No window spans a gap."
        )
    recording = Recording(
        samples,
        rate,
        names,
        tuple(table.columns[index].unit for index in channels),
        format_name,
        breaks=tuple(int(row) for row in breaks if 0 < row < len(samples)),
        gaps=tuple(gaps),
        envelope=bool(envelope),
        rest_label=table.rest_label,
        exact_labels=table.exact_labels,
        label_scope=table.label_scope,
        guesses=(*table.guesses, *guesses),
        warnings=(*table.warnings, *warnings),
    )
    recording = _with_other_columns(recording, table, kinds, own_rate, settings)
    recording = _with_events(recording, table, settings)
    n_labels = len(recording.fields["label"].names) if "label" in recording.fields else 0
    advice = "Is label_column the right column?"
    limits.check_limit(source.name, "different labels", n_labels, limits.MAX_CLASSES, advice)
    return recording


def _read_table(source: Source, settings: IngestSettings) -> tuple[str, Table]:
    """The name of the file's format, and its columns."""
    source.check()
    for module in all_formats():
        try:
            if module.claims(source):
                table = module.read(source, settings)
                limits.check_limit(source.name, "columns", len(table.columns), limits.MAX_COLUMNS)
                return module.NAME, table
        except (MyoloopError, ImportError, MemoryError):
            raise
        except Exception as error:  # each format's library has errors of its own for damage
            cause = f"the file is damaged, or is not valid {module.NAME}: {error or repr(error)}"
            raise source.error(cause) from error
    if program := OWN_FORMATS.get(source.suffix):
        raise source.error(f"{source.suffix} is not read. Export it from {program} as text.")
    hints = (hint for magic, hint in _FOREIGN.items() if source.head.startswith(magic))
    raise source.error(
        next(hints, "this is not a format that myoloop reads. Raw int16 must end in .raw.")
    )


def _samples(
    table: Table, channels: Sequence[int], names: Sequence[str], source: Source
) -> tuple[Signal, list[str]]:
    """The channels side by side, up to the last row that has them all, and warnings."""
    samples = _stack([table.columns[index] for index in channels])
    missing = missing_rows(samples)
    at_the_end = missing[::-1] + np.arange(len(missing)) == len(samples) - 1
    n_kept = len(samples) - int(np.count_nonzero(at_the_end))
    if n_kept == 0 or 2 * np.count_nonzero(missing < n_kept) > n_kept:
        if not len(samples):
            raise source.error("it holds no samples")
        counts = np.isnan(samples).sum(axis=0)
        raise source.error(
            f"{names[counts.argmax()]} has no value in {counts.max():,} of {len(samples):,} rows. "
            "Name the columns to use in channels (--channels).",
            table.place(int(missing[0])),
            "ambiguous_file",
        )
    samples = samples[:n_kept]
    return samples, missing_warnings(table, missing, n_kept) + signal_warnings(samples, names)


def _stack(columns: Sequence[Column]) -> Signal:
    samples = np.empty((min(len(column.values) for column in columns), len(columns)), np.float32)
    with np.errstate(over="ignore"):
        for start in range(0, len(samples), _COPY_ROWS):  # in blocks, to stay in the cache
            rows = slice(start, min(start + _COPY_ROWS, len(samples)))
            for index, column in enumerate(columns):
                samples[rows, index] = np.asarray(column.values[rows])
    return samples


def _clock(
    table: Table, kinds: Sequence[ColumnKind], titles: Sequence[str], channel: int
) -> Clock | None:
    """The first usable clock. Where each signal has its own, that is the one before ``channel``."""
    times = [index for index, kind in enumerate(kinds) if kind.role == "time"]
    own = max((i for i in times if i < channel and i - 1 not in times), default=0)
    for index in sorted(times, key=lambda index: index < own):
        column = table.columns[index]
        fits = column.rate_hz in (None, table.columns[channel].rate_hz)
        if fits and (clock := read_clock(column, titles[index])):
            return clock
    return None


def _with_other_columns(
    recording: Recording,
    table: Table,
    kinds: Sequence[ColumnKind],
    own_rate: float | None,
    settings: IngestSettings,
) -> Recording:
    """Add the labels and the like, and say what became of each column that is no channel."""
    per_sample: dict[str, Coded] = {}
    auxiliary, units, left_out, guesses = {}, {}, dict(table.skipped), []
    chosen: dict[str, str | int] = {}
    n_samples = recording.n_samples
    for index, title in enumerate(column_titles(table.columns)):
        column, kind = table.columns[index], kinds[index]
        if kind.guessed:
            taken, setting = _TAKEN_AS.get(kind.role, ("not a channel", "channels"))
            guesses.append(f"{title} is {taken}: {kind.reason} (set {setting} if that is wrong)")
        if kind.role == "emg":
            continue
        left_out[title] = kind.reason
        if kind.groups:
            guesses.append(
                f"{title} is not used, but divides the rows into {listing(kind.groups, 5)} (set "
                "label_column, subject_column or session_column if it names those)"
            )
        if column.rate_hz not in (None, own_rate) or len(column.values) < n_samples:
            if kind.role in FIELD_ROLES:
                guesses.append(f"{title} is not used, because its rate is not that of the EMG")
            continue
        if kind.role in FIELD_ROLES:
            without = settings.unlabelled if kind.role == "label" else ()
            coded = Coded.of(column.values[:n_samples])
            if kind.role == "label" and (held := held_marks(coded, title, recording.breaks)):
                coded = held
                guesses.append(f"{title} marks single samples, so each lasts until the next")
            coded = coded.merged(without)
            if coded.names or without:
                per_sample[kind.role] = coded
            if not column.role:
                chosen[kind.role] = title if column.name and not title.isdecimal() else index
        elif kind.role == "other" and not isinstance(column.values, Coded):
            auxiliary[title] = np.array(column.values[:n_samples], np.float32)
            units[title] = column.unit
    return replace(
        recording,
        fields=per_sample,
        auxiliary=auxiliary,
        auxiliary_units=units,
        left_out=left_out,
        columns=chosen,
        guesses=(*recording.guesses, *guesses),
    )


def _with_events(recording: Recording, table: Table, settings: IngestSettings) -> Recording:
    if not table.events or math.isnan(recording.sample_rate_hz):
        return recording
    labels, warnings = label_by_events(
        table.events, recording.n_samples, recording.sample_rate_hz, settings
    )
    return replace(
        recording,
        fields={**recording.fields, "label": labels},
        columns={role: c for role, c in recording.columns.items() if role != "label"},
        exact_labels=False,
        warnings=(*recording.warnings, *warnings),
    )
