"""Lining up a folder's file names, to see which parts are fixed and which vary."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoloop.recordings.columns.headings import named_role
from myoloop.recordings.source import OWN_FORMATS, bare_name

_SEPARATED = re.compile(r"([_\-. ]+)")
_STAMP = re.compile(
    r"((?<=opensignals_)[\dA-Fa-f]{12}_)?(?<!\d)20\d\d-\d\d-\d\d[-_ T]\d\d([-_.]\d\d){1,2}(?!\d)"
)
_ANY = "\0"  # stands for the date and time that a recorder adds to a name, and becomes a *
_DIGITS = re.compile(r"(\d+)")


@dataclass(frozen=True)
class PathPart:
    """One part of the path, with its text in each file. ``hint`` is the word in front of it."""

    values: tuple[str, ...]
    in_folder: bool = False
    hint: str = ""

    @property
    def varies(self) -> bool:
        return len({value.casefold() for value in self.values}) > 1

    @property
    def is_number(self) -> bool:
        return all(value.isdecimal() for value in self.values)


def main_group(names: Sequence[str]) -> list[str]:
    """The largest group of files that have the same depth and extension.

    A recorder's own files give way to their exports, and other sensors' files to those of the EMG.
    """
    names = [name for name in names if Path(name).suffix.lower() not in OWN_FORMATS] or names
    roles = [named_role(bare_name(Path(name)).stem) for name in names]
    if set(roles) == {"emg", "other"}:
        names = [name for name in names if "emg" in Path(name).name.lower()] or names
    kinds = [(name.count("/"), bare_name(Path(name)).suffix.lower()) for name in names]
    usual, _ = Counter(kinds).most_common(1)[0]
    return [name for name, kind in zip(names, kinds, strict=True) if kind == usual]


def line_up(names: Sequence[str]) -> list[PathPart]:
    """Parts that spell every one of ``names``, which are a :func:`main_group`."""
    *folders, files = zip(*(name.split("/") for name in names), strict=True)
    stems = [bare_name(Path(name)).stem for name in files]
    pieces: list[tuple[tuple[str, ...], bool]] = []
    for level in folders:
        pieces += [(values, True) for values in (*_columns(level), ("/",) * len(names))]
    pieces += [(values, False) for values in _columns([_STAMP.sub(_ANY, s) for s in stems])]
    parts, before = [], ""
    for values, in_folder in pieces:
        word = re.search(r"([^\W\d_]+)[_\-. ]?$", before)
        parts.append(PathPart(values, in_folder, word[1].casefold() if word else ""))
        before = "" if parts[-1].varies else before + values[0]
    # A pattern for plain files fits packed ones too, so the shortest ending covers a mix.
    ending = min((name[len(stem) :] for name, stem in zip(files, stems, strict=True)), key=len)
    return [*parts, PathPart((ending,) * len(names))]


def _columns(texts: Sequence[str]) -> list[tuple[str, ...]]:
    """Cut each text at its separators. Where they don't line up, the middle stays in one piece."""
    rows = [_SEPARATED.split(text) for text in texts]
    left: list[tuple[str, ...]] = []
    right: list[tuple[str, ...]] = []
    if len(set(map(len, rows))) > 1:
        for side, end in ((left, 0), (right, -1)):
            while min(map(len, rows)) > 2 and _is_regular([row[end] for row in rows]):
                side += [tuple(row.pop(end) for row in rows) for _ in range(2)]
        rows = [["".join(row)] for row in rows]
    columns = _joined([*left, *zip(*rows, strict=True), *reversed(right)])
    return [piece for column in columns for piece in _at_digits(column)]


def _is_regular(tokens: Sequence[str]) -> bool:
    """Whether the tokens are the same but for their digits."""
    return len({_DIGITS.sub("0", token.casefold()) for token in tokens}) == 1


def _joined(columns: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Join neighbouring words that go together, as in wrist_flex and hand_open."""
    joined = list(columns)
    for index in range(len(joined) - 3, -1, -2):
        first, gap, second = joined[index : index + 3]
        if not (_is_regular(first) or _is_regular(second) or _cross(first, second)):
            joined[index : index + 3] = [tuple(map("".join, zip(first, gap, second, strict=True)))]
    return joined


def _at_digits(column: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Split ``s1r2`` into letters and numbers, if every token has them in the same order."""
    rows = [[piece for piece in _DIGITS.split(token) if piece] for token in column]
    if len({tuple(piece.isdecimal() for piece in row) for row in rows}) > 1:
        return [column]
    pieces = list(zip(*rows, strict=True))
    if _is_regular(column):
        return pieces
    # fist1 and rest1 are a word and a number, where ann1 and bob2 are only names.
    is_pair = len(pieces) == 2 and (pieces[0][0].isdecimal() or _cross(*pieces))
    return pieces if is_pair else [column]


def _cross(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether most of the possible pairs occur."""
    return len(set(zip(first, second, strict=True))) > 0.7 * len(set(first)) * len(set(second))


def pattern_of(parts: Sequence[PathPart], fields: dict[int, str]) -> str:
    """The pattern in which the parts in ``fields`` are fields, and the other varying ones ``*``."""
    pieces = []
    for index, part in enumerate(parts):
        literal = part.values[0].replace("{", "{{").replace("}", "}}").replace(_ANY, "*")
        pieces.append(
            f"{{{fields[index]}}}" if index in fields else "*" if part.varies else literal
        )
    return re.sub(r"\*[*_\-. ]*\*", "*", "".join(pieces))
