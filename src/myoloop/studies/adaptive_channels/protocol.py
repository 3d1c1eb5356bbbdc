"""Per subject: train on half of the contractions, and play the others with and without faults."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoloop._core.arrays import BoolArray, FloatArray, IntArray, Mask, Signal
from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.classifiers import make_classifier
from myoloop.classifiers.chain import Chain
from myoloop.decoding import Decoder, Recipe
from myoloop.health import FAULT_KINDS, Fault, HealthSettings, inject, paper_status
from myoloop.segments import Segment, SubjectData
from myoloop.studies.feature_rows import Rows, centred
from myoloop.studies.findings import progress
from myoloop.studies.settings import StudySettings
from myoloop.training.bundles import train_bundle
from myoloop.training.protocol_splits import later_half

Labels = NDArray[Any]
DATASET = "3dc"
RECIPE = Recipe(
    ("RMS", "VAR", "KURT"),
    "mlp",
    {"hidden": [50, 25], "activation": "tanh", "optimizer": "sgd", "learning_rate": 0.05}
    | {"epochs": 300, "batch_size": None},
)


@dataclass(frozen=True)
class Injection:
    """A fault from ``start`` to ``end``, as shares of the test. No ``channel`` draws one."""

    kind: str
    start: float = 0.0
    end: float = 1.0
    channel: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in FAULT_KINDS:
            raise unknown_name("fault kind", self.kind, FAULT_KINDS)
        if not 0 <= self.start < self.end <= 1:
            raise MyoloopError(f"a fault needs 0 <= start < end <= 1, got {self.start}, {self.end}")


@dataclass(frozen=True)
class Settings(StudySettings):
    """Give no ``faults`` for recordings that have real ones. ``health`` has the two thresholds."""

    faults: tuple[Injection, ...] = (
        Injection("saturation", 0.15, 0.6),
        Injection("detached", 0.4, 1.0),
    )
    health: HealthSettings = field(default_factory=lambda: HealthSettings(detector="paper"))


@dataclass(frozen=True, eq=False)
class Playback:
    """Accuracies per contraction, and the paper's ``status`` map, (n_contractions, n_channels)."""

    fixed: float
    adaptive: float
    default: float
    status: IntArray
    changes: int


@dataclass(frozen=True, eq=False)
class SubjectResults:
    """``injected`` marks the contractions and channels that a fault covers."""

    subject: str
    recorded: Playback
    faulty: Playback
    injected: BoolArray


def run(subjects: Sequence[SubjectData], settings: Settings) -> list[SubjectResults]:
    """Table II and the status maps."""
    return [_subject(data, n, settings) for n, data in progress(enumerate(subjects), "subjects")]


def _subject(data: SubjectData, number: int, settings: Settings) -> SubjectResults:
    rng, segments = np.random.default_rng([settings.seed, number]), (*data.train, *data.heldout)
    tested = later_half(segments)
    past = replace(data, train=tuple(compress(segments, ~tested)), heldout=())
    sequence = _shuffled(list(compress(segments, tested)), rng)
    decoder = Decoder(train_bundle(past, signal=settings.signal, seed=settings.seed), "local")
    networks = _Networks(past, settings)
    clean = np.concatenate([segment.samples for segment in sequence])
    edges = np.cumsum([0, *(len(segment.samples) for segment in sequence)])
    moving = np.array([segment.label != data.rest_label for segment in sequence])
    truth = np.array([segment.label for segment in sequence])[moving]

    def play(samples: Signal) -> Playback:
        heard = [
            replace(segment, samples=part)
            for segment, part in zip(sequence, np.split(samples, edges[1:-1]), strict=True)
        ]
        fixed, adaptive, status = networks.answers(list(compress(heard, moving)))
        default = _default_answers(decoder, heard)[moving]
        shares = [float(np.mean(answers == truth)) for answers in (fixed, adaptive, default)]
        changes = int(np.diff(status == 0, axis=0, prepend=True).any(axis=1).sum())
        return Playback(shares[0], shares[1], shares[2], status, changes)

    rate, faults = data.device.sample_rate_hz, []
    injected = np.zeros((len(sequence), data.device.n_channels), bool)
    drawn = np.resize(rng.permutation(data.device.n_channels), len(settings.faults)).tolist()
    for fault, spare in zip(settings.faults, drawn, strict=True):
        first = min(int(fault.start * len(sequence)), len(sequence) - 1)
        stop = max(int(fault.end * len(sequence)), first + 1)
        channel = spare if fault.channel is None else fault.channel
        faults.append(Fault(fault.kind, channel, edges[first] / rate, edges[stop] / rate))
        injected[first:stop, channel : channel + 1] = True
    recorded = play(clean)
    faulty = play(inject(clean, rate, faults, settings.seed)) if faults else recorded
    return SubjectResults(data.subject, recorded, faulty, injected[moving])


