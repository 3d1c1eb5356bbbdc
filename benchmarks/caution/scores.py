"""Figures for what the hand did, from any decider's answers."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks.caution.deciders import Decider
from benchmarks.caution.situations import Takes, Trial
from myoloop._core.arrays import Arrays
from myoloop.decoding.decision import STREAM_FAULTS
from myoloop.dsp import SignalSettings, Windowing
from myoloop.training.examples import label_order

_UNTAUGHT = -2

Figures = dict[str, float]


def score(trial: Trial, decider: Decider, signal: SignalSettings) -> dict[str, Figures]:
    """The figures of each kind of stream in ``trial``."""
    data, labels = trial.data, label_order(trial.data.train)
    windowing = Windowing.from_ms(data.device.sample_rate_hz, signal.window_ms, signal.step_ms)
    played = [
        (name, takes, samples)
        for name, streams in trial.streams.items()
        for takes in streams
        if len(samples := np.concatenate([take.samples for take in takes])) >= windowing.length
    ]
    decided = decider(data, [samples for *_, samples in played], signal)
    found: dict[str, list[Arrays]] = defaultdict(list)
    start = 0
    for name, takes, samples in played:
        rows = slice(start, start := start + windowing.count(len(samples)))
        own = {key: values[rows] for key, values in decided.items()}
        found[name].append(own | _truth(takes, own, labels, data.rest_label, windowing))
    rest, step_min = labels.index(data.rest_label or ""), signal.step_ms / 60_000
    return {
        name: _figures({k: np.concatenate([p[k] for p in parts]) for k in parts[0]}, rest, step_min)
        for name, parts in found.items()
    }


def _truth(
    takes: Takes, own: Arrays, labels: Sequence[str], rest: str | None, windowing: Windowing
) -> Arrays:
    """A window has the label of its last sample. A missed movement's delay is its length."""
    edges = np.cumsum([0, *(len(take.samples) for take in takes)])
    ends = windowing.length + windowing.step * np.arange(len(own["hand"]))
    take = np.searchsorted(edges, ends) - 1
    codes = np.array([labels.index(t.label) if t.label in labels else _UNTAUGHT for t in takes])
    delays = [
        min(ends[(take == n) & (own["hand"] == codes[n])], default=edges[n + 1]) - edges[n]
        for n in range(1, len(takes))
        if takes[n - 1].label == rest
    ]
    return {
        "truth": codes[take],
        "inside": ends - windowing.length >= edges[take],
        "changed": np.diff(own["hand"], prepend=-1) != 0,
        "delays": np.array(delays) * 1000 / windowing.sample_rate_hz,
    }


def _figures(windows: Arrays, rest: int, step_min: float) -> Figures:
    truth, hand, inside = windows["truth"], windows["hand"], windows["inside"]
    moves = (hand >= 0) & (hand != rest)
    wrong, right = moves & (hand != truth), windows["answers"] == truth
    shares = {
        "right": right[inside],
        "rest right": right[inside & (truth == rest)],
        "wrong movement": wrong[inside],
        "movement made": (hand == truth)[inside & (truth >= 0) & (truth != rest)],
        "hand moves": moves[inside & (truth == _UNTAUGHT)],
        "moves at rest": moves[inside & (truth == rest)],
    }
    if "reasons" in windows:
        shares["stream blamed"] = np.isin(windows["reasons"], list(STREAM_FAULTS))
        shares["channels masked"] = windows["masked"][inside]
    figures = {name: 100 * float(each.mean()) for name, each in shares.items() if len(each)}
    figures["false starts a minute"] = (wrong & windows["changed"]).mean() / step_min
    if len(windows["delays"]):
        figures["median delay, ms"] = float(np.median(windows["delays"]))
    return figures
