import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from myoloop.service.processes.child_process import lower_priority


@pytest.mark.skipif(not hasattr(os, "SCHED_IDLE"), reason="only Linux has priorities per thread")
@pytest.mark.parametrize(
    ("setting", "half", "niceness", "idle"),
    [("10", False, 10, False), ("20", True, 10, False), ("20", False, 20, True)],
)
def test_only_a_runner_at_20_is_left_with_idle_time(monkeypatch, setting, half, niceness, idle):
    monkeypatch.setenv("MYOLOOP_JOB_NICENESS", setting)

    def lowered():
        lower_priority(half)
        return os.nice(0), os.sched_getscheduler(0)

    policy = os.SCHED_IDLE if idle else os.sched_getscheduler(0)
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(lowered).result() == (min(19, os.nice(0) + niceness), policy)


def test_a_runner_gives_way_on_every_system(monkeypatch):
    monkeypatch.setenv("MYOLOOP_JOB_NICENESS", "10")
    code = f"from {lower_priority.__module__} import lower_priority, psutil; "
    code += "lower_priority(); print(int(psutil.Process().nice()))"
    lowered = int(subprocess.check_output([sys.executable, "-c", code]))
    if sys.platform == "win32":
        assert lowered == psutil.BELOW_NORMAL_PRIORITY_CLASS
    else:
        assert lowered == min(19, psutil.Process().nice() + 10)
