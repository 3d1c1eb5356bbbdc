"""Bring a registry's tables up to the installed MLflow, without risking the only copy.

Left alone, MLflow migrates in place when a release adds tables, and refuses the database when one
adds none. Its migrations cannot resume after an interruption.
"""

import sqlite3
import subprocess
import sys
import time
from functools import cache
from importlib.resources import files
from pathlib import Path

import sqlalchemy
from alembic.script import ScriptDirectory

from myoloop._core import sqlite_files
from myoloop._core.files import atomic_directory
from myoloop._core.private_files import private_directory, seal_tree
from myoloop.project.folder import sqlite_url
from myoloop.registry.records import RegistryUnavailable

_REVISION = "SELECT version_num FROM alembic_version"
_RETRY_S = 600
_failures: dict[Path, tuple[float, str]] = {}
"""The service connects again every second, and a migration takes several."""


def upgrade_file(path: Path, copies: Path) -> None:
    """Back the file up in ``copies``, migrate a copy, and put that in its place in one step."""
    with sqlite_files.opened(path) as database:
        found = _file_revision(database)
        if not _is_behind(found, copies):
            return
        retry_at, failure = _failures.get(path, (0.0, ""))
        if time.monotonic() < retry_at:
            raise RegistryUnavailable(failure)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")  # until it closes, so no write is lost
        database.executescript("BEGIN EXCLUSIVE; COMMIT")
        if _file_revision(database) != found:
            return
        backup = private_directory(copies) / f"before-upgrade-{found}"
        with atomic_directory(backup) as draft:
            sqlite_files.snapshot(database, draft / "mlflow.db")
            seal_tree(draft)
        draft = backup / "migrating.db"
        try:
            sqlite_files.snapshot(database, draft)
            _migrate(draft)
            sqlite_files.overwrite(database, draft)
        except sqlite3.Error as error:
            failure = (
                f"{path} could not be migrated for the installed MLflow, and is unchanged. The "
                f"MLflow that you had before still opens it. The cause: {error}"
            )
            _failures[path] = (time.monotonic() + _RETRY_S, failure)
            raise RegistryUnavailable(failure) from error
        finally:
            draft.unlink(missing_ok=True)


def check_file(database: sqlite3.Connection) -> None:
    """Raise if the installed MLflow is too old for it."""
    _is_behind(_file_revision(database))


def check_shared(connection: sqlalchemy.Connection) -> None:
    """Others may use a database server, and only its operator can back it up."""
    has_tables = sqlalchemy.inspect(connection).has_table("alembic_version")
    if has_tables and _is_behind(connection.scalar(sqlalchemy.text(_REVISION))):
        raise RegistryUnavailable(
            "the registry's database is from an older MLflow. Back it up, as with pg_dump, and "
            'then run `mlflow db upgrade "$MLFLOW_TRACKING_URI"`.'
        )


def _file_revision(database: sqlite3.Connection) -> str | None:
    if not database.execute(
        "SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'"
    ).fetchall():
        return None
    return next((revision for (revision,) in database.execute(_REVISION).fetchall()), None)


def _is_behind(revision: str | None, copies: Path | None = None) -> bool:
    known = _revisions()
    if revision is not None and revision not in known:
        usable = [copies / f"before-upgrade-{each}" for each in known] if copies else []
        way_back = [f", or go back with `myoloop restore {p}`" for p in usable if p.is_dir()]
        raise RegistryUnavailable(
            "the registry was written by a newer MLflow than is installed. "
            f"Upgrade MLflow{''.join(way_back[:1])}."
        )
    return revision not in (None, known[0])


@cache
def _revisions() -> list[str]:
    """Those of the installed MLflow, the newest first."""
    scripts = ScriptDirectory(str(files("mlflow") / "store" / "db_migrations"))
    return [script.revision for script in scripts.walk_revisions()]


def _migrate(path: Path) -> None:
    """In a process of its own, because MLflow never closes the file."""
    with sqlite_files.opened(path) as database:
        models = _count_versions(database)
    command = [sys.executable, "-m", "mlflow", "db", "upgrade", sqlite_url(path)]
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if "Error" in line.partition(":")[0]]
        raise sqlite3.DatabaseError(lines[-1] if lines else f"exit status {done.returncode}")
    with sqlite_files.opened(path) as database:
        sqlite_files.check_sound(database)
        if (_file_revision(database), _count_versions(database)) != (_revisions()[0], models):
            raise sqlite3.DatabaseError("the migrated copy is incomplete")


def _count_versions(database: sqlite3.Connection) -> int:
    return int(database.execute("SELECT count(*) FROM model_versions").fetchall()[0][0])