def _shuffled(segments: Sequence[Segment], rng: np.random.Generator) -> list[Segment]:
    """Round after round of the movements, each round in a random order."""
    rounds, keys = Counter[str](), []
    for segment in segments:
        rounds[segment.label] += 1
        keys.append(rounds[segment.label] + rng.random())
    totals = [rounds[segment.label] for segment in segments]
    return [segments[index] for index in np.argsort((np.array(keys) - 1) / totals)]


def _default_answers(decoder: Decoder, heard: Sequence[Segment]) -> Labels:
    """One stream with its detector and standby. Each segment gets its commonest answer."""
    stream = decoder.stream()
    votes = [Counter(d.raw_label for d in stream.push(segment.samples)) for segment in heard]
    return np.array([max(own, key=own.__getitem__, default=None) for own in votes], object)


class _Networks:
    """The paper's network for any set of channels, trained on the past when it is first needed."""

    def __init__(self, past: SubjectData, settings: Settings) -> None:
        self._rate, self._settings = past.device.sample_rate_hz, settings
        self._past = [s for s in past.train if s.label != past.rest_label]
        self._history = np.sqrt(np.mean(_rms(self._past) ** 2, axis=0))
        self._rest = _rest_rms(past)
        self._good = self._status(self._past) == 0

    def answers(self, heard: Sequence[Segment]) -> tuple[Labels, Labels, IntArray]:
        """The fixed and the adaptive network's labels, and the status map behind the latter."""
        segments = [replace(s, samples=centred(s.samples)) for s in (*self._past, *heard)]
        rows, test = Rows(segments, self._rate), np.arange(len(segments)) >= len(self._past)
        X, labels = rows.features(RECIPE.features, test), np.array(rows.labels)[rows.y]
        channel = np.array([column.channels[0] for column in rows.columns(RECIPE.features, test)])

        def fit(used: BoolArray, known: BoolArray) -> Chain:
            network = make_classifier(RECIPE.classifier, RECIPE.params, self._settings.seed)
            return network.fit(X[~test][known][:, used[channel]], labels[~test][known])

        @cache
        def answers_under(mask: Mask) -> Labels:
            used = np.array(mask)
            known = self._good[:, used].all(axis=1)
            if not used.any() or len(set(labels[~test][known])) < 2:
                return np.full(len(heard), None)
            return fit(used, known).predict(X[test][:, used[channel]])

        status = self._status(heard)
        adaptive = [answers_under(tuple(row == 0))[n] for n, row in enumerate(status)]
        fixed = fit(np.ones(status.shape[1], bool), np.ones(len(self._past), bool))
        return fixed.predict(X[test]), np.array(adaptive, object), status

    def _status(self, contractions: Sequence[Segment]) -> IntArray:
        return paper_status(_rms(contractions), self._rest, self._history, self._settings.health)


def _rms(segments: Sequence[Segment]) -> FloatArray:
    return np.array([centred(segment.samples).std(axis=0) for segment in segments])


def _rest_rms(past: SubjectData) -> FloatArray:
    """The median at rest; with no rest label, the level of the quietest 200 ms blocks."""
    if rests := [s for s in past.train if s.label == past.rest_label]:
        return np.median(_rms(rests), axis=0)
    size = round(0.2 * past.device.sample_rate_hz)
    blocks = [
        replace(s, samples=part)
        for s in past.train
        for part in np.array_split(s.samples, max(1, len(s.samples) // size))
    ]
    return np.quantile(_rms(blocks), 0.03, axis=0)
