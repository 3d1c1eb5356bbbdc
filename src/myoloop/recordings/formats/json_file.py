"""JSON and JSON Lines: arrays by name, a list of rows or of records, or a list of channels."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from myoloop.recordings import limits
from myoloop.recordings.columns.headings import named_role, words
from myoloop.recordings.encoding import decode_text
from myoloop.recordings.formats._arrays import arrays_table
from myoloop.recordings.settings import IngestSettings
from myoloop.recordings.source import Source
from myoloop.recordings.table import Table
from myoloop.recordings.text.cells import is_number, number, seconds

NAME = "JSON"
_SUFFIXES = (".json", ".jsonl", ".ndjson")
_OBJECT = re.compile(r'\s*\[?\s*\{\s*"[^"]*"\s*:')
_SPACE = re.compile(r"[\s,]*")
_MEMORY_PER_BYTE = 25  # each number becomes an object
_NAME_KEYS = ("name", "label", "channel", "muscle", "id")
_FEWEST_SAMPLES = 64  # a shorter list in a record is one sample of several channels
_DEEPEST = 12


def claims(source: Source) -> bool:
    named = source.suffix in _SUFFIXES and ("[" in source.opening or "{" in source.opening)
    return named or bool(_OBJECT.match(source.opening))


def read(source: Source, settings: IngestSettings) -> Table:
    data = bytearray()
    for chunk in source.chunks(lambda: _MEMORY_PER_BYTE * len(data)):
        data.extend(chunk)
    values, warnings = _values(decode_text(bytes(data), settings.encoding or "utf-8"), source)
    variables = dict(_arrays("", values if len(values) > 1 else values[0], 0, source))
    table = arrays_table(variables, source, settings, keep_order=True)
    return replace(table, warnings=warnings)


def _values(text: str, source: Source) -> tuple[list[Any], list[str]]:
    """The one value in ``text``, or that of each line, and a warning if the last is cut off."""
    values: list[Any] = []
    decoder, at = json.JSONDecoder(), len(text) - len(text.lstrip())
    while at < len(text):
        try:
            value, end = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            if len(values) > 1 and "\n" not in text[at:].strip():
                return values, [f"line {error.lineno}: the last line is cut off, and is left out"]
            place = f"line {error.lineno}, character {error.colno}"
            raise source.error(f"this is not valid JSON: {error.msg}", place) from None
        except (RecursionError, ValueError):
            raise source.error("a number is too long, or lists are nested too deeply") from None
        values.append(value)
        at = _SPACE.match(text, end).end()  # type: ignore[union-attr]
    return values or [None], []


def _arrays(name: str, value: Any, depth: int, source: Source) -> Iterator[tuple[str, Any]]:
    """Each array or single value within ``value``, under a name such as ``trial.emg``."""
    limits.check_limit(source.name, "levels of nesting", depth, _DEEPEST)
    if isinstance(value, dict) and len(value) >= _FEWEST_SAMPLES and all(map(str.isdecimal, value)):
        value = list(value.values())  # pandas numbers the rows of each column
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = _by_channel(value) or _by_key(value, source)
    if isinstance(value, dict):
        limits.check_limit(source.name, "names", len(value), limits.MAX_COLUMNS)
        for key, item in _with_named_columns(value).items():
            yield from _arrays(f"{name}.{key}" if name else key, item, depth + 1, source)
    elif (array := _array(name, value, source)) is not None:
        yield name or "the array", array


def _by_channel(records: list[dict[str, Any]]) -> dict[str, Any]:
    """``[{"name": "biceps", "values": [...]}, ...]`` by name. Empty for any other records."""
    key = next((key for key in _NAME_KEYS if all(key in each for each in records)), None)
    channels = {}
    for each in records if key else ():
        lists = [v for v in each.values() if isinstance(v, list) and len(v) >= _FEWEST_SAMPLES]
        if len(lists) != 1 or isinstance(lists[0][0], list) or str(each[key or ""]) in channels:
            return {}
        channels[str(each[key or ""])] = lists[0]
    facts = {k: v for k, v in records[0].items() if not isinstance(v, list | str)}
    agreed = {k: v for k, v in facts.items() if all(each.get(k) == v for each in records)}
    return channels and channels | agreed


def _by_key(records: list[dict[str, Any]], source: Source) -> dict[str, Any]:
    """One list per key. Where a record is a packet of samples, its other values go with each."""
    keys = Counter(key for each in records for key in each)
    usual = [key for key, count in keys.items() if 2 * count > len(records)]
    limits.check_limit(source.name, "names", len(usual), limits.MAX_COLUMNS)
    rows = [each for each in records if any(key in each for key in usual)]
    facts = {k: v for each in records[:1] for k, v in each.items() if k not in usual}
    columns: dict[str, list[Any]] = {key: [each.get(key) for each in rows] for key in usual}
    packed = next((key for key in usual if all(map(_is_matrix, columns[key]))), None)
    if packed:
        sizes = [len(packet) for packet in columns[packed]]
        source.check_memory(_MEMORY_PER_BYTE * sum(sizes) * len(usual))
        for key, cells in columns.items():
            columns[key] = [
                row
                for cell, size in zip(cells, sizes, strict=True)
                for row in (cell if isinstance(cell, list) and len(cell) == size else [cell] * size)
            ]
    return facts | columns


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _with_named_columns(value: dict[str, Any]) -> dict[str, Any]:
    """pandas's ``columns`` and ``data``, whose rows may mix numbers and labels."""
    names, rows = value.get("columns"), value.get("data")
    if not (isinstance(names, list) and _is_matrix(rows) and rows):
        return value
    if not all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return value
    rest = {key: item for key, item in value.items() if key not in ("columns", "data")}
    return rest | {str(name): [row[index] for row in rows] for index, name in enumerate(names)}


def _array(name: str, value: Any, source: Source) -> Any:
    """Numbers where possible, with NaN for ``null``; else text. ``None`` for anything else."""
    role = named_role(words(name.rpartition(".")[2]))
    if not (isinstance(value, list) and role == "label" and str in map(type, value)):
        try:
            return None if value is None else np.array(value, np.float64)
        except (ValueError, TypeError, OverflowError):
            pass
    if not isinstance(value, list):
        return None
    if role == "emg" and _is_matrix(value):
        raise source.error("its rows differ in length, or hold more than numbers", name)
    if not all(isinstance(item, str | int | float | None) for item in value):
        return None
    texts = ["" if item is None else str(item)[:256] for item in value]
    if role == "time":
        return np.array([number(text) or seconds(text) for text in texts])
    if role != "label" and 2 * sum(map(is_number, texts)) > len(texts):
        return np.array([number(text) for text in texts], np.float64)
    source.check_memory(4 * len(texts) * max(map(len, texts), default=0))
    return np.array(texts)
