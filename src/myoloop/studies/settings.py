"""The settings that all studies share, and how they are read."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml

from myoloop._core.errors import MyoloopError
from myoloop.dsp import SignalSettings
from myoloop.project.settings_file import parse_yaml, settings_from
from myoloop.recordings.settings import IngestSettings


@dataclass(frozen=True)
class StudySettings:
    """``recordings`` is a folder or a public data set's name, and ``ingest`` says how to read it.

    ``signal`` has the windows and filters of the winner's ``models`` and of the default recipe.
    """

    recordings: str | None = None
    ingest: IngestSettings | None = None
    subjects: tuple[str, ...] = ()
    seed: int = 0
    models: bool = True
    signal: SignalSettings = field(default_factory=lambda: SignalSettings(step_ms=100))

    def __post_init__(self) -> None:
        self._require("seed", 0, 2**31 - 1)

    def _require(self, name: str, low: float, high: float) -> None:
        """Check that a setting, or each entry of it, is in range."""
        value = getattr(self, name)
        entries = value if isinstance(value, tuple) else (value,)
        if not entries or not all(low <= entry <= high for entry in entries):
            raise MyoloopError(f"{name} must be from {low} to {high}, got {value}")


Settings = TypeVar("Settings", bound=StudySettings)


def read_study_settings(
    kind: type[Settings], path: Path | None, changes: Sequence[str] = ()
) -> Settings:
    """The settings in a YAML file, if any, after ``changes`` such as ``signal.step_ms=50``."""
    tree = parse_yaml(path) if path else None
    if path:
        settings_from(_over_defaults(tree, kind()), kind, path)  # its mistakes get its name
    for change in changes:
        keys, equals, text = change.partition("=")
        try:
            value = yaml.compose(text or "null", yaml.BaseLoader)
        except yaml.YAMLError:
            value = None
        if not equals or value is None:
            raise MyoloopError(f"--set takes NAME=VALUE with the value in YAML, got {change!r}")
        tree = _with(tree, keys.strip().split("."), value)
    return settings_from(_over_defaults(tree, kind()), kind, Path("--set"))


def _over_defaults(tree: yaml.Node | None, defaults: StudySettings) -> yaml.Node | None:
    """Complete each section from the study's own defaults, which differ from a project's."""
    for key, section in list(tree.value) if isinstance(tree, yaml.MappingNode) else ():
        usual = getattr(defaults, str(key.value), None)
        if is_dataclass(usual) and isinstance(section, yaml.MappingNode):
            given = [name.value for name, _ in section.value]
            for name in vars(usual).keys() - map(str, given):
                value = yaml.compose(json.dumps(getattr(usual, name)), yaml.BaseLoader)
                tree = _with(tree, [key.value, name], value)
    return tree


def _with(tree: yaml.Node | None, keys: Sequence[str], value: Any) -> yaml.Node:
    if not keys:
        return value
    pairs = tree.value if isinstance(tree, yaml.MappingNode) else []
    old = next((node for key, node in pairs if key.value == keys[0]), None)
    entry = (yaml.ScalarNode("", keys[0], value.start_mark), _with(old, keys[1:], value))
    others = [pair for pair in pairs if pair[0].value != keys[0]]
    return yaml.MappingNode("", [*others, entry], value.start_mark)
