"""Find the part of a trial in which the muscles are active."""

import numpy as np

from myoloop._core.arrays import Signal

_SMOOTHING_S = 0.1
_LEAST_CONTRAST = 2.0  # a trial whose level varies less than this is active throughout
_THRESHOLD = 0.25  # of the way from the quiet level to the active one


def active_span(samples: Signal, sample_rate_hz: float) -> slice:
    """From the first to the last sample at which the moving RMS of all channels is high.

    The quiet and the active level are the trial's own, so no unit or offset matters. The level must
    stay high for longer than the smoothing, which a lone spike does not. A trial without a quiet
    part is returned whole.
    """
    whole = slice(0, len(samples))
    width = max(2, round(_SMOOTHING_S * sample_rate_hz))
    if len(samples) < 4 * width:
        return whole
    values = np.ma.masked_invalid(samples.astype(np.float64))
    energy = np.square(values - values.mean(axis=0)).filled(0).sum(axis=1)
    level = np.sqrt(np.convolve(energy, np.ones(width), "valid"))
    quiet, active = np.quantile(level, [0.02, 0.8])
    high = level > quiet + _THRESHOLD * (active - quiet)
    held = np.flatnonzero(np.convolve(high, np.ones(2 * width), "valid") == 2 * width)
    if active <= _LEAST_CONTRAST * quiet or not len(held):
        return whole
    first, last = int(held[0]), int(held[-1]) + 2 * width - 1
    return slice(
        first + width // 2 if first else 0,
        last + width // 2 if last < len(level) - 1 else len(samples),
    )
