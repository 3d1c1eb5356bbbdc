"""Put a backup in the place of a project's state, and keep what it replaces."""

import json
import shutil
import sqlite3
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock, Timeout

from myoloop._core import sqlite_files
from myoloop._core.errors import MyoloopError
from myoloop._core.files import file_sha256, replace
from myoloop._core.private_files import private_directory, seal_tree, sync
from myoloop.project.folder import Project, sqlite_url
from myoloop.project.state import copies_dir, service_lock_file
from myoloop.registry import upgrades
from myoloop.registry.embedded_file import champion_runs
from myoloop.registry.models import Registry
from myoloop.service.maintenance import backup
from myoloop.service.maintenance.backup import ARTIFACTS, MANIFEST, REGISTRY, SERVICE
from myoloop.service.store import Database, tables

_SETTINGS = {SERVICE: "MYOLOOP_DATABASE_URL"}


@dataclass(frozen=True)
class Restored:
    """``replaced`` is a backup of what was there. ``returned`` are subjects that it lacked."""

    parts: tuple[str, ...]
    shared: tuple[str, ...]
    replaced: Path | None
    returned: tuple[str, ...]


def restore(project: Project, folder: Path) -> Restored:
    """Nothing is replaced until all of the backup has been copied and checked."""
    places = backup.places(project)
    targets = _targets(folder, places)
    private_directory(project.state_dir)
    with _service_stopped(project):
        staged = copies_dir(project) / "restoring"
        shutil.rmtree(staged, ignore_errors=True)
        private_directory(staged)
        try:
            _verify(folder)
            for name in targets:
                backup.copy_part(folder / name, staged / name)
            returned = _prepare(staged, targets)
            seal_tree(staged)
            with FileLock(project.state_dir / "mlflow.lock"):
                replaced = _swap(staged, targets, copies_dir(project))
        finally:
            shutil.rmtree(staged, ignore_errors=True)
        if REGISTRY in targets:
            Registry(project).subjects()  # migrates it, and points it at this folder
    shared = tuple(name for name, path in places.items() if path is None)
    return Restored(tuple(targets), shared, replaced, returned)


def _targets(folder: Path, places: Mapping[str, Path | None]) -> dict[str, Path]:
    targets = {}
    for name, path in places.items():
        if not (folder / name).exists():
            continue
        if path is None:
            setting = _SETTINGS.get(name, "MLFLOW_TRACKING_URI")
            raise MyoloopError(
                f"the backup has {name}, but {setting} names a server, which others may share and "
                "which this command never writes to. Unset it to restore into the project's folder."
            )
        targets[name] = path
    if not targets:
        raise MyoloopError(f"{folder} is not a backup: it has none of {', '.join(places)}")
    return targets


@contextmanager
def _service_stopped(project: Project) -> Iterator[None]:
    lock = FileLock(service_lock_file(project))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise MyoloopError(
            "the service is running on this project. Stop it first: a restore changes every "
            "wearer's model at once.",
            "service_running",
        ) from None
    try:
        yield
    finally:
        lock.release()


def _verify(folder: Path) -> None:
    """A copy of the three parts that was made by hand has no manifest, and is taken as it is."""
    if not (folder / MANIFEST).exists():
        return
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        is_newer = manifest["format_version"] > backup.FORMAT_VERSION
        files = {} if is_newer else dict(manifest["files"])
    except (ValueError, LookupError, TypeError) as error:
        raise MyoloopError(f"{folder / MANIFEST} is damaged: {error!r}", "corrupt_backup") from None
    if is_newer:
        raise MyoloopError(f"{folder} is from a newer myoloop. Upgrade myoloop.", "newer_format")
    for name, digest in files.items():
        if not (folder / name).is_file() or file_sha256(folder / name) != digest:
            raise MyoloopError(
                f"the backup is damaged, and nothing was changed: {folder / name} is missing or "
                "does not match its checksum",
                "corrupt_backup",
            )


def _prepare(staged: Path, targets: Mapping[str, Path]) -> tuple[str, ...]:
    """Refuse what this install cannot open. Returns the subjects that the project lacks now."""
    if SERVICE in targets:
        with closing(Database(sqlite_url(staged / SERVICE))) as database:
            database.migrate()
            _keep_keys(targets[SERVICE], database)
    if REGISTRY not in targets:
        return ()
    try:
        with sqlite_files.opened(staged / REGISTRY) as copy:
            upgrades.check_file(copy)
            subjects = champion_runs(copy)
    except sqlite3.Error as error:
        raise MyoloopError(f"the backup's {REGISTRY} is no registry: {error}") from error
    with suppress(sqlite3.Error), sqlite_files.opened(targets[REGISTRY]) as present:
        return tuple(sorted(subjects.keys() - champion_runs(present).keys()))
    return ()


def _keep_keys(present: Path, database: Database) -> None:
    """A key that has been revoked stays revoked, and a newer one stays valid."""
    if not present.exists():
        return
    try:
        with closing(Database(sqlite_url(present))) as old, old.read() as connection:
            keys = [dict(row) for row in connection.execute(sa.select(tables.keys)).mappings()]
    except MyoloopError:  # it is damaged, which may be why it is being restored
        return
    with database.write() as connection:
        for key in keys:
            connection.execute(sa.delete(tables.keys).where(tables.keys.c.id == key["id"]))
            connection.execute(sa.insert(tables.keys).values(**key))


def _swap(staged: Path, targets: Mapping[str, Path], copies: Path) -> Path | None:
    """Keep each present part and put the staged one in its place, or else undo every step."""
    stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:4]}"
    aside = copies / f"before-restore-{stamp}"
    if any(path.exists() for path in targets.values()):
        private_directory(aside)
    with ExitStack() as undo:
        for name, path in reversed(list(targets.items())):
            put = _put_folder if name == ARTIFACTS else _put_database
            try:
                put(staged / name, path, aside / name, undo)
            except sqlite3.Error as error:
                raise MyoloopError(f"{path} cannot be replaced: {error}") from error
        undo.pop_all()
    return aside if aside.exists() else None


def _put_folder(new: Path, place: Path, kept: Path, undo: ExitStack) -> None:
    for source, target in ((place, kept), (new, place)):
        if source.exists():
            replace(source, target)
            undo.callback(replace, target, source)
    sync(place.parent)


def _put_database(new: Path, place: Path, kept: Path, undo: ExitStack) -> None:
    if not place.exists():
        place.parent.mkdir(parents=True, exist_ok=True)
        place.touch(0o600)
        undo.callback(place.unlink)
    elif _keep_if_sound(place, kept):
        undo.callback(_overwrite, place, kept)
    else:  # SQLite writes to an empty file, but not to a damaged one
        shutil.copyfile(place, kept)
        sync(kept)
        place.write_bytes(b"")
        undo.callback(shutil.copyfile, kept, place)
    _overwrite(place, new)


def _keep_if_sound(place: Path, kept: Path) -> bool:
    try:
        with sqlite_files.opened(place) as database:
            sqlite_files.snapshot(database, kept)
    except sqlite3.OperationalError:  # it is locked, or the disk is full
        raise
    except sqlite3.DatabaseError:
        return False
    return True


def _overwrite(place: Path, source: Path) -> None:
    with sqlite_files.opened(place) as database:
        sqlite_files.overwrite(database, source)
