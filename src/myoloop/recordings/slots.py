"""Lining up a folder's file names, to see which parts are fixed and which vary."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoloop.recordings.headings import named_role
from myoloop.recordings.source import OWN_FORMATS, bare_name

_SEPARATED = re.compile(r"([_\-. ]+)")
_STAMP = re.compile(
    r"((?<=opensignals_)[\dA-Fa-f]{12}_)?(?<!\d)20\d\d-\d\d-\d\d[-_ T]\d\d([-_.]\d\d){1,2}(?!\d)"
)
_ANY = "\0"  # stands for the date and time that a recorder adds to a name, and becomes a *
_DIGITS = re.compile(r"(\d+)")


@dataclass(frozen=True)
class Slot:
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


def line_up(names: Sequence[str]) -> list[Slot]:
    """Slots that spell every one of ``names``, which are a :func:`main_group`."""
    *folders, files = zip(*(name.split("/") for name in names), strict=True)
    stems = [bare_name(Path(name)).stem for name in files]
    parts: list[tuple[tuple[str, ...], bool]] = []
    for level in folders:
        parts += [(values, True) for values in (*_columns(level), ("/",) * len(names))]
    parts += [(values, False) for values in _columns([_STAMP.sub(_ANY, s) for s in stems])]
    slots, before = [], ""
    for values, in_folder in parts:
        word = re.search(r"([^\W\d_]+)[_\-. ]?$", before)
        slots.append(Slot(values, in_folder, word[1].casefold() if word else ""))
        before = "" if slots[-1].varies else before + values[0]
    # A pattern for plain files fits packed ones too, so the shortest ending covers a mix.
    ending = min((name[len(stem) :] for name, stem in zip(files, stems, strict=True)), key=len)
    return [*slots, Slot((ending,) * len(names))]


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
    return [part for column in columns for part in _at_digits(column)]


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
    rows = [[part for part in _DIGITS.split(token) if part] for token in column]
    if len({tuple(part.isdecimal() for part in row) for row in rows}) > 1:
        return [column]
    parts = list(zip(*rows, strict=True))
    if _is_regular(column):
        return parts
    # fist1 and rest1 are a word and a number, where ann1 and bob2 are only names.
    is_pair = len(parts) == 2 and (parts[0][0].isdecimal() or _cross(*parts))
    return parts if is_pair else [column]


def _cross(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether most of the possible pairs occur."""
    return len(set(zip(first, second, strict=True))) > 0.7 * len(set(first)) * len(set(second))


def pattern_of(slots: Sequence[Slot], fields: dict[int, str]) -> str:
    """The pattern in which the slots in ``fields`` are fields, and the other varying ones ``*``."""
    parts = []
    for index, slot in enumerate(slots):
        literal = slot.values[0].replace("{", "{{").replace("}", "}}").replace(_ANY, "*")
        parts.append(f"{{{fields[index]}}}" if index in fields else "*" if slot.varies else literal)
    return re.sub(r"\*[*_\-. ]*\*", "*", "".join(parts))
