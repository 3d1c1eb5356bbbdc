"""What a study hands back: its figures, its report's parts, and the method to serve."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from tqdm import tqdm

from myoloop.decoding import Recipe
from myoloop.health import HealthSettings

Item = TypeVar("Item")


@dataclass(frozen=True)
class Table:
    """Shown in the report, and written as ``tables/<name>.csv``."""

    name: str
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Findings:
    """``sections`` maps each heading to paragraphs, figures and tables. ``headline`` is printed."""

    headline: Table
    metrics: Mapping[str, float]
    sections: Mapping[str, Sequence[str | Table]]
    caveats: Sequence[str]
    winner: Recipe
    health: HealthSettings = field(default_factory=HealthSettings)


def points(share: float | None, digits: int = 1) -> str:
    """A share in percent, without the sign, so that a spreadsheet reads it as a number."""
    return "–" if share is None else f"{100 * share:.{digits}f}"


def progress(items: Iterable[Item], what: str) -> Iterable[Item]:
    """``items`` behind a progress bar."""
    listed, layout = list(items), "{desc}: {n}/{total} [{elapsed}]"
    return tqdm(listed, what, mininterval=2, bar_format=layout, disable=not listed)
