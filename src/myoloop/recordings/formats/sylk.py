"""SYLK (``.slk``), which Noraxon exports for Excel: one line per cell, as in ``C;Y2;X1;K0.5``."""

import re
from collections.abc import Iterator

from myoloop.recordings import limits
from myoloop.recordings.encoding import guess_encoding, marked_encoding, utf8_blocks
from myoloop.recordings.formats._sheets import sheet_table
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table

NAME = "SYLK"
_CLAIM = re.compile(r"ID;P.*\n[BCFOP];")
_FIELD = re.compile(r";([A-Z])((?:[^;]|;;)*)")


def claims(source: Source) -> bool:
    return bool(_CLAIM.match(source.opening))


def read(source: Source, settings: IngestSettings) -> Table:
    return sheet_table(_rows(source, settings), source.name, settings)


def _rows(source: Source, settings: IngestSettings) -> Iterator[list[str]]:
    """A record that leaves out its row or column keeps that of the record before."""
    cells: list[str] = []
    row = column = open_row = 1
    for number, line in enumerate(_lines(source, settings), start=1):
        fields = dict(_FIELD.findall(line)) if line.startswith(("C;", "F;")) else {}
        row, column = int(fields.get("Y", row)), int(fields.get("X", column))
        if line.startswith("F;") or "K" not in fields:
            continue
        if row < open_row or column < 1:
            raise source.error("the cells are out of order. Save it as CSV.", f"line {number}")
        limits.check_limit(source.name, "columns", column, limits.MAX_COLUMNS)
        if row > open_row:
            yield cells
            cells, open_row = [], row
        cells += [""] * (column - len(cells))
        cells[column - 1] = fields["K"].replace(";;", ";").removeprefix('"').removesuffix('"')
    yield cells


def _lines(source: Source, settings: IngestSettings) -> Iterator[str]:
    encoding = marked_encoding(source.head) or settings.encoding
    for block in utf8_blocks(source.chunks(), encoding, source.name):
        lines = block.splitlines()
        code_page = "utf-8" if encoding else guess_encoding(lines)
        yield from (line.decode(code_page, errors="replace") for line in lines)
