"""The look that all pictures share, and their way from a figure to the page.

Every figure is as wide as a phone or half an A4 page, so its labels are legible on both. Margins
are set by hand, because automatic layout would double the time.
"""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fielddetect.report.sentences.pictures import Legend

WIDTH, LEFT, RIGHT = 4.6, 0.66, 0.14  # inches
INNER = WIDTH - LEFT - RIGHT
RASTER_DPI = 150
# More marks than this take less room as an image.
MAX_VECTORS = 130
LONGEST_LABEL = 26

INK, GREY, FAINT = "#1c2530", "#66717d", "#e3e7eb"
BLUE, RED, PURPLE, AMBER = "#14508c", "#c2410c", "#86308f", "#ffb020"
SLATE = "#46586b"

_STYLE: dict[str, Any] = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 12),
    "axes.axisbelow": True,
    "grid.color": FAINT,
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.labelsize": 9.5 for axis in "xy"},
    "svg.fonttype": "none",  # the browser sets the text, in any script
    "svg.hashsalt": "fielddetect",  # or ids would be random
}

Key = tuple[str, str]  # a symbol of the template's, and its meaning


@dataclass(frozen=True)
class Picture:
    """Without a `source`, the caption says why there is no picture."""

    legend: Legend
    source: str = ""
    size: tuple[int, int] = (0, 0)
    keys: tuple[Key, ...] = ()


@contextmanager
def house_style() -> Iterator[None]:
    """The same look whatever the user's own matplotlib settings."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def stacked(
    heights: Sequence[float],
    *,
    width: float = INNER,
    top: float = 0.12,
    gap: float = 0.0,
    bottom: float = 0.5,
) -> tuple[Figure, list[Axes]]:
    """A figure with axes one above another. Sizes are inches."""
    total = top + sum(heights) + gap * (len(heights) - 1) + bottom
    figure, panels, above = Figure(figsize=(WIDTH, total)), [], top
    for height in heights:
        left, above = LEFT + (INNER - width) / 2, above + height
        box = left / WIDTH, 1 - above / total, width / WIDTH, height / total
        panels.append(figure.add_axes(box))
        above += gap
    return figure, panels


def as_chart(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y")
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])


def label_side(axes: Axes, text: str) -> None:
    """Long numbers stand upright, where they would push the label off the figure."""
    low, high = axes.get_ylim()
    if max(abs(low), abs(high)) >= 1000:
        inches = axes.get_window_extent().height / axes.figure.dpi
        axes.locator_params(axis="y", nbins=max(int(inches / 0.8), 1))
        axes.tick_params(axis="y", labelrotation=90)
        for label in axes.get_yticklabels():
            label.set(ha="right", va="center")
    axes.set_ylabel(text, labelpad=4)


def picture(figure: Figure, legend: Legend, keys: Sequence[Key] = ()) -> Picture:
    drawn = io.BytesIO()
    unstamped = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(drawn, format="svg", dpi=RASTER_DPI, metadata=unstamped)
    svg = drawn.getvalue()
    svg = b" ".join(svg[svg.index(b"<svg") :].split())
    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return Picture(legend, source, (width, height), tuple(keys))


def short(text: str) -> str:
    """A user's words, fit for a label."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"
