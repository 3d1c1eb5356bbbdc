"""Telling a table whose numbers are decorated from a plain one, and what its commas are."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from myoloop.recordings.text.cells import NUMBER, is_word, split
from myoloop.recordings.text.decoration import line_values
from myoloop.recordings.text.layout import Layout

_PROBE_LINES = 48
_COMMA_RUN = re.compile(r"(?<![\w:.])-?[\d.]++(?:,-?[\d.]++)++")
_PLAIN_DECORATION = re.compile(r"""[-=]>|^(?:b['"])?[\[(<{]+ *-?[\d.]+$|^[-=<>|:*/]+$""")
_IDENTIFIER = re.compile(r"(?=.*[A-Za-z])\w++(?:-\w++)++")
_JUST_A_TIME = re.compile(r"(?:[\d/.-]{8,10}[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?(?: ?[AP]M|Z)?")


def is_decorated(lines: Sequence[str], layout: Layout, commas_may_separate: bool) -> bool:
    """Whether ``layout`` would take signal for text, or two numbers for one."""
    samples = lines[layout.start :]
    commas_are_left = layout.delimiter != "," or len(layout.names) == 1
    if commas_may_separate and commas_are_left and _commas_separate(samples[:400]):
        return True
    if not any(layout.is_text):
        return False
    last = split(samples[len(samples) // 2], layout.delimiter)
    if (
        all(_has_a_name(split(line, layout.delimiter)) for line in samples[-13:-1])
        and len(samples) > 1
    ):
        return True
    suspects = [
        index
        for index, cell in enumerate(last[: len(layout.is_text)])
        if layout.is_text[index] and not cell.isalpha() and not _JUST_A_TIME.fullmatch(cell)
    ]
    if suspects and layout.delimiter == "," and _is_named(samples) and commas_are_decimal(samples):
        return True
    rows = [split(line, layout.delimiter) for line in samples[-_PROBE_LINES:] if suspects]
    return any(_hides_numbers([row[i] for row in rows if i < len(row)]) for i in suspects)


def _has_a_name(cells: Sequence[str]) -> bool:
    """Whether a cell such as ``A0:`` names the number in the next."""
    return any(cell.endswith((":", "=")) or cell.lower() == "emg" for cell in cells[:-1])


def _hides_numbers(cells: Sequence[str]) -> bool:
    """Labels and dates hold numbers too, but those do not swing up and down."""
    marked = 2 * sum(bool(_PLAIN_DECORATION.search(c)) and is_word(c) for c in cells) > len(cells)
    return (marked and not any(map(str.isalpha, cells[-1].removeprefix("b")))) or _swing(cells)


def _swing(cells: Sequence[str]) -> bool:
    rows = [[v.text for v in line_values(cell) if v.kind == NUMBER and v.text] for cell in cells]
    width = median(map(len, rows)) if rows else 0
    rows = [row for row in rows if len(row) == width]
    if len(rows) < 0.8 * len(cells) or all(map(_IDENTIFIER.fullmatch, cells)):
        return False
    return any(
        len(set(column)) > 2 and sum(b < a for a, b in pairwise(column)) > 0.15 * len(cells)
        for column in zip(*(map(float, row) for row in rows), strict=True)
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


def commas_are_decimal(lines: Sequence[str]) -> bool:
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
