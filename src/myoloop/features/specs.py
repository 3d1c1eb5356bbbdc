"""Read feature specs such as ``"MAV"``, ``"AR(order=10)"`` or the group ``"HTD"``."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from myoloop._core.errors import MyoloopError, unknown_name
from myoloop.features.definition import Feature, Option, Value
from myoloop.features.table import FEATURES, GROUPS

_SPEC = re.compile(r"(\w+)\s*(?:\(([^()]*)\))?")


@dataclass(frozen=True)
class Spec:
    """A feature with a value for every option. ``text`` shows only those that were given."""

    text: str
    feature: Feature
    options: Mapping[str, Value]

    @cached_property
    def explicit(self) -> str:
        """The spec with every option written out, which no change of a default can alter."""
        return _write(self.feature.name, self.options)

    @property
    def fitted(self) -> bool:
        return self.feature.fitted(**self.options)


def expand(specs: str | Iterable[str]) -> tuple[str, ...]:
    """``specs`` checked, with groups opened and repeats left out."""
    return tuple(spec.text for spec in parse(specs))


def is_fitted(spec: str) -> bool:
    """Whether the feature, or any of the group, learns from the training signals."""
    return any(member.fitted for member in parse(spec))


def parse(specs: str | Iterable[str]) -> tuple[Spec, ...]:
    """One ``Spec`` for each distinct feature in ``specs``, in order."""
    listed = list(specs) if isinstance(specs, Iterable) and not isinstance(specs, str) else [specs]
    found: dict[str, Spec] = {}
    for text in listed:
        if not isinstance(text, str):
            raise MyoloopError(f"a feature is named by text such as 'MAV', got {text!r}")
        for member in GROUPS.get(text.strip().upper(), (text,)):
            spec = _parse_one(member.strip())
            found.setdefault(spec.explicit, spec)
    if not found:
        raise MyoloopError("no features given; name at least one, such as 'MAV' or 'HTD'")
    return tuple(found.values())


@lru_cache(maxsize=1024)
def _parse_one(text: str) -> Spec:
    match = _SPEC.fullmatch(text)
    if not match:
        raise MyoloopError(
            f"cannot read the feature {text!r}; write each one as 'MAV' or 'AR(order=4, diff=1)', "
            "and in a YAML list put quotes around any that has a comma"
        )
    name = match[1].upper()
    if name in GROUPS:
        raise MyoloopError(f"the group {name} takes no options; list its features instead")
    if name not in FEATURES:
        raise unknown_name("feature", match[1], [*FEATURES, *GROUPS])
    feature = FEATURES[name]
    given: dict[str, Value] = {}
    for item in filter(str.strip, (match[2] or "").split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not feature.options:
            raise MyoloopError(f"{text}: {name} takes no options")
        if not equals or key in given:
            raise MyoloopError(f"{text}: give each option once, as name=value")
        if key not in feature.options:
            raise unknown_name(f"{name} option", key, feature.options)
        given[key] = _read_value(f"{name} {key}", value.strip("'\"").lower(), feature.options[key])
    options = {key: given.get(key, option.default) for key, option in feature.options.items()}
    return Spec(
        _write(name, {key: given[key] for key in options if key in given}), feature, options
    )


def _read_value(place: str, text: str, option: Option) -> Value:
    if isinstance(option.default, bool):
        if text not in ("true", "false"):
            raise MyoloopError(f"{place} must be true or false, got {text!r}")
        return text == "true"
    if isinstance(option.default, str):
        words = [word.strip() for word in text.split("+")] if option.several else [text]
        for word in words:
            if word not in option.choices:
                raise unknown_name(place, word, option.choices)
        return "+".join(dict.fromkeys(words))
    whole = isinstance(option.default, int)
    try:
        number = int(text) if whole else float(text)
    except ValueError:
        number = float("nan")
    if not option.low <= number <= option.high:
        raise MyoloopError(
            f"{place} must be a {'whole ' * whole}number from {option.low:g} to {option.high:g}, "
            f"got {text!r}"
        )
    return number


def _write(name: str, options: Mapping[str, Value]) -> str:
    inside = ", ".join(f"{key}={str(value).lower()}" for key, value in options.items())
    return f"{name}({inside})" if inside else name
