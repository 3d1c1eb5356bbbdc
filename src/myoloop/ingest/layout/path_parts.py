"""Lining up a folder's file names, to see which parts are fixed and which vary."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from myoloop.ingest.layout.matching import fit_name
from myoloop.ingest.layout.vocabulary import are_movements, need_their_number
from myoloop.recordings.columns.headings import words
from myoloop.recordings.names import natural
from myoloop.recordings.path_pattern import compile_pattern
from myoloop.recordings.source import bare_name

Texts = tuple[str, ...]
"""One piece of the path, as each file has it."""

_SEPARATOR = re.compile(r"[_\-. ,()\[\]]+")
_DIGITS = re.compile(r"\d+")
_DAY = r"20\d\d(?P<mark>[-_.]?)(0\d|1[012])(?P=mark)[0-3]\d|[0-3]\d[-.][0-3]\d[-.]20\d\d"
_TIME = r"[-_ T]+[012]\d([-_.:h]?[0-5]\d){1,2}([-_.]\d{3,6})?"
_STAMP = re.compile(
    rf"((?<=opensignals_)[\dA-Fa-f]{{12}}_)?(?<!\d)({_DAY})(?P<time>{_TIME})?(?!\d)"
)


@dataclass(frozen=True)
class PathPart:
    """One part of the path, with its text in each file. ``hint`` is the word in front of it."""

    values: Texts
    in_folder: bool = False
    hint: str = ""
    earlier_hint: str = ""
    """The word in front of the number before it, as for the 2 in gesture_1_2."""

    @property
    def varies(self) -> bool:
        return _varies(self.values)

    @property
    def is_number(self) -> bool:
        return all(value.isdecimal() for value in self.values)

    @property
    def counts(self) -> bool:
        """Whether it is a number, or a letter that could stand for one."""
        return self.is_number or all(len(value) == 1 and value.isascii() for value in self.values)

    @property
    def is_date(self) -> bool:
        return all(map(_STAMP.fullmatch, self.values))

    @property
    def can_be_field(self) -> bool:
        return all(self.values) and not self.is_stamp

    @property
    def is_stamp(self) -> bool:
        """Whether it is the date and time that a recorder adds to a file's name."""
        found = _STAMP.fullmatch(self.values[0])
        return bool(found and found["time"]) and not self.in_folder and self.is_date


def line_up(names: Sequence[str]) -> list[PathPart]:
    """Parts that spell every one of ``names``, which are equally deep in the folder."""
    *folders, files = zip(*(name.split("/") for name in names), strict=True)
    stems = tuple(bare_name(Path(name)).stem for name in files)
    pieces: list[tuple[Texts, bool]] = []
    for depth, level in enumerate(folders):
        cut = [*_cut_around(level, folders[:depth]), ("/",) * len(names)]
        pieces += [(values, True) for values in cut]
    pieces += [(values, False) for values in _cut_around(stems, folders)]
    parts: list[PathPart] = []
    before, earlier = "", ""
    for values, in_folder in pieces:
        word = re.search(r"([^\W\d_]+)[_\-. (=]*$", before)
        hint = words(word[1]).rpartition(" ")[2] if word else ""
        parts.append(PathPart(values, in_folder, hint, earlier if before in ("_", "-") else ""))
        before, earlier = ("", hint) if parts[-1].varies else (before + values[0], earlier)
    # A pattern for plain files fits packed ones too, so the shortest ending covers a mix.
    endings = [name[len(stem) :] for name, stem in zip(files, stems, strict=True)]
    mixed = _varies(tuple(bare_name(Path(name)).suffix for name in files))
    return [*parts, PathPart((".*" if mixed else min(endings, key=len),) * len(names))]


def _cut_around(texts: Texts, folders: Sequence[Texts]) -> list[Texts]:
    """Cut the texts, keeping whole a date, and a folder's name that they repeat."""
    spans = [found.span() for text in texts if (found := _STAMP.search(text))]
    if len(spans) == len(texts):
        before, stamp, after = _three(texts, spans)
        return [*_cut_around(before, folders), stamp, *_cut_around(after, folders)]
    for folder in (each for each in folders if _varies(each) and not _is_regular(each)):
        spans = [
            found.span()
            for name, text in zip(folder, texts, strict=True)
            if (found := re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W\d_])", text, re.I))
        ]
        if len(spans) == len(texts):
            before, same, after = _three(texts, spans)
            return [*_cut_around(before, folders), *_cut(same), *_cut_around(after, folders)]
    return _cut(texts)


