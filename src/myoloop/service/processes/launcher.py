"""A worker's side of the coordinator. Whichever worker gets the lock runs it, and restarts it."""

import time
from pathlib import Path

from filelock import FileLock, Timeout

from myoloop._core.children import Child
from myoloop._core.private_files import private_directory
from myoloop.project.folder import Project
from myoloop.project.state import service_lock_file
from myoloop.service.logs import Outage
from myoloop.service.processes.child_process import start_child

_RESTART_EVERY_S = 2.0
_STOP_PATIENCE_S = 5.0


def pulse_file(project: Project) -> Path:
    """Touched after each look at the registry, whether or not the registry answered."""
    return project.state_dir / "coordinator.pulse"


class Launcher:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._lock = FileLock(service_lock_file(project), thread_local=False)
        self._coordinator: Child | None = None
        self._next_try = 0.0
        self._outage = Outage("coordinator")
        self._first_pulse = self._pulse()

    @property
    def has_looked(self) -> bool:
        """Whether a coordinator has looked at the registry since this worker started."""
        return self._pulse() != self._first_pulse

    def step(self) -> None:
        if time.monotonic() < self._next_try or (
            self._coordinator and self._coordinator.poll() is None
        ):
            return
        self._next_try = time.monotonic() + _RESTART_EVERY_S
        if self._coordinator:
            self._coordinator.stop()
        try:
            if not self._lock.is_locked:
                private_directory(self._project.state_dir)
                self._lock.acquire(blocking=False)
            self._coordinator = start_child("coordinator", self._project)
        except Timeout:
            pass
        except OSError as error:
            self._outage.failed(error)

    def stop(self) -> None:
        if self._coordinator:
            self._coordinator.stop(_STOP_PATIENCE_S)
        self._lock.release(force=True)

    def _pulse(self) -> int | None:
        try:
            return pulse_file(self._project).stat().st_mtime_ns
        except FileNotFoundError:
            return None
