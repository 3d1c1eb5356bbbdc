"""The project's folder of MLflow artifacts, in which each run has a folder named by its id."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import sqlalchemy as sa

from myoloop.project.folder import Project
from myoloop.project.state import artifacts_dir

_ENDING = "/.myoloop/artifacts"
_BUNDLE = "artifacts/model/bundle"
_PLACES = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def local_path(uri: str) -> Path | None:
    """The folder that an artifact URI names, if it is on this machine."""
    parts = urlparse(uri)
    if parts.scheme == "file":
        host = f"//{parts.netloc}" if parts.netloc else ""
        return Path(url2pathname(host + parts.path))
    return Path(url2pathname(uri)) if Path(uri).is_absolute() else None


def is_another_projects(project: Project, location: str) -> bool:
    return location.endswith(_ENDING) and location != artifacts_dir(project).as_uri()


def bundle_folder(artifacts: Path, run_id: str) -> Path:
    return artifacts / run_id / _BUNDLE


def follow_move(connection: sa.Connection, project: Project, is_shared: bool) -> None:
    """MLflow stores absolute paths. Point them here if the project was moved, copied or mounted.

    In a shared database, only those of a folder whose runs are here and no longer there.
    """
    if not sa.inspect(connection).has_table("experiments"):
        return
    places = connection.scalars(sa.text("SELECT DISTINCT artifact_location FROM experiments"))
    for old in [place for place in places if is_another_projects(project, place or "")]:
        if is_shared and not _has_moved_here(connection, project, old):
            continue
        for table, column in _PLACES:
            update = sa.text(
                f"UPDATE {table} SET {column} = :new || substr({column}, :length + 1) "
                f"WHERE substr({column}, 1, :length) = :old"
            )
            new = artifacts_dir(project).as_uri()
            connection.execute(update, {"new": new, "old": old, "length": len(old)})


def runs_with_bundle(artifacts: Path, subject: str) -> list[Path]:
    """Found by their manifests, since a restored database does not know the later runs."""
    found = []
    for manifest in artifacts.glob(f"*/{_BUNDLE}/manifest.json"):
        with suppress(ValueError, LookupError, TypeError, FileNotFoundError):
            if json.loads(manifest.read_bytes())["subject"] == subject:
                found.append(artifacts / manifest.relative_to(artifacts).parts[0])
    return found


def remove(folder: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)


def _has_moved_here(connection: sa.Connection, project: Project, old: str) -> bool:
    query = sa.text("SELECT run_uuid FROM runs WHERE substr(artifact_uri, 1, :length) = :old")
    runs = connection.scalars(query, {"old": old, "length": len(old)}).all()
    there = local_path(old) or Path()
    here = [run for run in runs if (artifacts_dir(project) / run).is_dir()]
    with suppress(PermissionError):  # another user's project, so it is still there
        return bool(here) and not any((there / run).is_dir() for run in runs)
    return False
