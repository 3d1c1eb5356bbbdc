"""A throw-away PostgreSQL cluster on 127.0.0.1. Import ``postgres`` to use it as a fixture."""

import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.service.harness import free_port


class Cluster:
    def __init__(self, binaries, folder):
        self._binaries, self._folder, self._numbers = binaries, folder, itertools.count()
        # PostgreSQL refuses to run as root. Debian's package brings a user for it.
        self._user = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
        if self._user:
            shutil.chown(folder, **self._user)
        self.port = free_port()
        self._run("initdb", "-D", "data", "-U", "test", "-A", "trust", "-E", "UTF8", "--no-sync")

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off"
        self._run("pg_ctl", "start", "-D", "data", "-l", "log", "-w", "-o", options)

    def stop(self):
        if (self._folder / "data/postmaster.pid").exists():
            self._run("pg_ctl", "stop", "-D", "data", "-m", "fast", "-w")

    def new_database(self):
        """The URL of an empty database."""
        name = f"test{next(self._numbers)}"
        self._run("createdb", "-h", "127.0.0.1", "-p", str(self.port), "-U", "test", name)
        return f"postgresql+psycopg://test@127.0.0.1:{self.port}/{name}"

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self._binaries / program, *arguments],
            cwd=self._folder,
            env={"LC_ALL": "C"},
            capture_output=True,
            text=True,
            **self._user,
        )
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def postgres():
    """A running :class:`Cluster`. Without PostgreSQL this skips the test, and in CI fails it."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory(prefix="myoloop-postgres-") as folder:
        cluster = Cluster(Path(found[-1]).resolve().parent, Path(folder))
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.stop()
