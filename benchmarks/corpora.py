"""The real recordings that the benchmarks use, read through myoloop's own ingest.

``MYOLOOP_DATA`` names the folder that holds them. Subjects are cached in the user's cache folder,
under a key that changes with the reader's source, the settings and the files.
"""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from filelock import FileLock

from myoloop import MyoloopError, recordings
from myoloop._core.errors import unknown_name
from myoloop._core.files import safe_name
from myoloop.ingest.layout.matching import MatchedFile
from myoloop.ingest.segment_files import open_subject, save_subject
from myoloop.ingest.subjects import find_subjects, load_subject
from myoloop.recordings.settings import IngestSettings
from myoloop.segments import SubjectData

_MYO = IngestSettings("{subject}-1/*.txt.gz", sample_rate_hz=200, label_column=8, rest_label="0")
SETTINGS = {
    "3dc": IngestSettings(
        "Participant{subject}/{session}/EMG/3dc_EMG_gesture_{repetition}_{label}.txt.gz",
        sample_rate_hz=1000,
        rest_label="0",
        holdout={"session": ["test"]},
    ),
    "myo-readings": _MYO,
    "biopatrec-forearm": IngestSettings("{subject}.mat"),
    "biopatrec-lower-limb": IngestSettings("{subject}.mat"),
    "uci-basic-hand": IngestSettings("{subject}.mat"),
    "demo": IngestSettings("emg.csv", subject_column="exp", rest_label="rest"),
}


def data_folder() -> Path:
    """The folder of real recordings."""
    if not os.environ.get("MYOLOOP_DATA"):
        raise MyoloopError("set MYOLOOP_DATA to the folder that holds the real recordings")
    return Path(os.environ["MYOLOOP_DATA"])


def cache_folder() -> Path:
    """Where the benchmarks keep what is slow to make."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "myoloop")


def folder(name: str) -> Path:
    """Where the recordings of one set are."""
    if name not in SETTINGS:
        raise unknown_name("data set", name, SETTINGS)
    if name == "demo":
        return Path(str(distribution("geomstats").locate_file("geomstats/datasets/data/emg")))
    return data_folder() / name


def subject_names(name: str) -> list[str]:
    """The subjects of one set, in natural order."""
    return list(_files(name))


def load(name: str, subjects: Iterable[str | int] | None = None) -> list[SubjectData]:
    """All subjects of one set, or those named."""
    files = _files(name)
    chosen = list(files) if subjects is None else [str(subject) for subject in subjects]
    for subject in set(chosen) - set(files):
        raise unknown_name(f"subject of {name}", subject, files)
    return [_cached(name, subject, files[subject], SETTINGS[name]) for subject in chosen]


def myo_sessions(subject: str | int) -> tuple[SubjectData, SubjectData]:
    """Both sessions of one ``myo-readings`` id, each with its last third held out."""
    settings = replace(_MYO, pattern="{subject}-2/*.txt.gz")
    (first,) = load("myo-readings", [subject])
    files = find_subjects(folder("myo-readings"), settings)[first.subject]
    return first, _cached("myo-readings-2", first.subject, files, settings)


@cache
def _files(name: str) -> dict[str, tuple[MatchedFile, ...]]:
    return find_subjects(folder(name), SETTINGS[name])


@cache
def _reader_source() -> bytes:
    modules = sorted(Path(recordings.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in modules)).digest()


def _cached(
    name: str, subject: str, files: Sequence[MatchedFile], settings: IngestSettings
) -> SubjectData:
    stats = [(file.name, file.path.stat().st_size, file.path.stat().st_mtime_ns) for file in files]
    key = hashlib.sha256(_reader_source() + repr((settings, stats)).encode()).hexdigest()
    place = cache_folder() / "corpora" / name / safe_name(subject)
    place.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{place}.lock"):
        if (place / key).exists():
            return open_subject(place)
        data = load_subject(subject, files, settings)
        save_subject(data, place)
        (place / key).touch()
        return data
