"""Child processes that cannot outlive their parent, not even its ``kill -9``."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from myoloop._core.telemetry import TELEMETRY_OFF
from myoloop._core.threads import ONE_THREAD
from myoloop.project.folder import Project
from myoloop.service.limits import count_from_environment

_IDLE = 20  # one past the highest niceness

Child = subprocess.Popen[bytes]


def start_child(module: str, project: Project, *arguments: str) -> Child:
    """Run a module of this package. Its standard input is a pipe that only this process holds."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.{module}", *arguments],
        stdin=subprocess.PIPE,
        env={**ONE_THREAD, **os.environ, **TELEMETRY_OFF, "MYOLOOP_PROJECT": str(project.root)},
    )


def stop_child(child: Child, patience_s: float = 0) -> None:
    """Close the child's pipe, and kill it if it has not left after ``patience_s``."""
    if child.stdin:
        child.stdin.close()
    try:
        child.wait(patience_s)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def lower_priority(half: bool = False) -> None:
    """By ``MYOLOOP_JOB_NICENESS``, or by ``half`` of it. On Linux, for the calling thread alone."""
    niceness = count_from_environment("MYOLOOP_JOB_NICENESS", 10)
    if hasattr(os, "nice"):
        os.nice(niceness // 2 if half else niceness)
    if niceness >= _IDLE and not half and hasattr(os, "SCHED_IDLE"):
        with suppress(OSError):  # a sandbox may not offer it
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def when_parent_goes(action: Callable[[], Any]) -> None:
    """In a child: call ``action`` when the pipe closes. Signals to the group are the parent's."""

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        action()

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
