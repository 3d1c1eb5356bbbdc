"""Seeded, simulated surface EMG from a ring of electrodes, for tests and load trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoloop._core.arrays import FloatArray, Signal
from myoloop.segments import Device, Segment, SubjectData

_MUSCLES = 12
_NOISE_FLOOR = 0.04


@dataclass(frozen=True)
class SimulatedWearer:
    """Muscles around a forearm, each heard by the electrodes near it. ``seed`` is the person.

    ``rotation`` turns the ring by that many electrode steps, as after refitting a socket.
    """

    seed: int = 0
    n_channels: int = 8
    sample_rate_hz: float = 1000.0
    labels: Sequence[str] = ("rest", "fist", "open", "pinch")
    rotation: float = 0.0

    def signal(self, label: str, seconds: float, take: int = 0) -> Signal:
        """One contraction. Each ``take`` differs in noise and effort, as repetitions do."""
        index = list(self.labels).index(label)
        rng = np.random.default_rng([self.seed, index, take])
        n_samples = round(seconds * self.sample_rate_hz)
        effort = self._effort(index) * rng.lognormal(0, 0.12) * rng.lognormal(0, 0.08, _MUSCLES)
        noise = _NOISE_FLOOR * rng.standard_normal((n_samples, self.n_channels))
        return ((self._fibres(rng, n_samples) * effort) @ self._pickup() + noise).astype(np.float32)

    def subject(
        self, name: str = "sim", repetitions: int = 6, seconds: float = 1.5, heldout: int = 2
    ) -> SubjectData:
        """Every label ``repetitions`` times, of which the last ``heldout`` are held out."""
        segments = [
            Segment(self.signal(label, seconds, take), label, take, source=f"{label}_{take}")
            for take in range(repetitions)
            for label in self.labels
        ]
        split = (repetitions - heldout) * len(self.labels)
        device = Device(self.sample_rate_hz, tuple(f"ch{c}" for c in range(self.n_channels)))
        rest = "rest" if "rest" in self.labels else None
        return SubjectData(name, device, tuple(segments[:split]), tuple(segments[split:]), rest)

    def _effort(self, index: int) -> FloatArray:
        if self.labels[index] == "rest":
            return np.full(_MUSCLES, 0.02)
        return 0.15 + np.random.default_rng([self.seed, index, 2**31]).beta(0.6, 1.2, _MUSCLES)

    def _pickup(self) -> FloatArray:
        muscles = np.arange(_MUSCLES)[:, None] / _MUSCLES
        electrodes = (np.arange(self.n_channels) + self.rotation) / self.n_channels
        return np.exp(3.0 * (np.cos(2 * np.pi * (muscles - electrodes)) - 1))

    def _fibres(self, rng: np.random.Generator, n_samples: int) -> FloatArray:
        """Unit-variance noise per muscle with an EMG-like spectrum, peaking at 60 to 110 Hz."""
        peak_hz = np.random.default_rng([self.seed, 2**31]).uniform(60, 110, _MUSCLES)
        ratio = np.fft.rfftfreq(n_samples, 1 / self.sample_rate_hz)[:, None] / peak_hz
        spectrum = np.fft.rfft(rng.standard_normal((n_samples, _MUSCLES)), axis=0)
        fibres = np.fft.irfft(spectrum * ratio / (1 + ratio**2) ** 1.5, n_samples, axis=0)
        return fibres / np.maximum(fibres.std(axis=0), 1e-12)
