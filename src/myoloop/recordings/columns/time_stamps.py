"""The sample rate, and where time restarts or jumps, from a column of time stamps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.recordings.columns.headings import SECONDS, unit_key, words
from myoloop.recordings.table import Coded, Column

_EMG_HZ = (4.0, 50_000.0)  # from a slow logger's envelope to a needle
_USUAL_HZ = (19.8, 19_800.0)  # a factor of 1000, so just one unit of time puts a step in here
_SHORTEST_SECONDS = 0.5
_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}
_UNIX_SECONDS = (1e9, 4e9)
_HALF_DAY = 43_200.0
GAP_SECONDS = 0.1
_BURST_GAP_SECONDS = 1.0  # radios deliver samples in bursts, with silences that lose nothing
_BURST_ROWS = 8


@dataclass(frozen=True)
class Clock:
    """``tolerance`` is the share by which a nominal rate may differ and still be the same rate.

    A clock that ``counts`` goes up by one and has no unit, so it may be a sample number. ``gaps``
    are the seconds that are missing before a row. With a ``doubt``, the rate is not to be used.
    """

    rate_hz: float
    tolerance: float
    how: str
    counts: bool
    restarts: tuple[int, ...]
    gaps: Mapping[int, float]
    doubt: str = ""

    def allows(self, rate_hz: float) -> bool:
        """Whether the stamps fit a nominal rate."""
        return self.counts or abs(rate_hz - self.rate_hz) <= self.tolerance * self.rate_hz


def read_clock(
    column: Column, title: str, expected_hz: float | None = None, *, unnamed: bool = False
) -> Clock | None:
    """What a time column says, or ``None`` if it says too little.

    ``expected_hz`` settles a unit that the heading does not give. An ``unnamed`` column is taken
    for time by its values alone.
    """
    if isinstance(column.values, Coded):
        return None
    stamps, stated = column.values.astype(np.float64, copy=False), _unit(column)
    known = np.isfinite(stamps)
    rows = np.arange(len(stamps)) if known.all() else np.flatnonzero(known)
    stamps = stamps[known]
    if len(stamps) < 3:
        return None
    steps = np.diff(stamps)
    if stated == 1 and steps.min() < 2 - _HALF_DAY:  # a time of day passes midnight, or 12:59
        steps = np.where(steps % _HALF_DAY < 2, steps % _HALF_DAY, steps)
    steps /= np.diff(rows)
    rough = _rough_step(stamps, steps)
    if not rough > 0:
        return None
    unit, *rivals = [stated] if stated else _fitting_units(stamps, rough, expected_hz)
    if 1 / (rough * unit) > _USUAL_HZ[1] and stamps[-1] > stamps[0]:  # long bursts, or a wrong unit
        rough = max(rough, (stamps[-1] - stamps[0]) / len(steps))
    tick = float(np.min(steps, where=steps > 0, initial=np.inf))
    even = np.mean(np.abs(steps - rough) < 0.5 * rough) > 0.98
    jump = max((GAP_SECONDS if even else _BURST_GAP_SECONDS) / unit, 5 * rough, 1.5 * tick)
    if not even and np.median(steps) < 0.3 * rough and len(long := steps[steps > 3 * rough]) > 1:
        jump = max(jump, 2.5 * float(np.median(long)))
    restarts = steps < -(10 * rough if even else jump)
    gaps = steps > jump
    step, error, steady = _step(steps[~(restarts | gaps)], tick)
    if not step > 0:
        return None
    rate = _roundest(1 / (step * unit), error)
    how = f"the {'' if steady else 'uneven '}time stamps in {title}"
    counts = not stated and (rough == 1 or (unnamed and tick == 1 and rough < 1))
    doubt = ""
    if rivals:
        other = _roundest(1 / (step * rivals[0]), error)
        doubt = f"{how} give {rate:g} Hz in {_UNITS[unit]}, and {other:g} Hz in {_UNITS[rivals[0]]}"
    elif not _EMG_HZ[0] <= rate <= _EMG_HZ[1]:
        doubt = f"{how} give {rate:g} Hz, which is no rate for EMG"
    elif counts and rough < 1:
        doubt = f"{title} may count milliseconds, which gives {rate:g} Hz, or packets"
    elif math.isinf(error):
        doubt = f"{how} change too seldom to give one"
    return Clock(
        rate,
        max(0.01, 2 * error) if steady else max(0.05, error),
        how + ("" if stated else f" (taken to be in {_UNITS[unit]})"),
        counts,
        tuple(rows[1:][restarts].tolist()),
        dict(zip(rows[1:][gaps].tolist(), ((steps[gaps] - step) * unit).tolist(), strict=True)),
        doubt,
    )


def _fitting_units(stamps: FloatArray, step: float, expected_hz: float | None) -> list[float]:
    """The units in which the stamps could be those of EMG. There is at least one."""
    rates = {unit: 1 / (step * unit) for unit in _UNITS}
    fitting = [unit for unit, rate in rates.items() if _EMG_HZ[0] * 1.2 <= rate < _USUAL_HZ[1]]
    for unit in _UNITS:  # the time since 1970 shows its unit by its size
        if _UNIX_SECONDS[0] < stamps[0] * unit < _UNIX_SECONDS[1] and (unit < 1 or step < 1):
            return [unit]
    if expected_hz:
        return [min(rates, key=lambda unit: abs(math.log(rates[unit]) - math.log(expected_hz)))]
    lasting = [unit for unit in fitting if len(stamps) / rates[unit] >= _SHORTEST_SECONDS]
    return lasting or fitting[:1] or [1.0 if step < 1 else 1e-9]


def _step(steps: FloatArray, tick: float) -> tuple[float, float, bool]:
    """The time between samples, its relative error, and whether the clock is steady."""
    step = float(steps.mean()) if len(steps) else 0.0
    if not step > 0:
        return 0.0, math.inf, False
    span = step * len(steps)
    edges = np.flatnonzero(steps > 3 * step)
    if len(edges) * _BURST_ROWS <= len(steps) + _BURST_ROWS and steps[edges].sum() > 0.7 * span:
        # Rows come in bursts, or share a coarse stamp. Only whole bursts show how long they take.
        if len(edges) < 2:
            return step, math.inf, False
        whole = steps[edges[0] + 1 : edges[-1] + 1]
        return float(whole.mean()), max(2.5e-3, 1 / len(whole)), False
    drift = float(np.ptp(np.cumsum(steps - step)))
    if drift <= 1.01 * min(tick, step) or drift <= 1.01 * tick < span / 2:
        return step, max(float(np.ptp(steps)), 1e-9 * span) / span, True
    middle = float(np.median(steps))
    if middle > 0.3 * step and np.mean(np.abs(steps - middle) < 0.01 * middle) > 0.9:
        return middle, 1e-4, False  # an even clock, with some samples lost
    return step, 2.5e-3, False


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
