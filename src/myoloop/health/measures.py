"""What the detectors read from each channel of each window."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import FloatArray, Signal
from myoloop._core.jit import VECTOR_MATH, kernel

MEASURE = np.dtype(
    [
        # Of the filtered signal:
        ("level", "f8"),  # mean absolute value
        ("middle", "f8"),  # the same of the first difference
        ("high", "f8"),  # ... of the third difference
        ("low", "f8"),  # ... of the means over eighths of the window
        ("rms", "f8"),
        # Of the raw samples:
        ("absent", "f8"),  # 1 if any is missing, and then every other measure is 0
        ("run", "f8"),  # the longest run of one value
        ("range", "f8"),
        ("rails", "f8"),  # the share that sits on the two extremes
        ("power", "f8"),  # variance
        ("hum_power", "f8"),  # its part at 50 or 60 Hz
    ]
)
BANDS = ("level", "middle", "high", "low")
Records = NDArray[Any]
"""A structured array. In a kernel, one ``Record`` of it has its fields as attributes."""
Record = Any

_MAINS_HZ = (50.0, 60.0)
_LOW_BLOCKS = 8
_SHORTEST_RUN = 4
_RAIL_TOLERANCE = 0.002


class Ruler(NamedTuple):
    """What :func:`measure` needs besides samples: mains tones, and each channel's zero."""

    tones: FloatArray
    offsets: FloatArray


def mains_tones(sample_rate_hz: float, length: int, notches_hz: tuple[float, ...]) -> FloatArray:
    """Orthonormal pairs that span each mains frequency, shape (4, length); zero if out of reach."""
    tones = np.zeros((2 * len(_MAINS_HZ), length), np.float32)
    time = np.arange(length) / sample_rate_hz
    for index, nominal in enumerate(_MAINS_HZ):
        hz = next((hz for hz in notches_hz if abs(hz - nominal) < 4), nominal)
        if hz < 0.45 * sample_rate_hz:
            pair = np.column_stack([np.cos(2 * np.pi * hz * time), np.sin(2 * np.pi * hz * time)])
            tones[2 * index : 2 * index + 2] = np.linalg.qr(pair - pair.mean(axis=0))[0].T
    return tones


@kernel()
def measure(
    raw: Signal, filtered: Signal, tones: FloatArray, offsets: FloatArray, step: int
) -> Records:
    """A ``MEASURE`` for every whole window and channel, shape (n_windows, n_channels)."""
    length, n_channels = tones.shape[1], len(offsets)
    if raw.shape[1] != n_channels or filtered.shape[1] != n_channels:
        raise ValueError("the signal and the health baseline differ in their number of channels")
    n_windows = max(0, (min(len(raw), len(filtered)) - length) // step + 1)
    measures = np.zeros((n_windows, n_channels), MEASURE)
    x, y = np.empty(length, np.float32), np.empty(length, np.float32)
    for window in range(n_windows):
        for channel in range(n_channels):
            offset = offsets[channel]
            for time in range(length):
                row = np.uint64(window * step + time)  # unsigned indices need no wrap-around check
                x[time], y[time] = raw[row, channel], filtered[row, channel] - offset
            out = measures[window, channel]
            if _is_finite(x):
                _measure_filtered(y, out)
                _measure_raw(x, tones, out)
            else:
                out.absent = 1
    return measures


@kernel()
def _is_finite(x: FloatArray) -> bool:
    finite = True
    for time in range(len(x)):
        finite &= abs(x[time]) < np.float32(np.inf)
    return finite


@kernel(fastmath=VECTOR_MATH)
def _measure_filtered(y: FloatArray, out: Record) -> None:
    level = middle = high = low = squares = np.float32(0)
    n = len(y) - 3
    for time in range(n):
        slope = y[time + 2] - y[time + 1]
        level += abs(y[time + 3])
        squares += y[time + 3] * y[time + 3]
        middle += abs(slope)
        high += abs(y[time + 3] - y[time] - np.float32(3) * slope)
    size = max(1, len(y) // _LOW_BLOCKS)
    for start in range(len(y) % size, len(y), size):
        total = np.float32(0)
        for time in range(size):
            total += y[np.uint64(start + time)]  # unsigned, or the loop does not vectorise
        low += abs(total)
    out.level, out.middle, out.high, out.low = level / n, middle / n, high / n, low / len(y)
    out.rms = np.sqrt(squares / n)


@kernel(fastmath=True)
def _measure_raw(x: FloatArray, tones: FloatArray, out: Record) -> None:
    """Works on samples scaled to their range, so that no unit or offset overflows or cancels."""
    n = len(x)
    lowest, highest = _extremes(x)
    width = np.float64(highest) - np.float64(lowest)
    if width < 1e-30:
        out.run = n
        return
    scale, near = np.float32(1 / width), np.float32(_RAIL_TOLERANCE)
    total = squares = bottom = top = cos50 = sin50 = cos60 = sin60 = np.float32(0)
    for time in range(n):
        value = (x[time] - lowest) * scale
        total += value
        squares += value * value
        bottom += np.float32(value <= near)
        top += np.float32(value >= np.float32(1) - near)
        cos50 += value * tones[0, time]
        sin50 += value * tones[1, time]
        cos60 += value * tones[2, time]
        sin60 += value * tones[3, time]
    out.range = width
    out.power = (squares / n - (total / n) * (total / n)) * width * width
    hum = max(cos50 * cos50 + sin50 * sin50, cos60 * cos60 + sin60 * sin60)
    out.hum_power = hum / n * width * width
    if min(bottom, top) >= max(3, n / 10):
        out.rails = (bottom + top) / n
    out.run = _longest_run(x)


@kernel()
def _extremes(x: FloatArray) -> tuple[np.float32, np.float32]:
    """Compares bit patterns, put in the floats' order: only an integer minimum vectorises."""
    bits = x.view(np.int32)
    lowest = highest = _ordered(bits[0])
    for time in range(len(bits)):
        key = _ordered(bits[time])
        lowest, highest = min(lowest, key), max(highest, key)
    return np.int32(_ordered(lowest)).view(np.float32), np.int32(_ordered(highest)).view(np.float32)


@kernel()
def _ordered(bits: np.int32) -> np.int32:
    """Its own inverse."""
    return np.int32(bits ^ (np.int32(bits >> 31) & 0x7FFFFFFF))


@kernel()
def _longest_run(x: FloatArray) -> int:
    """A quick count of repeated pairs spares most windows the serial walk."""
    triples = np.int32(0)
    for time in range(len(x) - 2):
        triples = np.int32(triples + ((x[time] == x[time + 1]) & (x[time] == x[time + 2])))
    if triples < _SHORTEST_RUN - 2:
        return 1
    longest = run = 1
    for time in range(len(x) - 1):
        run = run + 1 if x[time] == x[time + 1] else 1
        longest = max(longest, run)
    return longest
