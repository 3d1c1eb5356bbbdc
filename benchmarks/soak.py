"""``python -m benchmarks.soak``: streams with flapping electrodes, and a promotion midway.

The faults are injected, and the service is not told. Exits with 1 if a check fails.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from statistics import median

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.serving.clinic import Clinic, open_clinic
from benchmarks.serving.footprint import resident_mb
from benchmarks.serving.load import run_streams
from benchmarks.versus_libemg.table import print_table
from myoloop import Client
from myoloop._core.arrays import Signal
from myoloop.client.local import LocalService, local_service
from myoloop.health import FAULT_KINDS, Fault, inject
from myoloop.training.bundles import train_bundle

_FLAT_MB = 10
_PROMOTE = """
import sys, time
from myoloop.project.folder import Project
from myoloop.registry.models import Registry
registry = Registry(Project(sys.argv[1]))
print(len(registry.champions()), flush=True)
time.sleep(float(input()))
for subject in sys.argv[2:]:
    registry.promote(subject, "2")
"""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="default: 10")
    parser.add_argument("--streams", type=int, default=50, help="each of its own subject")
    args = parser.parse_args()
    if args.minutes < 0.5 or args.streams < 1:
        parser.error("--minutes must be at least 0.5, and --streams at least 1")
    with tempfile.TemporaryDirectory(prefix="myoloop-soak-") as scratch:
        clinic = open_clinic(Path(scratch), args.streams)
        successor = train_bundle(clinic.data, seed=1)
        for subject in clinic.subjects:
            clinic.register(subject, successor)
        with local_service(clinic.project.root) as service:
            return int(not soak(service, clinic, 60 * args.minutes))


def soak(service: LocalService, clinic: Clinic, seconds: float) -> bool:
    signals = [_flapping(clinic, kind, seed) for seed, kind in enumerate(FAULT_KINDS)]
    finished, n_streams = threading.Event(), len(clinic.subjects)
    with _promotion(clinic, seconds / 2), ThreadPoolExecutor() as pool:
        print(f"Soaking for {seconds:g} s...", flush=True)
        watching = pool.submit(_watch, service, clinic, finished)
        try:
            outcome = run_streams(service.url, clinic, signals, n_streams, seconds)
        finally:
            finished.set()
        statuses, memory = watching.result()
    with Client(service.url, key="") as client:
        jobs = Counter(job.state for each in clinic.subjects for job in client.jobs(each))
    promoted = sum((subject, "2") in outcome.versions for subject in clinic.subjects)
    seen = sum(count for status, count in statuses.items() if status >= 500)
    counted = _counted_5xx(service.url)
    tenths = [
        median(memory[i * len(memory) // 10 : (i + 1) * len(memory) // 10]) for i in range(10)
    ]
    growth = tenths[9] - tenths[7]
    checks = [
        ("Lost decisions", f"{outcome.lost} of {outcome.expected:,}", not outcome.lost),
        ("5xx seen", f"{seen} of {statuses.total():,} requests", not seen),
        ("5xx in /metrics", f"{counted:g}", not counted),
        ("Streams that took the new champion", f"{promoted} of {n_streams}", promoted == n_streams),
        ("Failed jobs", str(jobs["failed"]), not jobs["failed"]),
        ("Worker's growth, 8th to 10th tenth", f"{growth:+.1f} MB", growth < _FLAT_MB),
    ]
    facts = [
        ("Worker's MB in each tenth", " ".join(f"{each:.0f}" for each in tenths)),
        ("p50, p99, max in ms", ", ".join(f"{outcome.latency_ms(p):.1f}" for p in (50, 99, 100))),
        ("Decisions by model", ", ".join(f"{n:,} {kind}" for kind, n in outcome.kinds.items())),
        ("Jobs", ", ".join(f"{n} {state}" for state, n in jobs.items())),
    ]
    lines = [(what, value, "met" if good else "MISSED") for what, value, good in checks]
    title = f"{n_streams} streams for {seconds:g} s, with injected faults"
    print_table(title, ("Measure", "Result", ""), lines + [(*fact, "") for fact in facts])
    return all(good for *_, good in checks)


def _flapping(clinic: Clinic, kind: str, seed: int) -> Signal:
    """One channel, and now and then a second, fails for 0.2 to 6 s and works for 0.5 to 8 s."""
    rng, signal, rate = random.Random(seed), clinic.signal, clinic.data.device.sample_rate_hz
    channels, faults, start_s = rng.sample(range(signal.shape[1]), 2), [], 0.0
    while start_s < len(signal) / rate - 1:
        end_s = start_s + rng.uniform(0.2, 6)
        faults += [Fault(kind, each, start_s, end_s) for each in channels[: rng.choice((1, 1, 2))]]
        start_s = end_s + rng.uniform(0.5, 8)
    return inject(signal, rate, faults, seed)


def _watch(
    service: LocalService, clinic: Clinic, finished: threading.Event
) -> tuple[Counter[int], list[float]]:
    """Each second, read the worker's memory and make the requests of a monitor and a clinician."""
    worker, statuses, memory = psutil.Process(service.pid), Counter[int](), []
    window, subjects = clinic.signal[: clinic.window].tolist(), cycle(clinic.subjects)
    with httpx.Client(base_url=service.url, trust_env=False, timeout=60) as http:
        while not finished.wait(1):
            memory.append(resident_mb(worker))
            path = f"/v1/subjects/{(subject := next(subjects))}"
            replies = [http.get(each) for each in ("/readyz", "/metrics", path, f"{path}/events")]
            replies.append(http.post("/v1/predict", json={"subject": subject, "samples": window}))
            statuses.update(reply.status_code for reply in replies)
    return statuses, memory


@contextmanager
def _promotion(clinic: Clinic, after_s: float) -> Iterator[None]:
    """Promote every subject from a process of its own, which has connected before time starts."""
    command = [sys.executable, "-c", _PROMOTE, str(clinic.project.root), *clinic.subjects]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as own:
        try:
            own.stdout.readline()
            print(after_s, file=own.stdin, flush=True)
            yield
        finally:
            own.kill()


def _counted_5xx(url: str) -> float:
    text = httpx.get(f"{url}/metrics", trust_env=False).raise_for_status().text
    (responses,) = (
        family
        for family in text_string_to_metric_families(text)
        if family.name == "myoloop_http_responses"
    )
    return sum(each.value for each in responses.samples if each.labels["status"].startswith("5"))


if __name__ == "__main__":
    sys.exit(main())
