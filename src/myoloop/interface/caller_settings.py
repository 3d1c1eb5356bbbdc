"""A caller's keyword arguments as the sections of ``params.yaml``."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.project.params import Params
from myoloop.project.settings_file import settings_from_values


def params_from(settings: Mapping[str, Any], sections: Sequence[str]) -> Params:
    """Each keyword is a setting in one of ``sections``, or a whole section as a mapping."""
    defaults = Params()
    homes = {
        each.name: section for section in sections for each in fields(getattr(defaults, section))
    }
    values: dict[str, dict[str, Any]] = {section: {} for section in sections}
    for name, value in settings.items():
        if name in homes:
            values[homes[name]][name] = value
        elif name not in sections:
            raise unknown_name("setting", name, [*homes, *sections])
        elif isinstance(value, Mapping):
            values[name] |= value
        else:
            raise MyoloopError(f"{name} must be a dict of settings, got {value!r:.40}")
    return settings_from_values(values, Params)
