"""Position classes from a goniometer's column."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from myoloop._core.arrays import FloatArray, IntArray
from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.dsp import Windowing
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.recordings.reading import read_recording
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import Device, Segment

_OVERSHOOT = 0.02  # of the time at each end of the range


def position_classes(angle: FloatArray, positions: int, from_start: bool) -> IntArray:
    """The equal part of the range, from 0, that each angle is in; -1 where it is missing.

    With ``from_start`` part 0 is the end nearer to the first angle, whichever way the sensor sat.
    """
    known = angle[np.isfinite(angle)]
    low, high = np.quantile(known, [_OVERSHOOT, 1 - _OVERSHOOT]) if len(known) else (0, 0)
    if not high > low:
        raise MyoloopError("the angle does not change")
    share = (np.nan_to_num(angle) - low) / (high - low)
    if from_start and known[0] > (low + high) / 2:
        share = 1 - share
    return np.where(np.isfinite(angle), np.clip(share * positions, 0, positions - 1), -1).astype(
        int
    )


def read_positions(
    file: MatchedFile,
    ingest: IngestSettings,
    column: str | None,
    windows_ms: Sequence[float],
    positions: int,
    from_start: bool,
) -> tuple[Device, list[Segment]]:
    """One segment per visit to a position: the windows in a row whose mean angle is in it."""
    recording = read_recording(file.path, **vars(ingest))
    channels = dict(zip(recording.channel_names, recording.samples.T, strict=True))
    columns = {**channels, **recording.auxiliary}
    if column is None and len(recording.auxiliary) != 1:
        raise MyoloopError(f"{file.name}: set angle_column to one of {', '.join(columns)}")
    column = column or next(iter(recording.auxiliary))
    if column not in columns:
        raise unknown_name(f"angle_column of {file.name}:", column, columns)
    names = tuple(name for name in channels if name != column)
    samples = np.column_stack([channels[name] for name in names])
    windowing = Windowing.from_ms(recording.sample_rate_hz, *windows_ms)
    spans = [windowing.span(n, n + 1) for n in range(windowing.count(len(samples)))]
    try:
        angles = np.array([columns[column][span].mean() for span in spans])
        classes = position_classes(angles, positions, from_start)
    except MyoloopError as error:
        raise MyoloopError(f"{file.name}, column {column}: {error}") from None
    segments, visits, first = [], Counter[int](), 0
    for position, run in groupby(classes.tolist()):
        stop = first + len(list(run))
        visits[position] += 1
        if position >= 0:
            stretch = samples[windowing.span(first, stop)]
            segments.append(Segment(stretch, str(position), visits[position], file.name, file.name))
        first = stop
    return Device(recording.sample_rate_hz, names, recording.envelope), segments
