"""A sheet of an Excel or OpenDocument workbook. It is read as the text that it would save as."""

import re
import zipfile
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from myoloop._core.errors import unknown_name
from myoloop.recordings.formats._sheets import cell_text, sheet_table
from myoloop.recordings.names import fold, listing
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table
from myoloop.recordings.text.cells import is_number

NAME = "Excel"
_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_FEW_ROWS = 50
_CELL_BYTES = 40
_SHEET_FILE = re.compile(r"worksheets/[^/]*\.xml$")
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')


def claims(source: Source) -> bool:
    # Some recorders give their text exports the extension .xls.
    return source.suffix in _SUFFIXES and source.head.startswith((b"PK", b"\xd0\xcf\x11\xe0"))


def read(source: Source, settings: IngestSettings) -> Table:
    from python_calamine import CalamineWorkbook

    with source.unpacked() as path:
        if source.head.startswith(b"PK"):
            source.check_zip(path)
            source.check_memory(_CELL_BYTES * _n_cells(path))
        with CalamineWorkbook.from_path(path) as book:
            sheet = _sheet(book, source, settings.sheet)
            rows = sheet.iter_rows() if sheet.height else ()
            table = sheet_table(rows, f"{source.name}, sheet {sheet.name}", settings)
            others = dict.fromkeys(set(book.sheet_names) - {sheet.name}, "another sheet")
    return replace(table, skipped=dict(sorted(others.items())))


def _n_cells(path: Path) -> int:
    """The cells that the library holds: each sheet's whole rectangle, however empty it is."""
    total = 0
    with zipfile.ZipFile(path) as archive:
        for name in filter(_SHEET_FILE.search, archive.namelist()):
            width = height = n_written = 0
            with archive.open(name) as sheet:
                while chunk := sheet.read(1 << 20) + sheet.readline(1 << 10):
                    n_written += chunk.count(b"</c>")
                    if places := _FILLED_CELL.findall(chunk):
                        letters, rows = map(set, zip(*places, strict=True))
                        width = max(width, *map(_column_number, letters))
                        height = max(height, *map(int, rows))
            total += width * height + n_written
    return total


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters)))


def _sheet(book: Any, source: Source, choice: str | int | None) -> Any:
    """The sheet that was asked for, or else the only one with samples."""
    names = book.sheet_names
    if choice is not None:
        known = {str(index): name for index, name in enumerate(names)} | {fold(n): n for n in names}
        if fold(choice) not in known:
            raise source.error(str(unknown_name("sheet", str(choice), names)), code="unknown_name")
        return book.get_sheet_by_name(known[fold(choice)])
    sheets = [book.get_sheet_by_name(name) for name in names]
    tallest = max(sheets, key=lambda sheet: sheet.height)
    rivals = [s for s in sheets if s.height >= min(_FEW_ROWS, tallest.height) and _has_numbers(s)]
    if len(rivals) > 1:
        raise source.error(
            f"several sheets hold numbers: {listing(sheet.name for sheet in rivals)}. Set sheet "
            "(--sheet).",
            code="ambiguous_file",
        )
    return rivals[0] if rivals else tallest


def _has_numbers(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(), 2 * _FEW_ROWS) if sheet.height else ()
    return any(is_number(cell_text(cell)) for row in rows for cell in row)
