"""myoloop's default recipe on a study's split, to set beside the paper's method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.special import softmax

from myoloop._core.arrays import BoolArray
from myoloop.dsp import SignalSettings, design_front_end
from myoloop.segments import Device, Segment
from myoloop.studies.feature_rows import Rows, held_out_scores
from myoloop.training.recipes import DEFAULT_RECIPE


@dataclass(frozen=True)
class DefaultScore:
    """Accuracy per window, and per segment once its windows' probabilities are added up."""

    window: float
    segment: float


def filtered_rows(
    segments: Sequence[Segment], device: Device, tested: BoolArray, signal: SignalSettings
) -> Rows:
    """Windows of the raw ``segments``, behind filters chosen without the ``tested`` ones."""
    seen = [segment.samples for segment in compress(segments, ~tested)]
    front_end = design_front_end(seen, device.sample_rate_hz, signal, device.envelope)
    filtered = [replace(s, samples=front_end.apply(s.samples)) for s in segments]
    return Rows(filtered, device.sample_rate_hz, front_end.windowing)


def default_score(
    segments: Sequence[Segment], device: Device, splits: Iterable[BoolArray], signal: SignalSettings
) -> DefaultScore:
    """Train and test the default recipe on each split of the raw ``segments``, and pool."""
    recipe, by_window, by_segment = DEFAULT_RECIPE, [], []
    for tested in filter(np.any, splits):
        rows = filtered_rows(segments, device, tested, signal)
        test, X = tested[rows.owner], rows.features(recipe.features, tested)
        scores = held_out_scores(
            recipe.classifier, recipe.params, X, rows.y, test, groups=rows.owner
        )
        firsts = np.unique(rows.owner[test], return_index=True)[1]
        totals = np.add.reduceat(softmax(scores, axis=1), firsts)
        by_window.append(scores.argmax(axis=1) == rows.y[test])
        by_segment.append(totals.argmax(axis=1) == rows.y[test][firsts])
    return DefaultScore(*(float(np.concatenate(hits).mean()) for hits in (by_window, by_segment)))


def mean_score(scores: Sequence[DefaultScore]) -> DefaultScore:
    """The mean over subjects."""
    return DefaultScore(*np.mean([(s.window, s.segment) for s in scores], axis=0).tolist())
