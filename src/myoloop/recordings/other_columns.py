"""What a recording gains from the columns that are no channels: labels, gaps and the rest."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoloop.recordings.columns.column_kind import ColumnKind
from myoloop.recordings.columns.label_markers import held_marks
from myoloop.recordings.columns.packet_counter import Count, lost_samples
from myoloop.recordings.columns.roles import FIELD_ROLES, column_titles
from myoloop.recordings.columns.time_stamps import GAP_SECONDS, Clock
from myoloop.recordings.names import counted, listing
from myoloop.recordings.recording import Recording
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.sidecars.events import label_by_events
from myoloop.recordings.table import Coded, Table

_TAKEN_AS = {"label": ("the label", "label_column"), "emg": ("a channel", "channels")}


def interruptions(
    table: Table, clock: Clock | None, count: Count | None, rate_hz: float, n_samples: int
) -> tuple[tuple[int, ...], tuple[int, ...], list[str]]:
    """The samples at which a block starts, those before which time is missing, and warnings."""
    breaks = {int(row) for row in (*table.breaks, *(clock.restarts if clock else ()))}
    jumps = {
        row: seconds
        for row, seconds in (clock.gaps.items() if clock else ())
        if row < n_samples and row not in breaks
    }
    gaps, warnings = set(jumps), []
    if jumps:
        row, seconds = next(iter(jumps.items()))
        warnings.append(
            f"{table.place(row)}: time jumps ahead by {seconds:.3g} s "
            f"({counted(len(jumps), 'gap')} in all). No window spans a gap."
        )
    if count and (lost := lost_samples(count, breaks)):
        gaps |= {row for row, n in lost.items() if n >= GAP_SECONDS * rate_hz and row < n_samples}
        total = sum(lost.values())
        warnings.append(
            f"{table.place(min(lost))}: {count.title} shows lost packets: "
            f"{counted(total, 'sample')} ({total / (total + n_samples):.1%}) in "
            f"{counted(len(lost), 'place')}"
        )
    return tuple(sorted(r for r in breaks if 0 < r < n_samples)), tuple(sorted(gaps)), warnings


def with_other_columns(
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
            if kind.role == "label" and (
                held := held_marks(coded, title, recording.breaks, recording.sample_rate_hz)
            ):
                coded = held
                guesses.append(f"{title} marks single samples, so each lasts until the next")
            coded = coded.merged(without)
            if coded.names or without:
                per_sample[kind.role] = coded
            if not column.role:
                chosen[kind.role] = (
                    title if column.name and not title.isdecimal() else column.number or index
                )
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


def with_events(recording: Recording, table: Table, settings: IngestSettings) -> Recording:
    """Label the samples by the table's events, if it has any."""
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
