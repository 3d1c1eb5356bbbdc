"""The training recordings, measured window by window for a detector to learn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray, Signal
from myoloop._core.errors import MyoloopError
from myoloop.dsp import FrontEnd
from myoloop.health.measures import MeasureSetup, Records, mains_tones, measure
from myoloop.segments import Segment

_MOST_WINDOWS = 8000


@dataclass(frozen=True, eq=False)
class TrainingMeasures:
    """``measures`` (n_windows, n_channels), and each window's segment, movement and repetition.

    ``quanta`` are the channels' converter steps. ``white`` measures filtered white noise.
    """

    setup: MeasureSetup
    measures: Records
    segments: IntArray
    movements: IntArray
    repetitions: IntArray
    resting: BoolArray
    quanta: FloatArray
    white: Records

    @cached_property
    def envelope(self) -> bool:
        """Whether the signal is already rectified: then nearly all of its level is slow."""
        return bool(np.mean(self.measures["low"] > 0.9 * self.measures["level"]) > 0.5)


def measure_training(
    segments: Sequence[Segment], front_end: FrontEnd, rest_label: str | None
) -> TrainingMeasures:
    """Measure half-overlapping windows, or sparser ones in long recordings."""
    windowing = front_end.windowing
    segments = [segment for segment in segments if len(segment.samples) >= windowing.length]
    if not segments:
        raise MyoloopError(
            f"no training segment is as long as a window ({windowing.length} samples)",
            "too_few_samples",
        )
    signals = [np.require(s.samples, np.float32, ("C", "W")) for s in segments]
    tones = mains_tones(windowing.sample_rate_hz, windowing.length, front_end.notches_hz)
    setup = MeasureSetup(tones, _offsets(signals, front_end))
    step = max(windowing.length // 2, sum(map(len, signals)) // _MOST_WINDOWS)
    parts = [measure(signal, front_end.apply(signal), *setup, step) for signal in signals]
    index = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    noise = np.random.default_rng(0).standard_normal((50 * windowing.length, 1), np.float32)
    return TrainingMeasures(
        setup,
        np.concatenate(parts),
        index,
        np.unique([s.label for s in segments], return_inverse=True)[1][index],
        np.unique([f"{s.repetition} {s.session}" for s in segments], return_inverse=True)[1][index],
        np.array([s.label == rest_label for s in segments])[index],
        _quanta(signals),
        measure(noise, front_end.apply(noise), tones, np.zeros(1, np.float32), windowing.length),
    )


def _offsets(signals: Sequence[Signal], front_end: FrontEnd) -> FloatArray:
    """Unfiltered EMG keeps its offset. An envelope's mean moves with effort, and is no offset."""
    if len(front_end.sos):
        return np.zeros(front_end.n_channels, np.float32)
    heads = [np.nan_to_num(signal[:2000]).astype(np.float64) for signal in signals]
    means = np.array([head.mean(axis=0) for head in heads])
    spreads = np.array([head.std(axis=0) for head in heads])
    offsets = np.median(means, axis=0)
    steady = np.median(np.abs(means - offsets)) < 0.2 * np.median(spreads)
    return (offsets * steady).astype(np.float32)


def _quanta(signals: Sequence[Signal]) -> FloatArray:
    """The smallest usual change between two samples, or 0 for a channel that never changes."""
    steps = (np.abs(np.diff(signal[:500], axis=0)) for signal in signals)
    smallest = np.array([np.where(step > 0, step, np.inf).min(axis=0) for step in steps])
    quartile = np.isfinite(smallest).sum(axis=0) // 4
    usual = np.sort(smallest, axis=0)[quartile, range(smallest.shape[1])]
    return np.where(np.isfinite(usual), usual, 0.0).astype(np.float64)
