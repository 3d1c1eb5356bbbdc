"""Connections, transactions and migrations."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection

from myoloop._core.errors import MyoloopError
from myoloop.service.logs import describe, log
from myoloop.service.store import tables

_MIGRATION_LOCK = 0x6D796F6C  # any number, the same in every replica
_WAIT_S = 10


class StoreUnavailable(MyoloopError):
    """The database can't be reached or written just now."""

    def __init__(self, message: str) -> None:
        super().__init__(message, "store_unavailable")


class Revisions(NamedTuple):
    """The numbers of the last write, the last change of keys, and the last ``forget``."""

    latest: int
    keys: int
    forgotten: int


class Database:
    """Safe to share between threads. Nothing connects until it is used."""

    def __init__(self, url: str) -> None:
        self.engine = _engine(url)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with _outages(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. Writers take turns, so what one reads stays true until it commits."""
        with _outages(), self.engine.begin() as connection:
            connection.execute(_NEXT_REVISION)
            yield connection

    def migrate(self) -> None:
        """Create the schema or bring it up to date. Several processes may call this at once."""
        sqlite = self.engine.dialect.name == "sqlite"
        if sqlite and self.engine.url.database:
            path = Path(self.engine.url.database)
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            if not path.exists():
                path.touch(0o600)
        with self.read() as connection:
            if _schema_version(connection) == tables.SCHEMA_VERSION:
                return
            connection.exec_driver_sql(
                "BEGIN IMMEDIATE" if sqlite else f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"
            )
            if not sqlite:
                _warn_of_state_elsewhere(connection)
            _upgrade(connection)
            connection.commit()

    def close(self) -> None:
        self.engine.dispose()


_REVISIONS = sa.select(
    tables.changes.c.revision, tables.changes.c.keys_revision, tables.changes.c.forgotten_revision
)
_NEXT_REVISION = sa.update(tables.changes).values(revision=tables.changes.c.revision + 1)
THIS_REVISION = sa.select(tables.changes.c.revision).scalar_subquery()


def revisions(connection: Connection) -> Revisions:
    return Revisions(*connection.execute(_REVISIONS).one())


@contextmanager
def _outages() -> Iterator[None]:
    try:
        yield
    except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
        raise StoreUnavailable(f"the service's database: {describe(error)}") from error


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.make_url("unknown://")
    if url.drivername == "sqlite":
        # The default rollback journal, because WAL can't even be read on a full disk.
        engine = sa.create_engine(url, hide_parameters=True, connect_args={"timeout": _WAIT_S})
        sa.event.listen(engine, "connect", _overwrite_deleted_rows)
        return engine
    if url.get_backend_name() not in ("postgres", "postgresql"):
        raise MyoloopError("MYOLOOP_DATABASE_URL must be a postgresql:// or sqlite:/// URL")
    timeouts = {"connect_timeout": _WAIT_S, "tcp_user_timeout": _WAIT_S * 1000}
    try:
        engine = sa.create_engine(
            url.set(drivername="postgresql+psycopg"),
            hide_parameters=True,
            pool_pre_ping=True,
            connect_args={name: wait for name, wait in timeouts.items() if name not in url.query},
        )
    except ImportError as error:
        raise MyoloopError(
            "PostgreSQL needs its driver: install myoloop with the [postgres] extra"
        ) from error
    sa.event.listen(engine, "connect", _end_idle_transactions)
    return engine


def _end_idle_transactions(connection: Any, _record: object) -> None:
    """A replica that freezes while it is the writer must not stop the others.

    Not as a connection's ``options``, which would replace those in the URL or in PGOPTIONS.
    """
    name, limit = "idle_in_transaction_session_timeout", f"{3 * _WAIT_S}s"
    query = "SELECT set_config(%s, %s, false) WHERE current_setting(%s) = '0'"
    connection.execute(query, (name, limit, name))
    connection.commit()


def _overwrite_deleted_rows(connection: Any, _record: object) -> None:
    connection.execute("PRAGMA secure_delete = ON")


def _schema_version(connection: Connection) -> str | None:
    if not sa.inspect(connection).has_table(tables.VERSION_TABLE):
        return None
    return connection.scalar(sa.text(f"SELECT version_num FROM {tables.VERSION_TABLE}"))


def _warn_of_state_elsewhere(connection: Connection) -> None:
    """The first release dropped the URL's ``search_path``, and wrote to ``public`` instead."""
    in_public = sa.inspect(connection).has_table(tables.VERSION_TABLE, "public")
    if in_public and _schema_version(connection) is None:
        advice = (
            "This search_path starts with no keys or masks, and the schema `public` has some. "
            "If those are this service's, take the search_path out of MYOLOOP_DATABASE_URL."
        )
        log("new_schema", logging.WARNING, advice=advice)


def _upgrade(connection: Connection) -> None:
    from alembic import command, config, script  # slow to import, and seldom needed

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", f"{__package__}:migrations")
    known = {
        each.revision for each in script.ScriptDirectory.from_config(settings).walk_revisions()
    }
    found = _schema_version(connection)
    if found is not None and found not in known:
        raise MyoloopError(
            f"the service's database has schema version {found}, and this myoloop reads up to "
            f"{tables.SCHEMA_VERSION}. Upgrade myoloop.",
            "newer_format",
        )
    command.upgrade(settings, "head")
