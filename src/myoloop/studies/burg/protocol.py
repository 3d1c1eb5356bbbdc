"""Trim and centre each trial, pool the subjects, and cross-validate every set and classifier."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy.special import softmax

from myoloop._core.arrays import BoolArray, FloatArray, IntArray
from myoloop._core.errors import MyoloopError
from myoloop.classifiers import (
    CorrelationSelector,
    PCAProjection,
    Scaling,
    SequentialSelector,
    check_params,
)
from myoloop.dsp.onsets import active_span
from myoloop.segments import Segment, SubjectData
from myoloop.studies.burg import sets
from myoloop.studies.burg.best import TRIMMED, WHOLE, Best, best_recipe
from myoloop.studies.default_recipe import DefaultScore, default_score, mean_score
from myoloop.studies.feature_rows import Rows, centred, held_out_scores
from myoloop.studies.findings import progress
from myoloop.studies.settings import StudySettings
from myoloop.studies.sources import require_one_device, without_rest
from myoloop.training.protocol_splits import stratified_folds

DATASET = "uci-basic-hand"
_LEAST_SAMPLES = 64
_PCA_VARIANCE = 0.95  # WEKA's default


@dataclass(frozen=True)
class Settings(StudySettings):
    """``trim_ms`` is cut from each trial's start. ``classifiers`` are the tables' columns."""

    folds: int = 10
    trim_ms: Literal["onset"] | float = "onset"
    classifiers: dict[str, dict[str, Any]] = field(default_factory=lambda: sets.CLASSIFIERS)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("folds", 2, 100)
        if self.trim_ms != "onset":
            self._require("trim_ms", 0, 60_000)
        if not self.classifiers:
            raise MyoloopError("classifiers must have at least one entry")
        for entry in self.classifiers.values():
            check_params(*_name_and_params(entry))


@dataclass(frozen=True, eq=False)
class Results:
    """``probabilities`` are out of fold, by feature set and classifier."""

    labels: tuple[str, ...]
    y: IntArray
    probabilities: dict[tuple[str, str], FloatArray]
    widths: dict[str, float]
    best: Best
    default: DefaultScore


def run(subjects: Sequence[SubjectData], settings: Settings) -> Results:
    """Tables 4 to 6, the best recipe and the default one, all on the same folds."""
    require_one_device(subjects)
    rate = subjects[0].device.sample_rate_hz
    trials, whole = zip(*(_trials(without_rest(data), settings) for data in subjects), strict=True)
    splits = [
        stratified_folds(own, settings.folds, settings.seed + n) for n, own in enumerate(trials)
    ]
    folds = [np.concatenate(parts) for parts in zip(*splits, strict=True)]
    rows = _pooled(trials, rate)
    shape = (len(rows.y), len(rows.labels))
    probabilities: dict[tuple[str, str], FloatArray] = defaultdict(lambda: np.empty(shape))
    widths = defaultdict(list)
    fold_of = np.argmax(folds, axis=0)
    for test in progress(filter(np.any, folds), "folds"):
        for name, X in _feature_sets(rows, test, fold_of):
            widths[name].append(X.shape[1])
            for column, entry in settings.classifiers.items():
                scores = held_out_scores(
                    *_name_and_params(entry), X, rows.y, test, seed=settings.seed
                )
                probabilities[name, column][test] = softmax(scores, axis=1)
    people = np.repeat(np.arange(len(trials)), list(map(len, trials)))
    best = best_recipe({TRIMMED: rows, WHOLE: _pooled(whole, rate)}, people, fold_of)
    signal = replace(settings.signal, step_ms=settings.signal.window_ms)
    default = [
        default_score(own, data.device, split, signal)
        for own, data, split in progress(
            zip(trials, subjects, splits, strict=True), "default recipe"
        )
    ]
    sizes = {name: float(np.median(found)) for name, found in widths.items()}
    return Results(rows.labels, rows.y, dict(probabilities), sizes, best, mean_score(default))


def _name_and_params(entry: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    return entry.get("name", ""), {key: value for key, value in entry.items() if key != "name"}


def _pooled(trials: Sequence[Sequence[Segment]], sample_rate_hz: float) -> Rows:
    pooled = [replace(trial, samples=centred(trial.samples)) for own in trials for trial in own]
    return Rows(pooled, sample_rate_hz)


def _trials(data: SubjectData, settings: Settings) -> tuple[list[Segment], list[Segment]]:
    """The trials that are long enough, trimmed and whole."""
    rate, trials, whole = data.device.sample_rate_hz, [], []
    for trial in (*data.train, *data.heldout):
        if settings.trim_ms == "onset":
            start = active_span(trial.samples, rate).start
        else:
            start = round(settings.trim_ms * rate / 1000)
        if len(trial.samples) - start >= _LEAST_SAMPLES:
            trials.append(replace(trial, samples=trial.samples[start:]))
            whole.append(trial)
    if not trials:
        raise MyoloopError(
            f"subject {data.subject}: no trial has {_LEAST_SAMPLES} samples left after trim_ms",
            "too_little_data",
        )
    return trials, whole


def _feature_sets(
    rows: Rows, test: BoolArray, groups: IntArray
) -> Iterator[tuple[str, FloatArray]]:
    """Each set's features for all rows. Whatever is learnt is learnt outside ``test``."""
    for name, specs in sets.PLAIN.items():
        yield name, rows.features(specs, test)
    X, columns = rows.features(sets.X, test), rows.columns(sets.X, test)
    for name, picks in sets.PUBLISHED.items():
        yield name, X[:, sets.published_columns(picks, columns)]
    X = Scaling().fit(X[~test]).transform(X)
    methods = {
        "PC": PCAProjection(_PCA_VARIANCE),
        "CFS": CorrelationSelector(),
        "Plus 2, take away 1": SequentialSelector(plus=2, minus=1),
        "Forward": SequentialSelector(plus=1, minus=0),
    }
    for name, method in methods.items():
        yield name, method.fit(X[~test], rows.y[~test], groups[~test]).transform(X)
