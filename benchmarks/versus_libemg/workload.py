"""The recordings on which values and speed are compared: the first participant of 3DC."""

from functools import cache

import numpy as np

from benchmarks import corpora
from myoloop._core.arrays import Signal
from myoloop.dsp import SignalSettings, Windowing
from myoloop.segments import SubjectData

SIGNAL = SignalSettings(window_ms=200, step_ms=100)
TIMES = {"sample_rate_hz": 1000, "window_ms": SIGNAL.window_ms, "step_ms": SIGNAL.step_ms}
WINDOWING = Windowing.from_ms(**TIMES)
QUADRATIC = ("SAMPEN", "FUZZYEN")
"""LibEMG takes about a tenth of a second a window for these, so they get fewer windows."""


@cache
def subject() -> SubjectData:
    return corpora.load("3dc", corpora.subject_names("3dc")[:1])[0]


def signal(n_windows: int) -> Signal:
    """Raw samples of 10 channels, an equal share from a recording of each label."""
    by_label = {segment.label: segment.samples for segment in subject().train}
    n_samples = WINDOWING.span(0, n_windows).stop
    share = -(-n_samples // len(by_label))
    return np.concatenate([samples[:share] for samples in by_label.values()])[:n_samples]
