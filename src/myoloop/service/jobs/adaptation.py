"""The job that adapts a champion to unlabelled use, or undoes an adaptation that fits worse."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection

from myoloop._core.arrays import Signal
from myoloop._core.errors import MyoloopError
from myoloop.decoding import Bundle
from myoloop.registry.records import CORRUPT, LABELLED_VERSION, Run, Version
from myoloop.service.jobs import adapted_versions, promotion
from myoloop.service.jobs.adapted_versions import UNDONE_BY
from myoloop.service.jobs.context import Context, Outcome
from myoloop.service.store import adaptation, jobs
from myoloop.service.store.jobs import Job
from myoloop.service.store.subjects import Champion
from myoloop.training.adaptation.adapting import Adaptation, adapt
from myoloop.training.adaptation.fit import fits_worse

_LONGEST_REASON = 500  # it goes in a tag, and names the movements that were not seen


def run(context: Context, job: Job) -> Outcome:
    """Only the version that the stream had is judged. Tags tell a second attempt where it was."""
    versions = context.registry.versions(job.subject)
    if made := promotion.made_by(job, versions):
        return _offer(context, job, made)
    parent = adapted_versions.numbered(versions, job.payload["parent_version"])
    if parent and parent.tags.get(UNDONE_BY) == job.id:
        return _undo(context, job, parent)
    if not (parent and parent.is_champion):
        return Outcome(_result("outdated", "another version took over meanwhile", None))
    bundle, samples = _bundle(context, parent), _samples(context, job)
    worse = _fits_worse(context, job, parent, versions, samples)
    if worse:
        context.registry.annotate(parent, Run("", tags={UNDONE_BY: job.id}))
        return _undo(context, job, parent)
    has_passed = worse is False and job.payload["ends_trial"]
    if job.payload["cause"] is None:
        code = "kept" if has_passed else "on_trial"
        return _outcome(context, job, _result(code, None, parent.version), has_passed)
    found = adapt(
        bundle, samples, ring=job.payload["ring"], channel_mask=job.payload["channel_mask"]
    )
    if found.bundle and (why := adapted_versions.undone_before(context, job, versions, found)):
        found = replace(found, bundle=None, code="undone_before", reason=why, missing=())
    if found.bundle is None:
        result = _result(found.code, found.reason, parent.version, found.missing, found.evidence)
        return _outcome(context, job, result, has_passed)
    return _offer(context, job, _register(context, job, parent, found.bundle, found))


def _samples(context: Context, job: Job) -> Signal:
    with context.database.read() as connection:
        stored = jobs.read_data(connection, job.id) or b""
    return np.frombuffer(stored, "<f4").reshape(-1, len(job.payload["channel_mask"]))


def _bundle(context: Context, version: Version) -> Bundle:
    return context.bundle(version.subject, Champion(version.version, version.bundle_id))


def _fits_worse(
    context: Context, job: Job, tried: Version, versions: Sequence[Version], samples: Signal
) -> bool | None:
    """``None`` if there is nothing to tell it by. With no way back, a version is not worse."""
    if not (rows := job.payload["unseen_rows"]):
        return None
    before = adapted_versions.numbered(versions, tried.parent_version)
    try:
        old = _bundle(context, before) if before else None
    except MyoloopError as error:
        if error.code != CORRUPT:
            raise
        old = None
    if old is None:
        return False
    return fits_worse(_bundle(context, tried), old, samples[-rows:], job.payload["channel_mask"])


def _register(
    context: Context, job: Job, parent: Version, bundle: Bundle, found: Adaptation
) -> Version:
    evidence = found.evidence
    report = {"better": True, "summary": found.reason[:_LONGEST_REASON]}
    return promotion.register(
        context,
        job,
        bundle,
        report | adapted_versions.placement_in(evidence),
        parent,
        kind="adapted",
        metrics={name: x for name, x in evidence.items() if isinstance(x, int | float)},
        tags={LABELLED_VERSION: parent.labelled_version, "cause": job.payload["cause"]},
    )


def _offer(context: Context, job: Job, version: Version) -> Outcome:
    offered = promotion.offer(context, job, version)
    evidence = _bundle(context, version).notes["adaptation"]
    adapted_versions.prune(context, job.subject, job.payload["versions_kept"])
    if not offered.result["promoted"]:
        return replace(offered, result=_result("outdated", offered.result["reason"], None))
    summary, number = json.loads(version.tags["report"])["summary"], version.version
    result = _result("adapted", summary, number, evidence["missing"], evidence)
    return _served(context, job, offered, result, trial=number)


def _undo(context: Context, job: Job, undone: Version) -> Outcome:
    champion = promotion.champion_among(context.registry.versions(job.subject))
    if champion is None:
        raise MyoloopError("the subject has no champion in the registry")
    if champion.version == undone.version:
        champion = context.registry.rollback(job.subject)
    reason = f"version {undone.version} fitted the signal that followed it worse"
    result = _result("undone", reason, champion.version) | {
        "placement": adapted_versions.placement_of(undone)
    }
    return _served(context, job, promotion.serve_now(context, champion, result), result, trial=None)


def _served(
    context: Context, job: Job, serving: Outcome, result: dict[str, Any], trial: str | None
) -> Outcome:
    def commit(connection: Connection) -> None:
        adaptation.report(connection, context.limits, job, result)
        adaptation.set_trial(connection, job.subject, trial)
        assert serving.commit
        serving.commit(connection)

    return replace(serving, result=result, commit=commit)


def _outcome(context: Context, job: Job, result: dict[str, Any], has_passed: bool) -> Outcome:
    """Of a job that leaves the champion as it is."""

    def commit(connection: Connection) -> None:
        if has_passed:
            adaptation.set_trial(connection, job.subject, None)
        if job.payload["cause"]:
            adaptation.report(connection, context.limits, job, result)

    return Outcome(result, commit)


def _result(
    code: str,
    reason: str | None,
    version: str | None,
    missing: Sequence[str] = (),
    evidence: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """``version`` is the champion after the job."""
    about = {"missing": list(missing), "evidence": evidence or {}}
    return {"code": code, "reason": reason, "version": version, **about}
