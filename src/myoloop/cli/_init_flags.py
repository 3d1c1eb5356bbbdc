"""The settings that ``init``'s flags give, and the flags that would give some settings."""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.cli._ingest import FLAGS, given_ingest
from myoloop.cli._shell import as_typed

Given = dict[str, dict[str, Any]]
"""The settings that the user chose, by section."""

_OWN_FLAGS = {
    ("ingest", "pattern"): ("--pattern", "P"),
    ("ingest", "rest_label"): ("--rest-label", "L"),
    ("ingest", "label_names"): ("--label-names", "OLD=NEW"),
    ("ingest", "ignored"): ("--ignored", "L,L"),
    ("ingest", "holdout"): ("--holdout", "FIELD=V"),
    ("signal", "window_ms"): ("--window-ms", "N"),
    ("signal", "step_ms"): ("--step-ms", "N"),
}
_EVERY_FLAG = _OWN_FLAGS | {("ingest", name): about[:2] for name, about in FLAGS.items()}


def given_settings(args: argparse.Namespace) -> Given:
    """What the command line says."""
    given: Given = {"ingest": given_ingest(args), "signal": {}}
    for section, name in _OWN_FLAGS:
        if (value := getattr(args, name)) not in (None, []):
            given[section][name] = _READERS[name](value) if name in _READERS else value
    for option in args.set:
        key, equals, text = option.partition("=")
        section, dot, name = key.strip().partition(".")
        if not (equals and dot):
            raise MyoloopError(f"--set must look like search.trials=20, got {option!r}")
        given.setdefault(section, {})[name] = _as_in_a_file(section, name, text)
    return given


def section_of(name: str) -> str:
    """Where a setting that ``init`` asks about belongs."""
    return "signal" if ("signal", name) in _OWN_FLAGS else "ingest"


def blank_for(name: str) -> str:
    """What stands in a command for a value that the user has yet to give."""
    return _EVERY_FLAG.get((section_of(name), name), ("", "VALUE"))[1]


def typed_value(name: str, text: str) -> Any:
    """A setting's value, from what would follow its flag."""
    if name in _READERS:
        return _READERS[name]([text])
    if name == "pattern":
        return text.strip("'\"")
    if name in FLAGS:
        try:
            return FLAGS[name][2](text)
        except ValueError:
            raise MyoloopError(f"{name} must be a number, got {text!r}") from None
    return _as_in_a_file(section_of(name), name, text)


def command_line(args: argparse.Namespace, given: Given) -> str:
    """The whole command that gives these settings, quoted for the shell."""
    words = ["myoloop", "init", str(args.folder), "--recordings", str(args.recordings)]
    for section, settings in given.items():
        for name, value in settings.items():
            for flag, text in _flags(section, name, value):
                words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return as_typed(*words)


def _flags(section: str, name: str, value: Any) -> Iterator[tuple[str, str]]:
    from myoloop.project.template import flow

    flag, _ = _EVERY_FLAG.get((section, name), (None, ""))
    if isinstance(value, Mapping):
        rows = [(old, new if name == "holdout" else [new]) for old, new in value.items()]
        items = [text for old, new in rows for text in (old, *new)]
    else:
        items = list(value) if isinstance(value, list | tuple) else []
    if not flag or value is None or any(set(str(item)) & set(",=") for item in items):
        yield "--set", f"{section}.{name}={flow(value)}"
    elif name == "holdout" and items:
        yield from ((flag, f"{field}={','.join(values)}") for field, values in rows)
    elif isinstance(value, Mapping):
        yield from [(flag, ",".join(f"{old}={new}" for old, new in value.items()))] * bool(value)
    elif isinstance(value, list | tuple):
        yield from [(flag, ",".join(map(str, items)))] * bool(items)
    else:
        yield flag, value if isinstance(value, str) else flow(value)


def _holdout(options: list[str]) -> dict[str, list[str]]:
    holdout: dict[str, list[str]] = {}
    for option in options:
        field, _, text = option.partition("=")
        values = [value.strip() for value in text.split(",") if value.strip()]
        if not values:
            raise MyoloopError(
                f"--holdout must look like session=test or repetition=5,6, got {option!r}"
            )
        holdout.setdefault(field.strip().lower(), []).extend(values)
    return holdout


def _label_names(options: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for pair in ",".join(options).split(","):
        old, equals, new = (text.strip() for text in pair.partition("="))
        if not (old and equals and new) or names.setdefault(old, new) != new:
            raise MyoloopError(
                f"--label-names must name each label once, as in 0=rest,1=fist, got {pair!r}"
            )
    return names


def _ignored(options: list[str]) -> list[str]:
    return [label.strip() for label in ",".join(options).split(",") if label.strip()]


_READERS = {"holdout": _holdout, "ignored": _ignored, "label_names": _label_names}


def _as_in_a_file(section: str, name: str, text: str) -> Any:
    from myoloop.project.params import Params
    from myoloop.project.settings_file import read_value

    sections = {field.name: field.type for field in fields(Params) if is_dataclass(field.type)}
    if section not in sections:
        raise unknown_name("section", section, sections)
    return read_value(sections[section], name, text)
