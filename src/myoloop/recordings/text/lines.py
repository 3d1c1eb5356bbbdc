"""Changes to a stream of blocks of lines. Each leaves every line its number."""

import re
from collections.abc import Iterable, Iterator

_MOST_BREAKS = 8
_NOT_QUOTE_OR_BREAK = bytes(set(range(256)) - set(b'"\n'))
_QUOTED = re.compile(rb'(?<![^,;|\t ])"(?:[^"]|"")*+"(?![^,;|\t \r])')
_OPENING = re.compile(rb'(?<![^,;|\t ])"')


def line_range(blocks: Iterable[bytes], lines: slice) -> Iterator[bytes]:
    """Only ``lines``, counted from 0."""
    first = 0
    for block in blocks:
        n_lines = block.count(b"\n")
        if lines.stop is not None and lines.stop <= first + n_lines:
            block = b"".join(line + b"\n" for line in block.split(b"\n")[: lines.stop - first])
        if lines.start <= first + n_lines and (
            block := block.split(b"\n", max(0, lines.start - first))[-1]
        ):
            yield block
        first += n_lines
        if lines.stop is not None and lines.stop <= first:
            return


def with_quoted_breaks_joined(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """A line break between quotes becomes a space, and an empty line follows its row."""
    held = b""
    for block in blocks:
        block, held = held + block, b""
        if b'"' in block and b'"' in block.translate(None, _NOT_QUOTE_OR_BREAK).replace(b'""', b""):
            block, held = _joined(block)
        if block:
            yield block
    if held:
        yield held


def leaves_quote_open(line: bytes) -> bool:
    """Whether a cell starts with a quotation mark that nothing closes."""
    return line.count(b'"') % 2 == 1 and bool(_OPENING.search(_QUOTED.sub(b"_", line)))


def _joined(block: bytes) -> tuple[bytes, bytes]:
    """The lines that are settled, and those whose quote the next block may close."""
    lines = block.split(b"\n")
    for index in range(len(lines)):
        if not leaves_quote_open(row := lines[index]):
            continue
        for n_breaks, line in enumerate(lines[index + 1 : index + 1 + _MOST_BREAKS], start=1):
            row = row.rstrip(b"\r") + b" " + line
            if b'"' not in _QUOTED.sub(b"_", row):
                lines[index : index + n_breaks + 1] = [row, *[b""] * n_breaks]
                break
        else:
            if len(lines) - index <= _MOST_BREAKS:
                return b"".join(each + b"\n" for each in lines[:index]), b"\n".join(lines[index:])
    return b"\n".join(lines), b""
