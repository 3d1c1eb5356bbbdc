"""The champion rule: whether a model from the pipeline replaces the one that is serving."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop.decoding import Decoder, load_decoder
from myoloop.ingest.calibration_file import SUFFIX
from myoloop.ingest.segment_files import open_subject
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.registry.records import Version
from myoloop.segments import Segment
from myoloop.stages.outputs import folder_of

_PROBE_SAMPLES = 64
_RATE_TOLERANCE = 0.02


@dataclass(frozen=True)
class RuleOutcome:
    """``reason`` continues the sentence "version 3 ..."."""

    promote: bool
    reason: str


def judge(project: Project, registry: Registry, version: Version) -> RuleOutcome:
    """Score both models on today's held-out data, since stored scores may be of other data.

    That data says nothing about how the electrodes sit after a calibration or a live enrolment.
    So such a champion is put to the test only when there are new recordings.
    """
    versions = registry.versions(version.subject)
    champion = next((one for one in versions if one.is_champion), None)
    if champion is None or champion.version == version.version:
        return RuleOutcome(True, "is the champion")
    challenger = load_decoder(project.root / folder_of("train", version.subject))
    data = open_subject(project.root / folder_of("ingest", version.subject))
    with tempfile.TemporaryDirectory() as scratch:
        load = cache(partial(_fetched, registry, Path(scratch)))
        holder, number = load(champion), champion.version
        if holder is None:
            return RuleOutcome(True, f"is the champion: version {number} is corrupt")
        other_rate = abs(holder.sample_rate_hz / challenger.sample_rate_hz - 1) > _RATE_TOLERANCE
        if other_rate or holder.n_channels != challenger.n_channels:
            return RuleOutcome(True, f"is the champion: version {number} is for another device")
        is_live = champion.kind == "calibrated" or "job" in champion.tags
        so_far = versions[: versions.index(champion) + 1]
        if is_live and not _has_new_recordings(data.train, so_far, load):
            how = "calibrated" if champion.kind == "calibrated" else "enrolled"
            reason = f"version {number} was {how} live, and no recording is newer"
            return RuleOutcome(False, f"is not promoted: {reason}")
        tolerance = project.params.register.tolerance_points
        return _compare(challenger, holder, number, data.heldout, tolerance)


def _fetched(registry: Registry, scratch: Path, version: Version) -> Decoder | None:
    """``None`` for a corrupt bundle."""
    registry.fetch(version, scratch / version.version)
    try:
        decoder = load_decoder(scratch / version.version)
        decoder.bundle.training()
    except MyoloopError as error:
        if error.code != "corrupt_bundle":
            raise
        return None
    return decoder


def _has_new_recordings(
    train: Sequence[Segment], versions: Sequence[Version], load: Callable[[Version], Decoder | None]
) -> bool:
    """Whether none of ``versions`` was trained on some of them. Exported calibrations are old."""
    new = [segment for segment in train if not segment.source.endswith(SUFFIX)]
    for version in reversed(versions):
        if new and version.kind == "trained" and (decoder := load(version)):
            new = _unseen([s for s in new if len(s.samples) >= decoder.windowing.length], decoder)
    return bool(new)


def _compare(
    challenger: Decoder, holder: Decoder, number: str, heldout: Sequence[Segment], tolerance: float
) -> RuleOutcome:
    from myoloop.training.metrics import evaluate

    longest = max(holder.windowing.length, challenger.windowing.length)
    segments = _unseen([s for s in heldout if len(s.samples) >= longest], holder)
    if not segments:
        return RuleOutcome(True, f"is the champion: no held-out data is new to version {number}")
    ours, theirs = (evaluate(decoder, segments).accuracy for decoder in (challenger, holder))
    scores = f"{ours:.1%} against version {number}'s {theirs:.1%} on the same held-out data"
    if round(100 * (theirs - ours), 9) > tolerance:
        return RuleOutcome(False, f"is not promoted: {scores}")
    return RuleOutcome(True, f"is the champion: {scores}")


def _unseen(segments: Sequence[Segment], decoder: Decoder) -> list[Segment]:
    """Those that ``decoder`` was not trained on. Known by their middles, which outlast a trim."""
    learnt = [(s.label, s.samples.tobytes()) for s in decoder.bundle.training().segments]

    def seen(segment: Segment) -> bool:
        middle = len(segment.samples) // 2
        probe = segment.samples[middle : middle + _PROBE_SAMPLES].tobytes()
        return any(label == segment.label and probe in samples for label, samples in learnt)

    return [segment for segment in segments if not seen(segment)]
