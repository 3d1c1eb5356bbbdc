"""Telling a last line that was cut off from one that only lacks its line end."""

from myoloop.recordings.text.cells import TEXT, split
from myoloop.recordings.text.layout import COMMENT_MARKS
from myoloop.recordings.text.lines import leaves_quote_open
from myoloop.recordings.text.rows import Rows


def is_cut_off(line: bytes, before: bytes, rows: Rows) -> bool:
    """Whether a last line without a line end stops short of the lines before it."""
    delimiter = rows.layout.delimiter
    lines = [
        text.decode(errors="replace") for text in before[-(1 << 14) :].rsplit(b"\n", 101)[-101:-1]
    ]
    cells = split(line.decode(errors="replace"), delimiter)
    if not lines or not cells or cells[0].startswith(COMMENT_MARKS):
        return False
    above = split(lines[-1], delimiter)
    if len(cells) < min(rows.layout.n_required, len(above)) or leaves_quote_open(line):
        return True
    if not len(above) == len(cells) <= len(rows.kinds):
        return False
    if rows.kinds[len(cells) - 1] == TEXT:
        return above[-1] != cells[-1] and above[-1].startswith(cells[-1])
    # With a fixed number of decimals, a number that has fewer has lost some.
    usual = _decimals(above[-1])
    last_cells = (cell for text in lines[1:] for cell in split(text, delimiter)[-1:])
    if _decimals(cells[-1]) >= usual or len(lines) < 30:
        return False
    return all(_decimals(cell) == usual for cell in last_cells)


def _decimals(cell: str) -> int:
    return len(cell.lstrip("+-0123456789"))
