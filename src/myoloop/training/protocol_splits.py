"""The published protocols' splits. Each gives masks over the segments: true means tested on.

A repetition is never divided.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from myoloop._core.arrays import BoolArray, IntArray
from myoloop._core.errors import MyoloopError
from myoloop.segments import Segment


def repetition_numbers(segments: Sequence[Segment]) -> IntArray:
    """One number per repetition, counted in order of appearance."""
    seen: dict[tuple[str, str, int], int] = {}
    return np.array(
        [seen.setdefault((s.label, s.session, s.repetition), len(seen)) for s in segments]
    )


def stratified_folds(segments: Sequence[Segment], n_folds: int, seed: int) -> list[BoolArray]:
    """Each label's repetitions, shuffled and dealt to the folds. A fold may be empty."""
    numbers, rng = repetition_numbers(segments), np.random.default_rng(seed)
    dealt = np.concatenate([rng.permutation(own) for own in _by_label(segments, numbers)])
    first = rng.integers(n_folds)
    return [np.isin(numbers, dealt[(first + fold) % n_folds :: n_folds]) for fold in range(n_folds)]


def random_splits(
    segments: Sequence[Segment], test_share: float, repeats: int, seed: int
) -> list[BoolArray]:
    """Draw ``test_share`` of each label's repetitions, at least one and never all, many times."""
    numbers, rng = repetition_numbers(segments), np.random.default_rng(seed)
    draws = [
        [
            rng.choice(own, np.clip(round(test_share * len(own)), 1, len(own) - 1), replace=False)
            for own in _by_label(segments, numbers)
        ]
        for _ in range(repeats)
    ]
    return [np.isin(numbers, np.concatenate(draw)) for draw in draws]


def later_half(segments: Sequence[Segment]) -> BoolArray:
    """The second half of each label's repetitions. An odd one goes to the first."""
    numbers = repetition_numbers(segments)
    later = [own[(len(own) + 1) // 2 :] for own in _by_label(segments, numbers)]
    return np.isin(numbers, np.concatenate(later))


def subject_folds(subjects: Sequence[str], n_folds: int, seed: int) -> list[BoolArray]:
    """Whole subjects, shuffled and dealt to the folds. ``subjects`` has one entry per segment."""
    names = list(dict.fromkeys(subjects))
    if len(names) < n_folds:
        raise MyoloopError(
            f"{n_folds} folds by subject need at least {n_folds} subjects, and there are "
            f"{len(names)}. Add subjects, or lower folds.",
            "too_little_data",
        )
    dealt = np.random.default_rng(seed).permutation(names)
    return [np.isin(subjects, dealt[fold::n_folds]) for fold in range(n_folds)]


def _by_label(segments: Sequence[Segment], numbers: IntArray) -> Iterator[IntArray]:
    labels = np.array([segment.label for segment in segments])
    for label in dict.fromkeys(labels.tolist()):
        own = np.unique(numbers[labels == label])
        if len(own) < 2:
            raise MyoloopError(
                f"label {label!r} has one usable repetition, and a split needs two. Record more, "
                "or shorten the window or the trims.",
                "one_repetition",
            )
        yield own
