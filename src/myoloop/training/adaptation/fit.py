"""How well a bundle fits a stretch of use. This is quick, and reads no training signal."""

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, Signal
from myoloop.decoding import Bundle
from myoloop.decoding.readout import amplitudes

_WINDOW_S = 0.5
_ACTIVE = 0.3  # of the median movement's amplitude above rest
_LEAST_S = 8.0  # of contraction
_POOR_FIT = 0.2  # taught signal gives 0.12 to 0.24, and another day 0.2 to 0.5
_WORSE = 1.25


def worth_adapting(bundle: Bundle, samples: Signal) -> bool:
    """Whether ``samples`` has enough contraction, and that fits the patterns badly."""
    levels = _levels(bundle, samples)
    active = levels[_is_active(bundle, levels)]
    if len(active) * _WINDOW_S < _LEAST_S:
        return False
    return bool(_misfits(bundle, active).mean() > _POOR_FIT)


def fits_worse(new: Bundle, parent: Bundle, samples: Signal) -> bool | None:
    """Whether the contractions in ``samples`` are clearly nearer to ``parent``'s patterns.

    ``None`` means too little contraction to tell. Give signal that ``new`` has not learnt from.
    """
    levels = _levels(new, samples)
    active = levels[_is_active(new, levels) & _is_active(parent, levels)]
    if len(active) * _WINDOW_S < _LEAST_S:
        return None
    return bool(_misfits(new, active).mean() > _WORSE * _misfits(parent, active).mean())


def _levels(bundle: Bundle, samples: Signal) -> FloatArray:
    """The amplitudes of the windows in which no sample is missing."""
    length, n_channels = round(_WINDOW_S * bundle.device.sample_rate_hz), bundle.device.n_channels
    if len(samples) < length:
        return np.empty((0, n_channels))
    levels = amplitudes(bundle.front_end.apply(samples), length, length)
    windows = samples[: len(levels) * length].reshape(len(levels), length, n_channels)
    return levels[np.isfinite(windows[..., _taught(bundle)]).all(axis=(1, 2))]


def _taught(bundle: Bundle) -> BoolArray:
    taught = np.array(bundle.channel_mask)
    taught[list(bundle.health.untrained)] = False
    return taught


def _movements(bundle: Bundle) -> FloatArray:
    return bundle.effort.patterns[[label != bundle.rest_label for label in bundle.labels]]


def _is_active(bundle: Bundle, levels: FloatArray) -> BoolArray:
    """By the total over the channels, which a turn does not change."""
    taught = _taught(bundle)
    above = (levels - bundle.effort.rest)[:, taught].sum(axis=1)
    return above > _ACTIVE * np.median(_movements(bundle)[:, taught].sum(axis=1))


def _misfits(bundle: Bundle, levels: FloatArray) -> FloatArray:
    """Each window's mean error of log amplitude from the nearest movement's, effort aside."""
    patterns = _movements(bundle) + bundle.effort.rest
    floor = max(1e-3 * patterns.mean(), 1e-30)
    errors = (np.log(levels[:, None] + floor) - np.log(patterns + floor))[..., _taught(bundle)]
    errors -= np.median(errors, axis=2, keepdims=True)
    return np.minimum(np.abs(errors), 1).mean(axis=2).min(axis=1)
