"""Search the ring's placements for the one that explains the stretches, and for its rival."""

from dataclasses import replace

import numpy as np

from myoloop._core.arrays import BoolArray
from myoloop.training.adaptation.explanation import Explanation, explain, first_fits
from myoloop.training.adaptation.patterns import Patterns
from myoloop.training.adaptation.stretches import Stretches
from myoloop.training.calibration.alignment import Placement, placements

TURNED = 0.75
"""From this many electrode spacings on, the ring counts as turned."""

_MOST_EXPLAINED = 32
_RIVAL_APART = 1.0  # electrode spacings: nearer placements are the same explanation
_TURNED_WITHIN = 20.0  # in log likelihood, on each side of the moment


def search_placements(
    patterns: Patterns, stretches: Stretches, present: Placement, ring: bool
) -> tuple[Stretches, Explanation, Explanation | None]:
    """The stretches since the ring last turned, their best explanation, and its best rival."""
    if not ring:
        return stretches, explain(patterns, stretches, Placement()), None
    later = stretches.select(_since_last_turn(patterns, stretches, present))
    best, rival = _best_two(patterns, later)
    has_turned = best.placement.apart(present, len(patterns.finder.usable)) >= TURNED
    if has_turned or len(later) == len(stretches):
        return later, best, rival
    return stretches, *_best_two(patterns, stretches)


def _best_two(patterns: Patterns, stretches: Stretches) -> tuple[Explanation, Explanation | None]:
    """The best explanation to a quarter of a spacing, and the best that is really another."""
    n_channels = len(patterns.finder.usable)
    options = placements(n_channels, 2)
    options.sort(key=lambda option: -first_fits(patterns, stretches, option).sum())
    tried = [explain(patterns, stretches, option) for option in options[:_MOST_EXPLAINED]]
    near = max(tried, key=_evidence).placement
    for nudge in (-0.25, 0.25):
        tried.append(explain(patterns, stretches, replace(near, rotation=near.rotation + nudge)))
    best = max(tried, key=_evidence)
    rivals = [e for e in tried if e.placement.apart(best.placement, n_channels) > _RIVAL_APART]
    return best, max(rivals, key=_evidence, default=None)


def _since_last_turn(patterns: Patterns, stretches: Stretches, present: Placement) -> BoolArray:
    """All stretches, unless the early ones fit the ``present`` placement and later ones another."""
    n_channels = len(patterns.finder.usable)
    others = [p for p in placements(n_channels, 2) if p.apart(present, n_channels) >= TURNED]
    staying = first_fits(patterns, stretches, present)
    gains = np.array([first_fits(patterns, stretches, other) - staying for other in others])
    after = np.cumsum(gains[:, ::-1], axis=1)[:, ::-1]
    other, first = np.unravel_index(after.argmax(), after.shape)
    has_turned = min(after[other, first], -gains[other, :first].sum()) > _TURNED_WITHIN
    return np.arange(len(stretches)) >= (first if has_turned else 0)


def _evidence(explanation: Explanation) -> float:
    return explanation.evidence
