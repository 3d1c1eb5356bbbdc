"""The stopwatch that both sides use. It counts processor time, which others disturb less."""

import time
from collections.abc import Callable

ROUND_SECONDS = 0.04


def seconds_per_call(function: Callable[[], object]) -> float:
    """The mean over as many calls as fill one round. The clock is read between doubling batches."""
    calls, batch, start = 0, 1, time.process_time()
    while True:
        for _ in range(batch):
            function()
        calls, batch = calls + batch, 2 * batch
        if (elapsed := time.process_time() - start) >= ROUND_SECONDS:
            return elapsed / calls
