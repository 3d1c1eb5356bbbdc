"""Filters, windows and onsets."""

from myoloop.dsp.filter_design import SignalSettings, design_front_end
from myoloop.dsp.filters import FrontEnd, load_front_end
from myoloop.dsp.sliding_window import SlidingWindow
from myoloop.dsp.windows import Windowing

__all__ = [
    "FrontEnd",
    "SignalSettings",
    "SlidingWindow",
    "Windowing",
    "design_front_end",
    "load_front_end",
]
