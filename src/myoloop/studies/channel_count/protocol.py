"""Per subject and window: train on half of the repetitions, and try every small set of channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations, islice
from math import comb

import numpy as np
from scipy.special import softmax

from myoloop._core.arrays import BoolArray, FloatArray, IntArray
from myoloop._core.errors import MyoloopError
from myoloop.classifiers.base import inner_folds
from myoloop.decoding import Recipe
from myoloop.dsp import SignalSettings
from myoloop.segments import Segment, SubjectData
from myoloop.studies.default_recipe import default_score, filtered_rows
from myoloop.studies.feature_rows import held_out_scores
from myoloop.studies.findings import progress
from myoloop.studies.settings import StudySettings
from myoloop.studies.sources import require_one_device
from myoloop.training.channel_selection import Channels, forward_channels
from myoloop.training.protocol_splits import later_half, repetition_numbers
from myoloop.training.roc import multiclass_auc

DATASET = "biopatrec-lower-limb"
RECIPE = Recipe(("MAV", "ZC", "WL", "SSC"), "svm", {"kernel": "linear", "project": "pca"})
MAX_SUBSETS = 3000
_INNER_FOLDS = 5


@dataclass(frozen=True)
class Settings(StudySettings):
    """``signal`` is the paper's filters here, and the window at which electrodes are advised.

    A subject is advised the fewest channels that validate within ``tolerance_points`` of all.
    """

    signal: SignalSettings = field(
        default_factory=lambda: SignalSettings(250, 250, (10, 500), "auto", "elliptic")
    )
    windows_ms: tuple[float, ...] = (250, 500, 1000)
    max_channels: int = 4
    tolerance_points: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("windows_ms", 10, 60_000)
        self._require("max_channels", 1, 256)
        self._require("tolerance_points", 0, 100)


@dataclass(frozen=True)
class Advice:
    """Channels chosen on the training half alone, and their and all channels' test accuracy."""

    subject: str
    channels: Channels
    accuracy: float
    all_channels: float


@dataclass(frozen=True, eq=False)
class Results:
    """The arrays have the shape (n_subjects, n_windows). ``forward`` lists Table 3's steps."""

    channel_names: tuple[str, ...]
    sample_rate_hz: float
    accuracy: dict[Channels, FloatArray]
    auc: dict[Channels, FloatArray]
    forward: list[Channels]
    advice: list[Advice]
    default: FloatArray


@dataclass(frozen=True, eq=False)
class _Problem:
    """One subject's rows at one window size."""

    X: FloatArray
    y: IntArray
    channel: IntArray
    groups: IntArray
    test: BoolArray

    def score(self, channels: Channels) -> tuple[float, float]:
        """Accuracy and multi-class ROC area on the test rows."""
        scores, truth = self.scores(channels), self.y[self.test]
        return np.mean(scores.argmax(axis=1) == truth), multiclass_auc(
            truth, softmax(scores, axis=1)
        )

    def scores(self, channels: Channels) -> FloatArray:
        X = self.X[:, np.isin(self.channel, channels)]
        return held_out_scores(RECIPE.classifier, RECIPE.params, X, self.y, self.test)


def run(subjects: Sequence[SubjectData], settings: Settings) -> Results:
    """Tables 1 to 3, and each subject's advice."""
    require_one_device(subjects)
    device = subjects[0].device
    n, most = device.n_channels, min(settings.max_channels, device.n_channels)
    if (count := sum(comb(n, size) for size in range(1, most + 1))) > MAX_SUBSETS:
        raise MyoloopError(
            f"{n} channels have {count} subsets of up to {most}, and the limit is {MAX_SUBSETS}. "
            "Lower max_channels."
        )
    subsets = [s for size in range(1, most + 1) for s in combinations(range(n), size)]
    subsets += [tuple(range(n))] * (most < n)
    scores, advice, default = [], [], []
    for data in progress(subjects, "subjects"):
        segments = _with_rest_in_proportion(data)
        tested = later_half(segments)
        signals = [replace(settings.signal, window_ms=ms) for ms in settings.windows_ms]
        problems = [_problem(data, segments, tested, signal) for signal in signals]
        scores.append([[problem.score(subset) for subset in subsets] for problem in problems])
        advice.append(_advise(data, _problem(data, segments, tested, settings.signal), settings))
        usual = [SignalSettings(signal.window_ms, signal.step_ms) for signal in signals]
        default.append([default_score(segments, data.device, [tested], s).window for s in usual])
    accuracy, auc = (dict(zip(subsets, m, strict=True)) for m in np.transpose(scores, (3, 2, 0, 1)))
    forward = list(islice(forward_channels(lambda subset: auc[subset].mean(), n), most))
    return Results(
        device.channel_names,
        device.sample_rate_hz,
        accuracy,
        auc,
        forward,
        advice,
        np.array(default),
    )


def _with_rest_in_proportion(data: SubjectData) -> list[Segment]:
    """Rest is one class like the others in the paper, but cued recordings rest after every move."""
    segments = [*data.train, *data.heldout]
    rests = [s for s in segments if s.label == data.rest_label]
    moves = [s for s in segments if s.label != data.rest_label]
    usual = max(Counter(s.label for s in moves).values())
    rests.sort(key=lambda s: (s in data.heldout, s.session, s.repetition))
    kept = {int((n + 0.5) * len(rests) / usual) for n in range(usual)}
    return moves + [rest for index, rest in enumerate(rests) if index in kept]


def _problem(
    data: SubjectData, segments: Sequence[Segment], tested: BoolArray, signal: SignalSettings
) -> _Problem:
    rows = filtered_rows(segments, data.device, tested, signal)
    test = tested[rows.owner]
    if min(len(np.unique(rows.y[side])) for side in (test, ~test)) < 2:
        raise MyoloopError(
            f"subject {data.subject}: too few stretches last {signal.window_ms:g} ms. "
            "Shorten windows_ms or the trims.",
            "too_little_data",
        )
    channel = np.array([column.channels[0] for column in rows.columns(RECIPE.features, tested)])
    groups = repetition_numbers(segments)[rows.owner]
    return _Problem(rows.features(RECIPE.features, tested), rows.y, channel, groups, test)


def _advise(data: SubjectData, problem: _Problem, settings: Settings) -> Advice:
    train = ~problem.test
    X, y, groups = problem.X[train], problem.y[train], problem.groups[train]
    lone = min(len(np.unique(groups[y == label])) for label in np.unique(y)) < 2
    folds = inner_folds(y, None if lone else groups, _INNER_FOLDS)
    inner = [_Problem(X, y, problem.channel, groups, folds == fold) for fold in np.unique(folds)]

    @cache
    def validated(channels: Channels) -> float:
        return sum((p.scores(channels).argmax(axis=1) == y[p.test]).sum() for p in inner) / len(y)

    everything = tuple(range(data.device.n_channels))
    enough = validated(everything) - settings.tolerance_points / 100
    chosen = next(c for c in forward_channels(validated, len(everything)) if validated(c) >= enough)
    return Advice(data.subject, chosen, problem.score(chosen)[0], problem.score(everything)[0])
