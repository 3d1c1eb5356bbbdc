"""Held-out recordings as one labelled stream, and a decoder's course through it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoloop._core.arrays import BoolArray, IntArray, Signal
from myoloop.decoding import Decision, Decoder
from myoloop.dsp import SignalSettings
from myoloop.health import HealthSettings, fit_baseline
from myoloop.segments import Segment, SubjectData
from myoloop.training.bundles import train_bundle


@dataclass(frozen=True)
class Course:
    """Per window: the sample it ends before, whether the answer was right, and what was masked."""

    ends: IntArray
    right: BoolArray
    masked: BoolArray
    held: BoolArray


@dataclass(frozen=True)
class Wearer:
    """A subject's held-out segments joined in the order of recording, and one model's decoders.

    ``decoders`` differ only in their detector. ``labels`` has one entry per sample.
    """

    data: SubjectData
    decoders: dict[str, Decoder]
    samples: Signal
    labels: np.ndarray

    def run(
        self, detector: str, samples: Signal, masks: Sequence[tuple[int, BoolArray]] = ()
    ) -> Course:
        """Stream ``samples``, declaring each of ``masks`` once that many samples are in."""
        stream, decisions, done = self.decoders[detector].stream(), [], 0
        for position, mask in masks:
            decisions += stream.push(samples[done:position])
            stream.set_mask(mask.tolist())
            done = position
        decisions += stream.push(samples[done:])
        if len(decisions) != self.decoders[detector].windowing.count(len(samples)):
            raise AssertionError("a decision was dropped")
        return self.course(decisions)

    def course(self, decisions: Sequence[Decision]) -> Course:
        """A window that spans two movements counts for the one at its middle."""
        ends = np.array([decision.end_sample for decision in decisions])
        truth = self.labels[ends - self.decoders["none"].windowing.length // 2]
        return Course(
            ends,
            np.array([decision.raw_label for decision in decisions], object) == truth,
            ~np.array([decision.channel_mask for decision in decisions]),
            np.array([decision.reason == "fault_suspected" for decision in decisions]),
        )


def enrol(data: SubjectData, signal: SignalSettings) -> Wearer:
    """Train the default recipe, and each detector beside it."""
    bundle = train_bundle(data, signal=signal)
    decoders = {"default": Decoder(bundle)}
    for detector in ("none", "paper"):
        health = fit_baseline(
            data.train, bundle.front_end, data.rest_label, HealthSettings(detector)
        )
        decoders[detector] = Decoder(replace(bundle, health=health))
    return Wearer(data, decoders, *join(data.heldout))


def join(segments: Sequence[Segment]) -> tuple[Signal, np.ndarray]:
    """The samples of ``segments``, repetition by repetition, and each sample's label."""
    ordered = sorted(segments, key=lambda segment: (segment.session, segment.repetition))
    labels = np.repeat([s.label for s in ordered], [len(s.samples) for s in ordered])
    return np.concatenate([segment.samples for segment in ordered]), labels.astype(object)


def for_development(data: SubjectData) -> SubjectData:
    """Hold out each movement's last training repetition instead, to choose settings on."""
    last = {
        segment.label: segment.repetition
        for segment in sorted(data.train, key=lambda s: s.repetition)
    }
    return replace(
        data,
        train=tuple(s for s in data.train if s.repetition != last[s.label]),
        heldout=tuple(s for s in data.train if s.repetition == last[s.label]),
    )
