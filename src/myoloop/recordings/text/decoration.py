"""The values in one line, whatever stands around them: arrows, names, brackets or quotes.

A number counts unless it is part of a name, such as ``EMG1``, or of a date and time. What stands
before a colon or an equals sign names the value after it. Every other sign only separates.
"""

import re
from typing import NamedTuple

from myoloop.recordings.text.cells import CLOCK, NUMBER, TEXT

_BYTES = re.compile(r"""(?<!\w)b(?=['"](?! *[:,\]]))|\\[rnt]|\\x[0-9a-f]{2}|\x1b\[[\d;]*m""")
_LETTER = r"(?:[^\W\d]|[\udc80-\udcff])"  # a byte of an unknown code page is a letter
_INSIDE = r"[\w\udc80-\udcff]"
_WORD = rf"{_LETTER}(?:{_INSIDE}|[.+-]{_LETTER}){{0,40}}+"
_WORDS = rf"{_WORD}(?: {_WORD}){{0,4}}"
_NAME = rf"{_WORDS}(?: #?\d{{1,3}}|\[\d{{1,3}}\])?(?: ?[(\[][^\d()\[\]]{{1,8}}[)\]])?"
_DATE = r"(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]\d{2,4})"
_CLOCK = (
    rf"(?<![\d:])(?:{_DATE}[T _]|{_DATE}, )?\d\d?:[0-5]\d"
    r"(?::[0-5]\d(?:[.:]\d++|,\d{3}(?= +[^\d\s]))?|\.\d++)(?![\d])"
    r"(?: ?[AaPp][Mm]\b|Z|\+\d\d:\d\d)?"
)
_UNIT = r"[mµμun]?V|[mµμu]?s|m?g|deg|°|%|N|kg|Hz"


def _rule(mark: str) -> re.Pattern[str]:
    number = (
        rf"(?:(?<![\w-])[-+\u2212])?(?:[0-9]++(?:{mark}[0-9]++)?+|(?<!\w)\.[0-9]++)"
        r"(?:[eE][-+]?[0-9]++)?+|(?i:-?nan|-?inf|ovf|null)"
    )
    value = (
        rf"({_CLOCK})"
        rf"|({number})(?: ?({_UNIT})(?! *[:=]))?(?!{_INSIDE}|\.\d)"
        rf"""|({_WORDS})(?!{_INSIDE}|\(|["']? *[:=])"""
        r"|(\d[\w.]*+)"
    )
    named = rf"""(?:({_NAME})["']? *[:=][\s"'\[({{]*+)?"""
    return re.compile(rf"(?<!{_INSIDE}){named}(?:{value})|(?<=[,;])(?= *[,;])")


_RULES = {".": _rule(r"\."), ",": _rule("[.,]")}


class Value(NamedTuple):
    """``kind`` is one of the kinds of cell. ``name`` and ``unit`` may be empty."""

    kind: int
    text: str
    name: str
    unit: str


def line_values(line: str, decimal: str = ".") -> list[Value]:
    """The times, numbers and words in ``line``. A cell left empty is an empty number."""
    found = []
    for name, clock, number, unit, word, other in _RULES[decimal].findall(_BYTES.sub(" ", line)):
        if clock or word or other:
            found.append(Value(CLOCK if clock else TEXT, clock or word or other, name, ""))
        else:
            text = number.replace("\u2212", "-").replace(",", ".")
            found.append(Value(NUMBER, text if text[-1:].isdigit() else "", name, unit))
    return found
