"""Reading a table of samples from text, however it was saved."""

import codecs
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from myoloop.recordings.columns.headings import named_role, split_unit
from myoloop.recordings.encoding import guess_encoding, marked_encoding, utf8_blocks
from myoloop.recordings.names import fold, tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import CLOCK, NUMBER, TEXT, number, seconds, split
from myoloop.recordings.text.layout import COMMENT_MARKS, Layout, find_layout, has_spaced_commas
from myoloop.recordings.text.rows import Rows

_HEAD_BYTES = 1 << 13
_HEAD_LINES = 64
_STATED_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|srate|^\W*(?:frequency|rate))"
    r"(?:[ _(\[]*(k?hz)[)\]]?)?[\s:=]+(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*(k?hz)?",
    re.IGNORECASE,
)


def read_text(
    source: Source,
    settings: IngestSettings,
    *,
    heading: re.Pattern[str] | None = None,
    remark: re.Pattern[str] | None = None,
    n_spare: int = 0,
) -> Table:
    """The table in ``source``.

    A recorder's rule may give two expressions. ``heading`` finds the line with the column names.
    ``remark`` finds where a line stops being samples; the rest of it goes to ``Table.remarks``.
    ``n_spare`` is for recorders that add that many cells to some rows. They are passed over.
    """
    encoding = marked_encoding(source.head) or settings.encoding
    rows: Rows | None = None
    chunks = source.chunks(lambda: rows.memory() if rows else 0)
    stream = utf8_blocks(chunks, encoding, source.name)
    first = next(stream, b"").removeprefix(codecs.BOM_UTF8)
    if len(first) < _HEAD_BYTES:  # a last line without a line end is a block of its own
        first += next(stream, b"")
    head = _first_lines(first)
    if has_spaced_commas(head):
        first, stream = first.replace(b", ", b"; "), (b.replace(b", ", b"; ") for b in stream)
        head = _first_lines(first)
    bare = [remark.split(line, 1)[0] for line in head] if remark else head
    layout = find_layout(bare, source, settings.decimal, heading)
    kinds, dtypes = _kinds(layout, bare, settings)
    spare = (kinds + [NUMBER] * n_spare, dtypes + [np.float32] * n_spare)
    rows = Rows(source, layout, *spare, remark, settings.decimal)
    *above, body = first.split(b"\n", layout.start)
    warnings = _fill(rows, chain([body], stream))
    code_page = "utf-8" if encoding else guess_encoding(chain(above, *rows.words))

    def decoded(text: str) -> str:
        return text.encode(errors="surrogateescape").decode(code_page, errors="replace")

    columns = []
    for index, values in enumerate(rows.columns()[: len(kinds)]):
        name, unit = split_unit(tidy(decoded(layout.names[index])))
        column = Column(name, values, unit or decoded(layout.units[index]))
        if rows.kinds[index] == CLOCK:
            column = replace(column, unit="s")
        elif rows.kinds[index] == TEXT:
            words = (word.decode(code_page, errors="replace") for word in rows.words[index])
            column = replace(column, values=Coded(values, tuple(w.strip(' "') for w in words)))
        columns.append(column)
    guess = f"the text is not UTF-8, and was read as {code_page} (set encoding if that is wrong)"
    return Table(
        columns,
        sample_rate_hz=_stated_rate(head[: layout.start], layout),
        breaks=np.searchsorted(rows.lines(), rows.restarts).tolist(),
        guesses=rows.guesses if code_page == "utf-8" else [*rows.guesses, guess],
        warnings=warnings,
        lines=rows.lines(),
        remarks={line: decoded(text) for line, text in rows.remarks.items()},
        garbled=rows.garbled,
    )


def _first_lines(block: bytes) -> list[str]:
    """Enough lines to get past a long header and see some samples."""
    end = _HEAD_BYTES
    while end < len(block) and not _has_samples(block, end):
        end *= 2
    end = block.find(b"\n", end)
    text = (block[:end] if end > 0 else block).decode(errors="surrogateescape")
    return text.replace("\r", "").removesuffix("\n").split("\n")


