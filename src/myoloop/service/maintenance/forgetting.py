"""Remove one subject from the service and the registry, and find what is left elsewhere."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop._core.files import safe_name
from myoloop.ingest.subjects import find_subjects
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
from myoloop.service.store import Database, subjects
from myoloop.service.store.bundle_cache import BundleCache


@dataclass(frozen=True)
class Forgotten:
    """``remaining`` are the pipeline's files about the subject, relative to the project."""

    versions: int
    records: int
    remaining: tuple[Path, ...]
    registry_is_a_server: bool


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
    return Forgotten(versions, records, _pipeline_files(project, subject), is_server)


def _pipeline_files(project: Project, subject: str) -> tuple[Path, ...]:
    folders = [*sorted(project.root.glob("data/*")), project.models_dir]
    found = [path for folder in folders if (path := folder / safe_name(subject)).exists()]
    with suppress(MyoloopError):  # no recordings here, as on a replica
        files = find_subjects(project.recordings_dir, project.params.ingest).get(subject, ())
        found += sorted({file.path for file in files})
    return tuple(path.relative_to(project.root) for path in found)
