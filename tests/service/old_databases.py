"""The databases of each released schema, as SQL, and the way to add the current one.

``python -m tests.service.old_databases`` writes the file of the current schema version. Once that
version is released, its file never changes.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from myoloop.service.limits import Limits
from myoloop.service.store import Database, jobs, keys, retrained, subjects, tables
from myoloop.service.store.retrained import Retrained
from myoloop.service.store.subjects import Champion

FOLDER = Path(__file__).parent / "databases"
MASK = (True, False, True)


def fill(connection):
    """A simulated subject with a declared mask, a finished job, its model and a waiting job."""
    champion = Champion("1", "b" * 16)
    keys.create(connection, "left arm", ["sim"])
    subjects.set_champion(connection, "sim", champion)
    subjects.declare_mask(connection, "sim", MASK)
    retrained.request(connection, Limits(), "sim", champion, MASK, "declared")
    job = jobs.claim(connection, [retrained.KIND], "runner")
    model = Retrained("sim", "b" * 16, MASK, "1", "c" * 16, "2", 0.95, 0.94, job.id, job.created)
    retrained.add(connection, Limits(), model)
    jobs.finish(connection, job, {"swapped_in": True, "version": "2"})
    retrained.request(connection, Limits(), "sim", champion, (False, True, True), "detected")


def main():
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/service.db")
        database.migrate()
        with database.write() as connection:
            fill(connection)
        with closing(sqlite3.connect(f"{folder}/service.db")) as file:
            lines = [line.rstrip() for line in "\n".join(file.iterdump()).splitlines()]
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"format_{tables.SCHEMA_VERSION}.sql").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