def _has_samples(block: bytes, end: int) -> bool:
    n_letters = len(block[end // 4 : end // 4 + 512].translate(None, b"0123456789+-.,;: \t\n"))
    return end > 1 << 18 or (n_letters < 160 and block.count(b"\n", 0, end) >= _HEAD_LINES)


def _kinds(
    layout: Layout, head: Sequence[str], settings: IngestSettings
) -> tuple[list[int], list[type]]:
    """Each column's kind, and the type to keep it in. What may be time stamps needs float64."""
    fields = (settings.label_column, settings.subject_column, settings.session_column)
    textual = {fold(choice) for choice in fields if choice is not None}
    channels = set(map(fold, settings.channels))
    lines = head[layout.start :: max(1, (len(head) - layout.start) // 4)]
    probe = [split(line, layout.delimiter) for line in lines]
    found: list[tuple[int, type]] = []
    for index, heading in enumerate(layout.names):
        name, unit = split_unit(heading)
        role = named_role(name, unit)
        known_as = {fold(name), str(index), str(index - len(layout.names))}
        cells = [row[index] for row in probe if len(row) >= max(layout.n_required, index + 1)]
        is_field = known_as & textual or role in ("label", "subject", "session")
        if is_field and not known_as & channels:
            found.append((TEXT, np.int32))
        elif not layout.is_text[index]:
            precise = role in ("time", "counter") or _rises(cells)
            found.append((NUMBER, np.float64 if precise else np.float32))
        elif 2 * sum(not math.isnan(seconds(cell)) for cell in cells) > len(cells):
            found.append((CLOCK, np.float64))
        else:
            found.append((TEXT, np.int32))
    return [kind for kind, _ in found], [dtype for _, dtype in found]


def _rises(cells: Sequence[str]) -> bool:
    last = -math.inf
    for cell in cells:
        if (value := number(cell) or 0.0) < last:
            return False
        last = value
    return last > 0


def _fill(rows: Rows, blocks: Iterable[bytes]) -> list[str]:
    """Parse every block, and return the warnings."""
    before = b""
    for block in blocks:
        end = block.rfind(b"\n") + 1
        whole, last = (block, b"") if end == len(block) else (block[:end], block[end:])
        before = whole or before
        cut_off = bool(last.strip()) and _is_cut_off(last, before, rows)
        rows.add(whole if cut_off else block)
        if cut_off:
            return [f"line {rows.next_line}: the last line is cut off, and is left out"]
    return []


def _is_cut_off(line: bytes, before: bytes, rows: Rows) -> bool:
    """Whether a last line without a line end stops short of the lines before it."""
    delimiter = rows.layout.delimiter
    lines = [
        text.decode(errors="replace") for text in before[-(1 << 14) :].rsplit(b"\n", 101)[-101:-1]
    ]
    cells = split(line.decode(errors="replace"), delimiter)
    if not lines or not cells or cells[0].startswith(COMMENT_MARKS):
        return False
    above = split(lines[-1], delimiter)
    if len(cells) < min(rows.layout.n_required, len(above)) or line.count(b'"') % 2:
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


def _stated_rate(lines: Sequence[str], layout: Layout) -> float | None:
    """The rate in a title such as ``Sampling rate: 2 kHz``."""
    for line in lines:
        if stated := _STATED_RATE.search(" ".join(split(line, layout.delimiter))):
            kilo = (stated[1] or stated[3] or "").lower() == "khz"
            grouped = not kilo and re.fullmatch(r"[1-9][.,]\d{3}", stated[2])
            value = number(re.sub(r"\D", "", stated[2]) if grouped else stated[2])
            return value * (1000 if kilo else 1) if value else None
    return None
