"""The job that recalibrates a champion from labelled signal."""

from myoloop._core.errors import MyoloopError
from myoloop.decoding import Bundle
from myoloop.ingest.levels import scale_change, scales
from myoloop.project.folder import Project
from myoloop.registry.records import Version
from myoloop.service.jobs.context import Context, Outcome
from myoloop.service.jobs.promotion import Report, fit_and_offer, recorded
from myoloop.service.store.jobs import Job
from myoloop.service.store.subjects import Champion
from myoloop.training.calibration.recalibration import calibrate


def run(context: Context, job: Job) -> Outcome:
    """Adapt whichever version is the champion when the job runs."""
    return fit_and_offer(context, job, _calibrated)


def _calibrated(context: Context, job: Job, parent: Version | None) -> tuple[Bundle, Report]:
    if parent is None:
        raise MyoloopError("the subject has no champion in the registry")
    parent.check_promotable()
    old = context.bundle(job.subject, Champion(parent.version, parent.bundle_id))
    data = recorded(context, job)
    change = old.device.change_to(data.device)  # the champion may be newer than the request
    if change := change or scale_change(scales(old.training().segments), scales(data.train)):
        raise MyoloopError(
            f"the calibration does not fit version {parent.version}: it has {change}. Send the "
            "channels and the unit that the model was trained on.",
            "wrong_device",
        )
    settings = Project(context.project.root).params.calibration  # as params.yaml is now
    fitted = calibrate(old, data.train, settings, job.payload["channel_mask"])
    return fitted.bundle, {
        "better": bool(fitted.better),
        "accuracy": float(fitted.accuracy),
        "previous_accuracy": float(fitted.previous_accuracy),
        "rotation": fitted.rotation,
        "mirrored": fitted.mirrored,
        "new_share": float(fitted.new_share),
        "left_out": [{"label": label, "reason": reason} for label, reason in fitted.left_out],
    }
