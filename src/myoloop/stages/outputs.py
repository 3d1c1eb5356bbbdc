"""What the stages leave on disk: a stamped folder per subject, and who failed.

DVC decides whether a stage runs. The stamp decides, inside the stage, which subjects need work.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import Any

from myoloop._core.errors import MyoloopError
from myoloop._core.files import file_sha256, safe_name, write_json
from myoloop.project.folder import Project
from myoloop.stages.code import stage_code

FORMAT_VERSION = 1
FOLDERS = {
    "ingest": Path("data/segments"),
    "features": Path("data/features"),
    "tune": Path("data/search"),
    "train": Path("models"),
    "evaluate": Path("data/scores"),
}
_FAILURES = Path("data/failures")
_STAMP = "stamp.json"


@dataclass(frozen=True)
class Stamp:
    """``key`` stands for all that a folder was made from. ``facts`` are for later stages."""

    subject: str
    key: str
    facts: Mapping[str, Any]
    files: Mapping[str, str]


def folder_of(stage: str, subject: str) -> Path:
    """A subject's output folder, relative to the project."""
    return FOLDERS[stage] / safe_name(subject)


def fingerprint(stage: str, *parts: object) -> str:
    """A hash of settings and other hashes, which changes with the stage's code too."""

    def plain(part: Any) -> object:
        return asdict(part) if is_dataclass(part) and not isinstance(part, type) else str(part)

    text = json.dumps([stage_code(stage), *parts], sort_keys=True, default=plain)
    return hashlib.sha256(text.encode()).hexdigest()


def write_stamp(folder: Path, subject: str, key: str, facts: Mapping[str, Any]) -> None:
    stamp = Stamp(subject, key, facts, _checksums(folder))
    write_json(folder / _STAMP, {"format_version": FORMAT_VERSION, **asdict(stamp)})


def read_stamp(folder: Path) -> Stamp | None:
    """``None`` for a stamp that is missing, damaged or of another format: all mean "redo"."""
    try:
        fields = json.loads((folder / _STAMP).read_bytes())
        return Stamp(**fields) if fields.pop("format_version") == FORMAT_VERSION else None
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None


def is_current(folder: Path, key: str) -> bool:
    """Whether ``folder`` was made from ``key``, and is still as it was made."""
    stamp = read_stamp(folder)
    return stamp is not None and stamp.key == key and stamp.files == _checksums(folder)


def _checksums(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != _STAMP)
    return {path.relative_to(folder).as_posix(): file_sha256(path) for path in files}


def finished(project: Project, *stages: str) -> dict[str, Stamp]:
    """The subjects that all of ``stages`` have done, in order, with the last stage's stamps."""
    subjects: dict[str, Stamp] | None = None
    for stage in stages:
        folders = (project.root / FOLDERS[stage]).glob("[!.]*")
        stamps = {stamp.subject: stamp for stamp in map(read_stamp, folders) if stamp}
        subjects = {s: stamp for s, stamp in stamps.items() if subjects is None or s in subjects}
        if not subjects:
            raise MyoloopError(f"{FOLDERS[stage]} holds no subject. Run `dvc repro --force`.")
    return dict(sorted((subjects or {}).items(), key=lambda item: natural_order(item[0])))


def natural_order(text: str) -> list[tuple[int, str]]:
    """A sort key that puts 2 before 10."""
    return [(len(p) if p.isdigit() else 0, p) for p in re.split(r"([0-9]+)", text)]


def write_failures(project: Project, stage: str, failures: Mapping[str, str]) -> None:
    """A stage's last write, so it also says which code has finished the stage."""
    about = {"format_version": FORMAT_VERSION, "code": stage_code(stage)}
    content = about | {"subjects": dict(sorted(failures.items()))}
    write_json(project.root / _FAILURES / f"{stage}.json", content)


def made_by(project: Project, stage: str) -> str | None:
    """The checksum of the code that last finished ``stage``: empty for 0.1.0, ``None`` for none."""
    try:
        about = json.loads((project.root / _FAILURES / f"{stage}.json").read_bytes())
    except (OSError, ValueError):
        return None
    return str(about.get("code", ""))


def read_failures(project: Project) -> dict[str, str]:
    """Why each subject that has no result has none."""
    failures: dict[str, str] = {}
    for stage in FOLDERS:
        path = project.root / _FAILURES / f"{stage}.json"
        if path.exists():
            failures = json.loads(path.read_bytes())["subjects"] | failures
    return failures
