"""Finding recordings in a folder, and reading subject, session, label and repetition off paths."""

import os
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.recordings.names import listing, natural, tidy

FIELDS = ("subject", "session", "label", "repetition")
ONLY_SUBJECT = "1"
"""The subject's name when nothing in the path or the file gives one."""

_TOKEN = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|\*\*/|\*+)")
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


def compile_pattern(pattern: str) -> list[re.Pattern[str]]:
    """The expressions to try in turn. Letter case is ignored; a repeated field must be equal.

    The first wants a number for a repetition, so that ``open_hand_3`` splits at the right place.
    """
    if not isinstance(pattern, str) or not pattern.strip():
        raise MyoloopError(f"pattern must be a path such as '{{subject}}/*.csv', got {pattern!r}")
    plain = unicodedata.normalize("NFC", pattern).replace("\\", "/").removeprefix("./")
    return [_compile(plain, numbered) for numbered in (True, False)]


@lru_cache(maxsize=64)
def _compile(pattern: str, numbered: bool) -> re.Pattern[str]:
    if pattern.startswith("/") or ".." in pattern.split("/"):
        raise MyoloopError(f"pattern {pattern!r} must be a path inside the recordings folder")
    parts, seen = [], set()
    for index, token in enumerate(_TOKEN.split(pattern)):
        if index % 2 == 0:
            if "{" in token or "}" in token:
                raise MyoloopError(f"pattern {pattern!r} has a brace without its partner")
            parts.append(re.escape(token))
        elif token in ("{{", "}}"):
            parts.append(re.escape(token[0]))
        elif token.startswith("*"):
            parts.append("(?:[^/]+/)*" if token == "**/" else "[^/]*")
        else:
            name = token[1:-1].strip().lower()
            if name not in FIELDS:
                raise unknown_name("pattern field", name, FIELDS)
            # A field takes a whole number if it can, so that {subject}{label} splits 10walk well.
            text = r"\d+" if numbered and name == "repetition" else r"\d+|[^/]+?"
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{text})")
            seen.add(name)
    return re.compile("".join(parts), re.IGNORECASE)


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
