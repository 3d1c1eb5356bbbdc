"""Finding the recordings in a folder that fit a pattern."""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop.recordings.names import listing, natural, tidy
from myoloop.recordings.path_pattern import FIELDS, compile_pattern

ONLY_SUBJECT = "1"
"""The subject's name when nothing in the path or the file gives one."""

_STRAY = re.compile(
    r"(\.|~\$).*|__macosx|__pycache__|thumbs\.db|desktop\.ini|icon\r|.*~"
    r"|(read[ _-]?me|licen[cs]e|copying|changes|changelog|citation|notes?|sha\d+sums|md5sums)"
    r"([ ._-].*)?|records|annotators|participants\.tsv|.*\.calibration\.npz"
    r"|(.*[_.-])?events\.[tc]sv|(channels|electrodes|scans|sessions)\.[tc]sv"
    r"|.*_eventsannotation\.txt|((record|subject)_)?info\.csv"
    r"|.*_(channels|electrodes|scans|sessions)\.tsv"
    r"|.*\.(md|rst|pdf|docx?|pptx?|rtf|html?|xml|json|ya?ml|toml|ini|dvc|py|m|r|ipynb|sh|bak"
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


def list_files(folder: Path) -> dict[str, Path]:
    """Every file that could be a recording, by its relative name, in natural order."""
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
            if not (beside_header or _STRAY.fullmatch(name)):
                found[_relative(path, folder)] = path
    return {name: found[name] for name in sorted(found, key=natural)}


def _relative(path: Path, folder: Path) -> str:
    name = os.fsencode(path.relative_to(folder).as_posix()).decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", name)


def match_files(folder: Path, pattern: str) -> list[MatchedFile]:
    """The files under ``folder`` that fit ``pattern``. It is an error if none does."""
    expressions, files = compile_pattern(pattern), list_files(folder)
    matched = [
        _matched(path, name, fit.groupdict())
        for name, path in files.items()
        if (fit := _fit(expressions, name))
    ]
    if not matched:
        there = f"It holds {listing(files, 3)}." if files else "It holds no recordings."
        raise MyoloopError(
            f"the pattern {pattern!r} matches no file in {folder}. {there}", "no_recordings"
        )
    return matched


def _matched(path: Path, name: str, found: dict[str, str]) -> MatchedFile:
    subject, session, label, repetition = (tidy(found.get(field, "")) for field in FIELDS)
    return MatchedFile(
        path, name, subject or ONLY_SUBJECT, session, label or None, repetition or None
    )


def _fit(expressions: list[re.Pattern[str]], name: str) -> re.Match[str] | None:
    unpacked = re.sub(r"\.(gz|bz2|xz)$", "", name)  # packing a file doesn't stop it matching
    fits = (each.fullmatch(text) for each in expressions for text in (name, unpacked))
    return next(filter(None, fits), None)
