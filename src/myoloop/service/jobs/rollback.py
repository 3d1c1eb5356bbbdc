"""The job that goes back to the previous champion."""

import time

from myoloop._core.errors import MyoloopError
from myoloop.service.jobs.context import Context, Outcome
from myoloop.service.jobs.promotion import champion_among, serve_now
from myoloop.service.store.jobs import Job

_PATIENCE_S = 60


def run(context: Context, job: Job) -> Outcome:
    """Go back from the version that the caller named, and from no other.

    With ``undo_adaptation``, go on until the champion is one that was trained with labels.
    """
    leaving, undoes = job.payload["parent_version"], job.payload.get("undo_adaptation")
    champion = champion_among(context.registry.versions(job.subject))
    if champion and champion.version == leaving:
        if time.time() - job.created > _PATIENCE_S:  # nobody expects it any more
            raise MyoloopError(f"it could not be done within {_PATIENCE_S} s. Ask again.")
        if undoes and champion.kind != "adapted":
            raise MyoloopError(f"version {leaving} is no adaptation, so nothing was changed")
        champion = context.registry.rollback(job.subject)
    elif champion is None or (job.attempts == 1 and job.error is None):
        raise MyoloopError(f"version {leaving} is not the champion, so nothing was changed")
    while undoes and champion.kind == "adapted":
        champion = context.registry.rollback(job.subject)
    return serve_now(context, champion, {"version": champion.version})
