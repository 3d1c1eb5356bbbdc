"""The public function: features from samples in one call."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoloop._core.arrays import Signal
from myoloop._core.errors import MyoloopError
from myoloop.dsp.windows import Windowing
from myoloop.features.definition import Setup
from myoloop.features.extractor import Extractor, fit_extractor
from myoloop.features.specs import expand, parse

MAX_CHANNELS = 1024
MAX_MAGNITUDE = 1e15
"""Squares of larger samples, summed over a window, would overflow float32."""

_windowing = lru_cache(maxsize=32)(Windowing.from_ms)


def extract_features(
    samples: ArrayLike,
    features: str | Iterable[str],
    *,
    sample_rate_hz: float,
    window_ms: float,
    step_ms: float,
    reference: ArrayLike | None = None,
) -> NDArray[np.float32]:
    """Features of each whole window, shape (n_windows, n_columns). Nothing is filtered.

    ``samples`` has a row per sample and a column per channel. ``features`` are abbreviations such
    as ``"MAV"`` or ``"AR(order=6)"``, or groups such as ``"HTD"``. Columns go feature by feature,
    and within a feature channel by channel. No window's values depend on another window.

    Relative thresholds are multiples of each channel's usual RMS in ``reference``, samples of the
    same person and device. Without one, they are multiples of each window's own RMS.
    """
    times = {"sample_rate_hz": sample_rate_hz, "window_ms": window_ms, "step_ms": step_ms}
    for name, value in times.items():
        if not isinstance(value, (int, float, np.integer, np.floating)) or not 0 < value < 1e9:
            raise MyoloopError(f"{name} must be a positive number below 1e9, got {value!r}")
    windowing = _windowing(sample_rate_hz, window_ms, step_ms)
    specs = features if isinstance(features, str) else expand(features)
    signal = _as_signal("samples", samples, windowing)
    if reference is None:
        return _unfitted(specs, windowing, signal.shape[1])(signal)
    training = _as_signal("reference", reference, windowing)
    if training.shape[1] != signal.shape[1]:
        raise MyoloopError(
            f"reference has {training.shape[1]} channels and samples has {signal.shape[1]}",
            "wrong_channel_count",
        )
    return fit_extractor(specs, [training], windowing)(signal)


@lru_cache(maxsize=32)
def _unfitted(specs: str | tuple[str, ...], windowing: Windowing, n_channels: int) -> Extractor:
    parsed = parse(specs)
    for spec in parsed:
        if spec.fitted and spec.feature.learn:
            raise MyoloopError(f"{spec.text} learns from training samples: pass them as reference")
    return Extractor(parsed, Setup(windowing, n_channels, tuple(range(n_channels))))


def _as_signal(name: str, samples: ArrayLike, windowing: Windowing) -> Signal:
    try:
        given = np.asarray(samples)
        if given.dtype.kind not in "iufO":
            raise TypeError(f"got {given.dtype.name} values")
        with np.errstate(over="ignore"):
            signal = np.ascontiguousarray(given, np.float32)
    except (TypeError, ValueError, OverflowError) as error:
        raise MyoloopError(
            f"{name} must be rows of real numbers, all of one length: {error}", "invalid_samples"
        ) from None
    if signal.ndim == 1:
        signal = signal[:, None]
    if signal.ndim != 2 or not signal.shape[1]:
        raise MyoloopError(
            f"{name} must have shape (n_samples, n_channels), got {given.shape}", "invalid_samples"
        )
    n_samples, n_channels = signal.shape
    hint = ". It looks transposed: rows are samples in time" if n_channels > n_samples > 0 else ""
    if n_samples < windowing.length:
        raise MyoloopError(
            f"{name} has {n_samples} rows, and one window needs {windowing.length}{hint}",
            "too_few_samples",
        )
    if n_channels > MAX_CHANNELS:
        raise MyoloopError(
            f"{name} has {n_channels} channels, and the limit is {MAX_CHANNELS}{hint}",
            "wrong_channel_count",
        )
    energy = np.vdot(signal, signal)  # one quick pass clears any ordinary signal
    if not energy < MAX_MAGNITUDE**2 and not (possible := np.abs(signal) <= MAX_MAGNITUDE).all():
        row, channel = divmod(int(np.argmin(possible)), n_channels)
        raise MyoloopError(
            f"{name} row {row}, channel {channel} is {signal[row, channel]:g}; every value must be "
            f"a number within ±{MAX_MAGNITUDE:g}",
            "invalid_samples",
        )
    return signal
