"""Read a YAML file into frozen dataclasses.

Each field's type decides how its text is read, not YAML's own guess: a label ``007`` or ``no``
stays that text, and ``1e-3`` is a number.
"""

import codecs
import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from myoloop._core.errors import MyoloopError, unknown_name

Settings = TypeVar("Settings")

MAX_BYTES = 256 * 1024
_START = yaml.Mark("", 0, 0, 0, None, 0)
_NULLS = {"", "~", "null"}
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NOUNS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    NoneType: "null",
}


class _Misfit(Exception):
    """A value that cannot be used, with its place in the file."""

    def __init__(self, node: Node, message: str) -> None:
        super().__init__(f"line {node.start_mark.line + 1}: {message}")


def read_value(kind: Any, name: str, text: str) -> Any:
    """One field of the dataclass ``kind``, from its value as it would be written in a file."""
    fields = _fields(kind)
    if name not in fields:
        raise unknown_name("parameter", name, fields)
    node: Node = ScalarNode("", text, _START)
    with suppress(yaml.YAMLError):  # the shell has taken the quotes off text such as {name}.tsv
        node = yaml.compose(text, yaml.BaseLoader) or node
    try:
        return _convert(node, fields[name], name)
    except _Misfit as misfit:
        raise MyoloopError(str(misfit).partition(": ")[2]) from None