def _cut(texts: Texts) -> list[Texts]:
    """Cut wherever the two sides vary apart. Words that go together, as in hand_open, stay one."""
    if not any(texts):
        return []
    if not _varies(texts) and not _DIGITS.search(texts[0]):
        return [texts]
    at_separators = [*_cuts(texts, _SEPARATOR), *_shared_cut(texts)]
    for is_apart in (_one_side_is_fixed, _one_side_is_regular, _words_cross):
        for left, gap, right in at_separators:
            if is_apart(left, right) and not _is_numbered_word(left, right):
                return [*_cut(left), gap, *_cut(right)]
    if len({len(_DIGITS.findall(text)) for text in texts}) == 1:
        for left, number, right in _cuts(texts, _DIGITS):
            # fist1 and rest2 are a word and a number, where ann1 and bob2 are only names.
            is_name = _varies(left) and len(set(left)) == len(set(texts))
            if not (is_name or _is_numbered_word(left, number)):
                return [*_cut(left), number, *_cut(right)]
    return [texts]


def _cuts(texts: Texts, mark: re.Pattern[str]) -> Iterator[tuple[Texts, Texts, Texts]]:
    """The texts before, at and after their first mark, their last, their second, and so on."""
    spans = [[found.span() for found in mark.finditer(text)] for text in texts]
    for count in range(min(map(len, spans))):
        for place in (count, -1 - count):
            yield _three(texts, [own[place] for own in spans])


def _shared_cut(texts: Texts) -> Iterator[tuple[Texts, Texts, Texts]]:
    """The texts cut at the separator whose two sides recur most, as in ann_lee|hand_open."""
    spans = {text: [found.span() for found in _SEPARATOR.finditer(text)] for text in set(texts)}
    lefts = Counter(text[:start] for text, own in spans.items() for start, _ in own)
    rights = Counter(text[stop:] for text, own in spans.items() for _, stop in own)

    def best(text: str) -> tuple[int, int]:
        return max(spans[text], key=lambda at: min(lefts[text[: at[0]]], rights[text[at[1] :]]))

    if all(spans.values()):
        yield _three(texts, list(map(best, texts)))


def _three(texts: Texts, spans: Sequence[tuple[int, int]]) -> tuple[Texts, Texts, Texts]:
    rows = [(t[:a], t[a:b], t[b:]) for t, (a, b) in zip(texts, spans, strict=True)]
    before, middle, after = zip(*rows, strict=True)
    return before, middle, after


def _varies(texts: Texts) -> bool:
    return len({text.casefold() for text in texts}) > 1


def _is_regular(texts: Texts) -> bool:
    """Whether the texts are the same but for their digits."""
    return len({_DIGITS.sub("0", text.casefold()) for text in set(texts)}) == 1


def _one_side_is_fixed(left: Texts, right: Texts) -> bool:
    return not (_varies(left) and _varies(right))


def _one_side_is_regular(left: Texts, right: Texts) -> bool:
    return _is_regular(left) or _is_regular(right)


def _words_cross(left: Texts, right: Texts) -> bool:
    """Whether most of the possible pairs occur, and are not movements such as wrist_flex."""
    crossed = len(set(zip(left, right, strict=True))) > 0.7 * len(set(left)) * len(set(right))
    return crossed and not (are_movements(left) and are_movements(right))


def _is_numbered_word(left: Texts, right: Texts) -> bool:
    return all(map(str.isdecimal, right)) and need_their_number(set(left))


def pattern_of(parts: Sequence[PathPart], fields: Mapping[int, str]) -> str | None:
    """The pattern in which the parts in ``fields`` are fields, and the other varying ones ``*``.

    ``None`` if no pattern would read those same fields back from every name.
    """
    names = ["".join(row) for row in zip(*(part.values for part in parts), strict=True)]
    repeated = {parts[index].values: field for index, field in fields.items()}
    loose, tight = [], []
    for index, part in enumerate(parts):
        if index in fields:
            loose.append(f"{{{fields[index]}}}")
            tight.append(loose[-1])
        elif part.varies or part.is_stamp:
            start = _literal(_common_start(part.values)[: 2 if part.is_date else None])
            loose.append("*")
            tight.append(f"{{{repeated[part.values]}}}" if part.values in repeated else f"{start}*")
        else:
            loose.append(_literal(part.values[0]))
            tight.append(loose[-1])
    patterns = [re.sub(r"\*[*_\-. ]*\*", "*", "".join(loose)), "".join(tight)]
    # In ann_lee_hand_open, only a list of the labels shows where the subject ends.
    for index, field in sorted(fields.items(), key=lambda item: item[1] != "label"):
        values = sorted(set(parts[index].values), key=natural)
        if not (parts[index].is_number or set("".join(values)) & set("{|}")):
            patterns.append(patterns[-1].replace(f"{{{field}}}", f"{{{field}:{'|'.join(values)}}}"))
    for pattern in patterns:
        pattern = re.sub(r"\*+", "*", pattern)
        expressions = compile_pattern(pattern)
        if all(
            (fit := fit_name(expressions, name))
            and all(fit[field] == parts[index].values[row] for index, field in fields.items())
            for row, name in enumerate(names)
        ):
            return pattern
    return None


def _common_start(texts: Texts) -> str:
    letters = takewhile(lambda pair: pair[0] == pair[1], zip(min(texts), max(texts), strict=False))
    return "".join(letter for letter, _ in letters)


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
