"""Whether the labels fit the signal, change when it does, or name one movement twice."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from myoloop._core.arrays import FloatArray
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.ingest.layout.probes import Prober
from myoloop.ingest.levels import distance, label_levels, levels
from myoloop.recordings.names import natural
from myoloop.segments import SubjectData, movements_of

_LEAST_EXPLAINED = 0.25
_EDGE_S = 0.15
_MOST_LATE = 0.25
_DISTINCT = 0.5  # between nearer movements, a short piece could pass for either
_NEARER = 0.4
_NUMBERED = re.compile(r"(.*[^\W\d_])[ _\-.(]*\d+\)?")


def labels_fit(data: SubjectData) -> bool:
    """Whether the labels explain a fair share of how the training segments differ."""
    groups = defaultdict(list)
    for segment in movements_of(data.train):
        groups[segment.label].append(levels(segment.samples))
    every = np.concatenate(list(groups.values()))
    if len(every) <= len(groups):
        return True
    within = sum(len(own) * np.var(own, axis=0).sum() for own in groups.values())
    total = np.var(every, axis=0, ddof=1).sum()
    return bool(within / (len(every) - len(groups)) <= (1 - _LEAST_EXPLAINED) * total)


def late_share(subjects: Sequence[SubjectData]) -> float | None:
    """How often the signal at a change of label looks more like the other side of the change.

    ``subjects`` are untrimmed. The share is near 0 where takes were cut and joined, and near 1
    after a cue. It is the greater of the starts' and the ends', or ``None`` for too few changes.
    """
    starts, ends = [], []
    for data in subjects:
        edge = max(4, round(_EDGE_S * data.device.sample_rate_hz))
        usual = label_levels(data.train)
        rest = [usual[data.rest_label]] if data.rest_label else []
        for one, other in pairwise(data.train):
            if one.source == other.source and one.label != other.label:
                before, after = levels(one.samples), levels(other.samples)
                if distance(before, after) < _DISTINCT:
                    continue
                head, tail = levels(other.samples[:edge]), levels(one.samples[-edge:])
                if other.label != data.rest_label:
                    starts.append(_is_nearer(head, [before, *rest], after))
                ends.append(_is_nearer(tail, [after], before))
    return float(max(np.mean(starts), np.mean(ends))) if len(starts) >= 3 else None


def labels_are_on_time(subjects: Sequence[SubjectData]) -> bool:
    """Whether the signal changes with the label, so that there is nothing to trim."""
    share = late_share(subjects)
    return share is not None and share <= _MOST_LATE


def _is_nearer(piece: FloatArray, others: Sequence[FloatArray], own: FloatArray) -> bool:
    return min(distance(piece, other) for other in others) < distance(piece, own)


def numbered_twins(files: Sequence[MatchedFile], probe: Prober) -> dict[str, str]:
    """New names where labels such as fist, fist2 and fist (3) are one movement by their signal."""
    labels = sorted({file.label for file in files if file.label}, key=natural)
    stems = {label: found[1] for label in labels if (found := _NUMBERED.fullmatch(label))}
    if not stems:
        return {}
    own = {file.label: file.name for file in reversed(files) if file.subject == files[0].subject}
    usual = {label: p.levels for label in labels if label in own and (p := probe(own[label]))}
    alike = len({len(each) for each in usual.values()}) == 1
    return stems if alike and _are_one(usual, stems) else {}


def cycle(data: SubjectData) -> dict[str, str]:
    """New names where the numbers run on through several rounds of the same movements."""
    usual = label_levels(data.train)
    labels = sorted(usual, key=natural)
    if not all(map(str.isdecimal, labels)):
        return {}
    for period in range(2, len(labels) // 2 + 1):
        names = {label: labels[i % period] for i, label in enumerate(labels) if i >= period}
        if len(labels) % period == 0 and _are_one(usual, names):
            return names
    return {}


def _are_one(usual: Mapping[str, FloatArray], names: Mapping[str, str]) -> bool:
    """Whether the labels that would share a name are far nearer each other than the rest are."""
    same: list[float] = []
    apart: list[float] = []
    nearest = dict.fromkeys(usual, (np.inf, False))
    for one, other in combinations(usual, 2):
        gap = distance(usual[one], usual[other])
        shared = names.get(one, one).casefold() == names.get(other, other).casefold()
        (same if shared else apart).append(gap)
        for label in (one, other):
            nearest[label] = min(nearest[label], (gap, shared))
    if not (same and apart):
        return False
    beside_own = np.mean([nearest[label][1] for label in names if label in usual])
    return bool(np.mean(same) < _NEARER * np.median(apart) and beside_own >= 0.75)
