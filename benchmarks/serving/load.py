"""Many gateways in one thread, each sending a step of signal when it is due."""

import random
import select
import selectors
import time
from array import array
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import cycle, islice

import numpy as np
import orjson

from benchmarks.serving.clinic import Clinic
from benchmarks.serving.wire import BareWebSocket, frame, steps
from myoloop._core.arrays import Signal

_DRAIN_S = 30.0


@dataclass
class Outcome:
    """A latency runs from when a message was due, so the generator's own lateness counts too."""

    expected: int = 0
    received: int = 0
    """The decisions that came, each for the very window that its message completed."""
    latencies_s: array = field(default_factory=lambda: array("d"))
    kinds: Counter[str] = field(default_factory=Counter)
    versions: set[tuple[str, str]] = field(default_factory=set)
    """Each subject with each version that has answered for it."""

    @property
    def lost(self) -> int:
        return self.expected - self.received

    def latency_ms(self, percentile: float) -> float:
        return 1000 * float(np.percentile(self.latencies_s, percentile))


class _Gateway:
    def __init__(self, url: str, subject: str, frames: Sequence[bytes], first: int) -> None:
        self.subject, self.link = subject, BareWebSocket(url, f"/v1/subjects/{subject}/stream")
        self.frames = islice(cycle(frames), first, None)
        self.waiting: deque[tuple[float, int]] = deque()


def run_streams(
    url: str, clinic: Clinic, signals: Sequence[Signal], n_streams: int, seconds: float
) -> Outcome:
    """Streams take subjects and signals in turn, and start at random places and phases."""
    rng, outcome = random.Random(0), Outcome()
    tapes = [[frame(message) for message in steps(signal, clinic.step)] for signal in signals]
    window, step, step_s = clinic.window, clinic.step, clinic.step_s
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        gateways = []
        for _, subject, tape in zip(range(n_streams), cycle(clinic.subjects), cycle(tapes)):
            gateway = _Gateway(url, subject, tape, rng.randrange(len(tape)))
            selector.register(
                stack.enter_context(gateway.link.socket), selectors.EVENT_READ, gateway
            )
            gateways.append(gateway)

        def listen(timeout_s: float) -> None:
            # The selector's own timeout is rounded up to a whole millisecond.
            if timeout_s <= 0 or select.select([selector], [], [], timeout_s)[0]:
                for key, _ in selector.select(0):
                    _take_replies(key.data, outcome)

        phases = sorted(rng.uniform(0, step_s) for _ in gateways)
        started = time.perf_counter()
        for tick in range(round(seconds / step_s)):
            pushed = (tick + 1) * step
            end_sample = pushed - (pushed - window) % step if pushed >= window else 0
            for gateway, phase in zip(gateways, phases, strict=True):
                due = started + tick * step_s + phase
                listen(0)
                while (early := due - time.perf_counter()) > 0:
                    listen(early)
                gateway.link.socket.sendall(next(gateway.frames))
                gateway.waiting.append((due, end_sample))
                outcome.expected += bool(end_sample)
            if time.perf_counter() > started + seconds + _DRAIN_S:
                raise TimeoutError(f"the server is far behind with {n_streams} streams")
        deadline = time.perf_counter() + _DRAIN_S
        while any(gateway.waiting for gateway in gateways) and time.perf_counter() < deadline:
            listen(0.1)
    return outcome


def _take_replies(gateway: _Gateway, outcome: Outcome) -> None:
    for reply in gateway.link.replies():
        due, end_sample = gateway.waiting.popleft()
        latency_s = time.perf_counter() - due
        for decision in orjson.loads(reply).get("decisions", ()):
            outcome.received += decision["end_sample"] == end_sample
            outcome.latencies_s.append(latency_s)
            outcome.kinds[decision["model"]["kind"]] += 1
            outcome.versions.add((gateway.subject, decision["model"]["version"]))
