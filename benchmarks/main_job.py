"""The main job on the 3DC recordings, as a user does it: init, ``dvc repro``, serve, predict.

Usage: MYOLOOP_DATA=... python -m benchmarks.main_job [--subjects 1 2] [--keep DIR]
"""

import argparse
import json
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks import corpora
from benchmarks.processes import BIN, Cost, is_ready, isolated, measure
from benchmarks.versus_libemg.table import print_table
from myoloop import Client, read_recording
from myoloop._core.arrays import Signal
from myoloop.ingest.subjects import find_subjects

SETTINGS = corpora.SETTINGS["3dc"]
NOISE_TIMES_RMS = 10
Files = Sequence[tuple[str, Signal]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", nargs="+", help="default: all")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="make the project here")
    parser.add_argument("--bin", type=Path, default=BIN, help="where myoloop and dvc are installed")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        source = corpora.folder("3dc").resolve()
        if args.subjects:
            for name in (f"Participant{subject}" for subject in args.subjects):
                shutil.copytree(source / name, Path(scratch, "some", name))
            source = Path(scratch, "some")
        project = (args.keep or Path(scratch, "project")).resolve()
        cost = train(args.bin, source, project)
        report(cost, serve_and_score(args.bin, project))


def train(programs: Path, source: Path, project: Path) -> Cost:
    command = [programs / "myoloop", "init", project, "--recordings", source]
    command += ["--pattern", SETTINGS.pattern, "--sample-rate", "1000", "--rest-label", "0"]
    command += ["--holdout", "session=test", "--window-ms", "200", "--step-ms", "100"]
    init = measure(command, source)
    starts = []

    def watch(line: str) -> None:
        print(line, end="", flush=True)
        if stage := re.match(r"Running stage '(\w+)'", line):
            starts.append((stage[1], time.perf_counter()))

    cost = measure([programs / "dvc", "repro"], project, watch)
    spans = pairwise([*starts, ("", time.perf_counter())])
    times = {"init": init.seconds} | {name: end - start for (name, start), (_, end) in spans}
    times["second dvc repro"] = measure([programs / "dvc", "repro"], project).seconds
    print_table("Seconds", list(times), [[f"{seconds:.1f}" for seconds in times.values()]])
    return cost


def serve_and_score(programs: Path, project: Path) -> dict[str, dict[str, float]]:
    """Each subject's accuracy in percent. The n-th subject loses channel n, counted from 0."""
    reported = json.loads((project / "reports/metrics.json").read_bytes())["subjects"]
    found = find_subjects(project / "recordings", SETTINGS)
    scores: dict[str, dict[str, float]] = {}
    damaged = {}
    with serving(programs, project, retraining=False) as client:  # so the standby answers them all
        for index, (subject, matched) in enumerate(found.items()):
            files = [
                (str(file.label), read_recording(file.path, sample_rate_hz=1000).samples)
                for file in matched
                if file.session == "test"
            ]
            n_channels = files[0][1].shape[1]
            mask = [channel != index % n_channels for channel in range(n_channels)]
            damaged[subject] = with_noise(files, mask.index(False)), mask
            scores[subject] = {
                "report": 100 * reported[subject]["accuracy"],
                "served": score(client, subject, files)[0],
                "standby": score(client, subject, *damaged[subject])[0],
            }
    with serving(programs, project, retraining=True) as client:
        for subject, (files, mask) in damaged.items():
            window = files[0][1][:200]
            retraining = client.predict(subject, window, mask).retraining
            job = client.wait(retraining.id) if retraining else None
            for _ in range(50):  # a finished model takes a moment to be swapped in
                if client.predict(subject, window, mask).decisions[0].model.kind == "retrained":
                    break
                time.sleep(0.2)
            scores[subject]["retrained"], share = score(client, subject, files, mask)
            if share < 0.5:
                print(f"Subject {subject} kept the standby: {job and (job.error or job.result)}")
    return scores


def with_noise(files: Files, channel: int) -> Files:
    rng = np.random.default_rng(0)
    rms = np.concatenate([samples[:, channel] for _, samples in files]).std()
    noisy = [(label, samples.copy()) for label, samples in files]
    for _, samples in noisy:
        samples[:, channel] = rng.normal(0, NOISE_TIMES_RMS * rms, len(samples))
    return noisy


def score(
    client: Client, subject: str, files: Files, mask: Sequence[bool] | None = None
) -> tuple[float, float]:
    """Accuracy in percent through ``/v1/predict``, and the retrained model's share of answers."""
    answers = [
        (decision.raw_label == label, decision.model.kind == "retrained")
        for label, samples in files
        if len(samples) >= 200
        for decision in client.predict(subject, samples, mask).decisions
    ]
    right, retrained = np.mean(answers, axis=0)
    return 100 * right, retrained


@contextmanager
def serving(programs: Path, project: Path, retraining: bool) -> Iterator[Client]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    url, log = f"http://127.0.0.1:{port}", project / ".myoloop" / "benchmark.log"
    environment = isolated() | ({} if retraining else {"MYOLOOP_JOB_PROCESSES": "0"})
    command = [programs / "myoloop", "serve", "--port", str(port)]
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=project, env=environment, stderr=output) as service,
    ):
        try:
            deadline = time.monotonic() + 300
            while not is_ready(url):
                if service.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"the service did not start:\n{log.read_text()}")
                time.sleep(0.2)
            with Client(url) as client:
                yield client
        finally:
            service.terminate()


def report(cost: Cost, scores: dict[str, dict[str, float]]) -> None:
    names = ("report", "served", "standby", "retrained")
    mean = {name: fmean(row[name] for row in scores.values()) for name in names}
    rows = [[s, *(f"{row[n]:.2f}" for n in names)] for s, row in {**scores, "mean": mean}.items()]
    print_table("Held-out accuracy (%)", ["subject", *names], rows)
    gap = max(abs(row["served"] - row["report"]) for row in scores.values())
    checks = [
        ("Mean accuracy (%)", mean["report"], ">=", 91),
        ("dvc repro, seconds per subject", cost.seconds / len(scores), "<=", 60),
        ("Largest process (MB)", cost.peak_mb, "<=", 2000),
        ("/v1/predict against the report, worst subject (points)", gap, "<=", 1),
        ("Lost by the standby (points)", mean["served"] - mean["standby"], "<=", 3),
        ("Lost by the retrained model (points)", mean["served"] - mean["retrained"], "<=", 1.5),
    ]
    met = [value >= goal if sign == ">=" else value <= goal for _, value, sign, goal in checks]
    lines = [
        [name, f"{value:.2f}", f"{sign} {goal}", "met" if good else "MISSED"]
        for (name, value, sign, goal), good in zip(checks, met, strict=True)
    ]
    print_table("Summary", ["Measure", "Result", "Target", ""], lines)


if __name__ == "__main__":
    main()
