"""Simulated wearers with a fitted detector, on several kinds of device."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from myoloop.dsp import FrontEnd, SignalSettings, design_front_end
from myoloop.health import STATUSES, Baseline, HealthSettings, fit_baseline, inject
from myoloop.simulator import SimulatedWearer

MOVEMENTS = ("fist", "open", "pinch", "point")


def eight_bit(samples):
    """Rest moves the converter by about one step, and hard contractions touch the rails."""
    return np.clip(np.round(samples * 22), -128, 127)


def envelope(samples):
    """Rectified, smoothed and stored in steps above a floor, so that rest is mostly one value."""
    weights = np.ones(100) / 100
    smooth = [np.convolve(np.abs(c), weights, "valid")[::10] for c in samples.T]
    return np.maximum(np.round(np.column_stack(smooth) * 200), 10) * 0.0024


def unchanged(samples):
    return samples


@dataclass(frozen=True)
class Rig:
    wearer: SimulatedWearer
    record: object
    front_end: FrontEnd
    baseline: Baseline

    @property
    def rate(self):
        return self.front_end.windowing.sample_rate_hz

    def live(self, *labels, seconds=2.0, faults=(), gain=1.0, **changes):
        wearer = replace(self.wearer, **changes)
        parts = [wearer.signal(label, seconds, 50 + i) for i, label in enumerate(labels)]
        return inject(self.record(np.concatenate(parts) * gain), self.rate, faults)

    def check(self, raw, allowed=None, monitor=None):
        allowed = np.ones(raw.shape[1], bool) if allowed is None else np.array(allowed)
        monitor = monitor or self.baseline.monitor()
        return monitor.check(raw, self.front_end.apply(raw), allowed)

    def names(self, raw, start_s=0.0, stop_s=np.inf):
        """Each channel's set of statuses in the windows that end between the two times."""
        status, windowing = self.check(raw)[0], self.front_end.windowing
        ends = (np.arange(len(status)) * windowing.step + windowing.length) / self.rate
        chosen = status[(ends >= start_s) & (ends <= stop_s)]
        assert len(chosen)
        return [{STATUSES[code] for code in channel} for channel in chosen.T]


def only(channel, name, n_channels=8):
    return [{name if index == channel else "ok"} for index in range(n_channels)]


def segments_of(wearer, record=unchanged):
    train = wearer.subject(repetitions=4, heldout=0).train
    return [replace(s, samples=record(s.samples).astype(np.float32)) for s in train]


@cache
def rig(
    n_channels=8,
    rate=1000,
    record=unchanged,
    rest=True,
    damage=unchanged,
    signal=SignalSettings(),
    **settings,
):
    """``damage`` alters the list of training segments."""
    wearer = SimulatedWearer(3, n_channels, rate, ("rest", *MOVEMENTS))
    segments = damage([s for s in segments_of(wearer, record) if rest or s.label != "rest"])
    is_envelope = record is envelope
    signals = [segment.samples for segment in segments]
    front_end = design_front_end(signals, rate / 10 if is_envelope else rate, signal, is_envelope)
    rest_label = "rest" if rest else None
    baseline = fit_baseline(segments, front_end, rest_label, HealthSettings(**settings))
    return Rig(wearer, record, front_end, baseline)
