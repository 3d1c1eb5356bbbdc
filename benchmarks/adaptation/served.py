"""``electrode-shift`` through the running service: ``python -m benchmarks.adaptation.served``.

Each person's first 60 s after the turn are streamed with no labels. Adaptation is then switched
off, and the service's decisions on the other 60 s are scored. All on 127.0.0.1.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.adaptation.__main__ import HEADER, change, show
from benchmarks.adaptation.protocols import PROTOCOLS, Trial, shift_trials, taught
from benchmarks.adaptation.takes import played, scored, shuffled, trained
from myoloop import Client
from myoloop._core.arrays import Signal
from myoloop.client.local import LocalService, local_service
from myoloop.client.replay import play, until_adapted
from myoloop.decoding import Decoder, save_bundle
from myoloop.project.folder import Project

_PATIENCE_S = 300.0


def use(client: Client, person: str, samples: Signal, real_time: bool) -> tuple[list[str], float]:
    """What came of each job, and the longest wait from a version's last sample to its serving."""
    sent: dict[int, float] = {}  # by the second of signal
    serving: dict[str, float] = {}
    with client.stream(person, patience_s=_PATIENCE_S) as stream:
        rate = stream.subject.sample_rate_hz
        for decision in play(stream, samples, real_time):
            sent[int((decision.end_sample - 1) // rate) + 1] = time.perf_counter()
            if decision.model:
                serving.setdefault(decision.model.version, time.perf_counter())
        for _ in until_adapted(client, stream):
            serving.setdefault(client.subject(person).champion_version, time.perf_counter())
    remarks, waits = [], [0.0]
    for job in client.jobs(person):
        if job.kind == "adapt":
            result = job.result or {"code": "failed", "evidence": {}}
            seconds = round(result["evidence"].get("seconds", 0))
            remarks.append(result["code"] + f" at {seconds} s" * bool(seconds))
            if result["code"] == "adapted" and result["version"] in serving:
                waits.append(serving[result["version"]] - sent[seconds])
    return remarks, max(waits)


def trial(client: Client, person: str, used: Sequence[int], real_time: bool) -> tuple[Trial, float]:
    first = _first(person)
    takes, later = shift_trials(person, used), shuffled(shift_trials(person, (3, 4)), 1)
    remarks, wait = use(client, person, played(shuffled(takes)), real_time)
    client.set_adaptation(person, False)
    with client.stream(person, patience_s=_PATIENCE_S) as stream:
        ours = scored(first, later, list(play(stream, played(later), real_time=False)))
    labels = trained(takes, first.sample_rate_hz)
    return Trial(scored(first, later), ours, scored(labels, later), tuple(remarks)), wait


def report(client: Client, people: Sequence[str], used: Sequence[int], real_time: bool) -> None:
    print(f"{HEADER}\n|{' --- |' * 12}")
    chosen_on = PROTOCOLS["shift-60"].chosen_on
    for group in ("others", "chosen-on"):
        trials, waits = [], []
        for person in (each for each in people if (each in chosen_on) == (group == "chosen-on")):
            done, wait = trial(client, person, used, real_time)
            trials, waits = [*trials, done], [*waits, wait]
            served = [f"serving after {wait:.1f} s"] * bool(wait)
            show(person, [done], ", ".join([*done.remarks, *served]))
        if trials:
            worst = min(change([each]) for each in trials)
            show(f"**{group}**", trials, f"worst {worst:+.1f}, slowest {max(waits):.1f} s")


def _first(person: str) -> Decoder:
    return taught(f"electrode-shift/{person}/training")


def _wait_until_warm(service: LocalService) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not service.logged("calibration_runner_ready") and time.monotonic() < deadline:
        time.sleep(0.2)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.adaptation.served")
    parser.add_argument("people", nargs="*", help="default: all")
    parser.add_argument("--seconds", type=int, choices=(30, 60), default=60, help="of use")
    parser.add_argument("--real-time", action="store_true", help="default: as fast as is answered")
    args = parser.parse_args()
    people = args.people or PROTOCOLS["shift-60"].people()
    for shared in ("MYOLOOP_DATABASE_URL", "MLFLOW_TRACKING_URI"):
        os.environ.pop(shared, None)
    with tempfile.TemporaryDirectory(prefix="myoloop-bench-") as scratch:
        project = Project(Path(scratch))
        project.params_file.write_text("adaptation: {enabled: true}\n", "utf-8")
        for person in people:
            save_bundle(replace(_first(person).bundle, subject=person), project.models_dir / person)
        with local_service(project.root) as service, Client(service.url, key="") as client:
            _wait_until_warm(service)
            report(client, people, range(1, 1 + args.seconds // 30), args.real_time)


if __name__ == "__main__":
    main()
