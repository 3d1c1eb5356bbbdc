"""Start the service's background processes, and keep them out of the way of decisions."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import psutil

from myoloop._core import children
from myoloop._core.signals import ignore_signals
from myoloop._core.telemetry import TELEMETRY_OFF
from myoloop._core.threads import ONE_THREAD
from myoloop.project.folder import Project
from myoloop.service.limits import count_from_environment

_IDLE = 20  # one past the highest niceness


def start_child(module: str, project: Project, *arguments: str) -> children.Child:
    """Run a module of this package."""
    env = {**ONE_THREAD, **os.environ, **TELEMETRY_OFF, "MYOLOOP_PROJECT": str(project.root)}
    return children.Child("-m", f"{__package__}.{module}", *arguments, env=env)


def when_parent_goes(action: Callable[[], object]) -> None:
    """In a child: call ``action`` when it is told to stop. Signals are for the parent."""
    ignore_signals()
    children.when_parent_goes(action)


def lower_priority(half: bool = False) -> None:
    """By ``MYOLOOP_JOB_NICENESS``, or by ``half`` of it. On Linux, for the calling thread alone."""
    niceness = count_from_environment("MYOLOOP_JOB_NICENESS", 10) // (2 if half else 1)
    is_idle = niceness >= _IDLE and not half
    if not niceness:
        return
    with suppress(psutil.Error, OSError):  # a sandbox may refuse
        if sys.platform == "win32":
            lower = psutil.IDLE_PRIORITY_CLASS if is_idle else psutil.BELOW_NORMAL_PRIORITY_CLASS
            psutil.Process().nice(lower)
        else:
            own = psutil.Process(threading.get_native_id() if psutil.LINUX else None)
            own.nice(min(_IDLE - 1, own.nice() + niceness))
        if sys.platform == "linux" and is_idle:
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
