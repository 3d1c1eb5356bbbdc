"""Pages and their parts. A ``str`` is always escaped; the parts made here are ``Markup``."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

_TEMPLATES = Environment(
    loader=PackageLoader("myoloop.reporting", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_NUMBER = re.compile(r"[-+−]?\d[\d.,]*( ?(%|[a-zµ]{1,2}))?|–")


@dataclass(frozen=True)
class Section:
    """A heading and its blocks. Plain text becomes a paragraph. A ``folded`` one opens on click."""

    title: str
    blocks: Sequence[str]
    folded: bool = False


def page(title: str, sections: Iterable[Section], subtitle: str = "") -> str:
    """A whole HTML document that loads nothing and runs no script."""
    template = _TEMPLATES.get_template("page.html")
    return template.render(title=title, subtitle=subtitle, sections=list(sections))


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> Markup:
    """A table. Floats get three significant digits, and columns of numbers align right."""
    cells = [[_cell(value) for value in row] for row in rows]
    styles = [
        "number" if index and all(_NUMBER.fullmatch(row[index]) for row in cells) else "text"
        for index in range(len(headers))
    ]
    template = _TEMPLATES.get_template("table.html")
    return Markup(template.render(headers=headers, rows=cells, styles=styles, caption=caption))


def bullets(items: Iterable[str], warning: bool = False) -> Markup:
    """A list, set off as a warning if asked."""
    entries = Markup().join(Markup("<li>{}</li>").format(item) for item in items)
    return Markup('<ul class="{}">{}</ul>').format("warning" if warning else "plain", entries)


def columns(*blocks: Markup) -> Markup:
    """Blocks side by side, where the window is wide enough."""
    return Markup('<div class="columns">{}</div>').format(Markup().join(blocks))


def percent(fraction: float | None, digits: int = 1) -> str:
    """``0.934`` as ``93.4%``, and a missing value as a dash."""
    return "–" if fraction is None else f"{100 * fraction:.{digits}f}%"


def _cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return value if isinstance(value, str) else str(value)
