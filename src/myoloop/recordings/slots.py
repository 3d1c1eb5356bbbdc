"""Lining up a folder's file names, to see which parts are fixed and which vary."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoloop.recordings.source import bare_name

_SEPARATED = re.compile(r"([_\-. ]+)")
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
    """The largest group of files that have the same depth and extension."""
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
    parts += [(values, False) for values in _columns(stems)]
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
        n_pairs = len(set(zip(first, second, strict=True)))
        crossed = n_pairs > 0.7 * len(set(first)) * len(set(second))
        if not (_is_regular(first) or _is_regular(second) or crossed):
            joined[index : index + 3] = [tuple(map("".join, zip(first, gap, second, strict=True)))]
    return joined


def _at_digits(column: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Split ``s1r2`` into letters and numbers, if every token has them in the same order."""
    rows = [[part for part in _DIGITS.split(token) if part] for token in column]
    if len({tuple(part.isdecimal() for part in row) for row in rows}) > 1:
        return [column]
    parts = list(zip(*rows, strict=True))
    return (
        parts if _is_regular(column) or (len(parts) == 2 and parts[0][0].isdecimal()) else [column]
    )


def pattern_of(slots: Sequence[Slot], fields: dict[int, str]) -> str:
    """The pattern in which the slots in ``fields`` are fields, and the other varying ones ``*``."""
    parts = []
    for index, slot in enumerate(slots):
        literal = slot.values[0].replace("{", "{{").replace("}", "}}")
        parts.append(f"{{{fields[index]}}}" if index in fields else "*" if slot.varies else literal)
    return re.sub(r"\*[*_\-. ]*\*", "*", "".join(parts))
