"""Copy accepted calibrations from the service's store into the project's recordings."""

import io
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from myoloop._core.files import atomic_file, safe_name
from myoloop.ingest.calibration_file import FOLDER, SUFFIX, decode_calibration, encode_calibration
from myoloop.project.folder import Project
from myoloop.service.jobs import CALIBRATE, ENROL
from myoloop.service.store import Database, jobs
from myoloop.service.store.jobs import Job


@dataclass(frozen=True)
class Exported:
    """The files written now and before, and why any calibration is not among them."""

    new: list[Path] = field(default_factory=list)
    old: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def export_calibrations(project: Project, subject: str | None = None) -> Exported:
    """Only what a job has learnt from: no refused calibration, and no movement that it left out."""
    exported = Exported()
    with closing(Database(project.database_url)) as database:
        database.migrate()
        with database.read() as connection:
            ended = jobs.ended_since(connection, 0)
        for job in ended:
            is_accepted = job.kind in (CALIBRATE, ENROL) and job.state == "done"
            if not is_accepted or subject not in (None, job.subject):
                continue
            name = f"{datetime.fromtimestamp(job.created, UTC):%Y%m%dT%H%M%SZ}-{job.id[:8]}"
            path = project.recordings_dir / FOLDER / safe_name(job.subject) / f"{name}{SUFFIX}"
            if path.exists():
                exported.old.append(path)
            elif not all(job.payload.get("channel_mask", ())):
                exported.notes.append(
                    f"calibration {name} of subject {job.subject!r} is not exported: it was made "
                    "with a channel switched off, and the pipeline would train on that channel"
                )
            elif content := _content(database, job):
                with atomic_file(path) as file:
                    file.write(content)
                exported.new.append(path)
    return exported


def _content(database: Database, job: Job) -> bytes | None:
    with database.read() as connection:
        stored = jobs.read_data(connection, job.id)
    if stored is None or job.result is None:  # the subject has just been forgotten
        return None
    data = decode_calibration(io.BytesIO(stored), f"calibration {job.id[:8]}")
    doubtful = {each["label"] for each in job.result["left_out"]}
    kept = tuple(segment for segment in data.train if segment.label not in doubtful)
    return encode_calibration(replace(data, train=kept)) if kept else None
