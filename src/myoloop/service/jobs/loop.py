"""The loop that claims a job, runs it, and commits its outcome."""

import errno
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from myoloop._core.errors import MyoloopError
from myoloop.registry.records import RegistryUnavailable
from myoloop.service.logs import Outage, describe, log
from myoloop.service.store import StoreUnavailable, jobs, subjects
from myoloop.service.store.jobs import Job

if TYPE_CHECKING:
    from myoloop.service.jobs.context import Context, Outcome

Handler = Callable[["Context", Job], "Outcome"]
"""Does one kind of job, and may be run again after a crash.

A ``MyoloopError`` fails the job for good, an outage postpones it, and any other exception costs
one attempt.
"""

_POLL_S = 0.1
_OUTAGE_S = 3.0
_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def run_next(context: "Context", handlers: Mapping[str, Handler], owner: str) -> bool:
    """Run one job to the end of this attempt. Returns whether there was one."""
    database = context.database
    with database.read() as connection:
        if jobs.next_due(connection, handlers) is None:
            return False
    with database.write() as connection:
        job = jobs.claim(connection, handlers, owner)
    if job is None:
        return False
    note = partial(log, job=job.id, kind=job.kind, subject=job.subject, attempt=job.attempts)
    note("job_started")
    started = time.monotonic()
    try:
        if _finish(context, job, handlers[job.kind](context, job)):
            note("job_done", seconds=round(time.monotonic() - started, 3))
    except Exception as error:
        reason, foreseen = describe(error), isinstance(error, MyoloopError)
        with database.write() as connection:
            if _is_outage(error):
                note("job_postponed", logging.WARNING, reason=reason)
                jobs.postpone(connection, job, reason, _OUTAGE_S)
            else:
                note("job_attempt_failed", logging.ERROR, trace=not foreseen, reason=reason)
                jobs.fail(connection, job, reason, 0 if foreseen else context.limits.job_attempts)
    return True


def _finish(context: "Context", job: Job, outcome: "Outcome") -> bool:
    with context.database.write() as connection:
        if jobs.is_held(connection, job):
            if outcome.commit:
                outcome.commit(connection)
            jobs.finish(connection, job, outcome.result)
            return True
        forgotten = subjects.read(connection, job.subject) is None
    if forgotten:
        context.cache.forget(job.subject)
        if outcome.undo:
            outcome.undo()
    return False


def _is_outage(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno in _OUT_OF_ROOM
    return isinstance(error, RegistryUnavailable | StoreUnavailable)


def keep_running(
    context: "Context",
    handlers: Mapping[str, Handler],
    owner: str,
    chores: Sequence[Callable[[], None]] = (),
) -> None:
    """Run the jobs that ``handlers`` can do, for ever, and the ``chores`` when there is none."""
    outage = Outage("store")
    while True:
        try:
            with context.database.read() as connection:
                unsettled = [job for job in jobs.running(connection) if job.owner == owner]
            for job in unsettled:  # the store failed just as the attempt ended
                with context.database.write() as connection:
                    jobs.postpone(connection, job, "the service's database was unavailable")
            if not run_next(context, handlers, owner):
                for chore in chores:
                    chore()
                time.sleep(_POLL_S)
            outage.worked()
        except StoreUnavailable as error:
            outage.failed(error)
            time.sleep(_OUTAGE_S)
