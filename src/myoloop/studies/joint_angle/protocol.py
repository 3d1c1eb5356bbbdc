"""Scale and window the recordings, and try seven feature combinations on folds by subject."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, compress
from typing import Any, Literal

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray
from myoloop._core.errors import MyoloopError
from myoloop.classifiers import MLP, Scaling
from myoloop.dsp import SignalSettings, Windowing
from myoloop.ingest.splitting import split_segments
from myoloop.segments import Segment, SubjectData
from myoloop.studies.default_recipe import default_score
from myoloop.studies.feature_rows import Rows, held_out_scores
from myoloop.studies.findings import progress
from myoloop.studies.joint_angle.positions import read_positions
from myoloop.studies.settings import StudySettings
from myoloop.studies.sources import Source, require_one_device
from myoloop.training.protocol_splits import subject_folds

DATASET = "uci-lower-limb"
_GROUPS = {
    "Time": ("RMS", "MAV", "ZC", "IEMG", "SSI"),
    "AR": ("AR(order=6, method=levinson)",),
    "DWT": ("DWT",),
}
SCENARIOS = {
    " + ".join(names): tuple(spec for name in names for spec in _GROUPS[name])
    for size in (1, 2, 3)
    for names in combinations(_GROUPS, size)
}
KERNELS: dict[str, dict[str, Any]] = {
    "RBF": {"strategy": "ovr", "kernel": "rbf"},
    "polynomial": {"strategy": "ovr", "kernel": "poly", "degree": 3},
    "quadratic": {"strategy": "ovr", "kernel": "poly", "degree": 2},
}


@dataclass(frozen=True)
class Settings(StudySettings):
    """The paper has 100 ``initialisations``. ``scaling`` says whose extremes become -1 and 1.

    With ``orient: start`` position 0 is where each recording begins, and else the lowest angle.
    """

    signal: SignalSettings = field(default_factory=lambda: SignalSettings(250, 125))
    angle_column: str | None = None
    positions: int = 5
    orient: Literal["start", "none"] = "start"
    scaling: Literal["recording", "training"] = "recording"
    folds: int = 4
    hidden: tuple[int, ...] = tuple(range(1, 11))
    initialisations: int = 5
    epochs: int = 800
    patience: int = 250

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("positions", 2, 50)
        self._require("folds", 2, 100)
        self._require("hidden", 1, 1000)
        self._require("initialisations", 1, 1000)
        self._require("epochs", 1, 100_000)
        self._require("patience", 1, 100_000)

    def mlp(self, hidden: int) -> dict[str, Any]:
        """The paper's network, as parameters of ``"mlp"``."""
        paper = {"activation": "tanh", "optimizer": "rprop", "loss": "mse", "hidden": [hidden]}
        return paper | {
            "epochs": self.epochs,
            "patience": self.patience,
            "restarts": self.initialisations,
        }


@dataclass(frozen=True, eq=False)
class Results:
    """By scenario: the networks' test accuracy and stopping ``losses``, both of shape (folds,
    sizes, initialisations), and the machines' accuracy, (folds, kernels). The rest is per fold.
    """

    mlp: dict[str, FloatArray]
    losses: dict[str, FloatArray]
    svm: dict[str, FloatArray]
    default: FloatArray
    commonest: FloatArray


def load(source: Source, subject: str, settings: Settings) -> SubjectData:
    """A subject's recordings, labelled by their angle."""
    windows = (settings.signal.window_ms, settings.signal.step_ms)
    read = [
        read_positions(
            file,
            source.ingest,
            settings.angle_column,
            windows,
            settings.positions,
            settings.orient == "start",
        )
        for file in source.files[subject]
    ]
    if len({(device.n_channels, device.sample_rate_hz) for device, _ in read}) > 1:
        raise MyoloopError(f"subject {subject}: the files differ in channels or sample rate")
    segments = [segment for _, own in read for segment in own]
    try:
        train, heldout = split_segments(subject, segments, {})
    except MyoloopError:  # a position was visited once: fine for folds by subject, but for no model
        train, heldout = segments, []
    return SubjectData(subject, read[0][0], tuple(train), tuple(heldout))


def run(subjects: Sequence[SubjectData], settings: Settings) -> Results:
    """Table 2 and Figures 6 and 7."""
    require_one_device(subjects)
    device, signal = subjects[0].device, settings.signal
    segments = [s for data in subjects for s in (*data.train, *data.heldout)]
    owners = [data.subject for data in subjects for _ in (*data.train, *data.heldout)]
    folds = subject_folds(owners, settings.folds, settings.seed)
    windowing = Windowing.from_ms(device.sample_rate_hz, signal.window_ms, signal.step_ms)
    tables = [
        Rows(_scaled(segments, tested, settings), device.sample_rate_hz, windowing)
        for tested in folds
    ]
    mlp, losses, svm = defaultdict(list), defaultdict(list), defaultdict(list)
    tasks = [(name, *fold) for name in SCENARIOS for fold in zip(tables, folds, strict=True)]
    for name, rows, tested in progress(tasks, "scenarios and folds"):
        test, X, y = tested[rows.owner], rows.features(SCENARIOS[name], tested), rows.y
        accuracy, loss = _networks(X, y, test, np.array(owners)[rows.owner], settings)
        mlp[name].append(accuracy)
        losses[name].append(loss)
        scores = [held_out_scores("svm", params, X, y, test) for params in KERNELS.values()]
        svm[name].append([np.mean(s.argmax(axis=1) == y[test]) for s in scores])
    y, sides = tables[0].y, [tested[tables[0].owner] for tested in folds]
    return Results(
        mlp={name: np.array(values) for name, values in mlp.items()},
        losses={name: np.array(values) for name, values in losses.items()},
        svm={name: np.array(values) for name, values in svm.items()},
        default=np.array([default_score(segments, device, [t], signal).window for t in folds]),
        commonest=np.array([np.mean(y[test] == np.bincount(y[~test]).argmax()) for test in sides]),
    )


def _scaled(segments: Sequence[Segment], tested: BoolArray, settings: Settings) -> list[Segment]:
    """Equation 1: each channel's extremes become -1 and 1. A missing sample becomes 0."""
    own = settings.scaling == "recording"
    pools = defaultdict(list)
    for segment in segments if own else compress(segments, ~tested):
        pools[segment.source if own else ""].append(segment.samples)
    extremes = {
        key: (np.fmin.reduce(samples), np.fmax.reduce(samples))
        for key, samples in ((key, np.concatenate(pool)) for key, pool in pools.items())
    }
    scaled = []
    for segment in segments:
        low, high = extremes[segment.source if own else ""]
        samples = -1 + 2 * (segment.samples - low) / np.where(high > low, high - low, np.nan)
        scaled.append(replace(segment, samples=np.nan_to_num(samples)))
    return scaled


def _networks(
    X: FloatArray, y: IntArray, test: BoolArray, subjects: Any, settings: Settings
) -> tuple[list[list[float]], list[FloatArray]]:
    """Test accuracy and stopping loss by size and initialisation. Training subjects stop them."""
    X = Scaling().fit(X[~test]).transform(X)
    accuracy, losses = [], []
    for hidden in settings.hidden:
        fitted = MLP(**settings.mlp(hidden), random_state=settings.seed)
        fitted.fit(X[~test], y[~test], subjects[~test])
        answers = [fitted.classes_[net.scores(X[test]).argmax(axis=1)] for net in fitted.networks_]
        accuracy.append([np.mean(answer == y[test]) for answer in answers])
        losses.append(fitted.losses_)
    return accuracy, losses
