"""Open and copy SQLite files that other processes may be writing."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

from myoloop._core.private_files import make_private, sync


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection to a file that exists. Without ``mode=rw``, SQLite would make an empty one."""
    place = "/" + quote(path.absolute().as_posix().removeprefix("/"))
    with closing(sqlite3.connect(f"file://{place}?mode=rw", uri=True, timeout=20)) as database:
        yield database


def snapshot(database: sqlite3.Connection, target: Path) -> None:
    """Copy ``database`` as it is at one moment to a new, private file, and check the copy."""
    with closing(sqlite3.connect(target)) as copy:
        make_private(target)
        database.execute("BEGIN")  # the copy alone would wait for a writer for ever
        try:
            database.execute("SELECT count(*) FROM sqlite_master").fetchall()
            database.backup(copy)
        finally:
            database.rollback()
        check_sound(copy)
    sync(target)


def overwrite(database: sqlite3.Connection, source: Path) -> None:
    """Give ``database`` the contents of the file ``source``, in one transaction.

    A rename would leave every process that has the file open with the old one, or fail on Windows.
    """

    def give_up_if_busy(status: int, *_: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise sqlite3.OperationalError("database is locked")

    with opened(source) as new:
        new.backup(database, progress=give_up_if_busy)


def check_sound(database: sqlite3.Connection) -> None:
    (finding, *_), *_ = database.execute("PRAGMA integrity_check").fetchall()
    if finding != "ok":
        raise sqlite3.DatabaseError(f"the database is damaged: {' '.join(finding.split())}")
