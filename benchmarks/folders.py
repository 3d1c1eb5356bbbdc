"""What ``myoloop init`` makes of each real folder, given at most the sample rate.

    python -m benchmarks.folders [NAME ...]

Every subject is ingested with the proposed settings, and compared with what the folder's authors
say of it. Nothing is trained. The exit status is 1 if a folder comes out wrong.
"""

import argparse
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.corpora import data_folder
from myoloop import MyoloopError
from myoloop.ingest.proposal import propose_settings
from myoloop.ingest.subjects import find_subjects, load_subject


@dataclass(frozen=True)
class Truth:
    """A folder as its authors describe it. ``cut`` takes were cut to the contraction by them."""

    subjects: int
    sessions: int
    labels: int
    channels: int
    rest: str | None
    cut: bool = False
    held_out: tuple[str, ...] = ()
    sample_rate_hz: float | None = None


FOLDERS = {
    "3dc": Truth(8, 2, 11, 10, "0", held_out=("test",), sample_rate_hz=1000),
    "biopatrec-forearm": Truth(8, 1, 11, 4, "Rest"),
    "biopatrec-lower-limb": Truth(5, 1, 9, 8, "Rest"),
    "combined": Truth(12, 1, 22, 8, "rest", cut=True),
    "daily-life": Truth(7, 2, 10, 8, "rest", cut=True),
    "effort": Truth(5, 6, 7, 8, "rest", cut=True),
    # Each take starts at its cue, and the contraction follows about half a second later.
    "electrode-shift": Truth(10, 5, 5, 8, "rest", held_out=tuple(f"trial{n}" for n in range(1, 5))),
    "finger-angles": Truth(3, 1, 13, 10, "0"),
    "myo-readings": Truth(13, 2, 8, 8, "0", sample_rate_hz=200),
    "prosthesis-electrodes": Truth(3, 3, 6, 4, "rest"),
    "thirty-days": Truth(2, 30, 8, 8, "rest", cut=True),
    "uci-basic-hand": Truth(5, 1, 6, 2, None),
    "uci-lower-limb": Truth(10, 1, 3, 4, None),
}


def check(folder: Path, truth: Truth, most: int | None = None) -> tuple[str, list[str]]:
    """The proposed pattern, and all that differs from ``truth`` in the last ``most`` subjects."""
    try:
        proposal = propose_settings(folder, {"sample_rate_hz": truth.sample_rate_hz})
    except MyoloopError as error:
        return "", [str(error)]
    settings = proposal.settings
    subjects = find_subjects(folder, settings)
    found: list[tuple[str, object, object]] = [
        ("subjects", len(subjects), truth.subjects),
        ("untrimmed", (settings.trim_start_ms, settings.trim_end_ms) == (0, 0), truth.cut),
        ("held-out sessions", tuple(settings.holdout.get("session", ())), truth.held_out),
    ]
    wrong = []
    for name in list(subjects)[-(most or 0) :]:
        try:
            data = load_subject(name, subjects[name], settings, proposal.window_ms)
        except MyoloopError as error:
            wrong.append(str(error))
            continue
        sessions = {segment.session for segment in data.train + data.heldout}
        found += [
            (f"{name}: sessions", len(sessions), truth.sessions),
            (f"{name}: labels learnt", len({s.label for s in data.train}), truth.labels),
            (f"{name}: labels scored", len({s.label for s in data.heldout}), truth.labels),
            (f"{name}: channels", data.device.n_channels, truth.channels),
            (f"{name}: rest", data.rest_label, truth.rest),
        ]
    wrong += [f"{what} {read}, not {true}" for what, read, true in found if read != true]
    return settings.pattern, wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(FOLDERS))
    names = parser.parse_args().names or list(FOLDERS)
    if unknown := set(names) - set(FOLDERS):
        parser.error(f"unknown folder: {', '.join(sorted(unknown))}")
    print("| Folder | Given | Pattern | Result | CPU, s |\n| --- | --- | --- | --- | --- |")
    n_wrong = 0
    for name in names:
        started, truth = time.process_time(), FOLDERS[name]
        pattern, wrong = check(data_folder() / name, truth)
        given = f"{truth.sample_rate_hz:g} Hz" if truth.sample_rate_hz else "nothing"
        result, seconds = "; ".join(wrong) or "right", time.process_time() - started
        print(f"| {name} | {given} | `{pattern}` | {result} | {seconds:.0f} |", flush=True)
        n_wrong += bool(wrong)
    return int(n_wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
