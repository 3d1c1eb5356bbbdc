"""Matplotlib figures for reports, drawn without pyplot or a screen."""

import base64
import io
import warnings
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import ArrayLike

_CSS_DPI = 96
_DPI = 144
_PNG_WIDTH = slice(16, 20)
_MAX_ANNOTATED_LABELS = 16
_MAX_LABEL_CHARS = 22


def new_figure(width: float = 7.0, height: float = 3.5) -> Figure:
    """An empty figure, sized in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def png(drawing: Figure) -> bytes:
    """The figure as an image. Dollar signs in its text are not read as mathematics."""
    for text in drawing.findobj(Text):
        if "\\mathdefault" not in text.get_text() and text.get_text().count("$") > 1:
            text.set_parse_math(False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawing.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    return image.getvalue()


def figure(drawing: Figure | bytes, caption: str = "") -> Markup:
    """A figure, or what :func:`png` made of one, as an inline image."""
    image = png(drawing) if isinstance(drawing, Figure) else drawing
    width = int.from_bytes(image[_PNG_WIDTH]) * _CSS_DPI // _DPI
    return Markup(
        '<figure><img src="data:image/png;base64,{0}" width="{1}" alt="{2}">'
        "<figcaption>{2}</figcaption></figure>"
    ).format(base64.b64encode(image).decode(), width, caption)


def axis_label(text: str) -> str:
    """Users' text, short enough for an axis."""
    return text if len(text) <= _MAX_LABEL_CHARS else f"{text[: _MAX_LABEL_CHARS - 1]}…"


def confusion_figure(confusion: ArrayLike, labels: Sequence[str], title: str = "") -> Figure:
    """Counts, with true labels in rows, drawn as percentages of each row."""
    counts = np.asarray(confusion, dtype=float)
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    names = [axis_label(label) for label in labels]
    longest = max(map(len, names))
    side = min(11.0, max(3.4, 1.2 + 0.3 * len(names)) + 0.06 * longest)
    drawing = new_figure(side, side)
    axes = drawing.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    size = 9 if len(names) <= _MAX_ANNOTATED_LABELS else 6
    axes.set_xticks(range(len(names)), names, fontsize=size, parse_math=False)
    if longest > 3:
        for label in axes.get_xticklabels():
            label.set(rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(names)), names, fontsize=size, parse_math=False)
    axes.set(xlabel="Decided", ylabel="True", title=title)
    if len(names) <= _MAX_ANNOTATED_LABELS:
        for row, column in np.argwhere(shares >= 0.5):
            share = shares[row, column]
            colour = "white" if share > 55 else "black"
            axes.text(column, row, f"{share:.0f}", ha="center", va="center", color=colour, size=8)
    return drawing
