"""Telling a table whose numbers are decorated from a plain one, and making it plain."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from myoloop.recordings.columns.headings import named_role, split_unit
from myoloop.recordings.table import Coded, Column
from myoloop.recordings.text.cells import NUMBER, TEXT, is_word, split
from myoloop.recordings.text.decoration import Value, line_values
from myoloop.recordings.text.layout import COMMENT_MARKS, Layout

_Key = tuple[str, int]
"""A value's place: the last name before it on its line, and how many values lie between."""
_PROBE_LINES = 48
_COMMA_RUN = re.compile(r"(?<![\w:.])-?[\d.]++(?:,-?[\d.]++)++")
_PLAIN_DECORATION = re.compile(r"""[-=]>|^(?:b['"])?[\[(<{]+ *-?[\d.]+$|^[-=<>|:*/]+$""")
_JUST_A_TIME = re.compile(r"(?:[\d/.-]{8,10}[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?: ?[AP]M|Z)?")


@dataclass(frozen=True)
class Decoration:
    """The values that make one sample, which may be spread over several lines."""

    keys: tuple[_Key, ...]
    values: tuple[Value, ...]
    decimal: str
    start: int
    headings: tuple[str, ...]
    several_lines: bool

    def layout(self) -> Layout:
        """The layout of the lines that :meth:`plain` gives."""
        names, units = self.headings, tuple(value.unit for value in self.values)
        is_text = tuple(value.kind != NUMBER for value in self.values)
        return Layout("\t", self.start, names, units, is_text, len(names))

    def plain(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """The samples with tabs between their values. Each line keeps its number."""
        row: dict[_Key, str] = {}
        for block in blocks:
            lines = block.decode(errors="surrogateescape").split("\n")
            plain = [self._line(line, row) if line.strip() else "" for line in lines]
            yield "\n".join(plain).encode(errors="surrogateescape")

    def _line(self, line: str, row: dict[_Key, str]) -> str:
        """``row`` holds what earlier lines gave of this sample."""
        own = _keyed(line_values(line, self.decimal))
        if not self.several_lines or any(name and (name, place) in row for name, place in own):
            row.clear()
        if own.keys() <= set(self.keys) and any(value.kind == NUMBER for value in own.values()):
            row.update((key, value.text) for key, value in own.items())
            if len(row) == len(self.keys):
                cells = [row.pop(key) or "nan" for key in self.keys]
                return "\t".join(cells)
            if self.several_lines:
                return ""
        n_numbers = sum(value.kind == NUMBER for value in own.values())
        if not n_numbers or (line.lstrip().startswith(COMMENT_MARKS)):
            return ""  # a message between the samples
        return "\t".join(["?"] * (len(own) + (len(own) == len(self.keys))))  # garbled


def is_decorated(lines: Sequence[str], layout: Layout, commas_may_separate: bool) -> bool:
    """Whether ``layout`` would take signal for text, or two numbers for one."""
    samples = lines[layout.start :]
    commas_are_left = layout.delimiter != "," or len(layout.names) == 1
    if commas_may_separate and commas_are_left and _commas_separate(samples[:400]):
        return True
    if not any(layout.is_text):
        return False
    last = split(samples[len(samples) // 2], layout.delimiter)
    suspects = [
        index
        for index, cell in enumerate(last[: len(layout.is_text)])
        if layout.is_text[index] and not cell.isalpha() and not _JUST_A_TIME.fullmatch(cell)
    ]
    if suspects and layout.delimiter == "," and _is_named(samples) and _commas_are_decimal(samples):
        return True
    rows = [split(line, layout.delimiter) for line in samples[-_PROBE_LINES:] if suspects]
    return any(_hides_numbers([row[i] for row in rows if i < len(row)]) for i in suspects)


def _hides_numbers(cells: Sequence[str]) -> bool:
    """Labels and dates hold numbers too, but those do not swing up and down."""
    if 2 * sum(bool(_PLAIN_DECORATION.search(c)) and is_word(c) for c in cells) > len(cells):
        return not any(map(str.isalpha, cells[-1].removeprefix("b"))) or _swing(cells)
    return _swing(cells)


def _swing(cells: Sequence[str]) -> bool:
    rows = [[v.text for v in line_values(cell) if v.kind == NUMBER and v.text] for cell in cells]
    width = median(map(len, rows)) if rows else 0
    columns = zip(*(map(float, row) for row in rows if len(row) == width), strict=True)
    return any(
        len(set(column)) > 2 and sum(b < a for a, b in pairwise(column)) > 0.15 * len(cells)
        for column in columns
    )


def _comma_runs(lines: Sequence[str]) -> list[list[str]]:
    return [run.split(",") for run in _COMMA_RUN.findall("\n".join(lines))]


def _commas_separate(lines: Sequence[str]) -> bool:
    """Whether ``528,511`` is two numbers. Decimals and thousands often start with a zero."""
    text = "\n".join(lines)
    if text.count(",") < 0.9 * len(lines) or re.search(r",0\d", text):
        return False
    runs = _comma_runs(lines)
    if len(runs) < 0.9 * len(lines):
        return False
    if sum(run[1].startswith("-") or all("." in part for part in run) for run in runs) > 2:
        return True
    whole = [(int(run[0]), int(run[1])) for run in runs if (run[0] + run[1]).isdecimal()]
    if sum(second >= 10 for _, second in whole) < 50:
        return False
    firsts, seconds = zip(*whole, strict=True)
    alike = abs(median(firsts) - median(seconds)) < 0.1 * median(firsts)
    return len(set(firsts)) >= (3 if alike else 5) and len(set(seconds)) >= (3 if alike else 9)


def _commas_are_decimal(lines: Sequence[str]) -> bool:
    runs = _comma_runs(lines)
    if not runs or any(len(run) > 2 or "." in run[0] + run[1] or "-" in run[1] for run in runs):
        return False
    firsts, seconds = map(set, zip(*runs, strict=True))
    padded = [any(re.match(r"0\d", part) for part in parts) for parts in (firsts, seconds)]
    in_hundredths = all(len(part) == 2 for part in seconds)
    steady = len(firsts) <= 3 and len(seconds) >= 9 and (in_hundredths or _is_named(lines))
    return padded == [False, True] or steady


def _is_named(lines: Sequence[str]) -> bool:
    return all(re.search(r"[^\W\d]\w{0,40} ?[:=] ?-?\d+,\d", line) for line in lines[-3:])


def _keyed(values: Sequence[Value]) -> dict[_Key, Value]:
    keyed: dict[_Key, Value] = {}
    name, place = "", -1
    for value in values:
        name, place = (value.name, 0) if value.name else (name, place + 1)
        while (name, place) in keyed:
            place += 1
        keyed[name, place] = value
    return keyed


def find_decoration(lines: Sequence[str], decimal: str | None) -> Decoration | None:
    """What most of ``lines`` have in common, or ``None`` if they are no samples."""
    decimal = decimal or ("," if _commas_are_decimal(lines) else ".")
    rows = {i: _keyed(line_values(line, decimal)) for i, line in enumerate(lines[:1000])}
    rows = {i: row for i, row in rows.items() if any(v.kind == NUMBER for v in row.values())}
    forms = Counter(tuple(row) for row in rows.values()).most_common()
    if not forms or forms[0][1] < 3:
        return None
    usual = [form for form, count in forms if count > 0.7 * forms[0][1]]
    names = [name for form in usual for name, place in form if name and not place]
    if len(set(names)) < len(names) or not all(form[-1][0] for form in usual):
        usual = usual[:1]  # only lines with names of their own can share a sample
    fitting = [index for index, row in rows.items() if tuple(row) in usual]
    if 2 * len(fitting) <= sum(bool(line.strip()) for line in lines[fitting[0] : 1000]):
        return None
    start, sample = fitting[0], {}
    for index in fitting[: 2 * len(usual)]:
        sample |= rows[index]
    headings = _headings(sample, lines[:start], lines[start], decimal)
    return Decoration(
        tuple(sample), tuple(sample.values()), decimal, start, headings, len(usual) > 1
    )


def _headings(
    sample: dict[_Key, Value], above: Sequence[str], first: str, decimal: str
) -> tuple[str, ...]:
    """The names on the line itself, or else those of a header. A list shares one name."""
    keys = list(sample)
    header = next((line for line in reversed(above) if line.strip()), "")
    if header and not any(name for name, _ in keys):
        keys = _header_keys(header, first, sample, decimal) or keys
    sizes = Counter(name for name, _ in keys)
    headings = []
    for name, place in keys:
        if not name or sizes[name] == 1:
            headings.append(name)
        elif named_role(*split_unit(name)) in (None, "emg", "other"):
            headings.append(f"{name} {place + 1}")
        else:
            headings.append("" if place else name)
    return tuple(headings)


def _header_keys(
    header: str, first: str, sample: dict[_Key, Value], decimal: str
) -> list[_Key] | None:
    header = re.sub(r"^[\d:.]+ -> ", "time,", header)
    names = [name.strip(" \"'[]") for name in re.split(r"[,;\t|]", header.strip(",;\t| "))]
    if not all(map(is_word, names)) or len(names) < 2:
        return None
    if len(names) == len(sample):
        return [(name, 0) for name in names]
    for delimiter in "\t;,|":
        cells = split(re.sub(r'(?<!")([\[(][^\])]*[\])])', r'"\1"', first), delimiter)
        sizes = [len(line_values(cell, decimal)) for cell in cells]
        if len(cells) == len(names) and sum(sizes) == len(sample):
            return [(name, i) for name, size in zip(names, sizes, strict=True) for i in range(size)]
    return None


def without_fixed_words(columns: Sequence[Column], decoration: Decoration) -> list[Column]:
    """A word that never changes is no label. Just before a number, it is that number's name."""
    kept: list[Column] = []
    word = ""
    kinds = [value.kind for value in decoration.values]
    names_each = TEXT in kinds and kinds.count(TEXT) >= kinds.count(NUMBER)
    for index, column in enumerate(columns):
        words = column.values.merged().names if isinstance(column.values, Coded) else ()
        last = index == len(columns) - 1 and not column.name
        if len(words) == 1 and not last and not named_role(column.name):
            word = words[0] * names_each
            continue
        kept.append(replace(column, name=column.name or word))
        word = ""
    return kept
