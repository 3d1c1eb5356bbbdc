import os
from concurrent.futures import ThreadPoolExecutor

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
