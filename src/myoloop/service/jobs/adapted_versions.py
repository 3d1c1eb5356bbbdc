"""A subject's adapted versions: which to keep, and which must not be made again."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from myoloop.registry.records import Version
from myoloop.service.jobs.context import Context
from myoloop.service.store import events, retrained
from myoloop.service.store.adaptation import SWITCHED
from myoloop.service.store.jobs import Job
from myoloop.training.adaptation.adapting import Adaptation
from myoloop.training.calibration.alignment import Placement

UNDONE_BY = "undone_by_job"
"""The tag of a version that the service has rolled back by itself."""

_ALIKE = 0.75  # electrode spacings
_RESPECTED_S = 24 * 3600
_EVENTS_READ = 1000


def numbered(versions: Sequence[Version], number: str | None) -> Version | None:
    return next((each for each in versions if each.version == number), None)


def placement_in(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {"rotation": figures["rotation"], "mirrored": figures["mirrored"]}


def placement_of(version: Version) -> dict[str, Any]:
    return placement_in(json.loads(version.tags["report"]))


def undone_before(
    context: Context, job: Job, versions: Sequence[Version], found: Adaptation
) -> str | None:
    """Why ``found`` must not serve, if it places the electrodes as a version that was undone."""
    n_channels = len(job.payload["channel_mask"])
    placement = Placement(**placement_in(found.evidence))

    def is_alike(other: Mapping[str, Any]) -> bool:
        return placement.apart(Placement(**other), n_channels) < _ALIKE

    champion = numbered(versions, job.payload["parent_version"])
    for version in _undone_by_people(context, job.subject, versions):
        has_same_start = champion and version.labelled_version == champion.labelled_version
        if has_same_start and is_alike(placement_of(version)):
            return (
                f"it would be like version {version.version}, which someone has undone. To allow "
                "it before a day has passed, switch adaptation off and on."
            )
    failures = sum(map(is_alike, job.payload["undone"]))
    if failures > 1:
        return "two adaptations like it have fitted worse on this stream. Calibrate."
    if failures and not job.payload["is_full"]:
        return "an adaptation like it has just fitted worse, so it waits for more signal"
    return None


def prune(context: Context, subject: str, kept: int) -> None:
    """Delete the oldest adapted versions, but never the champion or the version before it.

    The models that were retrained from them hold the same signal, and go too.
    """
    registry = context.registry
    adapted = [each for each in registry.versions(subject)[::-1] if each.kind == "adapted"]
    if len(adapted) > kept:
        previous = registry.previous_champion(subject)
        adapted.sort(key=lambda each: not (each.is_champion or each.version == previous))
        for version in adapted[kept:]:
            with context.database.write() as connection:
                for model in retrained.read(connection, subject):
                    if model.parent_id == version.bundle_id:
                        retrained.update(connection, model, retired=True)
            registry.delete_version(version)
            context.cache.discard(subject, version.bundle_id)


def _undone_by_people(
    context: Context, subject: str, versions: Sequence[Version]
) -> Iterator[Version]:
    """By the timeline, which also knows of ``myoloop models rollback`` and of MLflow's UI."""
    with context.database.read() as connection:
        timeline = events.read(connection, subject, _EVENTS_READ)
    for event in reversed(timeline):
        if event.kind == SWITCHED or time.time() - event.time > _RESPECTED_S:
            return
        if event.kind == "champion_changed" and event.cause is None:
            left = numbered(versions, event.detail["previous"])
            went_back = left and int(event.detail["version"]) < int(left.version)
            if left and went_back and left.kind == "adapted" and UNDONE_BY not in left.tags:
                yield left
