"""Telling a table's decimal mark from a separator of thousands."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from myoloop.recordings.text.cells import is_number

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SMALL_WHOLE = re.compile(r"[+-]?[1-9]\d{0,2}")
_ENOUGH_VOTES = 9  # so that one garbled cell doesn't decide
_ENOUGH_ROWS = 64


def is_marked(cell: str) -> bool:
    """Whether ``cell`` is a number with a point or a comma in it."""
    return ("." in cell or "," in cell) and is_number(cell)


def find_decimal(rows: Iterable[Sequence[str]], delimiter: str) -> tuple[str | None, bool]:
    """These rows' decimal mark, or ``None`` if it may group thousands, and whether that is sure.

    One number such as ``0,936`` or ``32,94`` settles it. Where all are like ``32.936``, a point is
    decimal, unless semicolons or a ``987`` in the same column speak against that.
    """
    votes: Counter[str] = Counter()
    grouped, whole = set(), set()
    doubtful = delimiter == ";"
    for n_rows, row in enumerate(rows, start=1):
        for column, cell in enumerate(row):
            if _THOUSANDS.fullmatch(cell):
                grouped.add(column)
                doubtful |= "," in cell
            elif _SMALL_WHOLE.fullmatch(cell):
                whole.add(column)
            elif is_marked(cell):
                mark = max(",.", key=cell.rfind)
                votes[mark if cell.count(mark) == 1 else ",.".replace(mark, "")] += 1
        doubtful |= not grouped.isdisjoint(whole)
        if votes.total() >= _ENOUGH_VOTES or (n_rows >= _ENOUGH_ROWS and (votes or not doubtful)):
            break
    if votes:
        return votes.most_common(1)[0][0], True
    return None if doubtful else ".", delimiter == ","
