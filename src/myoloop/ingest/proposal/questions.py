"""What ``init`` has to ask when the files leave a setting open, with its best guesses."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from myoloop._core.errors import MyoloopError
from myoloop.recordings.encoding import decode_text
from myoloop.recordings.settings import IngestSettings

_RATE = re.compile(r"(?<![\d.,])(\d{1,3}(?:,\d{3})+|\d+(?:\.\d+)?) ?(k?)Hz", re.IGNORECASE)
_ABOUT_SAMPLING = re.compile(r"sampl|\bfs\b|\brate\b", re.IGNORECASE)
_README_BYTES = 1 << 16
_SETTLED_BY = {
    "no_sample_rate": "sample_rate_hz",
    "wrong_sample_rate": "sample_rate_hz",
    "bad_holdout": "holdout",
    "too_short": "window_ms",
}
_USUAL: dict[str, dict[object, str]] = {
    "sample_rate_hz": {
        200: "usual for a Myo armband",
        1000: "usual for laboratory amplifiers",
        2000: "usual for Delsys and Noraxon",
    },
    "raw_channels": {8: "usual for a Myo armband"},
    "decimal": {".": "usual in English", ",": "usual in much of Europe"},
}


@dataclass(frozen=True)
class Choice:
    """Settings that would answer a question. Only a ``likely`` one has the files behind it."""

    settings: Mapping[str, object]
    reason: str
    likely: bool = True


class Question(MyoloopError):
    """A problem that a value for ``setting`` settles. The best of ``choices`` is first."""

    def __init__(self, message: str, code: str, setting: str, choices: Sequence[Choice] = ()):
        super().__init__(message, code)
        self.setting, self.choices = setting, tuple(choices)


def setting_named(error: MyoloopError) -> str | None:
    """The first ingest setting that the error tells the user to give."""
    if error.code in _SETTLED_BY:
        return _SETTLED_BY[error.code]
    names = "|".join(each.name for each in fields(IngestSettings))
    told = re.search(rf"\b(?:[Ss]et|in|[Cc]heck|[Gg]ive) ({names})\b|: (rest_label):", str(error))
    return (told[1] or told[2]) if told else None


def as_question(error: MyoloopError, folder: Path) -> MyoloopError:
    """``error`` as a question about the setting that it names, if it names one."""
    if isinstance(error, Question) or (setting := setting_named(error)) is None:
        return error
    choices: dict[object, Choice] = {}
    if setting == "sample_rate_hz":
        found = [
            (rate, "a rate that the file allows", error.code != "no_sample_rate")
            for rate in _rates(str(error))
            if "no rate for EMG" not in str(error)
        ]
        for path in _readmes(folder):
            with path.open("rb") as file:
                lines = filter(
                    _ABOUT_SAMPLING.search,
                    decode_text(file.read(_README_BYTES), "utf-8").splitlines(),
                )
                found += [
                    (rate, f"the rate in {path.name}", True) for rate in _rates(" ".join(lines))
                ]
        for rate, reason, likely in found:
            choices.setdefault(rate, Choice({setting: rate}, reason, likely))
    elif setting == "holdout":
        choices[None] = Choice({setting: None}, "the last third of each label's repetitions")
    elif meant := re.search(r"Did you mean '(.*)'\?", str(error)):
        choices[None] = Choice({setting: meant[1]}, "the nearest name", setting != "channels")
    if not choices:
        usual = _USUAL.get(setting, {}).items()
        choices = {value: Choice({setting: value}, reason, False) for value, reason in usual}
    return Question(str(error), error.code, setting, list(choices.values())[:3])


def _rates(text: str) -> list[float]:
    rates = [float(n.replace(",", "")) * (1000 if kilo else 1) for n, kilo in _RATE.findall(text)]
    return [rate for rate in rates if 1 <= rate <= 1e6]


def _readmes(folder: Path) -> list[Path]:
    top = folder if folder.is_dir() else folder.parent
    named = (path for path in sorted(top.iterdir()) if path.name.lower().startswith("readme"))
    return [path for path in named if path.is_file()]