def parse_yaml(path: Path) -> Node | None:
    """The file's tree, with every value still text. ``None`` for an empty file."""
    if path.stat().st_size > MAX_BYTES:
        raise _invalid(path, f"the file is over the limit of {MAX_BYTES // 1024} kB")
    data = path.read_bytes()
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
        return yaml.compose(text, yaml.BaseLoader)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise _invalid(path, f"line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    except yaml.MarkedYAMLError as error:
        if stray := re.search(r"(?m)^[^#\"'\n]*\xa0", text):
            line = text.count("\n", 0, stray.end()) + 1
            raise _invalid(path, f"line {line}: a no-break space. Type a plain one.") from None
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "Indent with spaces, and put quotes round text that has { [ * : or # in it."
        raise _invalid(path, f"line {line}: {error.problem}. {hint}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise _invalid(path, f"not YAML: {str(error).splitlines()[0]}") from None


def settings_from(tree: Node | None, kind: type[Settings], path: Path) -> Settings:
    """The dataclass ``kind`` from a tree that :func:`parse_yaml` made of ``path``."""
    try:
        return cast(Settings, _convert(tree or MappingNode("", [], _START), kind, ""))
    except _Misfit as misfit:
        raise _invalid(path, str(misfit)) from None
    except RecursionError:
        raise _invalid(path, "a value contains itself") from None


def settings_from_values(values: Mapping[str, Any], kind: type[Settings]) -> Settings:
    """The dataclass ``kind`` from Python values, under the same checks as a file's."""
    try:
        return cast(Settings, _convert(_as_node(values), kind, ""))
    except _Misfit as misfit:
        raise MyoloopError(str(misfit).partition(": ")[2], "invalid_params") from None


def _as_node(value: Any) -> Node:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return MappingNode("", [(_as_node(k), _as_node(v)) for k, v in value.items()], _START)
    if isinstance(value, list | tuple | range):
        return SequenceNode("", list(map(_as_node, value)), _START)
    quote = '"' if isinstance(value, str) else None
    return ScalarNode("", "null" if value is None else str(value), _START, style=quote)


def _invalid(path: Path, message: str) -> MyoloopError:
    return MyoloopError(f"{path.name}, {message}", "invalid_params")


def _convert(node: Node, kind: Any, place: str) -> Any:
    if dataclasses.is_dataclass(kind):
        return _dataclass(node, kind, place)
    options = _options(kind)
    if isinstance(node, ScalarNode):
        with suppress(LookupError):
            return _scalar(node, options)
    for option in options:
        origin, inner = get_origin(option) or option, get_args(option)
        if origin in (tuple, list, Sequence) and not isinstance(node, MappingNode):
            if isinstance(node, ScalarNode) and (len(options) > 1 or _is_null(node)):
                continue
            items = node.value if isinstance(node, SequenceNode) else [node]
            fixed = origin is tuple and inner and inner[-1] is not ...
            kinds = inner if fixed else [inner[0] if inner else Any] * len(items)
            if len(kinds) == len(items):
                values = [_convert(i, k, place) for i, k in zip(items, kinds, strict=True)]
                return values if origin is list else tuple(values)
        elif origin in (dict, Mapping) and (isinstance(node, MappingNode) or _is_null(node)):
            return {
                key.value: _convert(value, inner[1] if inner else Any, f"{place}.{key.value}")
                for key, value in _pairs(node, place)
            }
        elif dataclasses.is_dataclass(option) and isinstance(node, MappingNode):
            return _dataclass(node, option, place)
    raise _Misfit(node, _complaint(node, options, place))


def _options(kind: Any) -> tuple[Any, ...]:
    if kind in (Any, object):
        return (NoneType, bool, int, float, str, list, dict)
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _is_null(node: Node) -> bool:
    return isinstance(node, ScalarNode) and not node.style and node.value.lower() in _NULLS


def _scalar(node: ScalarNode, options: Sequence[Any]) -> object:
    """The first reading of the text that one of the types allows. Quotes prefer text."""
    text = node.value.strip()
    if _is_null(node):
        if NoneType in options:
            return None
        raise LookupError
    for choice in _choices(options):
        if str(choice).casefold() == text.casefold():
            return choice
    if node.style and str in options:
        return node.value
    if bool in options and text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    with suppress(ValueError):
        number = float(text)
        if int in options and number.is_integer() and (text.isdigit() or float not in options):
            return int(text) if text.isdigit() else int(number)
        if float in options and math.isfinite(number):
            return number
    if str in options:
        return text
    raise LookupError


def _choices(options: Sequence[Any]) -> list[object]:
    return [c for option in options if get_origin(option) is Literal for c in get_args(option)]


def _pairs(node: Node, place: str) -> list[tuple[Node, Node]]:
    if _is_null(node):
        return []
    if not isinstance(node, MappingNode):
        raise _Misfit(node, f"{place or 'the file'} must be lines of `name: value`")
    seen = set()
    for key, _ in node.value:
        if not isinstance(key, ScalarNode):
            raise _Misfit(key, f"{place or 'the file'} has a name that is not plain text")
        if key.value in seen:
            raise _Misfit(key, f"{key.value!r} is given twice")
        seen.add(key.value)
    return list(node.value)


def _dataclass(node: Node, kind: Any, place: str) -> object:
    fields = _fields(kind)
    given, nodes = {}, {}
    for key, value in _pairs(node, place):
        if key.value not in fields:
            raise _Misfit(key, _unknown_key(key.value, fields, place))
        given[key.value] = _convert(value, fields[key.value], f"{place}.{key.value}".lstrip("."))
        nodes[key.value] = key
    for field in dataclasses.fields(kind):
        required = field.default is field.default_factory is dataclasses.MISSING
        if field.init and required and field.name not in given:
            raise _Misfit(node, f"{place or 'the file'} needs a value for {field.name}")
    try:
        return kind(**given)
    except MyoloopError as error:
        blamed = next((key for key in given if _fails_alike(kind, key, given[key], error)), None)
        where = nodes[blamed] if blamed else node
        raise _Misfit(where, f"{place}: {error}" if place else str(error)) from None


def _fails_alike(kind: Any, key: str, value: object, error: MyoloopError) -> bool:
    """Whether this one value causes the error, so that its line can be named."""
    try:
        kind(**{key: value})
    except (MyoloopError, TypeError) as alone:
        return str(alone) == str(error)
    return False


def _fields(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind) if field.init}


def _unknown_key(key: str, fields: Mapping[str, Any], place: str) -> str:
    for section, kind in fields.items():
        if dataclasses.is_dataclass(kind) and key in _fields(kind):
            return f"{key!r} belongs under `{section}:`. Indent it there."
    return str(unknown_name(f"parameter in {place}:" if place else "parameter", key, fields))


def _complaint(node: Node, options: Sequence[Any], place: str) -> str:
    message = f"{place} must be {' or '.join(map(_describe, options))}"
    if not isinstance(node, ScalarNode):
        text = isinstance(node, MappingNode) and str in options
        return f"{message}. Put quotes round text that starts with {{." if text else message
    words = [choice for choice in _choices(options) if isinstance(choice, str)]
    nearest = str(unknown_name("value", node.value, words)).partition(" Did you mean ")[2]
    hint = f". Did you mean {nearest}" if nearest else ""
    return f"{message}, got {node.value!r}{hint}"


def _describe(kind: Any) -> str:
    origin, inner = get_origin(kind) or kind, get_args(kind)
    if origin is Literal:
        return " or ".join(map(str, inner))
    if origin is tuple and inner and inner[-1] is not ...:
        return f"a list of {len(inner)} values"
    if origin in (tuple, list, Sequence):
        return "a list such as [a, b]"
    return _NOUNS.get(kind, "lines of `name: value`")
