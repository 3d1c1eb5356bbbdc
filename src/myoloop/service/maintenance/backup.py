"""Copy a project's state while the service runs, to a folder that ``restore`` takes."""

import os
import shutil
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from myoloop import __version__
from myoloop._core import sqlite_files
from myoloop._core.errors import MyoloopError
from myoloop._core.files import atomic_directory, file_sha256, write_json, write_text
from myoloop._core.private_files import make_private, seal_tree, sync
from myoloop.decoding import read_bundle
from myoloop.project.folder import Project
from myoloop.project.state import artifacts_dir, sqlite_file
from myoloop.registry.artifact_folder import bundle_folder
from myoloop.registry.embedded_file import champion_runs

FORMAT_VERSION = 1
MANIFEST = "backup.json"
SERVICE, REGISTRY, ARTIFACTS = "service.db", "mlflow.db", "artifacts"


@dataclass(frozen=True)
class BackedUp:
    """``shared`` are the parts that are on a server, and so not among ``parts``."""

    parts: tuple[str, ...]
    shared: tuple[str, ...]
    n_bytes: int
    damaged: tuple[str, ...]
    """The subjects whose champion does not load from the backup."""


def places(project: Project) -> dict[str, Path | None]:
    """Where the project keeps each part, or ``None`` on a server. In the order of copying."""
    has_server = project.mlflow_uri.startswith(("http://", "https://"))
    return {
        SERVICE: sqlite_file(project.database_url),
        REGISTRY: sqlite_file(project.mlflow_uri),
        ARTIFACTS: None if has_server else artifacts_dir(project),
    }


def back_up(project: Project, folder: Path) -> BackedUp:
    """Each part names only what the next had before it, so the three need no common moment."""
    folder, found = folder.resolve(), places(project)
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise MyoloopError(f"{folder} exists already. Name a new folder.")
    if folder.is_relative_to(project.state_dir):
        raise MyoloopError(f"{folder} is inside the state that it would back up")
    parts = {name: path for name, path in found.items() if path and path.exists()}
    shared = tuple(name for name, path in found.items() if path is None)
    if not parts:
        raise MyoloopError(
            "there is nothing here to back up: "
            + ("the state is on servers" if shared else f"{project.state_dir} holds no state yet"),
            "nothing_to_back_up",
        )
    with atomic_directory(folder) as draft:
        make_private(draft)
        for name, path in parts.items():
            copy_part(path, draft / name)
        files = sorted(path for path in draft.rglob("*") if path.is_file())
        n_bytes = sum(path.stat().st_size for path in files)
        manifest = {
            "format_version": FORMAT_VERSION,
            "myoloop": __version__,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "files": {path.relative_to(draft).as_posix(): file_sha256(path) for path in files},
        }
        write_json(draft / MANIFEST, manifest)
        write_text(draft / ".gitignore", "*\n")
        damaged = _damaged_champions(draft)
        seal_tree(draft)
    sync(folder.parent)
    return BackedUp(tuple(parts), shared, n_bytes, damaged)


def copy_part(source: Path, target: Path) -> None:
    """Copy a database or the artifacts. A file that is deleted meanwhile is left out."""
    if source.is_file():
        try:
            with sqlite_files.opened(source) as database:
                sqlite_files.snapshot(database, target)
        except sqlite3.Error as error:
            raise MyoloopError(f"{source} cannot be copied: {error}") from error
        return
    for parent, _, names in os.walk(source, onerror=_unless_deleted):
        place = target / Path(parent).relative_to(source)
        place.mkdir(parents=True, exist_ok=True)
        for name in names:
            with suppress(FileNotFoundError):
                shutil.copyfile(Path(parent, name), place / name)


def _unless_deleted(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _damaged_champions(folder: Path) -> tuple[str, ...]:
    if not (folder / REGISTRY).exists():
        return ()
    with sqlite_files.opened(folder / REGISTRY) as database:
        runs = champion_runs(database)
    damaged = []
    for subject, run_id in sorted(runs.items()):
        try:
            read_bundle(bundle_folder(folder / ARTIFACTS, run_id))
        except MyoloopError:
            damaged.append(subject)
    return tuple(damaged)
