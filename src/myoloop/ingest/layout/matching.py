"""Finding the recordings in a folder that fit a pattern."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop.recordings.formats.wfdb_record import signal_files
from myoloop.recordings.names import listing, natural, tidy
from myoloop.recordings.path_pattern import FIELDS, compile_pattern
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.sidecars import side_files

ONLY_SUBJECT = "1"
"""The subject's name when nothing in the path or the file gives one."""

_STRAY = re.compile(
    r"(\.|~\$).*|__macosx|__pycache__|thumbs\.db|desktop\.ini|icon\r|.*~"
    r"|(read[ _-]?me|licen[cs]e|copying|changes|changelog|citation|notes?|sha\d+sums|md5sums)"
    r"([ ._-].*)?|records|annotators|participants\.tsv|.*\.calibration\.npz"
    r"|(.*[_.-])?events\.[tc]sv|(channels|electrodes|scans|sessions)\.[tc]sv"
    r"|.*_eventsannotation\.txt|((record|subject)_)?info\.csv"
    r"|.*_(channels|electrodes|scans|sessions)\.tsv"
    r"|.*\.(md|rst|pdf|docx?|pptx?|rtf|html?|xml|ya?ml|toml|ini|dvc|py|m|r|ipynb|sh|bak"
    r"|png|jpe?g|gif|svg|tiff?|fig|mp4|avi|mov|atr)",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class MatchedFile:
    """A recording, with the fields in its path. ``name`` is the path from the top folder."""

    path: Path
    name: str
    subject: str = ONLY_SUBJECT
    session: str = ""
    label: str | None = None
    repetition: str | None = None
    companions: tuple[Path, ...] = ()
    """Files beside ``path`` that are read with it, such as WFDB samples or BIDS events."""
    channel: str | None = None
    take: str | None = None
    """With a file per channel: ``name`` with ``*`` for the channel."""


def list_files(folder: Path, with_json: bool = False) -> dict[str, Path]:
    """Every file that could be a recording, by its relative name, in natural order.

    JSON more often describes a recording than holds one, so it is listed only when asked for.
    """
    if folder.is_file():
        return {_relative(folder, folder.parent): folder}
    if not folder.is_dir():
        raise MyoloopError(f"{folder}: there is no such folder of recordings", "no_recordings")
    found, visited = {}, set()
    for top, folders, names in os.walk(folder, followlinks=True):
        visited.add(Path(top).resolve())
        folders[:] = [
            name
            for name in sorted(folders)
            if name[0] != "." and name != "__MACOSX" and Path(top, name).resolve() not in visited
        ]
        for name in names:
            path = Path(top, name)
            beside_header = path.suffix.lower() == ".dat" and f"{path.stem}.hea" in names
            describes = path.suffix.lower() == ".json" and not with_json
            if not (beside_header or describes or _STRAY.fullmatch(name)):
                found[_relative(path, folder)] = path
    return {name: found[name] for name in sorted(found, key=natural)}


def _relative(path: Path, folder: Path) -> str:
    name = os.fsencode(path.relative_to(folder).as_posix()).decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", name)


def match_files(folder: Path, pattern: str) -> list[MatchedFile]:
    """The files under ``folder`` that fit ``pattern``. It is an error if none does."""
    expressions = compile_pattern(pattern)
    files = list_files(folder, with_json=pattern.lower().endswith(".json"))
    matched = [
        _matched(path, name, fit)
        for name, path in files.items()
        if (fit := fit_name(expressions, name))
    ]
    if not matched:
        there = f"It holds {listing(files, 3)}." if files else "It holds no recordings."
        raise MyoloopError(
            f"the pattern {pattern!r} matches no file in {folder}. {there}", "no_recordings"
        )
    return matched


def companions(path: Path, settings: IngestSettings) -> tuple[Path, ...]:
    """The files that are read with the recording at ``path``, and are no recordings themselves."""
    beside = (*signal_files(path), *side_files(path, settings))
    return tuple(each for each in beside if each and each != path and each.is_file())


def is_excluded(name: str, patterns: Sequence[str]) -> bool:
    """Whether the file called ``name`` fits one of ``patterns``."""
    return any(fit_name(compile_pattern(pattern), name) for pattern in patterns)


def _matched(path: Path, name: str, fit: re.Match[str]) -> MatchedFile:
    found = fit.groupdict()
    subject, session, label, repetition, channel = (tidy(found.get(field, "")) for field in FIELDS)
    take = f"{name[: fit.start('channel')]}*{name[fit.end('channel') :]}" if channel else None
    fields = (subject or ONLY_SUBJECT, session, label or None, repetition or None)
    return MatchedFile(path, name, *fields, channel=channel or None, take=take)


def fit_name(expressions: list[re.Pattern[str]], name: str) -> re.Match[str] | None:
    """How ``name`` fits a compiled pattern, if it does."""
    unpacked = re.sub(r"\.(gz|bz2|xz)$", "", name)  # packing a file doesn't stop it matching
    fits = (each.fullmatch(text) for each in expressions for text in (name, unpacked))
    return next(filter(None, fits), None)
