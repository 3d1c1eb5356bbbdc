"""Recalibrate a bundle from a few seconds of each movement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from myoloop._core.arrays import BoolArray, FloatArray
from myoloop._core.errors import MyoloopError
from myoloop.decoding import Bundle, Recipe, TrainingSet, checked_mask
from myoloop.decoding.model import Model
from myoloop.segments import Segment
from myoloop.training.calibration.alignment import patterns_of
from myoloop.training.calibration.mislabels import MovementPatterns, check_labels
from myoloop.training.calibration.pooling import Fitting, carried_over, estimate_fitting, pooled
from myoloop.training.calibration.recording_checks import check_recording
from myoloop.training.calibration.refitting import examples_of, refitted
from myoloop.training.calibration.segment_checks import check_levels, check_signal
from myoloop.training.calibration.settings import CalibrationSettings
from myoloop.training.examples import Examples
from myoloop.training.fitting import fit_model
from myoloop.training.recipes import DEFAULT_RECIPE

_TRIAL_WINDOWS = 1200
_SURER = 0.005  # in mean probability of the right label
_REFEREE = replace(DEFAULT_RECIPE, params={"shrinkage": 0.3})


@dataclass(frozen=True)
class Calibration:
    """The new ``bundle``, and how it and its parent did on calibration signal they had not seen.

    It is ``better`` if it was right more often, or as often and more surely.
    ``left_out`` has the movement and the reason for each segment that was not used.
    """

    bundle: Bundle
    accuracy: float
    previous_accuracy: float
    better: bool
    rotation: float
    mirrored: bool
    new_share: float
    left_out: tuple[tuple[str, str], ...]


def calibrate(
    bundle: Bundle,
    segments: Sequence[Segment],
    settings: CalibrationSettings,
    channel_mask: Sequence[bool] | None = None,
) -> Calibration:
    """Check ``segments``, carry the old data over to the new fitting, pool the two, and refit.

    The values of channels outside ``channel_mask`` are not used.
    """
    usable = np.array(checked_mask(channel_mask, bundle.device.n_channels))
    if not usable.any():
        raise MyoloopError(
            "a calibration needs at least one channel switched on", "refused_segment"
        )
    check_recording(segments, bundle.device, bundle.front_end.windowing, bundle.labels)
    segments = [replace(s, samples=np.where(usable, s.samples, np.float32(0))) for s in segments]
    old = bundle.training()
    check_signal(segments, usable, old.segments)
    patterns = patterns_of(old.segments, bundle.labels, bundle.front_end)

    def pool(new: Sequence[Segment], fitting: Fitting) -> TrainingSet:
        return pooled(
            carried_over(bundle, old, fitting), new, usable, settings.new_share, bundle.rest_label
        )

    fitting = estimate_fitting(bundle, patterns, segments, usable, settings.ring)
    doubtful = _doubtful(bundle, old, segments, fitting, usable)
    left_out = tuple((segments[index].label, reason) for index, reason in doubtful.items())
    if doubtful:
        segments = [segment for index, segment in enumerate(segments) if index not in doubtful]
        fitting = estimate_fitting(bundle, patterns, segments, usable, settings.ring)

    early = [replace(s, samples=s.samples[: len(s.samples) // 2]) for s in segments]
    late = [replace(s, samples=s.samples[len(s.samples) // 2 :]) for s in segments]
    early_pool = pool(early, estimate_fitting(bundle, patterns, early, usable, settings.ring))
    trial, _ = _trial_model(bundle, bundle.recipe, early_pool, usable)
    previous = bundle.model if usable.all() else _trial_model(bundle, bundle.recipe, old, usable)[0]
    accuracy, sureness = _validated(bundle, trial, late)
    previous_accuracy, previous_sureness = _validated(bundle, previous, late)

    placement = fitting.placement
    notes = {
        "rotation": placement.rotation,
        "mirrored": placement.mirrored,
        "new_share": settings.new_share,
        "movements": sorted({segment.label for segment in segments}),
        "accuracy": accuracy,
        "previous_accuracy": previous_accuracy,
    }
    renewed = refitted(bundle, pool(segments, fitting))
    return Calibration(
        replace(renewed, parent=bundle.id, notes={"calibration": notes}),
        accuracy,
        previous_accuracy,
        (accuracy, sureness) > (previous_accuracy, previous_sureness + _SURER),
        placement.rotation,
        placement.mirrored,
        settings.new_share,
        left_out,
    )


def _doubtful(
    bundle: Bundle,
    old: TrainingSet,
    segments: Sequence[Segment],
    fitting: Fitting,
    usable: BoolArray,
) -> dict[int, str]:
    """Refuse what is plainly wrong. Returns the segments to leave out, each with its reason."""
    labels, front_end = bundle.labels, bundle.front_end
    rows = [labels.index(segment.label) for segment in segments]
    seen = np.vstack([patterns_of([s], [s.label], front_end) for s in segments])[:, usable]
    moved = fitting.placement.moved(fitting.old)[:, usable]
    rest = moved[labels.index(bundle.rest_label)] if bundle.rest_label in labels else None
    check_levels(
        [s.label for s in segments], seen, moved[rows], rest, np.flatnonzero(usable).tolist()
    )

    referee, examples = _trial_model(
        bundle, _REFEREE, carried_over(bundle, old, fitting, 0), usable
    )
    scores = referee.classifier.scores(examples.features(_REFEREE.features))
    usual = MovementPatterns(
        np.array([np.median(scores[examples.y == row], axis=0) for row in range(len(labels))]),
        fitting.expected[:, usable],
    )
    typical = np.array([np.median(_scores(bundle, referee, s), axis=0) for s in segments])
    return check_labels(labels, rows, MovementPatterns(typical, seen), usual)


def _trial_model(
    bundle: Bundle, recipe: Recipe, training: TrainingSet, usable: BoolArray
) -> tuple[Model, Examples]:
    examples = examples_of(bundle, training, usable, _TRIAL_WINDOWS)
    return fit_model(examples, recipe, bundle.front_end.windowing, 1.0, bundle.seed), examples


def _scores(bundle: Bundle, model: Model, segment: Segment) -> FloatArray:
    return model.scores(bundle.front_end.apply(segment.samples))


def _validated(bundle: Bundle, model: Model, segments: Sequence[Segment]) -> tuple[float, float]:
    """Accuracy, and the mean probability of the right label at the champion's temperature."""
    parts = [_scores(bundle, model, segment) for segment in segments]
    y = np.repeat([bundle.labels.index(s.label) for s in segments], list(map(len, parts)))
    scores = np.vstack(parts)
    right = softmax(scores / bundle.model.temperature, axis=1)[np.arange(len(y)), y]
    return float(np.mean(scores.argmax(axis=1) == y)), float(right.mean())
