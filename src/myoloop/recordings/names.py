"""Comparing and ordering the names that people give to labels, columns and subjects."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import lru_cache

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_FRACTIONAL = re.compile(r"[+-]?\d+[.,](0*|\d+[eE][+-]\d\d)")


@lru_cache(maxsize=4096, typed=True)
def tidy(text: Hashable) -> str:
    """``text`` with composed accents, single spaces and nothing invisible. ``3.0`` is ``3``."""
    spelling = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", str(text))).split())
    if (
        _FRACTIONAL.fullmatch(spelling)
        and (value := float(spelling.replace(",", "."))).is_integer()
    ):
        return str(int(value))
    return spelling


@lru_cache(maxsize=4096, typed=True)
def fold(text: Hashable) -> str:
    """A key that is equal for names that differ only in case, width, spaces or leading zeros."""
    key = unicodedata.normalize("NFKC", tidy(text)).casefold().replace(" ", "")
    return (key.lstrip("0") or "0") if key.isdecimal() else key


def natural(text: str) -> tuple[tuple[int, str], ...]:
    """A sort key that puts ``s2`` before ``s10``."""
    parts = re.split(r"(\d{1,18})", text.casefold())
    return (*((int(p), "") if i % 2 else (-1, p) for i, p in enumerate(parts)), (-2, text))


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few ``items``, and how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def placed(file: str, warning: str) -> str:
    """A warning after its file's name: ``a.csv, line 3: ...`` or ``a.csv: ...``."""
    return f"{file}{',' if re.match(r'(lines?|samples?|at) [0-9]', warning) else ':'} {warning}"


def counted(number: int, noun: str) -> str:
    """``1 row``, ``2 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
