"""Choose filters that suit a subject's sample rate and mains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from myoloop._core.arrays import FloatArray, Signal
from myoloop._core.errors import MyoloopError
from myoloop.dsp.filters import FrontEnd
from myoloop.dsp.mains import find_hum
from myoloop.dsp.windows import Windowing

_EMG_BAND_HZ = (20.0, 500.0)
_HIGHEST_EDGE = 0.45  # of the sample rate; above it the recorder's own anti-alias filter suffices
_NOTCH_WIDTH_HZ = 3.0


@dataclass(frozen=True)
class SignalSettings:
    """Windows and filters. ``None`` switches a filter off."""

    window_ms: float = 200
    step_ms: float = 50
    bandpass_hz: Literal["auto"] | tuple[float, float] | None = "auto"
    mains_hz: Literal["auto", 50, 60] | None = "auto"
    design: Literal["butterworth", "elliptic"] = "butterworth"

    def __post_init__(self) -> None:
        for name in ("window_ms", "step_ms"):
            if not 0 < getattr(self, name) <= 60_000:
                raise MyoloopError(
                    f"{name} must be above 0 and at most 60000, got {getattr(self, name)}"
                )
        band = self.bandpass_hz
        if band is not None and band != "auto" and not 0 < band[0] < band[1]:
            raise MyoloopError(f"bandpass_hz must be [low, high] with 0 < low < high, got {band}")


def design_front_end(
    signals: Sequence[Signal],
    sample_rate_hz: float,
    settings: SignalSettings,
    envelope: bool = False,
) -> FrontEnd:
    """Fit ``settings`` to the training ``signals``. An envelope is never filtered."""
    windowing = Windowing.from_ms(sample_rate_hz, settings.window_ms, settings.step_ms)
    n_channels = signals[0].shape[1]
    if envelope:
        return FrontEnd(windowing, n_channels, np.empty((0, 6)))
    from scipy.signal import iirnotch  # slow to import, and serving never designs a filter

    mains_hz: float | None = None
    notches: tuple[float, ...] = ()
    if settings.mains_hz is not None:
        given = None if settings.mains_hz == "auto" else settings.mains_hz
        mains_hz, notches = find_hum(signals, sample_rate_hz, given)
    sections = [
        np.concatenate(iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=sample_rate_hz)) for hz in notches
    ]
    sos = np.vstack([_band_pass(sample_rate_hz, settings), *sections])
    return FrontEnd(windowing, n_channels, sos, mains_hz, notches)


def _band_pass(sample_rate_hz: float, settings: SignalSettings) -> FloatArray:
    from scipy.signal import butter, ellip

    if settings.bandpass_hz is None:
        return np.empty((0, 6))
    if settings.bandpass_hz == "auto":
        low, high = min(_EMG_BAND_HZ[0], sample_rate_hz / 20), _EMG_BAND_HZ[1]
    else:
        low, high = settings.bandpass_hz
    if low >= _HIGHEST_EDGE * sample_rate_hz:
        raise MyoloopError(
            f"bandpass_hz starts at {low:g} Hz, but a signal sampled at {sample_rate_hz:g} Hz "
            f"holds nothing above {sample_rate_hz / 2:g} Hz"
        )
    both_edges = high <= _HIGHEST_EDGE * sample_rate_hz
    edges, kind = ((low, high), "bandpass") if both_edges else (low, "highpass")
    if settings.design == "elliptic":
        return ellip(4, 0.5, 40, edges, kind, fs=sample_rate_hz, output="sos")
    return butter(2, edges, kind, fs=sample_rate_hz, output="sos")
