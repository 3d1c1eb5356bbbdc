"""A wearer whose model has stopped fitting gets it back from unlabelled use."""

import shutil
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from myoloop.client import Client, Job, LiveStream
from myoloop.client.labelled_signal import LabelledSignal, join_segments
from myoloop.client.local import local_service
from myoloop.client.replay import play, until_adapted
from myoloop.decoding import Decoder, load_decoder
from myoloop.ingest.segment_files import open_subject
from myoloop.project.folder import Project
from myoloop.project.params import Params
from myoloop.project.template import render_params
from myoloop.registry.models import Registry
from myoloop.segments import Segment
from myoloop.stages.outputs import folder_of
from myoloop.training.adaptation.settings import AdaptationSettings
from myoloop.training.metrics import score_decisions

_CLEAR_LOSS = 0.2  # of accuracy, from validation to the held-out signal
_PATIENCE_S = 120.0
_ONLY_ADAPTS = {
    "MYOLOOP_JOB_NICENESS": "0",  # someone is waiting for the job
    "MYOLOOP_CALIBRATION_PROCESSES": "1",
    "MYOLOOP_JOB_PROCESSES": "0",
}
_say = partial(print, flush=True)


def run_demo(project: Project, subject: str | None) -> None:
    """Tell the story of the pipeline's worst model, or ``subject``'s, if it has clearly failed.

    The service has a registry of its own, so the project's champion stays.
    """
    registry = Registry(project)
    scored = [
        (version.accuracy, name)
        for name, version in registry.champions().items()
        if subject in (None, name) and version.accuracy is not None
        if (project.root / folder_of("train", name)).is_dir()
        and (project.root / folder_of("ingest", name)).is_dir()
    ]
    if not scored:
        return
    accuracy, name = min(scored)
    model = project.root / folder_of("train", name)
    before = load_decoder(model)
    use, later = _halves(open_subject(project.root / folder_of("ingest", name)).heldout)
    if accuracy > before.bundle.validation_accuracy - _CLEAR_LOSS or not use:
        return
    _say(
        f"\nSubject {name} validates at {before.bundle.validation_accuracy:.1%}, but scores "
        f"{accuracy:.1%} on later recordings,\nas if the electrodes had moved. "
        "Starting a service that adapts..."
    )
    with tempfile.TemporaryDirectory(prefix="myoloop-demo-") as scratch:
        _prepare(Project(Path(scratch)), project, model)
        with (
            local_service(Path(scratch), _ONLY_ADAPTS) as service,
            Client(service.url, key="") as client,
            client.stream(name, patience_s=_PATIENCE_S) as stream,
        ):
            _recover(client, stream, before, join_segments(use), join_segments(later))


def _halves(heldout: Sequence[Segment]) -> tuple[list[Segment], list[Segment]]:
    """The earlier and the later repetitions, each in the order of recording."""
    rounds = sorted({(segment.session, segment.repetition) for segment in heldout})
    earlier = set(rounds[: len(rounds) // 2])
    use = [s for s in heldout if (s.session, s.repetition) in earlier]
    return use, [s for s in heldout if (s.session, s.repetition) not in earlier]


def _prepare(scratch: Project, project: Project, model: Path) -> None:
    """A service with an empty registry registers ``models/`` by itself."""
    shutil.copytree(model, scratch.models_dir / model.name)
    adaptation = AdaptationSettings(enabled=True)
    params = Params(calibration=project.params.calibration, adaptation=adaptation)
    scratch.params_file.write_text(render_params(params), "utf-8")


def _recover(
    client: Client, stream: LiveStream, before: Decoder, use: LabelledSignal, later: LabelledSignal
) -> None:
    name, rate = stream.subject.subject, before.sample_rate_hz
    _say(f"1. A gateway plays the first {len(use.samples) / rate:.0f} s of them, with no labels.")
    for _ in play(stream, use.samples, real_time=False):
        pass
    for _ in until_adapted(client, stream):
        pass
    outcomes = [_outcome(job) for job in client.jobs(name) if job.kind == "adapt"]
    for outcome in dict.fromkeys(filter(None, outcomes)) or ["The service saw no need to adapt."]:
        _say(f"   {outcome}")
    client.set_adaptation(name, False)
    _say(f"2. It plays the {len(later.samples) / rate:.0f} s that follow, which nothing learns.\n")
    with client.stream(name, patience_s=_PATIENCE_S) as second:
        after = list(play(second, later.samples, real_time=False))
    _say(f"   {'':20}{'Accuracy':>8}{'Movement made':>16}{'Wrong movement':>17}")
    _show("as trained", before.stream().push(later.samples), later, before)
    _show("after step 1", after, later, before)


def _outcome(job: Job) -> str | None:
    if job.result is None:
        return f"A job failed: {job.error}"
    code, reason = job.result["code"], job.result["reason"]
    if code in ("adapted", "undone"):
        return f"Version {job.result['version']} takes over: {reason}."
    return reason and f"Not adapted: {reason}"


def _show(title: str, decisions: Sequence[Any], signal: LabelledSignal, of: Decoder) -> None:
    pairs = [(signal.truth(each.end_sample, of.windowing.length), each) for each in decisions]
    kept = [(truth, decision) for truth, decision in pairs if truth is not None]
    score = score_decisions([truth for truth, _ in kept], [each for _, each in kept], of)
    made, wrong = score.movement_made or 0, score.wrong_movement
    _say(f"   {title:20}{score.accuracy:8.1%}{made:16.1%}{wrong:17.1%}")
