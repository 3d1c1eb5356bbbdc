"""Reading a spreadsheet as the text that it would save as."""

import csv
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from myoloop.recordings.formats import all_formats
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table


def sheet_table(rows: Iterable[Iterable[object]], name: str, settings: IngestSettings) -> Table:
    """The table in ``rows``. A recorder's export that was saved as a sheet still has its header."""
    with TemporaryDirectory() as folder:
        text = Source(Path(folder, "sheet.tsv"), name)
        with text.path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file, delimiter="\t", lineterminator="\t\n")
            writer.writerows([cell_text(c, settings.decimal or ".") for c in row] for row in rows)
        table: Table = next(f for f in all_formats() if f.claims(text)).read(text, settings)
    return table


def cell_text(cell: object, decimal: str = ".") -> str:
    """``cell`` on one line."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return " ".join(str(cell).split())
