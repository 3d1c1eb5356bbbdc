"""The sample rate, and where time restarts or jumps, from a column of time stamps."""

import math
from dataclasses import dataclass

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.recordings.columns.headings import SECONDS, unit_key, words
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table

_SLOWEST_HZ = 20.0  # with 1000 times this as the fastest, just one unit of time fits any step
_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}
_STATED_TOLERANCE = 0.005
_GAP_SECONDS = 0.1
_BURST_GAP_SECONDS = 1.0  # radios deliver samples in bursts, with silences that lose nothing


@dataclass(frozen=True)
class Clock:
    """``tolerance`` is the share by which a nominal rate may differ and still be the same rate.

    A clock that ``counts`` goes up by one and has no unit, so it may be a sample number.
    """

    rate_hz: float
    tolerance: float
    how: str
    counts: bool
    restarts: tuple[int, ...]
    gaps: tuple[int, ...]

    def allows(self, rate_hz: float) -> bool:
        """Whether the stamps fit a nominal rate."""
        return self.counts or abs(rate_hz - self.rate_hz) <= self.tolerance * self.rate_hz


def settle_rate(
    table: Table, clock: Clock | None, given: float | None, source: Source
) -> tuple[float, list[str]]:
    """The sample rate, NaN if nothing gives one, and what was guessed to reach it."""
    if (stated := table.sample_rate_hz) is not None:
        if not 1 <= stated <= 1e6:
            raise source.error(f"the file gives {stated:g} Hz, which cannot be its sample rate")
        if given and clock and clock.allows(given) and not clock.allows(stated):
            return given, [f"the header's {stated:g} Hz is not used: {clock.how} contradict it"]
        if given and abs(given - stated) > _STATED_TOLERANCE * stated:
            raise source.error(
                f"sample_rate_hz is {given:g}, but the file says {stated:g} Hz. Leave "
                "sample_rate_hz (--sample-rate) out, or correct it.",
                "header",
                "wrong_sample_rate",
            )
        if clock and not clock.allows(stated):
            return stated, [
                f"the header's rate is used, but {clock.how} give {clock.rate_hz:g} Hz (set "
                "sample_rate_hz if they are right)"
            ]
        return stated, []
    if given:
        if clock and not clock.allows(given):
            raise source.error(
                f"sample_rate_hz is {given:g}, but {clock.how} give {clock.rate_hz:g} Hz. Leave "
                "sample_rate_hz (--sample-rate) out, or set time_column to none to ignore them.",
                code="wrong_sample_rate",
            )
        return given, []
    if usual := table.usual_rate_hz:
        return usual, [
            f"{usual:g} Hz is not in the file, but is the usual rate of such recordings (set "
            "sample_rate_hz if that is wrong)"
        ]
    return (clock.rate_hz, [f"{clock.rate_hz:g} Hz, from {clock.how}"]) if clock else (math.nan, [])


def read_clock(column: Column, title: str) -> Clock | None:
    """What a time column says, or ``None`` if it says too little."""
    if isinstance(column.values, Coded):
        return None
    stamps, unit = column.values.astype(np.float64, copy=False), _unit(column)
    known = np.isfinite(stamps)
    rows = np.arange(len(stamps)) if known.all() else np.flatnonzero(known)
    stamps = stamps[known]
    if len(stamps) < 3:
        return None
    steps = np.diff(stamps) / np.diff(rows)
    rough = _rough_step(stamps, steps)
    if not rough > 0:
        return None
    guessed = unit is None
    if unit is None:
        fitting = (u for u in _UNITS if 1 / (rough * u) >= _SLOWEST_HZ * 0.99)
        unit = next(fitting, 1e-9)
    tick = float(np.min(steps, where=steps > 0, initial=np.inf))
    even = np.mean(np.abs(steps - rough) < 0.5 * rough) > 0.98
    jump = max((_GAP_SECONDS if even else _BURST_GAP_SECONDS) / unit, 5 * rough, 1.5 * tick)
    restarts = steps < -(10 * rough if even else jump)
    gaps = steps > jump
    usual = steps[~(restarts | gaps)]
    step = float(usual.mean())
    if not step > 0:
        return None
    drift = float(np.ptp(np.cumsum(usual - step)))
    span = step * len(usual)
    steady = drift <= 1.01 * min(tick, step) or drift <= 1.01 * tick < span / 2
    if steady:
        error = max(float(np.ptp(usual)), 1e-9 * span) / span
    elif np.mean(np.abs(usual - (middle := float(np.median(usual)))) < 0.01 * middle) > 0.9:
        step, error = middle, 1e-4  # an even clock, with some samples lost
    else:
        error = 2.5e-3
    rate = _roundest(1 / (step * unit), error)
    how = f"the {'' if steady else 'uneven '}time stamps in {title}"
    return Clock(
        rate,
        max(0.01, 2 * error) if steady else 0.05,
        how + (f" (taken to be in {_UNITS[unit]})" if guessed else ""),
        guessed and rough == 1,
        tuple(rows[1:][restarts].tolist()),
        tuple(rows[1:][gaps].tolist()),
    )


def _rough_step(stamps: FloatArray, steps: FloatArray) -> float:
    """The typical step, also where several rows share a stamp."""
    lag = max(1, min(200, len(stamps) // 4))
    spans = np.diff(stamps[::lag]) / lag
    return float(np.median(spans)) or float(np.mean(steps))


def _roundest(value: float, error: float) -> float:
    """The number with the fewest digits that is within the share ``error`` of ``value``."""
    for digits in range(1, 8):
        if abs((rounded := float(f"{value:.{digits}g}")) - value) <= min(error, 0.03) * value:
            break
    return rounded


def _unit(column: Column) -> float | None:
    """How many seconds the stamps' unit is, if the heading says."""
    said = [unit_key(column.unit), *reversed(words(column.name).split())]
    return next((SECONDS[word] for word in said if word in SECONDS), None)
