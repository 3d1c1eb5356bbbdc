"""How the pipeline's time and memory grow with recording length, subjects and channels.

Usage: python -m benchmarks.growth [help] [length] [subjects] [channels] [hour]

The recordings are simulated: one CSV file of ADC counts per subject, with a label column. Each
stage is a process of its own with one job, so CPU time is what is compared.
"""

import argparse
import multiprocessing
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from benchmarks.processes import BIN, Cost, measure
from benchmarks.versus_libemg.table import print_table

STAGES = ("ingest", "features", "tune", "train", "evaluate", "register")
LABELS = ("rest", "fist", "open", "pinch", "flex", "extend")
CONTRACTION_S = 5


@dataclass(frozen=True)
class Size:
    subjects: int = 1
    channels: int = 8
    seconds: int = 180
    rate_hz: int = 1000


USUAL = Size()
TENFOLD = {
    "length": replace(USUAL, seconds=1800),
    "subjects": replace(USUAL, subjects=10),
    "channels": replace(USUAL, channels=80),
}
HOUR = Size(channels=16, seconds=3600, rate_hz=2000)
PARTS = ("help", *TENFOLD, "hour")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {PARTS} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(unknown)}")
    if "help" in parts:
        times = [measure([BIN / "myoloop", "--help"], BIN).seconds for _ in range(11)]
        print(f"myoloop --help: {median(times):.3f} s (median of 11; the target is 0.5)")
    if sizes := {name: size for name, size in TENFOLD.items() if name in parts}:
        run_pipeline(USUAL, STAGES[:-1])  # fills Numba's cache
        costs = {"usual": run_pipeline(USUAL, STAGES)}
        costs |= {f"10x {name}": run_pipeline(size, STAGES) for name, size in sizes.items()}
        print(f"\nThe usual size is {USUAL}.")
        show("CPU seconds", {k: [cost.cpu_seconds for cost in v] for k, v in costs.items()}, sum)
        show("Peak MB", {k: [cost.peak_mb for cost in v] for k, v in costs.items()}, max)
    if "hour" in parts:
        lines = [
            [stage, f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{cost.peak_mb:.0f}"]
            for stage, cost in zip(STAGES, run_pipeline(HOUR, STAGES[:2]), strict=False)
        ]
        title = "An hour of 16 channels at 2 kHz (the target is under 2000 MB)"
        print_table(title, ["stage", "seconds", "CPU seconds", "peak MB"], lines)


def show(title: str, rows: dict[str, list[float]], overall: Callable[[list[float]], float]) -> None:
    lines = [
        [
            name,
            *(f"{value:.0f}" for value in (*values, overall(values))),
            f"{overall(values) / overall(rows['usual']):.1f}x",
        ]
        for name, values in rows.items()
    ]
    print_table(title, ["size", *STAGES, "overall", "growth"], lines)


def run_pipeline(size: Size, stages: tuple[str, ...]) -> list[Cost]:
    with tempfile.TemporaryDirectory() as folder:
        # In another process, because this one's size is the floor of every measurement.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_project, (Path(folder), size))
        return [measure([BIN / "myoloop", "stage", stage], Path(folder)) for stage in stages]


def write_project(root: Path, size: Size) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv

    from myoloop.simulator import SimulatedWearer

    (root / "recordings").mkdir()
    (root / "params.yaml").write_text(
        f'ingest: {{pattern: "{{subject}}.csv", sample_rate_hz: {size.rate_hz}, '
        "label_column: label}\ncompute: {jobs: 1}\n"
    )
    names = [f"emg{channel}" for channel in range(size.channels)]
    schema = pa.schema([*((name, pa.int32()) for name in names), ("label", pa.string())])
    options = csv.WriteOptions(quoting_style="none")
    for subject in range(size.subjects):
        wearer = SimulatedWearer(subject, size.channels, size.rate_hz, LABELS)
        path = root / "recordings" / f"{subject}.csv"
        with csv.CSVWriter(path, schema, write_options=options) as writer:
            for index in range(size.seconds // CONTRACTION_S):
                take, label = index // len(LABELS), LABELS[index % len(LABELS)]
                counts = np.rint(1000 * wearer.signal(label, CONTRACTION_S, take)).astype(np.int32)
                writer.write(pa.table([*counts.T, [label] * len(counts)], schema=schema))


if __name__ == "__main__":
    main()
