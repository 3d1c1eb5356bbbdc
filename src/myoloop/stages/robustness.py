"""What a lost channel and an injected fault cost a decoder, on held-out signal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from myoloop._core.arrays import Signal
from myoloop.decoding import Decision, Decoder
from myoloop.health import Fault, HealthSettings, fit_baseline, inject
from myoloop.segments import Segment, SubjectData, movements_of
from myoloop.training.metrics import evaluate

_MAX_WINDOWS = 1200
_MAX_CHANNEL_WINDOWS = 12_000  # the signal is played once per channel: more channels get less of it
_FAULT_ONSET = 0.1
_EPISODE_SECONDS = 16
_EPISODE_FAULT = (0.25, 0.6)


@dataclass(frozen=True, eq=False)
class Playback:
    """Segments joined into one stream. ``owner`` is each sample's segment."""

    samples: Signal
    owner: np.ndarray
    labels: tuple[str, ...]


@dataclass(frozen=True)
class FaultTrial:
    """Accuracy during one fault, and how long after its onset the channel was masked."""

    kind: str
    unguarded: float
    detected: float
    told: float
    masked_after_ms: float | None


@dataclass(frozen=True, eq=False)
class Episode:
    """A short stream in which a fault comes and goes. ``playback`` has the fault in it."""

    playback: Playback
    fault: Fault
    decisions: Sequence[Decision]


@dataclass(frozen=True, eq=False)
class Robustness:
    """Accuracy with every channel and without each one, and under faults on ``channel``."""

    seconds: float
    intact: float
    without: tuple[float, ...]
    channel: int
    clean: float | None = None
    faults: tuple[FaultTrial, ...] = ()
    episode: Episode | None = None

    def metrics(self) -> dict[str, float | None]:
        under_faults = fmean(trial.detected for trial in self.faults) if self.faults else None
        return {
            "accuracy_without_worst_channel": self.without[self.channel],
            "accuracy_under_faults": under_faults,
        }


def try_robustness(decoder: Decoder, data: SubjectData, kinds: Sequence[str]) -> Robustness:
    """Mask each channel in turn, then inject each kind of fault where a loss costs most."""
    channels = range(decoder.n_channels)
    rate = decoder.sample_rate_hz
    windows = min(_MAX_WINDOWS, _MAX_CHANNEL_WINDOWS / decoder.n_channels)
    segments = excerpt(decoder, movements_of(data.heldout), windows * decoder.windowing.step / rate)
    without = tuple(
        evaluate(decoder, segments, [c != lost for c in channels]).accuracy for lost in channels
    )
    channel = int(np.argmin(without))
    playback = _join(segments)
    result = Robustness(
        len(playback.samples) / rate, evaluate(decoder, segments).accuracy, without, channel
    )
    if not kinds:
        return result

    onset = round(_FAULT_ONSET * len(playback.samples))
    mains_hz = decoder.bundle.front_end.mains_hz or 50
    unguarded = without_detector(decoder, data)

    def accuracy(decisions: Sequence[Decision]) -> float:
        return _accuracy(decisions, playback, decoder.windowing.length, onset)

    told = accuracy(decoder.stream([c != channel for c in channels]).push(playback.samples))
    trials = []
    for kind in kinds:
        fault = Fault(kind, channel, onset / rate, mains_hz=mains_hz)
        damaged = inject(playback.samples, rate, [fault])
        decisions = decoder.stream().push(damaged)
        masked = (d.end_sample - onset for d in decisions if not d.channel_mask[channel])
        delay = next((1000 * samples / rate for samples in masked if samples > 0), None)
        exposed = accuracy(unguarded.stream().push(damaged))
        trials.append(FaultTrial(kind, exposed, accuracy(decisions), told, delay))
    return replace(
        result,
        clean=accuracy(decoder.stream().push(playback.samples)),
        faults=tuple(trials),
        episode=_episode(decoder, data, Fault("noise" if "noise" in kinds else kinds[0], channel)),
    )


def _episode(decoder: Decoder, data: SubjectData, fault: Fault) -> Episode:
    segments = excerpt(decoder, movements_of(data.heldout), np.inf)
    one_each = list({segment.label: segment for segment in reversed(segments)}.values())[::-1]
    playback = _join(excerpt(decoder, one_each, _EPISODE_SECONDS))
    rate = decoder.sample_rate_hz
    start_s, end_s = (share * len(playback.samples) / rate for share in _EPISODE_FAULT)
    fault = replace(fault, start_s=start_s, end_s=end_s)
    damaged = inject(playback.samples, rate, [fault])
    return Episode(replace(playback, samples=damaged), fault, decoder.stream().push(damaged))


def excerpt(decoder: Decoder, segments: Sequence[Segment], seconds: float) -> list[Segment]:
    """About ``seconds`` of signal from the middles of segments, with the labels taking turns."""
    length, rate = decoder.windowing.length, decoder.sample_rate_hz
    usable = sorted(
        (segment for segment in segments if len(segment.samples) >= length),
        key=lambda segment: (segment.session, segment.repetition),
    )
    share = min(1.0, seconds * rate / sum(len(segment.samples) for segment in usable))
    excerpts = []
    for segment in usable:
        keep = max(round(share * len(segment.samples)), 2 * length)
        start = max(0, (len(segment.samples) - keep) // 2)
        excerpts.append(replace(segment, samples=segment.samples[start : start + keep]))
    return excerpts


def _join(segments: Sequence[Segment]) -> Playback:
    lengths = [len(segment.samples) for segment in segments]
    return Playback(
        np.concatenate([segment.samples for segment in segments]),
        np.repeat(np.arange(len(segments), dtype=np.int32), lengths),
        tuple(segment.label for segment in segments),
    )


def _accuracy(decisions: Sequence[Decision], playback: Playback, length: int, start: int) -> float:
    """Over the windows that end after sample ``start`` and lie within one segment."""
    owner = playback.owner
    right = [
        d.raw_label == playback.labels[owner[d.end_sample - 1]]
        for d in decisions
        if d.end_sample > start and owner[d.end_sample - length] == owner[d.end_sample - 1]
    ]
    return sum(right) / max(len(right), 1)


def without_detector(decoder: Decoder, data: SubjectData) -> Decoder:
    """The same model, which trusts every channel."""
    bundle = decoder.bundle
    segments = [s for s in data.train if len(s.samples) >= decoder.windowing.length]
    blind = fit_baseline(segments, bundle.front_end, data.rest_label, HealthSettings("none"))
    return Decoder(replace(bundle, health=blind))
