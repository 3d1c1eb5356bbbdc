"""The job that retrains a champion for a channel mask."""

import time
from contextlib import suppress
from dataclasses import replace

from myoloop.decoding import save_bundle
from myoloop.registry.records import RegistryUnavailable
from myoloop.service.jobs.context import Context, Outcome, register_retrained
from myoloop.service.store import retrained
from myoloop.service.store.jobs import Job
from myoloop.service.store.retrained import Retrained
from myoloop.service.store.subjects import Champion
from myoloop.training.retraining import retrain


def run(context: Context, job: Job) -> Outcome:
    """Training is seeded and registering is idempotent, so a second attempt adds nothing."""
    parent = Champion(job.payload["parent_version"], job.payload["parent_id"])
    mask = tuple(job.payload["channel_mask"])
    fitted = retrain(context.bundle(job.subject, parent), mask)
    result = {
        "swapped_in": fitted.bundle is not None,
        "version": None,
        "accuracy": fitted.accuracy,
        "standby_accuracy": fitted.standby_accuracy,
        "reason": fitted.reason,
    }
    if fitted.bundle is None:
        return Outcome(result)
    save_bundle(fitted.bundle, context.cache.folder(job.subject, fitted.bundle.id))
    model = Retrained(
        subject=job.subject,
        parent_id=parent.bundle_id,
        mask=mask,
        parent_version=parent.version,
        bundle_id=fitted.bundle.id,
        version=None,
        accuracy=fitted.accuracy or 0.0,
        standby_accuracy=fitted.standby_accuracy or 0.0,
        job_id=job.id,
        used=time.time(),
    )
    with suppress(RegistryUnavailable):  # it serves all the same, and the registry sync catches up
        model = replace(model, version=register_retrained(context, model).version)
    return Outcome(
        result | {"version": model.version},
        commit=lambda connection: retrained.add(connection, context.limits, model),
        undo=lambda: context.registry.forget(job.subject),
    )
