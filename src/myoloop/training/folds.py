"""Validation folds by repetition. Overlapping windows never fall on both sides."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoloop._core.arrays import IntArray
from myoloop.segments import Segment


def repetition_folds(segments: Sequence[Segment], n_folds: int) -> IntArray:
    """The fold of each segment. Each label's repetitions are dealt, in order, into blocks.

    Neighbours stay together, because they resemble each other more than later use will. There
    are fewer than ``n_folds`` folds when the labels have fewer repetitions than that.
    """
    repetitions = _repetitions(segments)
    typical = int(np.median([len(found) for found in repetitions.values()]))
    n_folds = max(2, min(n_folds, typical))
    return np.array(
        [
            repetitions[s.label].index((s.session, s.repetition))
            * n_folds
            // len(repetitions[s.label])
            for s in segments
        ]
    )


def halve_lone_repetitions(segments: Sequence[Segment]) -> list[tuple[int, Segment]]:
    """Cut a label that has one repetition into an early and a late one, so it can be validated.

    Returns each piece with the index of the segment that it came from.
    """
    repetitions = _repetitions(segments)
    pieces = []
    for index, segment in enumerate(segments):
        if len(repetitions[segment.label]) > 1:
            pieces.append((index, segment))
            continue
        for number, samples in enumerate(np.array_split(segment.samples, 2)):
            pieces.append((index, replace(segment, samples=samples, repetition=number)))
    return pieces


def _repetitions(segments: Sequence[Segment]) -> dict[str, list[tuple[str, int]]]:
    found: dict[str, set[tuple[str, int]]] = defaultdict(set)
    for segment in segments:
        found[segment.label].add((segment.session, segment.repetition))
    return {label: sorted(keys) for label, keys in found.items()}
