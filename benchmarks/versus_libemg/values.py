"""Check every feature's values against LibEMG's.

Where myoloop differs on purpose, the check undoes that one difference, and the values must then
agree. docs/features.md gives the reasons.
"""

from collections.abc import Callable

import numpy as np

from benchmarks.versus_libemg import workload
from benchmarks.versus_libemg.peer import Peer
from benchmarks.versus_libemg.table import Row, print_table
from myoloop import extract_features
from myoloop._core.arrays import FloatArray, Signal
from myoloop.features import expand

TOLERANCE = 1e-3
"""Of the largest difference, as a share of that column's largest value."""

_LOOSER = dict.fromkeys(workload.QUADRATIC, 0.05)
_BAND_BY_BAND = ("DFTR", "WENG", "WV", "WWL", "WENT")
_PEER_WAMP_THRESHOLD = 0.002

Pair = tuple[FloatArray, FloatArray]


def compare(peer: Peer) -> list[Row]:
    lines, agreeing = [], 0
    for name in peer.about["features"]:
        signal = workload.signal(8 if name in workload.QUADRATIC else 100)
        note, check = _DELIBERATE.get(name, ("", _as_they_are))
        ours, theirs = check(peer, name, signal)
        gap = np.inf
        if ours.shape == theirs.shape:
            gap = (np.abs(ours - theirs).max(axis=0) / np.abs(theirs).max(axis=0)).max()
        agrees = bool(gap <= _LOOSER.get(name, TOLERANCE))
        agreeing += agrees
        lines.append((name, f"{gap:.1e}", "agrees" if agrees else "DIFFERS", note))
    title = f"Values against LibEMG {peer.about['version']}"
    print_table(title, ("Feature", "Largest relative gap", "", "Compared"), lines)
    groups = peer.about["groups"]
    same = sum(
        [spec.replace("AR(order=9)", "AR9") for spec in expand(group)] == members
        for group, members in groups.items()
    )
    return [
        _count("Features whose values agree", agreeing, len(lines)),
        _count("Groups with the same members", same, len(groups)),
    ]


def _count(measure: str, found: int, wanted: int) -> Row:
    return Row(measure, str(wanted), str(found), found, wanted, wanted, "{:.0f}")


def _ours(spec: str, signal: Signal) -> FloatArray:
    return extract_features(signal, spec, **workload.TIMES).astype(float)


def _theirs(peer: Peer, name: str, signal: FloatArray) -> FloatArray:
    values = peer.features([signal], [name], workload.WINDOWING)[name]
    if name in _BAND_BY_BAND:
        values = values.reshape(len(values), -1, signal.shape[1]).transpose(0, 2, 1)
    return values.reshape(len(values), -1)


def _as_they_are(peer: Peer, name: str, signal: Signal) -> Pair:
    return _ours(name, signal), _theirs(peer, name, signal)


def _without_ties(peer: Peer, name: str, signal: Signal) -> Pair:
    zigzag = 0.25 * (np.arange(len(signal), dtype=np.float32) % 2)  # the samples are whole numbers
    return _as_they_are(peer, name, signal + zigzag[:, None])


def _absolute_threshold(peer: Peer, name: str, signal: Signal) -> Pair:
    spec = f"{name}(threshold={_PEER_WAMP_THRESHOLD}, absolute=true)"
    return _ours(spec, signal), _theirs(peer, name, signal)


def _plus_one(peer: Peer, name: str, signal: Signal) -> Pair:
    return _ours(name, np.abs(signal) + 1), _theirs(peer, name, signal)


def _one_at_a_time(peer: Peer, name: str, signal: Signal) -> Pair:
    windowing, ours = workload.WINDOWING, _ours(name, signal)
    alone = [signal[windowing.span(w, w + 1), c : c + 1] for w, c in np.ndindex(ours.shape)]
    theirs = peer.features(alone, [name, "MOB"], windowing)
    return ours, (theirs[name] / theirs["MOB"]).reshape(ours.shape)


def _first_coefficient(peer: Peer, name: str, signal: Signal) -> Pair:
    ours, theirs = _as_they_are(peer, name, signal)
    return ours[:, ::4], theirs[:, ::4]


def _unit_variance(peer: Peer, name: str, signal: Signal) -> Pair:
    windowing, ours = workload.WINDOWING, _ours(name, signal)
    windows = [signal[windowing.span(w, w + 1)] for w in range(len(ours))]
    return ours, peer.features([w / w.std(axis=0) for w in windows], [name], windowing)[name]


_DELIBERATE: dict[str, tuple[str, Callable[[Peer, str, Signal], Pair]]] = {
    "SSC": ("with no two neighbouring samples equal", _without_ties),
    "WAMP": ("with LibEMG's absolute threshold", _absolute_threshold),
    "LD": ("with 1 added to the magnitudes, as LibEMG does", _plus_one),
    "COMP": ("with LibEMG's of one window and channel, over its MOB", _one_at_a_time),
    "CC": ("in the first coefficient", _first_coefficient),
    "SAMPEN": ("within 5%: the templates are counted differently", _as_they_are),
    "FUZZYEN": ("within 5%, on windows of unit variance", _unit_variance),
}
