"""Results against their targets, printed as Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measure. A higher ``result`` is better; ``form`` formats it and its targets."""

    measure: str
    peer: str
    ours: str
    result: float
    must: float
    aim: float
    form: str = "{:.1f}x"

    @property
    def verdict(self) -> str:
        if self.result < self.must:
            return "MISSED"
        return "aim met" if self.result >= self.aim else "must met"


def print_table(title: str, header: Sequence[str], lines: Sequence[Sequence[str]]) -> None:
    widths = [max(3, *map(len, column)) for column in zip(header, *lines, strict=True)]
    print(f"\n{title}\n")
    for line in (header, ["-" * width for width in widths], *lines):
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print("|", " | ".join(cells), "|", flush=True)


def print_summary(rows: Sequence[Row]) -> None:
    lines = [
        (r.measure, r.peer, r.ours, *map(r.form.format, (r.result, r.must, r.aim)), r.verdict)
        for r in rows
    ]
    if lines:
        print_table("Summary", ("Measure", "Peer", "myoloop", "Result", "Must", "Aim", ""), lines)
