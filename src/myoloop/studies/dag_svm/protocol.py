"""Per subject: active segments, 27 feature types, LDA, the (c, g) grid, and five classifiers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from time import process_time
from typing import Literal

import numpy as np

from myoloop._core.arrays import IntArray
from myoloop.classifiers import SVM, LDAProjection, Scaling
from myoloop.dsp import Windowing
from myoloop.dsp.onsets import active_span
from myoloop.segments import Segment, SubjectData
from myoloop.studies.default_recipe import DefaultScore, default_score
from myoloop.studies.feature_rows import Rows, centred
from myoloop.studies.findings import progress
from myoloop.studies.settings import StudySettings
from myoloop.studies.sources import without_rest
from myoloop.training.protocol_splits import random_splits, repetition_numbers
from myoloop.training.roc import confusion_counts

DATASET = "uci-basic-hand"
FEATURES = ("HU27",)
METHODS = {
    "one-vs-rest": {"strategy": "ovr"},
    "one-vs-one": {"strategy": "ovo"},
    "DAG euc1": {"strategy": "dag", "order": "euc1"},
    "DAG euc2": {"strategy": "dag", "order": "euc2"},
    "DAG err": {"strategy": "dag", "order": "err"},
}
_LEAST_TRIALS, _PIECE_MS = 6, 500
_ROUNDING_S = 0.2
_TIMED_ROWS = 2000


@dataclass(frozen=True)
class Settings(StudySettings):
    """``window_ms`` of null makes each active segment one row, as in the paper. ``"auto"`` does
    that given six repetitions per movement, and else takes 500 ms windows, half overlapping.
    """

    repeats: int = 10
    test_share: float = 0.1
    window_ms: Literal["auto"] | float | None = "auto"
    c: tuple[float, ...] = (0.25, 1, 4, 16, 64, 256)
    g: tuple[float, ...] = (0.0001, 0.0005, 0.002, 0.008, 0.03, 0.12, 0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("repeats", 1, 1000)
        self._require("test_share", 0.01, 0.9)
        self._require("c", 1e-9, 1e9)
        self._require("g", 1e-9, 1e9)
        if self.window_ms not in ("auto", None):
            self._require("window_ms", 10, 60_000)


@dataclass(frozen=True, eq=False)
class SubjectResults:
    """By method: the summed ``confusion``, and mean CPU seconds to order and to classify a row."""

    subject: str
    labels: tuple[str, ...]
    whole: bool
    confusion: dict[str, IntArray]
    seconds: dict[str, tuple[float, float]]
    grid_points: list[tuple[float, float]]
    default: DefaultScore


def run(subjects: Sequence[SubjectData], settings: Settings) -> list[SubjectResults]:
    """Table 1, Table 2 and Figure 5."""
    return [_subject(without_rest(data), settings) for data in progress(subjects, "subjects")]


def _active(segment: Segment, sample_rate_hz: float) -> Segment:
    """Long ones lose a little at the end: the features of equal lengths are computed together."""
    samples = segment.samples[active_span(segment.samples, sample_rate_hz)]
    unit = max(1, round(_ROUNDING_S * sample_rate_hz))
    spare = len(samples) % unit if len(samples) > 10 * unit else 0
    return replace(segment, samples=samples[: len(samples) - spare])


def _subject(data: SubjectData, settings: Settings) -> SubjectResults:
    rate = data.device.sample_rate_hz
    active = [_active(segment, rate) for segment in (*data.train, *data.heldout)]
    repetitions, window_ms = repetition_numbers(active), settings.window_ms
    if window_ms == "auto":
        enough = repetitions.max() + 1 >= _LEAST_TRIALS * len({s.label for s in active})
        window_ms = None if enough else _PIECE_MS
    windowing = None if window_ms is None else Windowing.from_ms(rate, window_ms, window_ms / 2)
    rows = Rows([replace(s, samples=centred(s.samples)) for s in active], rate, windowing)
    splits = random_splits(active, settings.test_share, settings.repeats, settings.seed)
    k, grid_points = len(rows.labels), []
    confusion: dict[str, IntArray] = {name: np.zeros((k, k), int) for name in METHODS}
    seconds = defaultdict(list)
    for tested in splits:
        test, X = tested[rows.owner], rows.features(FEATURES, tested)
        y, groups = rows.y[~test], repetitions[rows.owner][~test]
        for step in (Scaling(), LDAProjection()):
            X = step.fit(X[~test], y).transform(X)
        searched = SVM(c=settings.c, g=settings.g).fit(X[~test], y, groups)
        grid_points.append((searched.c_, searched.g_))
        for name, method in METHODS.items():
            svm = SVM(c=searched.c_, g=searched.g_).set_params(**method).fit(X[~test], y, groups)
            confusion[name] += confusion_counts(rows.y[test], svm.predict(X[test]), k)
            many, started = np.resize(X[test], (_TIMED_ROWS, X.shape[1])), process_time()
            svm.exported_.scores(many)
            seconds[name].append((svm.order_seconds_, (process_time() - started) / _TIMED_ROWS))
    length = settings.signal.window_ms if window_ms is None else window_ms
    signal = replace(settings.signal, window_ms=length, step_ms=length / (2 if windowing else 1))
    return SubjectResults(
        data.subject,
        rows.labels,
        windowing is None,
        confusion,
        {name: tuple(np.mean(found, axis=0).tolist()) for name, found in seconds.items()},
        grid_points,
        default_score(active, data.device, splits, signal),
    )
