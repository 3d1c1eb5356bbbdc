"""Compile every kernel that deciding can need, before any bundle is known."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np

from myoloop import features
from myoloop._core.code_version import code_version
from myoloop.classifiers import exported
from myoloop.decoding import device_watch, weighing
from myoloop.decoding.readout import amplitudes, read_out
from myoloop.decoding.standby import StandbyModel
from myoloop.dsp import FrontEnd, SlidingWindow, Windowing
from myoloop.health import HealthSettings, fit_baseline
from myoloop.health.frozen_signal import RepeatWatch
from myoloop.simulator import SimulatedWearer


def compile_all() -> None:
    """After this no decision waits for the compiler, whichever bundle is loaded later.

    An empty cache is filled by a child process, because the compiler never gives back the 200 MB
    that it takes.
    """
    stamp = f"{code_version(Path(__file__))}-numba-{numba.__version__}"
    filled = Path(cast(Any, read_out).stats.cache_path, f"all-kernels-{stamp}")
    if not filled.exists():
        subprocess.run([sys.executable, "-P", "-m", __name__], check=False)
    _run_every_kernel()
    with suppress(OSError):  # on a full disk, the next start tries again
        filled.touch()


def _run_every_kernel() -> None:
    features.compile_all()
    exported.compile_all()
    segments = SimulatedWearer(n_channels=2).subject(repetitions=2, seconds=0.5, heldout=0).train
    windowing, usable = Windowing(1000.0, 100, 100), np.ones(2, bool)
    front_end = FrontEnd(windowing, 2, np.array([[1.0, 0, 0, 1, 0, 0]]))
    raw = segments[0].samples[: windowing.length].copy()
    for samples in (raw, np.frombuffer(raw.tobytes(), np.float32).reshape(raw.shape)):
        SlidingWindow(front_end).take(samples, 0)
    RepeatWatch(windowing.sample_rate_hz, 2).bind(raw, usable)
    filtered = front_end.apply(raw)
    for settings in (HealthSettings("default"), HealthSettings("paper"), HealthSettings("none")):
        fit_baseline(segments, front_end, "rest", settings).monitor().check(raw, filtered, usable)
    extractor = features.fit_extractor(["MAV"], [filtered], windowing)
    standby = StandbyModel(extractor, np.arange(2), np.eye(2), np.zeros(2), 1.0)
    scores = standby.bind(filtered).run()
    read_out(scores[0], 1.0, filtered, usable, np.zeros(2), np.eye(2), np.empty(4))
    amplitudes(filtered, windowing.length, windowing.step)
    weighing.compile_kernel()
    device_watch.compile_kernel()


if __name__ == "__main__":
    _run_every_kernel()
