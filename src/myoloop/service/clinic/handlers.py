"""The jobs that calibrate, enrol and roll back. Each may be run again after a crash."""

import io
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from myoloop._core.errors import MyoloopError
from myoloop.decoding import Bundle, save_bundle
from myoloop.ingest.calibration_file import decode_calibration
from myoloop.ingest.labelling import named_rest
from myoloop.project.folder import Project
from myoloop.registry.records import Version
from myoloop.segments import SubjectData
from myoloop.service.background.context import Context, Outcome
from myoloop.service.clinic import CALIBRATE, ENROL, ROLL_BACK, devices
from myoloop.service.store import jobs, subjects
from myoloop.service.store.jobs import Job
from myoloop.service.store.subjects import Champion
from myoloop.training.bundles import front_end_for, train_bundle
from myoloop.training.calibration import recalibration
from myoloop.training.calibration.quality import check_enrolment

_ROLLBACK_PATIENCE_S = 60
_METRICS = {  # in the registry, plain "accuracy" means held-out
    "accuracy": "validation_accuracy",
    "previous_accuracy": "parent_validation_accuracy",
    "rotation": "rotation",
}

Report = dict[str, Any]
Fit = Callable[[Context, Job, Version | None], tuple[Bundle, Report]]


def calibrate(context: Context, job: Job) -> Outcome:
    """Adapt whichever version is the champion when the job runs."""
    return _fit_and_offer(context, job, _calibrated)


def enrol(context: Context, job: Job) -> Outcome:
    """Train a first model, with the default recipe and the project's settings."""
    return _fit_and_offer(context, job, _enrolled)


def roll_back(context: Context, job: Job) -> Outcome:
    """Go back from the version that the caller named, and from no other."""
    leaving = job.payload["parent_version"]
    champion = _champion(context.registry.versions(job.subject))
    if champion and champion.version == leaving:
        if time.time() - job.created > _ROLLBACK_PATIENCE_S:  # nobody expects it any more
            raise MyoloopError(f"it could not be done within {_ROLLBACK_PATIENCE_S} s. Ask again.")
        champion = context.registry.rollback(job.subject)
    elif champion is None or (job.attempts == 1 and job.error is None):
        raise MyoloopError(f"version {leaving} is not the champion, so nothing was changed")
    return _serving(context, champion, {"version": champion.version})


HANDLERS = {CALIBRATE: calibrate, ENROL: enrol, ROLL_BACK: roll_back}


def _fit_and_offer(context: Context, job: Job, fit: Fit) -> Outcome:
    """The version carries the job's id and report, so a second attempt takes up from there."""
    registry = context.registry
    versions = registry.versions(job.subject)
    version = next((each for each in versions if each.tags.get("job") == job.id), None)
    if version is None:
        parent = _champion(versions)
        bundle, report = fit(context, job, parent)
        folder = context.cache.folder(job.subject, bundle.id)
        if not folder.is_dir():
            save_bundle(bundle, folder)
        version = registry.register(
            folder,
            kind="calibrated" if parent else "trained",
            parent_version=parent.version if parent else None,
            metrics={name: report.get(field) for field, name in _METRICS.items()},
            tags={"job": job.id, "report": json.dumps(report)},
        )
    report = json.loads(version.tags["report"])
    better, champion = report.pop("better"), _champion(registry.versions(job.subject))
    serving = champion.version if champion else None
    result = {"version": version.version, "parent_version": version.parent_version, **report}
    if serving != version.version:
        with context.database.read() as connection:
            is_wanted = jobs.is_held(connection, job)  # not if the subject has been forgotten
        if not (better and is_wanted and serving == version.parent_version):
            reason = f"version {serving} took over meanwhile" if better else _no_better(result)
            return Outcome(
                result | {"promoted": False, "reason": reason},
                undo=lambda: registry.forget(job.subject),
            )
        registry.promote(job.subject, version)
    return _serving(context, version, result | {"promoted": True, "reason": None})


def _calibrated(context: Context, job: Job, parent: Version | None) -> tuple[Bundle, Report]:
    if parent is None:
        raise MyoloopError("the subject has no champion in the registry")
    parent.check_promotable()
    old = context.bundle(job.subject, Champion(parent.version, parent.bundle_id))
    data = _recorded(context, job)
    devices.check_same(data.device, old.device)
    settings = Project(context.project.root).params.calibration  # as params.yaml is now
    fitted = recalibration.calibrate(old, data.train, settings, job.payload["channel_mask"])
    return fitted.bundle, {
        "better": bool(fitted.better),
        "accuracy": float(fitted.accuracy),
        "previous_accuracy": float(fitted.previous_accuracy),
        "rotation": float(fitted.rotation) if settings.ring else None,
        "mirrored": bool(fitted.mirrored) if settings.ring else None,
        "new_share": float(fitted.new_share),
        "left_out": [{"label": label, "reason": reason} for label, reason in fitted.left_out],
    }


def _enrolled(context: Context, job: Job, parent: Version | None) -> tuple[Bundle, Report]:
    if parent is not None:
        raise devices.already_enrolled(job.subject)
    data, params = _recorded(context, job), Project(context.project.root).params
    data = replace(data, rest_label=data.rest_label or named_rest(s.label for s in data.train))
    windowing = front_end_for(data, params.signal).windowing
    check_enrolment(data.train, data.device, windowing, data.rest_label)
    bundle = train_bundle(
        data,
        signal=params.signal,
        health=params.health,
        decisions=params.decisions,
        folds=params.search.folds,
        seed=params.search.seed,
    )
    return bundle, {"better": True, "accuracy": float(bundle.validation_accuracy), "left_out": []}


def _recorded(context: Context, job: Job) -> SubjectData:
    with context.database.read() as connection:
        stored = jobs.read_data(connection, job.id)
    return decode_calibration(io.BytesIO(stored or b""), f"calibration {job.id[:8]}")


def _serving(context: Context, version: Version, result: Report) -> Outcome:
    """Tell the workers in the job's own commit, rather than wait for the follower's next look."""
    context.cache_version(version)
    champion = Champion(version.version, version.bundle_id)
    return Outcome(
        result,
        commit=lambda connection: subjects.set_champion(connection, version.subject, champion),
        undo=lambda: context.registry.forget(version.subject),
    )


def _champion(versions: Sequence[Version]) -> Version | None:
    return next((version for version in versions if version.is_champion), None)


def _no_better(result: Report) -> str:
    return (
        f"it validates at {result['accuracy']:.1%}, which is no better than version "
        f"{result['parent_version']}'s {result['previous_accuracy']:.1%}"
    )
