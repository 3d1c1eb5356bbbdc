"""How many live streams one worker carries, with nothing else to do and while it retrains."""

import time
from collections.abc import Sequence
from itertools import islice, product

import psutil

from benchmarks.serving.clinic import Clinic
from benchmarks.serving.load import run_streams
from benchmarks.versus_libemg.table import print_table
from myoloop import Client
from myoloop.client.local import local_service

_MUST_STREAMS = 100
_P99_MS = {False: 10, True: 25}
_JOBS_PER_S = 2  # more than one job process gets through


def measure(clinic: Clinic, counts: Sequence[int], seconds: float) -> bool:
    lines, met = [], True
    with local_service(clinic.project.root) as service, Client(service.url, key="") as client:
        worker, signals = psutil.Process(service.pid), [clinic.signal]
        masks = product(range(clinic.data.device.n_channels), clinic.subjects)
        run_streams(service.url, clinic, signals, min(counts), 5)  # the job process is starting
        for retraining, n_streams in product(_P99_MS, counts):
            waiting = _unfinished(client, clinic)
            for lost, subject in islice(
                masks, max(0, int(_JOBS_PER_S * seconds) - waiting) * retraining
            ):
                mask = [channel != lost for channel in range(clinic.data.device.n_channels)]
                client.declare_mask(subject, mask)
            waiting = _unfinished(client, clinic)
            cpu_s, started = sum(worker.cpu_times()[:2]), time.monotonic()
            outcome = run_streams(service.url, clinic, signals, n_streams, seconds)
            cpu_s, wall_s = sum(worker.cpu_times()[:2]) - cpu_s, time.monotonic() - started
            left = _unfinished(client, clinic)
            verdict = "met"
            if outcome.latency_ms(99) >= _P99_MS[retraining] or outcome.lost:
                verdict = "MISSED"
            elif retraining and not left:
                verdict = "void: the jobs ran out"
            met &= verdict == "met" or n_streams > _MUST_STREAMS
            lines.append(
                (
                    str(n_streams),
                    f"yes, {waiting - left} jobs ended" if retraining else "no",
                    *(f"{outcome.latency_ms(percentile):.2f}" for percentile in (50, 99, 100)),
                    f"{outcome.lost} of {outcome.expected}",
                    f"{outcome.kinds['champion'] / outcome.expected:.0%}",
                    f"{cpu_s / wall_s:.0%}",
                    f"{1e6 * cpu_s / outcome.expected:.0f}",
                    f"p99 < {_P99_MS[retraining]}: {verdict}",
                )
            )
    header = ("Streams", "Retraining", "p50 ms", "p99 ms", "Max ms", "Lost", "By champions")
    title = f"Streams on one worker, {1 / clinic.step_s:g} decisions/s each, for {seconds:g} s"
    print_table(title, (*header, "Worker's core", "CPU µs/decision", "Target"), lines)
    return met


def _unfinished(client: Client, clinic: Clinic) -> int:
    jobs = (job for subject in clinic.subjects for job in client.jobs(subject))
    return sum(job.state in ("queued", "running") for job in jobs)
