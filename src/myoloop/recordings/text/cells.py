"""Splitting one line into cells, and reading one cell as a number."""

import csv
import math
import re

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""
NUMBER, TEXT, CLOCK = 0, 1, 2
"""The kinds of cell. A clock holds a time of day, and is read as seconds."""
SAME_TEXT, SPAN = -1.0, 1 << 24
"""The scanner gives text as ``start * SPAN + length``, or as ``SAME_TEXT`` as the row before."""
MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "?", "-"})

_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+)?|\d+\.|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_TIME = re.compile(r"(?<![\d:])(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' \u2019\xa0\u202f]\d{3})+(?:\.\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' \u2019\xa0\u202f]\d{3})+(?:,\d+)?", re.ASCII),
}


def split(line: str, delimiter: str) -> list[str]:
    """The cells of ``line``, unquoted and stripped, without the empty ones at its end."""
    if delimiter == SPACES:
        line = " ".join(line.split())
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def with_last_words_joined(cells: list[str]) -> list[str]:
    """Between spaces, an unquoted label such as ``open hand`` falls apart. This mends it."""
    n_kept = len(cells)
    while n_kept and is_word(cells[n_kept - 1]):
        n_kept -= 1
    return [*cells[:n_kept], " ".join(cells[n_kept:])] if n_kept < len(cells) else cells


def number(cell: str, decimal: str | None = None) -> float | None:
    """The value of ``cell``: NaN if it marks a missing value, ``None`` if it is no number."""
    foreign_mark = {".": ",", ",": ".", None: "\n"}[decimal]
    if foreign_mark not in cell and _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in MISSING or cell.lower().lstrip("+-") in ("inf", "infinity"):
        return math.nan
    if "\u2212" in cell:
        return number(cell.replace("\u2212", "-"), decimal)
    for mark in decimal or ".,":
        if _GROUPED[mark].fullmatch(cell):
            return float(re.sub(rf"[^\d+\-{mark}]", "", cell).replace(",", "."))
    return None


def seconds(cell: str) -> float:
    """The time of day in a cell such as ``2024-05-01 12:00:53.329``, or NaN."""
    if not (time := _TIME.search(cell)):
        return math.nan
    hours, minutes, whole, fraction = time.groups("0")
    return 3600 * int(hours) + 60 * int(minutes) + float(f"{whole}.{fraction}")


def is_number(cell: str) -> bool:
    """Whether ``cell`` holds a value, with either decimal mark."""
    if _NUMBER.fullmatch(cell):
        return True
    value = number(cell)
    return value is not None and not math.isnan(value)


def is_word(cell: str) -> bool:
    """Whether ``cell`` is neither a number nor a mark for a missing one."""
    return not _NUMBER.fullmatch(cell) and number(cell) is None
