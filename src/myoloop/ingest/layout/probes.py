"""Reading a few of a folder's files, to see what changes along with each part of the path."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from myoloop._core.arrays import FloatArray, IntArray
from myoloop.ingest.levels import distance, levels
from myoloop.recordings.recording import Recording
from myoloop.recordings.table import run_starts

_MOST_VALUES = 24
_QUIET, _VERY_QUIET = np.log([2.5, 3.5])


@dataclass(frozen=True, eq=False)
class Probe:
    """What one file holds, in brief."""

    levels: FloatArray
    n_samples: int
    labels: frozenset[str]
    repeats: bool
    """Whether its labels come round more than once."""
    own_fields: frozenset[str]
    """The fields that take several values inside it."""


Prober = Callable[[str], Probe | None]
"""Probes a file by its relative name. ``None`` if it can't be read."""


@dataclass(frozen=True)
class Change:
    """How two files usually differ when one part of their paths does."""

    distance: float | None = None
    other_labels: bool = False
    same_length: bool = False


def probe_of(recording: Recording) -> Probe:
    """The little that has to be remembered of ``recording``."""
    several = frozenset(role for role, coded in recording.fields.items() if len(coded.names) > 1)
    names, repeats = frozenset[str](), False
    if labels := recording.fields.get("label"):
        names = frozenset(recording.label_scope + name for name in labels.names)
        codes = labels.codes[np.union1d(run_starts(labels.codes), recording.breaks).astype(int)]
        counts = np.unique(codes[codes >= 0], return_counts=True)[1]
        repeats = len(counts) > 1 and bool(np.median(counts) >= 2)
    return Probe(levels(recording.samples), recording.n_samples, names, repeats, several)


def spread(names: Sequence[str], most: int) -> list[str]:
    """At most ``most`` of the names, from first to last."""
    places = np.unique(np.linspace(0, len(names) - 1, min(most, len(names))).round())
    return [names[int(place)] for place in places]


def changes(codes: IntArray, names: Sequence[str], probe: Prober, n_pairs: int) -> list[Change]:
    """For each column of ``codes`` (files x parts), from pairs of files that differ in it alone."""
    rng = np.random.default_rng(0)
    anchors = rng.permutation(len(names))[:n_pairs]
    found = []
    for part in range(codes.shape[1]):
        pairs = []
        for row in anchors:
            others = _nearest(codes, row, part, codes[:, part] != codes[row, part])
            one, other = probe(names[row]), probe(names[rng.choice(others)])
            if one and other and len(one.levels) == len(other.levels):
                pairs.append((one, other))
        found.append(_change(pairs) if pairs else Change())
    return found


def _nearest(codes: IntArray, row: int, part: int, among: np.ndarray) -> IntArray:
    """The rows ``among`` those marked that are most like ``row`` in the parts other than ``part``.

    A part with few values counts for more, since it is the likelier to be a subject or a label.
    """
    weights = 1 + 1 / (1 + codes.max(axis=0))
    weights[part] = 0
    unlike = np.where(among, (codes != codes[row]) @ weights, np.inf)
    return np.flatnonzero(unlike == unlike.min())


def _change(pairs: Sequence[tuple[Probe, Probe]]) -> Change:
    other_labels = [len(a.labels & b.labels) < 0.7 * len(a.labels | b.labels) for a, b in pairs]
    return Change(
        float(np.median([distance(a.levels, b.levels) for a, b in pairs])),
        2 * sum(other_labels) > len(pairs),
        all(abs(a.n_samples - b.n_samples) <= 0.01 * a.n_samples for a, b in pairs),
    )


def rest_points(codes: IntArray, part: int, names: Sequence[str], probe: Prober) -> float:
    """Points for being the label, if one value of the part is far quieter than most.

    A subject with weak signal is quiet too, so it counts for more if all channels are evenly quiet.
    """
    n_values = int(codes[:, part].max()) + 1
    if n_values > _MOST_VALUES:
        return 0
    seen = defaultdict(list)
    anchors = np.random.default_rng(0).permutation(len(names))[:3]
    for row in anchors:
        rows = (_nearest(codes, row, part, codes[:, part] == v)[0] for v in range(n_values))
        found = [each.levels for other in rows if (each := probe(names[other]))]
        if len(found) == n_values and len(set(map(len, found))) == 1:
            loudness, spreads = np.mean(found, axis=1), np.std(found, axis=1)
            quiet, *others = np.argsort(loudness).tolist()
            lead = np.median(loudness[others]) - loudness[quiet]
            seen[quiet].append((lead, spreads[quiet] - 0.7 * np.median(spreads[others])))
    usual = max(seen.values(), key=len, default=[])
    if 2 * len(usual) <= len(anchors):
        return 0
    lead, unevenness = np.mean(usual, axis=0)
    return 4 if lead > _QUIET and unevenness < 0 else 3 if lead > _VERY_QUIET else 0
