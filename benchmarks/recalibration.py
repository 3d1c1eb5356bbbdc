"""Accuracy after the armband goes back on: ``python -m benchmarks.recalibration``.

Train on one fitting, calibrate on the first two usable seconds of each movement in the next, and
score that fitting's other repetitions through the real decoder, health checks included.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks import corpora
from myoloop import MyoloopError
from myoloop._core.arrays import IntArray
from myoloop.decoding import Bundle, Decoder
from myoloop.segments import Segment, SubjectData
from myoloop.training.bundles import train_bundle
from myoloop.training.calibration.recalibration import calibrate
from myoloop.training.calibration.settings import CalibrationSettings
from myoloop.training.folds import repetition_folds
from myoloop.training.metrics import evaluate

SECONDS = 2
COLUMNS = ("none", "calibration alone", "myoloop", "full training")


def first_seconds(
    data: SubjectData, segments: Sequence[Segment]
) -> tuple[list[Segment], list[Segment]]:
    """The calibration segments, and the repetitions that they were not cut from."""
    length = round(SECONDS * data.device.sample_rate_hz)
    first: dict[str, Segment] = {}
    for segment in segments:
        if len(segment.samples) >= length:
            first.setdefault(segment.label, segment)
    others = [s for s in segments if s.repetition != first[s.label].repetition]
    return [replace(s, samples=s.samples[:length]) for s in first.values()], others


def confusion(bundle: Bundle, segments: Sequence[Segment]) -> IntArray:
    result = evaluate(Decoder(bundle), segments)
    assert result.confusion.sum() == result.n_windows, "some windows got no answer"
    return result.confusion


def accuracies(confusions: Sequence[IntArray]) -> list[float]:
    return [np.trace(each) / each.sum() for each in confusions]


def by_class(confusions: Sequence[IntArray]) -> list[float]:
    """Accuracies in which rest counts no more than any movement."""
    return [np.mean(np.diag(each) / each.sum(axis=1)) for each in confusions]


def fully_trained(
    data: SubjectData, segments: Sequence[Segment], scored: Sequence[Segment]
) -> IntArray:
    """Each scored repetition is decided by a model trained on the fitting's other folds."""
    folds, parts = repetition_folds(segments, 3), []
    for fold in np.unique(folds):
        unseen = [s for s, f in zip(segments, folds, strict=True) if f == fold and s in scored]
        if unseen:
            train = tuple(s for s, f in zip(segments, folds, strict=True) if f != fold)
            parts.append(confusion(train_bundle(replace(data, train=train), folds=2), unseen))
    return np.sum(parts, axis=0)


def trial(
    before: SubjectData, after: Sequence[Segment], last: Sequence[Segment] = ()
) -> tuple[list[IntArray], list[IntArray], str]:
    """The confusions on all other repetitions, those on the ``last`` ones alone, and remarks."""
    old = train_bundle(before)
    remarks = [f"no {x!r} in the first fitting" for x in {s.label for s in after} - set(old.labels)]
    after = [segment for segment in after if segment.label in old.labels]
    shown, scored = first_seconds(before, after)
    served, started = old, time.perf_counter()
    try:
        result = calibrate(old, shown, CalibrationSettings(ring=True))
    except MyoloopError as error:
        remarks.append(f"refused: {error}")
    else:
        served = result.bundle if result.better else old
        remarks.append(f"{time.perf_counter() - started:.1f} s, turned {result.rotation:+g}")
        remarks += ["mirrored"] * result.mirrored + ["not promoted"] * (not result.better)
        remarks += [f"left out {label!r}" for label, _ in result.left_out]
    alone = train_bundle(replace(before, train=tuple(shown)))
    figures = [confusion(bundle, scored) for bundle in (old, alone, served)]
    late = []
    if last := [segment for segment in scored if segment in last]:
        full = train_bundle(replace(before, train=tuple(s for s in after if s not in last)))
        late = [confusion(bundle, last) for bundle in (old, alone, served, full)]
    return [*figures, fully_trained(before, after, scored)], late, ", ".join(remarks)


def myo_fittings() -> Iterator[tuple[SubjectData, SubjectData]]:
    """Each id's first session, all of it to train on, and its second."""
    for name in corpora.subject_names("myo-readings"):
        first, second = corpora.myo_sessions(name)
        yield replace(first, train=first.train + first.heldout), second


def show(name: str, figures: Sequence[float], remarks: str = "") -> None:
    none, _, ours, full = figures
    closed = f"{(ours - none) / (full - none):.0%}" if full - none > 0.01 else "-"
    cells = " | ".join(f"{100 * figure:.1f}" for figure in figures)
    print(f"| {name} | {cells} | {closed} | {remarks} |", flush=True)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(f"| id | {' | '.join(COLUMNS)} | gap closed | remarks |\n|{' --- |' * 7}")
    rows, late_rows, class_rows = [], [], []
    for before, second in myo_fittings():
        figures, late, remarks = trial(before, second.train + second.heldout, second.heldout)
        rows.append(accuracies(figures))
        late_rows.append(accuracies(late))
        class_rows.append(by_class(figures))
        show(before.subject, rows[-1], remarks)
    show("mean", np.mean(rows, axis=0).tolist(), "must close 75%, aim 90%")
    show("mean, last third", np.mean(late_rows, axis=0).tolist(), "trained on the first two thirds")
    show("mean, by class", np.mean(class_rows, axis=0).tolist(), "every label counts the same")
    (demo,) = corpora.load("demo", ["mg_s1"])
    figures, _, remarks = trial(demo, demo.heldout)
    show("mg_s1", accuracies(figures), remarks)


if __name__ == "__main__":
    main()
