"""Cutting a movement that was recorded once into pieces, so that it can be learnt and scored."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from myoloop.recordings.names import fold, listing
from myoloop.segments import Segment

_PIECES = (4, 3, 2)  # of any of these counts, the usual split holds out just the last
_FEWEST_WINDOWS = 2
_GAP_SHARE = 0.03


def cut_single_takes(
    segments: Sequence[Segment], window: int, holdout: Mapping[str, Sequence[str]]
) -> tuple[list[Segment], list[str]]:
    """The segments with each lone repetition cut up, and a warning if there was one.

    ``window`` is in samples. A take that is too short, or that ``holdout`` names, stays whole.
    """
    by_label = defaultdict(list)
    for segment in segments:
        by_label[fold(segment.label)].append(segment)
    pieces: dict[Segment, list[Segment]] = {}
    for own in by_label.values():
        named = holdout and all(
            fold(getattr(own[0], field)) in map(fold, values) for field, values in holdout.items()
        )
        if len({(s.session, s.repetition) for s in own}) == 1 and not named:
            pieces |= _pieces(own, window)
    if not pieces:
        return list(segments), []
    warning = (
        f"there is only one take of {listing(dict.fromkeys(s.label for s in pieces))}. Each is cut "
        "into pieces with gaps between them, and a score within one take is higher than the "
        "wearer will get. Record each movement several times."
    )
    return [piece for segment in segments for piece in pieces.get(segment, [segment])], [warning]


def _pieces(take: Sequence[Segment], window: int) -> dict[Segment, list[Segment]]:
    """What becomes of each of the take's unbroken stretches."""
    total = sum(len(segment.samples) for segment in take)
    gap = max(window, round(_GAP_SHARE * total))
    count = next((n for n in _PIECES if (total + gap) // n - gap >= _FEWEST_WINDOWS * window), None)
    if count is None:
        return {}
    stride, offset, found = (total + gap) // count, 0, {}
    for segment in take:
        parts = (
            segment.samples[max(0, start - offset) : max(0, start + stride - gap - offset)]
            for start in range(0, count * stride, stride)
        )
        found[segment] = [
            replace(segment, samples=part, repetition=number)
            for number, part in enumerate(parts, start=1)
            if len(part) >= window
        ]
        offset += len(segment.samples)
    return found
