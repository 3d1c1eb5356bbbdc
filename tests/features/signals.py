from functools import cache

from myoloop.dsp.windows import Windowing
from myoloop.simulator import SimulatedWearer

WINDOWING = Windowing(1000.0, 100, 30)


@cache
def _recording(n_channels):
    return SimulatedWearer(n_channels=n_channels).signal("fist", 4.0)


def emg(n_samples=1000, n_channels=10):
    return _recording(n_channels)[:n_samples].copy()
