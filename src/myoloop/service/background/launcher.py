"""A worker's side of the keeper. Whichever worker gets the lock runs it, and restarts it."""

import time
from pathlib import Path

from filelock import FileLock, Timeout

from myoloop.project.folder import Project
from myoloop.service.background.children import Child, start_child, stop_child
from myoloop.service.logs import Outage

_RESTART_EVERY_S = 2.0
_STOP_PATIENCE_S = 5.0


def pulse_file(project: Project) -> Path:
    """Touched after each look at the registry, whether or not the registry answered."""
    return project.state_dir / "keeper.pulse"


class Launcher:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._lock = FileLock(project.state_dir / "keeper.lock", thread_local=False)
        self._keeper: Child | None = None
        self._next_try = 0.0
        self._outage = Outage("keeper")
        self._first_pulse = self._pulse()

    @property
    def has_looked(self) -> bool:
        """Whether a keeper has looked at the registry since this worker started."""
        return self._pulse() != self._first_pulse

    def step(self) -> None:
        if time.monotonic() < self._next_try or (self._keeper and self._keeper.poll() is None):
            return
        self._next_try = time.monotonic() + _RESTART_EVERY_S
        if self._keeper:
            stop_child(self._keeper)
        try:
            if not self._lock.is_locked:
                self._project.state_dir.mkdir(parents=True, exist_ok=True)
                self._lock.acquire(blocking=False)
            self._keeper = start_child("keeper", self._project)
        except Timeout:
            pass
        except OSError as error:
            self._outage.failed(error)

    def stop(self) -> None:
        if self._keeper:
            stop_child(self._keeper, _STOP_PATIENCE_S)
        self._lock.release(force=True)

    def _pulse(self) -> int | None:
        try:
            return pulse_file(self._project).stat().st_mtime_ns
        except FileNotFoundError:
            return None
