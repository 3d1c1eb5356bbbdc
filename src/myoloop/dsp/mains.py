"""Find mains hum in a subject's recordings."""

from collections.abc import Sequence

import numpy as np

from myoloop._core.arrays import FloatArray, Signal

_NOMINAL_HZ = (50.0, 60.0)
_CLOCK_ERROR = 0.04  # armbands' true sample rates miss their nominal ones by a few per cent
_STANDS_OUT = 2.0  # power at a line over the power beside it
_BESIDE_HZ = (2.5, 8.0)
_MAX_HARMONICS = 8
_MAX_FRAMES = 600
_GRID_HZ = 0.125


def find_hum(
    signals: Sequence[Signal], sample_rate_hz: float, mains_hz: float | None = None
) -> tuple[float | None, tuple[float, ...]]:
    """The nominal mains frequency and the lines to notch; ``(None, ())`` when there is no hum.

    A given ``mains_hz`` is always notched. Harmonics are notched only where they stand out.
    """
    top = 0.48 * sample_rate_hz
    nominals = [hz for hz in ((mains_hz,) if mains_hz else _NOMINAL_HZ) if hz < top]
    if not nominals:
        return None, ()
    spectrum = _spectrum(signals, sample_rate_hz)
    candidates = [
        (_prominence(spectrum, hz), hz, nominal)
        for nominal in nominals
        for hz in np.arange(nominal * (1 - _CLOCK_ERROR), nominal * (1 + _CLOCK_ERROR), _GRID_HZ)
        if hz < top
    ]
    prominence, line, nominal = max(candidates)
    if prominence < _STANDS_OUT and not mains_hz:
        return None, ()
    if prominence < _STANDS_OUT or abs(line - nominal) < 0.4:
        line = nominal
    harmonics = [float(line * order) for order in range(2, _MAX_HARMONICS + 1)]
    loud = [hz for hz in harmonics if hz < top and _prominence(spectrum, hz) >= _STANDS_OUT]
    return float(nominal), (float(line), *loud)


def _spectrum(signals: Sequence[Signal], sample_rate_hz: float) -> FloatArray:
    """Power per channel every ``_GRID_HZ``. Quiet frames, where hum shows best, count equally."""
    n_fft = round(sample_rate_hz / _GRID_HZ)
    length = max(8, min(round(sample_rate_hz), max(len(signal) for signal in signals)))
    frames = [s[at : at + length] for s in signals for at in range(0, len(s) - length + 1, length)]
    # Summed autocorrelations give the same spectrum as zero-padding every frame, for less work.
    short = np.zeros((length + 1, signals[0].shape[1]))
    for frame in frames[:: len(frames) // _MAX_FRAMES + 1]:
        centred = np.nan_to_num(frame - frame.mean(axis=0, dtype=np.float64))
        power = np.abs(np.fft.rfft(centred * np.hanning(length)[:, None], 2 * length, axis=0)) ** 2
        short += power / np.maximum(power.sum(axis=0), 1e-300)
    lags = np.fft.irfft(short, axis=0)[:length]
    return np.maximum(2 * np.fft.rfft(lags, n_fft, axis=0).real - lags[0], 0)


def _prominence(spectrum: FloatArray, hz: float) -> float:
    """How far the line at ``hz`` rises over its surroundings, averaged over the channels."""
    distance = np.abs(np.arange(len(spectrum)) * _GRID_HZ - hz)
    beside = np.median(spectrum[(distance >= _BESIDE_HZ[0]) & (distance <= _BESIDE_HZ[1])], axis=0)
    return float(np.mean(spectrum[distance.argmin()] / np.maximum(beside, 1e-12)))
