"""Copy accepted calibrations from the service's store into the project's recordings."""

import io
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path

from myoloop._core.files import atomic_file, safe_name
from myoloop._core.private_files import make_private
from myoloop.ingest.calibration_file import FOLDER, SUFFIX, decode_calibration, encode_calibration
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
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
    """Only what a job has learnt from: nothing refused or rolled back, and no movement left out."""
    exported, champions = Exported(), cache(partial(_champions, Registry(project)))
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
            result = job.result or {}
            if result.get("promoted") and _was_undone(result["version"], champions(job.subject)):
                outcome = f"was exported before: delete {path}" if path.exists() else "is left out"
                exported.notes.append(
                    f"calibration {name} of subject {job.subject!r} was rolled back, and {outcome}"
                )
            elif path.exists():
                exported.old.append(path)
            elif not all(job.payload.get("channel_mask", ())):
                exported.notes.append(
                    f"calibration {name} of subject {job.subject!r} is not exported: it was made "
                    "with a channel switched off, and the pipeline would train on that channel"
                )
            elif content := _content(database, job):
                with atomic_file(path) as file:
                    file.write(content)
                make_private(path)
                exported.new.append(path)
    return exported


def _champions(registry: Registry, subject: str) -> list[int]:
    """The subject's champions in turn, without those that ``rollback`` has left."""
    present = [each.version for each in registry.versions(subject) if each.is_champion]
    return [int(number) for number in (*registry.former_champions(subject), *present)]


def _was_undone(version: str, champions: Sequence[int]) -> bool:
    """Whether the champion went back from ``version``, by a rollback or a promotion."""
    last = next((number for number in reversed(champions) if number <= int(version)), None)
    return bool(champions) and last != int(version)


def _content(database: Database, job: Job) -> bytes | None:
    with database.read() as connection:
        stored = jobs.read_data(connection, job.id)
    if stored is None or job.result is None:  # the subject has just been forgotten
        return None
    data = decode_calibration(io.BytesIO(stored), f"calibration {job.id[:8]}")
    doubtful = {each["label"] for each in job.result["left_out"]}
    kept = tuple(segment for segment in data.train if segment.label not in doubtful)
    return encode_calibration(replace(data, train=kept)) if kept else None
