"""The syntax of a pattern, which reads subject, session, label and the like off one path."""

import re
import unicodedata
from functools import lru_cache

from myoloop._core.errors import MyoloopError, unknown_name

FIELDS = ("subject", "session", "label", "repetition", "channel")

_TOKEN = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|\*\*/|\*+)")


def compile_pattern(pattern: str) -> list[re.Pattern[str]]:
    """The expressions to try in turn. Letter case is ignored; a repeated field must be equal.

    The first wants a number for a repetition, so that ``open_hand_3`` splits at the right place.
    A field may list its values, as in ``{label:fist|open_hand}``.
    """
    if not isinstance(pattern, str) or not pattern.strip():
        raise MyoloopError(f"pattern must be a path such as '{{subject}}/*.csv', got {pattern!r}")
    plain = unicodedata.normalize("NFC", pattern).replace("\\", "/").removeprefix("./")
    return [_compile(plain, numbered) for numbered in (True, False)]


def fields_in(pattern: str) -> list[str]:
    """The fields that ``pattern`` has, in the usual order."""
    return [name for name in FIELDS if name in compile_pattern(pattern)[0].groupindex]


@lru_cache(maxsize=64)
def _compile(pattern: str, numbered: bool) -> re.Pattern[str]:
    if pattern.startswith("/") or ".." in pattern.split("/"):
        raise MyoloopError(f"pattern {pattern!r} must be a path inside the recordings folder")
    parts, seen = [], set()
    for index, token in enumerate(_TOKEN.split(pattern)):
        if index % 2 == 0:
            if "{" in token or "}" in token:
                raise MyoloopError(f"pattern {pattern!r} has a brace without its partner")
            parts.append(re.escape(token))
        elif token in ("{{", "}}"):
            parts.append(re.escape(token[0]))
        elif token.startswith("*"):
            parts.append("(?:[^/]+/)*" if token == "**/" else "[^/]*")
        else:
            name, _, listed = token[1:-1].partition(":")
            name = name.strip().lower()
            if name not in FIELDS:
                raise unknown_name("pattern field", name, FIELDS)
            # A field takes a whole number if it can, so that {subject}{label} splits 10walk well.
            text = r"\d+" if numbered and name == "repetition" else r"\d+|[^/]+?"
            text = "|".join(map(re.escape, listed.split("|"))) if listed else text
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{text})")
            seen.add(name)
    return re.compile("".join(parts), re.IGNORECASE)
