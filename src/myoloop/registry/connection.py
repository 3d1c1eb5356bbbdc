"""Reach MLflow: the project's own SQLite file, a database, or an ``mlflow server``."""

import logging
import os
import re
import sqlite3
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy
from filelock import FileLock

from myoloop._core.errors import MyoloopError
from myoloop._core.files import atomic_file
from myoloop._core.telemetry import disable_telemetry
from myoloop.project.folder import Project, sqlite_url
from myoloop.registry.records import RegistryUnavailable

disable_telemetry()
for _name, _value in {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # its default retries for minutes
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}.items():
    os.environ.setdefault(_name, _value)

from mlflow import MlflowClient  # noqa: E402
from mlflow.exceptions import MlflowException  # noqa: E402

logging.getLogger("mlflow").setLevel(logging.ERROR)

_LOCAL_UI = "http://127.0.0.1:5000"
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def is_database(uri: str) -> bool:
    return uri.startswith(_DATABASES)


def is_embedded(project: Project) -> bool:
    return project.mlflow_uri == sqlite_url(project.embedded_mlflow_file)


def without_password(text: str) -> str:
    """``text`` with the user and password taken out of every URL in it."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def run_url(client: MlflowClient, experiment_id: str, run_id: str) -> str:
    """A run's page on the server, or else in the UI that ``myoloop ui`` starts."""
    uri = client.tracking_uri
    ui = without_password(uri).rstrip("/") if is_server(uri) else _LOCAL_UI
    return f"{ui}/#/experiments/{experiment_id}/runs/{run_id}"


def artifacts_dir(project: Project) -> Path:
    """Where files go when there is no server to take them."""
    return project.state_dir / "artifacts"


def connect(project: Project) -> MlflowClient:
    """A client, after making the embedded database if it is new."""
    uri = project.mlflow_uri
    if is_embedded(project):
        project.state_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(project.state_dir / "mlflow.lock"):
            if not project.embedded_mlflow_file.exists():
                _create_database(project.embedded_mlflow_file)
            _follow_move(project)
    elif is_database(uri):  # MLflow itself would retry for minutes
        timeout = {"connect_timeout": 5} if uri.startswith("postgresql") else {}
        engine = sqlalchemy.create_engine(uri, connect_args=timeout, poolclass=sqlalchemy.NullPool)
        engine.connect().close()
    return MlflowClient(uri, uri)


def _create_database(path: Path) -> None:
    """Run MLflow's migrations in memory: they cannot resume after an interruption."""
    draft = f"file:{uuid.uuid4().hex}?mode=memory&cache=shared"
    with closing(sqlite3.connect(draft, uri=True)) as database:
        MlflowClient(f"sqlite:///{draft}&uri=true&check_same_thread=false")  # makes the tables
        with atomic_file(path) as file:
            file.write(database.serialize())


def _follow_move(project: Project) -> None:
    """MLflow stores absolute paths. Point them here if the project was moved, copied or mounted."""
    here = artifacts_dir(project).as_uri()
    with closing(sqlite3.connect(project.embedded_mlflow_file, timeout=20)) as database, database:
        places = database.execute(
            "SELECT DISTINCT artifact_location FROM experiments "
            "WHERE artifact_location LIKE '%/.myoloop/artifacts' AND artifact_location != ?",
            (here,),
        ).fetchall()
        for (old,) in places:
            for table, column in (
                ("experiments", "artifact_location"),
                ("runs", "artifact_uri"),
                ("model_versions", "source"),
                ("model_versions", "storage_location"),
            ):
                database.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"new": here, "old": old},
                )


def compact(project: Project) -> None:
    """Deleted rows stay in the embedded database's file until this."""
    if is_embedded(project):
        with closing(sqlite3.connect(project.embedded_mlflow_file, timeout=20)) as database:
            database.execute("VACUUM")


def pages(search: Callable[..., Any]) -> Iterator[Any]:
    """Every result of one of MLflow's paged searches."""
    token = None
    while True:
        page = search(max_results=1000, page_token=token)
        yield from page
        if not (token := page.token):
            return


@contextmanager
def reaching(uri: str) -> Iterator[None]:
    """Turn every failure of MLflow, its database, the network or the disk into one error."""
    try:
        yield
    except MyoloopError:
        raise
    except (
        MlflowException,
        OSError,
        ImportError,
        sqlite3.Error,
        sqlalchemy.exc.SQLAlchemyError,
    ) as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        message = without_password(f"cannot use MLflow at {uri}: {cause}")
        raise RegistryUnavailable(message[:600]) from error


@contextmanager
def tolerating(code: str) -> Iterator[None]:
    """Ignore one of MLflow's error codes, such as ``RESOURCE_DOES_NOT_EXIST``."""
    try:
        yield
    except MlflowException as error:
        if error.error_code != code:
            raise
