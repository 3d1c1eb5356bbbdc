"""Simulated electrode faults, injected into recorded samples."""

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, Signal
from myoloop._core.errors import MyoloopError, unknown_name

_HUM_HARMONICS = {1: 1.0, 2: 0.3, 3: 0.5, 5: 0.25, 7: 0.15}
_ALIASES = {"nan": "dropout", "missing": "dropout", "clipped": "saturation", "weak": "detached"}


@dataclass(frozen=True)
class Fault:
    """One channel's fault from ``start_s`` to ``end_s``, or to the end of the samples.

    ``level`` is the fault's strength: a multiple of the channel's RMS for noise, hum, motion and
    intermittent contact, the share of signal left for a detached electrode, the share of time
    lost for dropouts, and the overdrive for saturation. None takes the kind's usual strength.
    """

    kind: str
    channel: int
    start_s: float = 0.0
    end_s: float | None = None
    level: float | None = None
    mains_hz: float = 50.0

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise unknown_name("fault kind", self.kind, _KINDS)
        if not isinstance(self.channel, int | np.integer) or self.channel < 0:
            raise MyoloopError(f"a fault's channel counts from 0, got {self.channel!r}")
        if not 0 < self.mains_hz < math.inf:
            raise MyoloopError(f"mains_hz must be a positive number, got {self.mains_hz}")
        if not 0 <= self.start_s < math.inf:
            raise MyoloopError(f"a fault must start at 0 s or later, got {self.start_s}")
        if self.end_s is not None and not self.start_s < self.end_s < math.inf:
            raise MyoloopError(
                f"a fault must end after its start at {self.start_s:g} s, got {self.end_s:g}"
            )
        most = 1 if self.kind in ("dropout", "detached") else 1000
        if self.level is not None and not 0 < self.level <= most:
            raise MyoloopError(
                f"the level of {self.kind} must be above 0 and at most {most}, got {self.level:g}"
            )

    def span(self, sample_rate_hz: float) -> slice:
        """The samples that the fault covers."""
        start, stop = (
            None if seconds is None else round(min(seconds * sample_rate_hz, sys.maxsize // 2))
            for seconds in (self.start_s, self.end_s)
        )
        return slice(start, stop)


def parse_fault(text: str) -> Fault:
    """Read ``KIND:CHANNEL:START_S[:END_S[:LEVEL]]``. ``END_S`` may be left empty."""
    kind, *fields = (field.strip() for field in text.split(":"))
    try:
        channel, start, *rest = fields
        end_s, level = (float(field) if field else None for field in rest + [""] * (2 - len(rest)))
        place = int(channel), float(start)
    except ValueError:
        raise MyoloopError(
            f"cannot read the fault {text!r}: expected KIND:CHANNEL:START_S[:END_S[:LEVEL]], "
            "such as noise:3:2.5"
        ) from None
    return Fault(_ALIASES.get(kind.lower(), kind.lower()), *place, end_s, level)


def inject(
    samples: FloatArray, sample_rate_hz: float, faults: Iterable[Fault], seed: int = 0
) -> Signal:
    """A copy of ``samples`` with the faults in it, sized by each channel's own clean signal."""
    if not 1 <= sample_rate_hz < math.inf:
        raise MyoloopError(f"sample_rate_hz must be 1 or more, got {sample_rate_hz}")
    clean = np.asarray(samples, dtype=np.float32)
    if clean.ndim != 2:
        raise MyoloopError(f"samples must have shape (n_samples, n_channels), got {clean.shape}")
    damaged = np.array(clean, order="C")
    channels: dict[int, _Channel] = {}
    for index, fault in enumerate(faults):
        if fault.channel >= clean.shape[1]:
            raise MyoloopError(
                f"the fault is on channel {fault.channel}, "
                f"but the channels are 0 to {clean.shape[1] - 1}"
            )
        stretch = damaged[fault.span(sample_rate_hz), fault.channel]
        if not len(stretch):
            raise MyoloopError(
                f"the fault at {fault.start_s:g} s covers no sample: "
                f"the signal lasts {len(clean) / sample_rate_hz:g} s"
            )
        if fault.channel not in channels:
            channels[fault.channel] = _describe(clean[:, fault.channel], sample_rate_hz)
        apply, usual_level = _KINDS[fault.kind]
        channel = channels[fault.channel]
        rng = np.random.default_rng([seed, index])
        site = _Site(channel, sample_rate_hz, fault.level or usual_level, fault.mains_hz, rng)
        stretch[:] = apply(stretch - np.float64(channel.offset), site) + channel.offset
    return damaged


@dataclass(frozen=True)
class _Channel:
    offset: float
    rms: float
    rest_rms: float
    peak: float


@dataclass(frozen=True)
class _Site:
    channel: _Channel
    rate_hz: float
    level: float
    mains_hz: float
    rng: np.random.Generator


def _describe(values: FloatArray, sample_rate_hz: float) -> _Channel:
    """Rest is the quietest twentieth of the 200 ms blocks, or a guess if none is much quieter."""
    present = values[np.isfinite(values)].astype(np.float64)
    if not len(present):
        return _Channel(0.0, 0.0, 0.0, 0.0)
    block = min(len(present), max(4, round(0.2 * sample_rate_hz)))
    blocks = present[: len(present) // block * block].reshape(-1, block)
    rest_rms = float(np.quantile(blocks.std(axis=1), 0.05))
    offset, rms = float(present.mean()), float(present.std())
    rest_rms = rest_rms if rest_rms < 0.6 * rms else rms / 10
    return _Channel(offset, rms, rest_rms, float(np.abs(present - offset).max()))


def _spells(n_samples: int, site: _Site, bad_s: float, good_s: float) -> BoolArray:
    """Bad and good spells in turn, bad first, each 0.5 to 1.5 times its given length."""
    bad = np.zeros(n_samples, dtype=np.bool_)
    start = 0
    while start < n_samples:
        lengths = site.rng.uniform(0.5, 1.5, 2) * (bad_s, good_s) * site.rate_hz
        stop = start + max(1, round(lengths[0]))
        bad[start:stop] = True
        start = stop + round(lengths[1])
    return bad


def _flat(x: FloatArray, site: _Site) -> FloatArray:
    return np.zeros_like(x)


def _dropout(x: FloatArray, site: _Site) -> FloatArray:
    return np.where(_spells(len(x), site, 0.2 * site.level, 0.2 * (1 - site.level)), np.nan, x)


def _noise(x: FloatArray, site: _Site) -> FloatArray:
    return x + site.rng.normal(0, site.level * site.channel.rms, len(x))


def _saturation(x: FloatArray, site: _Site) -> FloatArray:
    """A floating input: pick-up drives the amplifier from one rail to the other."""
    rail = site.channel.peak
    return np.clip(x + site.rng.normal(0, site.level * rail, len(x)), -rail, rail)


def _hum(x: FloatArray, site: _Site) -> FloatArray:
    """Harmonics past the Nyquist frequency are left out, as an amplifier's filter would."""
    angle = 2 * np.pi * site.mains_hz * np.arange(len(x)) / site.rate_hz
    sizes = {
        harmonic: size
        for harmonic, size in _HUM_HARMONICS.items()
        if harmonic == 1 or harmonic * site.mains_hz < site.rate_hz / 2
    }
    hum = sum(size * np.sin(k * angle + site.rng.uniform(0, 7)) for k, size in sizes.items())
    rms = math.sqrt(sum(size**2 for size in sizes.values()) / 2)
    return x + site.level * site.channel.rms / rms * hum


def _detached(x: FloatArray, site: _Site) -> FloatArray:
    return site.level * x + site.rng.normal(0, site.channel.rest_rms, len(x))


def _motion(x: FloatArray, site: _Site) -> FloatArray:
    """Tugs on the cable, about three a second: each a swing of 2 to 15 Hz that dies away."""
    time = np.arange(round(site.rate_hz)) / site.rate_hz
    artefact = np.zeros(len(x) + len(time))
    start = 0
    while start < len(x):
        size = site.rng.choice((-1, 1)) * site.rng.uniform(0.5, 1.5)
        swing = np.sin(2 * np.pi * site.rng.uniform(2, 15) * time) * np.exp(-time / 0.15)
        artefact[start : start + len(time)] += size * swing
        start += max(1, round(site.rng.uniform(0.15, 0.5) * site.rate_hz))
    artefact = artefact[: len(x)]
    return x + site.level * site.channel.rms / (math.sqrt(np.mean(artefact**2)) or 1) * artefact


def _intermittent(x: FloatArray, site: _Site) -> FloatArray:
    """Contact comes and goes. While it is lost there is pick-up noise in place of the signal."""
    pickup = site.rng.normal(0, site.level * site.channel.rms, len(x))
    return np.where(_spells(len(x), site, 0.2, 0.3), pickup, x)


_KINDS: dict[str, tuple[Callable[[FloatArray, _Site], FloatArray], float]] = {
    "flat": (_flat, 1.0),
    "dropout": (_dropout, 0.3),
    "noise": (_noise, 5.0),
    "saturation": (_saturation, 5.0),
    "hum": (_hum, 5.0),
    "detached": (_detached, 0.05),
    "motion": (_motion, 5.0),
    "intermittent": (_intermittent, 5.0),
}
FAULT_KINDS = tuple(_KINDS)
