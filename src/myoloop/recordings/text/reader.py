"""Reading a table of samples from text, however it was saved."""

import codecs
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from myoloop.recordings.columns.headings import named_role, split_unit
from myoloop.recordings.encoding import guess_encoding, marked_encoding, utf8_blocks
from myoloop.recordings.names import fold, tidy
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Coded, Column, Table
from myoloop.recordings.text.cells import CLOCK, NUMBER, TEXT, number, seconds, split
from myoloop.recordings.text.decorated_table import (
    Decoration,
    find_decoration,
    without_fixed_words,
)
from myoloop.recordings.text.decoration_signs import is_decorated
from myoloop.recordings.text.last_line import is_cut_off
from myoloop.recordings.text.layout import Layout, find_layout, has_spaced_commas
from myoloop.recordings.text.lines import line_range, with_quoted_breaks_joined
from myoloop.recordings.text.rows import LateWords, Rows

_HEAD_BYTES = 1 << 13
_HEAD_LINES = 64
_MOST_REREADS = 3
_DECORATED = "the numbers stand among other signs (set separator or decimal if they are misread)"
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
    lines: slice | None = None,
) -> Table:
    """The table in ``source``, or in those of its ``lines``, counted from 0.

    A recorder's rule may give two expressions. ``heading`` finds the line with the column names.
    ``remark`` finds where a line stops being samples; the rest of it goes to ``Table.remarks``.
    ``n_spare`` is for recorders that add that many cells to some rows. They are passed over.
    """
    rule = _Rule(heading, remark, n_spare, lines)
    worded: set[int] = set()
    while True:
        try:
            return _read(source, settings, rule, worded)
        except LateWords as found:  # read again, with that column as text
            worded.add(found.column)


class _Rule(NamedTuple):
    heading: re.Pattern[str] | None
    remark: re.Pattern[str] | None
    n_spare: int
    lines: slice | None


def _read(source: Source, settings: IngestSettings, rule: _Rule, worded: set[int]) -> Table:
    encoding = marked_encoding(source.head) or settings.encoding
    rows: Rows | None = None
    chunks = source.chunks(lambda: rows.memory() if rows else 0)
    stream = utf8_blocks(chunks, encoding, source.name)
    stream = with_quoted_breaks_joined(line_range(stream, rule.lines) if rule.lines else stream)
    first = next(stream, b"").removeprefix(codecs.BOM_UTF8)
    if len(first) < _HEAD_BYTES:  # a last line without a line end is a block of its own
        first += next(stream, b"")
    head, separator = _first_lines(first), settings.separator
    if change := _other_separator(head, separator):
        first, stream = first.replace(*change), (block.replace(*change) for block in stream)
        head, separator = _first_lines(first), separator and "\t"
    bare = [rule.remark.split(line, 1)[0] for line in head] if rule.remark else head
    layout, decoration = _layout(bare, source, settings, separator, rule)
    *above, body = first.split(b"\n", layout.start)
    blocks: Iterator[bytes] = chain([body], stream)
    if decoration:
        plain = next(decoration.plain(["\n".join(head).encode(errors="surrogateescape")]))
        bare, blocks = plain.decode(errors="replace").split("\n"), decoration.plain(blocks)
    kinds, dtypes = _kinds(layout, bare, settings, worded)
    spare = (kinds + [NUMBER] * rule.n_spare, dtypes + [np.float32] * rule.n_spare)
    rows = Rows(source, layout, *spare, rule.remark, "." if decoration else settings.decimal)
    rows.next_line += rule.lines.start if rule.lines else 0
    rows.words_may_come = len(worded) < _MOST_REREADS
    warnings = _fill(rows, blocks)
    named = [name.encode(errors="surrogateescape") for name in layout.names if decoration]
    code_page = "utf-8" if encoding else guess_encoding(chain(above, named, *rows.words))
    columns, guesses = _columns(rows, code_page), rows.guesses
    if decoration:
        columns = without_fixed_words(columns, decoration)
        guesses.append(_DECORATED)
    if code_page != "utf-8":
        guesses.append(
            f"the text is not UTF-8, and was read as {code_page} (set encoding if that is wrong)"
        )
    return Table(
        columns,
        sample_rate_hz=_stated_rate(head[: layout.start], layout),
        breaks=np.searchsorted(rows.lines(), rows.restarts).tolist(),
        guesses=guesses,
        warnings=warnings,
        lines=rows.lines(),
        remarks={line: _decoded(text, code_page) for line, text in rows.remarks.items()},
        garbled=rows.garbled,
    )


def _other_separator(head: Sequence[str], separator: str | None) -> tuple[bytes, bytes] | None:
    """A separator that is not one byte, and what to put in its place."""
    if separator:
        return (separator.encode(), b"\t") if len(separator.encode()) > 1 else None
    return (b", ", b"; ") if has_spaced_commas(head) else None


def _layout(
    head: Sequence[str],
    source: Source,
    settings: IngestSettings,
    separator: str | None,
    rule: _Rule,
) -> tuple[Layout, Decoration | None]:
    """A table is read as plain, unless that would lose numbers. No recorder decorates them."""
    layout = find_layout(head, source, settings.decimal, rule.heading, separator)
    commas_may_separate = not separator and settings.decimal != ","
    suspect = not any(rule) and (not layout or is_decorated(head, layout, commas_may_separate))
    if suspect and (decoration := find_decoration(head, settings.decimal)):
        return decoration.layout(), decoration
    if not layout:
        raise source.error(
            "found no rows of numbers. A table has one line per sample and one column per channel.",
            f"lines 1 to {len(head)}",
        )
    return layout, None


def _decoded(text: str, code_page: str) -> str:
    return text.encode(errors="surrogateescape").decode(code_page, errors="replace")


def _columns(rows: Rows, code_page: str) -> list[Column]:
    columns = []
    layout = rows.layout
    for index, values in enumerate(rows.columns()[: len(layout.names)]):
        name, unit = split_unit(tidy(_decoded(layout.names[index], code_page)))
        column = Column(name, values, unit or _decoded(layout.units[index], code_page))
        if rows.kinds[index] == CLOCK:
            column = replace(column, unit="s")
        elif rows.kinds[index] == TEXT:
            words = (word.decode(code_page, errors="replace") for word in rows.words[index])
            column = replace(column, values=Coded(values, tuple(map(str.strip, words))))
        columns.append(column)
    return columns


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
    layout: Layout, head: Sequence[str], settings: IngestSettings, worded: set[int]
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
        if (is_field or index in worded) and not known_as & channels:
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
        cut_off = bool(last.strip()) and is_cut_off(last, before, rows)
        rows.add(whole if cut_off else block)
        if cut_off:
            return [f"line {rows.next_line}: the last line is cut off, and is left out"]
    return []


def _stated_rate(lines: Sequence[str], layout: Layout) -> float | None:
    """The rate in a title such as ``Sampling rate: 2 kHz``."""
    for line in lines:
        if stated := _STATED_RATE.search(" ".join(split(line, layout.delimiter))):
            kilo = (stated[1] or stated[3] or "").lower() == "khz"
            grouped = not kilo and re.fullmatch(r"[1-9][.,]\d{3}", stated[2])
            value = number(re.sub(r"\D", "", stated[2]) if grouped else stated[2])
            return value * (1000 if kilo else 1) if value else None
    return None
