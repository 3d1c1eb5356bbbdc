"""The whole job in a minute: serve, lose an electrode, fall back, retrain, and get it back."""

import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from myoloop._core.arrays import Signal
from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.client import Client, Decision, Job, LiveStream
from myoloop.client.labelled_signal import LabelledSignal, join_segments
from myoloop.client.local import local_service
from myoloop.client.replay import play
from myoloop.decoding import Bundle, Decoder, read_bundle
from myoloop.health import inject, parse_fault
from myoloop.ingest.segment_files import open_subject
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.registry.records import Version
from myoloop.segments import SubjectData
from myoloop.stages.outputs import folder_of
from myoloop.stages.robustness import without_detector
from myoloop.training.retraining import retrain

_CHANNELS_TRIED = 4

_PATIENCE_S, _STORING_S, _POLL_S = 120.0, 20.0, 0.25
_say = partial(print, flush=True)


@dataclass(frozen=True)
class _Round:
    """One playing of the held-out signal. ``decisions`` count samples from its start."""

    title: str
    decisions: Sequence[Decision]


def run_demo(project: Project, subject: str | None, channel: int | None, kind: str) -> SubjectData:
    """Tell the story on standard output, and return the data that it was about.

    The service uses the project's registry, but state of its own. So the project's keys, masks
    and running service are left alone, and a second demo starts from the standby again.
    """
    registry = Registry(project)
    champion = _choose(project, registry, subject)
    data = open_subject(project.root / folder_of("ingest", champion.subject))
    with tempfile.TemporaryDirectory(prefix="myoloop-demo-") as scratch:
        registry.fetch(champion, Path(scratch, "champion"))
        bundle = read_bundle(Path(scratch, "champion"))
        if channel is None:
            channel = _channel_to_break(bundle)
        labelled, rate = join_segments(data.heldout), bundle.device.sample_rate_hz
        step = bundle.front_end.windowing.step  # whole steps, so every round has the same windows
        clean = labelled.samples[: len(labelled.samples) // step * step]
        fault = parse_fault(f"{kind}:{channel}:0")
        faulty = inject(clean, rate, [replace(fault, mains_hz=bundle.front_end.mains_hz or 50)])
        env = {
            "MLFLOW_TRACKING_URI": project.mlflow_uri,
            "MYOLOOP_JOB_NICENESS": "0",  # someone is waiting for the job
            "MYOLOOP_CALIBRATION_PROCESSES": "0",
            "MYOLOOP_JOB_PROCESSES": "1",
        }
        _say("Starting the service...")
        with (
            local_service(Path(scratch), env) as service,
            Client(service.url, key="") as client,
            client.stream(champion.subject, patience_s=_PATIENCE_S) as stream,
        ):
            _say(f"It is at {service.url}. A gateway now plays the same {len(clean) / rate:.0f} s")
            _say("of held-out signal four times on one stream, as fast as it is answered.\n")
            rounds = _play_rounds(client, stream, clean, faulty, fault.kind, channel)
        _say("\nThe service has stopped.\n")
        unguarded = without_detector(Decoder(bundle), data).stream().push(faulty)
        _compare(
            rounds, labelled, bundle, [(each.end_sample, each.raw_label) for each in unguarded]
        )
    return data


def _channel_to_break(bundle: Bundle) -> int:
    """One that shows the whole story, if there is one. For some channels the standby stays."""
    by_need = np.argsort(bundle.channel_loss, kind="stable").tolist()
    for channel in by_need[:_CHANNELS_TRIED]:
        if retrain(bundle, [other != channel for other in range(len(by_need))]).bundle:
            _say(f"Channel {channel}: the most needed one whose retrained model beats the standby.")
            return channel
    return by_need[0]


def _choose(project: Project, registry: Registry, subject: str | None) -> Version:
    champions = registry.champions()
    if not champions:
        raise MyoloopError("this project has no model yet. Run `dvc repro` first.", "no_models")
    if subject is not None and subject not in champions:
        raise unknown_name("subject", subject, champions)
    named = champions if subject is None else [subject]
    playable = [champions[s] for s in named if (project.root / folder_of("ingest", s)).is_dir()]
    if not playable:
        raise MyoloopError(
            "there is no held-out signal to play. Run `dvc repro`, and before that "
            "`myoloop calibrate --export` for a subject who was enrolled live.",
            "no_recordings",
        )
    if subject is not None:
        return playable[0]
    ranked = sorted(playable, key=lambda each: (each.accuracy or 0, each.subject))
    chosen = ranked[len(ranked) // 2]
    _say(f"Subject {chosen.subject}: of {len(ranked)}, the one with the median held-out accuracy.")
    return chosen


def _play_rounds(
    client: Client, stream: LiveStream, clean: Signal, faulty: Signal, kind: str, channel: int
) -> list[_Round]:
    rounds: list[_Round] = []

    def play_round(title: str, samples: Signal) -> Sequence[Decision]:
        start = len(rounds) * len(samples)
        decisions = play(stream, samples, real_time=False)
        rounds.append(
            _Round(title, [replace(d, end_sample=d.end_sample - start) for d in decisions])
        )
        return rounds[-1].decisions

    def first(decisions: Sequence[Decision], in_use: bool) -> str:
        found = next((d for d in decisions if d.channel_mask[channel] == in_use), None)
        if found is None:
            return f"Channel {channel} {'stays out' if in_use else 'stays in use'}."
        after = f"after {found.end_sample / stream.subject.sample_rate_hz:.2f} s of signal"
        if in_use:
            return f"The service takes channel {channel} back {after}."
        return f'The service finds it "{found.channel_status[channel]}" {after}, and leaves it out.'

    _say("1. All electrodes work.")
    play_round("all electrodes work", clean)
    _say(f"2. A fault ({kind}) is injected into channel {channel}. The service is not told.")
    _say(f"   {first(play_round(f'channel {channel} has failed', faulty), in_use=False)}")
    _say("3. It retrains on the other channels, in another process...")
    _say(f"   {_retraining_outcome(client, stream, channel)}")
    play_round("the same, after retraining", faulty)
    _say("4. The electrode works again.")
    _say(f"   {first(play_round(f'channel {channel} is back', clean), in_use=True)}")
    return rounds


def _retraining_job(client: Client, stream: LiveStream, channel: int) -> Job | None:
    """A stream tells of a job a moment before the service has stored it."""
    deadline = time.monotonic() + (_STORING_S if stream.retraining else 0)
    while True:
        masks = {job.channel_mask: job for job in client.jobs(stream.subject.subject)}
        without = [mask for mask in masks if mask and not mask[channel]]
        if without:
            return masks[max(without, key=sum)]
        if time.monotonic() >= deadline:
            return None
        time.sleep(_POLL_S)


def _retraining_outcome(client: Client, stream: LiveStream, channel: int) -> str:
    job = _retraining_job(client, stream, channel)
    if job is None:
        return "No job was queued, because the channel never stayed out for long enough."
    while job.state not in ("done", "failed"):  # the service ends a job that takes too long
        time.sleep(_POLL_S)
        stream.set_mask(None)  # a message that changes nothing, or the stream would end as idle
        job = client.job(job.id)
    if not (job.result and job.result["swapped_in"]):
        return f"The standby stays: {job.result['reason'] if job.result else job.error}."
    return (
        f"Version {job.result['version']} validates at {job.result['accuracy']:.1%}, against the "
        f"standby's {job.result['standby_accuracy']:.1%}, and takes over."
    )


def _compare(
    rounds: Sequence[_Round],
    labelled: LabelledSignal,
    bundle: Bundle,
    unguarded: Sequence[tuple[int, str | None]],
) -> None:
    """Should retraining end during the standby's round, every round is scored up to there."""
    length = bundle.front_end.windowing.length
    truths: dict[int, str] = {}
    for decision in rounds[1].decisions:
        if truths and decision.model and decision.model.kind == "retrained":
            break
        if (truth := labelled.truth(decision.end_sample, length)) is not None:
            truths[decision.end_sample] = truth

    def accuracy(answers: Sequence[tuple[int, str | None]]) -> float:
        return sum(end in truths and truths[end] == said for end, said in answers) / len(truths)

    _say(f"   {'':28}{'Accuracy':>8}   Answered by")
    for number, each in enumerate(rounds, 1):
        scored = [decision for decision in each.decisions if decision.end_sample in truths]
        kinds = Counter(decision.model.kind for decision in scored if decision.model)
        models = ", ".join(f"{kind} ({n / len(scored):.1%})" for kind, n in kinds.most_common())
        right = accuracy([(decision.end_sample, decision.raw_label) for decision in scored])
        _say(f"{number}. {each.title:28}{right:8.1%}   {models}")
    _say(f"\nA model that kept using the faulty channel scores {accuracy(unguarded):.1%}.")
    _say(f"Each figure is over the same {len(truths):,} windows, before rejection and voting.")
