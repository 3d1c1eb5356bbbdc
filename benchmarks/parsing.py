"""Text parsing against ``pandas.read_csv``, and the memory that a long recording takes to ingest.

    python -m benchmarks.parsing         # CPU time on clean files; the target is 1.5 times pandas
    python -m benchmarks.parsing --hour  # peak memory for an hour of 16 channels at 2 kHz

The tables are simulated. With ``MYOLOOP_DATA`` set, real files are timed as well.
"""

import argparse
import os
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from myoloop import read_recording
from myoloop.ingest.segment_files import save_subject
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.recordings.settings import IngestSettings

_Case = tuple[str, Path, dict[str, Any], dict[str, Any]]
_RATE_HZ, _CHANNELS = 2000, 16


def _cases(folder: Path) -> Iterator[_Case]:
    """Each file's title and path, myoloop's settings, and the options that pandas needs."""
    import pandas as pd

    rng = np.random.default_rng(0)
    n_rows = 100_000
    frame = pd.DataFrame(rng.normal(0, 50, (n_rows, 8)).round(4)).add_prefix("emg")
    counts = frame.round().astype(int)
    frame.insert(0, "time", np.arange(n_rows) / 1000)
    frame["label"] = np.repeat(["rest", "fist"] * 10, n_rows // 20)
    dated = frame.assign(time=pd.date_range("2024-05-01 12:00", periods=n_rows, freq="ms"))
    wide = pd.DataFrame(rng.normal(0, 50, (10_000, 128)).round(3)).add_prefix("ch")
    for title, table, options in [
        ("100,000 x 8, time and labels", frame, {}),
        ("the same with ; and decimal commas", frame, {"sep": ";", "decimal": ","}),
        ("the same with spaces", frame, {"sep": " "}),
        ("the same in UTF-16", frame, {"encoding": "utf-16"}),
        ("the same with dates", dated, {}),
        ("100,000 x 8 whole numbers", counts, {}),
        ("10,000 x 128", wide, {}),
        ("5,000 x 8, time and labels", frame[:5000], {}),
        ("5,000 x 8 whole numbers", counts[:5000], {}),
    ]:
        table.to_csv(folder / "table.csv", index=False, **options)
        yield title, folder / "table.csv", {"sample_rate_hz": 1000}, options
    if data := os.environ.get("MYOLOOP_DATA"):
        no_header = {"header": None}
        for name, settings, options in [
            (
                "3dc/Participant1/train/EMG/3dc_EMG_gesture_0_1.txt.gz",
                {"sample_rate_hz": 1000},
                no_header,
            ),
            (
                "myo-readings/10000-1/1.txt.gz",
                {"sample_rate_hz": 200, "label_column": 8},
                no_header,
            ),
            ("formats/noraxon_export.csv", {}, {"skiprows": 3}),
            ("formats/uci_gestures.txt", {}, {"sep": "\t"}),
            ("formats/openbci_gui_v5.txt", {}, {"skiprows": 5, **no_header}),
        ]:
            yield Path(name).name, Path(data, name), settings, options


def _best_times(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least CPU time of each call. They take turns, so that they meet the same noise."""
    best = [np.inf] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            start = time.process_time()
            call()
            best[index] = min(best[index], time.process_time() - start)
    return best


def compare_with_pandas(folder: Path) -> None:
    import pandas as pd

    print(f"{'file':<38}{'myoloop ms':>12}{'pandas ms':>12}{'ratio':>8}")
    for title, path, settings, options in _cases(folder):
        ours, theirs = _best_times(
            partial(read_recording, path, **settings), partial(pd.read_csv, path, **options)
        )
        print(f"{title:<38}{1e3 * ours:>12.1f}{1e3 * theirs:>12.1f}{ours / theirs:>8.2f}")


def _write_long(path: Path, minutes: float) -> None:
    """Five labels in turn, five seconds each."""
    import pyarrow as pa
    from pyarrow import csv
    from scipy.io import savemat

    n_samples = round(minutes * 60 * _RATE_HZ)
    emg = np.random.default_rng(0).integers(-2000, 2000, (n_samples, _CHANNELS), np.int16)
    label = (np.arange(n_samples) // (5 * _RATE_HZ) % 5).astype(np.uint8)
    if path.suffix == ".csv":
        columns = {f"emg{index}": emg[:, index] for index in range(_CHANNELS)}
        csv.write_csv(
            pa.table({"time": np.arange(n_samples) / _RATE_HZ, **columns, "label": label}), path
        )
    else:
        save = savemat if path.suffix == ".mat" else lambda path, arrays: np.savez(path, **arrays)
        save(path, {"emg": emg.astype(np.float64), "label": label, "fs": _RATE_HZ})


def _ingest(path: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes of this process, for the whole ingest of one file."""
    settings = IngestSettings(path.name, trim_start_ms=0, trim_end_ms=0)
    ((subject, files),) = find_subjects(path.parent, settings).items()
    save_subject(load_subject(subject, files, settings), path.parent / "out")
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure_growth(folder: Path) -> None:
    print(f"{'16 channels at 2 kHz':<24}{'file MB':>10}{'CPU s':>10}{'peak MB':>10}")
    # A fresh process for each task, so that each peak is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for suffix in (".csv", ".mat", ".npz"):
            for minutes in (6, 60):
                path = folder / f"long{suffix}"
                pool.submit(_write_long, path, minutes).result()
                seconds, peak = pool.submit(_ingest, path).result()
                size = path.stat().st_size / 2**20
                print(f"{f'{minutes} min, {suffix}':<24}{size:>10.0f}{seconds:>10.1f}{peak:>10.0f}")
                path.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hour", action="store_true", help="measure memory on long recordings")
    with TemporaryDirectory() as scratch:
        (measure_growth if parser.parse_args().hour else compare_with_pandas)(Path(scratch))
