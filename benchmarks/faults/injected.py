"""Faults that come and go in a stream: accuracy, and the delays of masking and of return."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.faults.streams import Course, Wearer
from myoloop._core.arrays import BoolArray
from myoloop.health import Fault, inject

CASES = {
    "flat": ("flat", None),
    "dropout": ("dropout", None),
    "noise 1x": ("noise", 1),
    "noise 3x": ("noise", 3),
    "noise 10x": ("noise", 10),
    "saturation": ("saturation", None),
    "hum 1x": ("hum", 1),
    "hum 5x": ("hum", 5),
    "detached": ("detached", None),
    "motion": ("motion", None),
    "intermittent": ("intermittent", None),
}
_FAULT_S = 6.0
_PERIOD_S = 11.337  # no multiple of a step, so that faults start anywhere in one
_HARM = 0.05  # of the fixed model's accuracy during the fault


def inject_and_run(
    wearers: Sequence[Wearer], counts: Sequence[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One record per fault episode, and one per faulty channel and detector."""
    episodes, delays = [], []
    for wearer, count in product(wearers, counts):
        seed = int.from_bytes(f"{wearer.data.subject} {count}".encode())
        schedule = _schedule(wearer, count, np.random.default_rng(seed))
        clean, told = wearer.run("none", wearer.samples), _run_told(wearer, schedule)
        for case, (kind, level) in CASES.items():
            groups = [[replace(f, kind=kind, level=level) for f in group] for group in schedule]
            courses = _run_untold(wearer, groups, seed) | {"true mask": told}
            for faults in groups:
                during = _during(wearer, faults[0], clean)
                scores = {name: course.right[during].mean() for name, course in courses.items()}
                episodes.append({"fault": case, "channels": count, **scores})
                harmful = scores["fixed"] < clean.right[during].mean() - _HARM
                delays += [
                    {"fault": case, "detector": name, "harmful": harmful}
                    | _delays(wearer, fault, courses[name])
                    for name in ("paper", "default")
                    for fault in faults
                ]
    return pd.DataFrame(episodes), pd.DataFrame(delays)


def _schedule(wearer: Wearer, count: int, rng: np.random.Generator) -> list[list[Fault]]:
    """The times and channels of the episodes, which every kind of fault shares."""
    device = wearer.data.device
    last_s = len(wearer.samples) / device.sample_rate_hz - _PERIOD_S
    return [
        [
            Fault("flat", int(channel), start, start + _FAULT_S, mains_hz=rng.choice((50.0, 60.0)))
            for channel in rng.choice(device.n_channels, count, replace=False)
        ]
        for start in np.arange(1, last_s, _PERIOD_S) + rng.uniform()
    ]


def _run_told(wearer: Wearer, groups: list[list[Fault]]) -> Course:
    """A masked channel influences nothing, so the true mask's course needs no fault injected."""
    device, masks = wearer.data.device, []
    for group in groups:
        span = group[0].span(device.sample_rate_hz)
        usable = ~np.isin(range(device.n_channels), [fault.channel for fault in group])
        masks += [(span.start, usable), (span.stop, np.ones_like(usable))]
    return wearer.run("none", wearer.samples, masks)


def _run_untold(wearer: Wearer, groups: list[list[Fault]], seed: int) -> dict[str, Course]:
    faults = [fault for group in groups for fault in group]
    samples = inject(wearer.samples, wearer.data.device.sample_rate_hz, faults, seed)
    # Even without a detector a gap would mask its channel, so the fixed model gets gaps bridged.
    bridged = pd.DataFrame(samples).ffill().to_numpy() if np.isnan(samples).any() else samples
    return {
        "fixed": wearer.run("none", bridged),
        "paper": wearer.run("paper", samples),
        "default": wearer.run("default", samples),
    }


def _during(wearer: Wearer, fault: Fault, course: Course) -> BoolArray:
    span = fault.span(wearer.data.device.sample_rate_hz)
    return (course.ends > span.start) & (course.ends <= span.stop)


def _delays(wearer: Wearer, fault: Fault, course: Course) -> dict[str, float]:
    """Seconds to the first masked window, and from the fault's end to the first good one.

    A detached electrode looks like rest. Its clocks start at the next contraction.
    """
    rate = wearer.data.device.sample_rate_hz
    span, masked = fault.span(rate), course.masked[:, fault.channel]

    def first(windows: BoolArray, since: int) -> float:
        if fault.kind == "detached":
            since += int(np.argmax(wearer.labels[since:] != wearer.data.rest_label))
        return max(0, course.ends[windows][0] - since) / rate if windows.any() else np.inf

    caught = masked & _during(wearer, fault, course)
    back = first(~masked & (course.ends > span.stop), span.stop) if caught.any() else np.nan
    return {"masked_s": first(caught, span.start), "back_s": back}


def accuracy_table(episodes: pd.DataFrame) -> pd.DataFrame:
    """Per cent right during the faults, and the default detector's gap to the true mask."""
    table = 100 * episodes.groupby(["fault", "channels"], sort=False).mean()
    return table.assign(gap=table["true mask"] - table["default"])


def delay_table(delays: pd.DataFrame) -> pd.DataFrame:
    """Masking counts harmful faults only; return counts every fault that was masked."""

    def summary(rows: pd.DataFrame) -> dict[str, float]:
        masked, back = rows[rows.harmful].masked_s, rows.back_s.dropna()
        return {
            "harmful": len(masked),
            "masked in 300 ms %": 100 * (masked <= 0.3).mean(),
            "median ms": 1000 * masked.median(),
            "back in 3 s %": 100 * (back <= 3).mean(),
            "median s": back.median(),
        }

    everything = pd.concat([delays, delays.assign(fault="all")])
    groups = everything.sort_values("detector", kind="stable").groupby(
        ["detector", "fault"], sort=False
    )
    return pd.DataFrame({key: summary(rows) for key, rows in groups}).T
