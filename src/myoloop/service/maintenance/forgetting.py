"""Remove one subject from the service and the registry, and find what is left elsewhere."""

import shutil
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from myoloop._core import sqlite_files
from myoloop._core.errors import MyoloopError
from myoloop._core.files import safe_name
from myoloop.ingest.subjects import find_subjects
from myoloop.project.folder import Project
from myoloop.project.state import copies_dir
from myoloop.registry.artifact_folder import runs_with_bundle
from myoloop.registry.embedded_file import has_subject
from myoloop.registry.models import Registry
from myoloop.service.maintenance.backup import ARTIFACTS, REGISTRY, SERVICE
from myoloop.service.store import Database, subjects
from myoloop.service.store.bundle_cache import BundleCache


@dataclass(frozen=True)
class Forgotten:
    """``remaining`` are the pipeline's files about the subject, relative to the project.

    ``copies`` are the deleted folders that an upgrade or a restore had kept.
    """

    versions: int
    records: int
    remaining: tuple[Path, ...]
    registry_is_a_server: bool
    copies: tuple[Path, ...] = ()


def forget(project: Project, subject: str) -> Forgotten:
    """Safe while the service runs, and safe to repeat after an interruption."""
    database, registry = Database(project.database_url), Registry(project)
    database.migrate()
    versions = registry.forget(subject)  # first, or the service would fetch the champion again
    with database.write() as connection:
        records = subjects.forget(connection, subject)
    database.close()
    BundleCache(project.state_dir).forget(subject)
    if records:  # a job may have registered a model between the two steps above
        versions += registry.forget(subject)
    is_server = project.mlflow_uri.startswith(("http://", "https://"))
    copies = tuple(c for c in sorted(copies_dir(project).glob("*")) if _holds(c, subject))
    for copy in copies:
        shutil.rmtree(copy)
    return Forgotten(versions, records, _pipeline_files(project, subject), is_server, copies)


def _holds(copy: Path, subject: str) -> bool:
    with suppress(sqlite3.Error), sqlite_files.opened(copy / REGISTRY) as registry:
        if has_subject(registry, subject):
            return True
    with suppress(sqlite3.Error), sqlite_files.opened(copy / SERVICE) as store:
        if store.execute("SELECT 1 FROM myoloop_subjects WHERE subject = ?", (subject,)).fetchall():
            return True
    return bool(runs_with_bundle(copy / ARTIFACTS, subject))


def _pipeline_files(project: Project, subject: str) -> tuple[Path, ...]:
    folders = [*sorted(project.root.glob("data/*")), project.models_dir]
    found = [path for folder in folders if (path := folder / safe_name(subject)).exists()]
    with suppress(MyoloopError):  # no recordings here, as on a replica
        files = find_subjects(project.recordings_dir, project.params.ingest).get(subject, ())
        found += sorted({file.path for file in files})
    return tuple(path.relative_to(project.root) for path in found)
