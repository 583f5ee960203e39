"""Pictures of edge filters: a map or a profile, alone or on a comparison sheet."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fielddetect.geometry.gridding import unit_m
from fielddetect.model.arrays import Array
from fielddetect.model.grid import Grid, Line
from fielddetect.report.edge_layers import Layer

DPI, SHEET_INCHES = 120, 18
MAX_PIXELS, MAX_PANEL_PIXELS = 1000, 400
# A few extreme nodes would otherwise take the whole colour scale.
CLIPPED_PERCENT = 0.5
BLANK_COLOUR = "0.72"
LONGEST_CAPTION = 110
_HINTS = {"ridge": "edges on the ridges", "zero contour": "edges where it crosses zero"}


def single(layer: Layer, caption: str = "") -> Figure:
    height = 4.0 if isinstance(layer.data, Line) else 1.5 + 6.0 * _shape(layer.data)
    figure = Figure(figsize=(8.5, height), dpi=DPI, layout="compressed")
    axes = figure.add_subplot()
    draw(axes, layer)
    title = f"{layer.title} ({layer.name}): {_HINTS[layer.rule]}" if layer.rule else layer.title
    figure.suptitle(title, parse_math=False)
    axes.set_title(_plain(caption), fontsize="small", parse_math=False)
    return figure


def sheet(layers: Iterable[Layer], count: int, caption: str = "") -> Figure:
    """All filters side by side. Each layer is let go once it is drawn."""
    figure = Figure(dpi=DPI * 0.8, layout="constrained")
    for number, layer in enumerate(layers, 1):
        data = layer.data
        columns = (
            3 if isinstance(data, Line) or _shape(data) < 0.5 else 4 if _shape(data) < 0.9 else 6
        )
        rows = math.ceil(count / columns)
        panel = (
            1.9 if isinstance(data, Line) else 0.5 + (SHEET_INCHES / columns - 0.9) * _shape(data)
        )
        figure.set_size_inches(SHEET_INCHES, 0.9 + rows * panel)
        axes = figure.add_subplot(rows, columns, number)
        draw(axes, layer, small=True)
        axes.set_title(f"{layer.name} ({_label(layer)})", parse_math=False)
        if number + columns <= count:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
        if isinstance(layer.data, Grid) and (number - 1) % columns:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
    figure.suptitle(_plain(caption), parse_math=False)
    return figure


def png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A letter of a file's name that the font lacks is drawn as a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format="png", bbox_inches="tight", metadata={"Software": None})
    return picture.getvalue()


def draw(axes: Axes, layer: Layer, *, small: bool = False) -> None:
    """A map with its colour bar, or a profile. A `small` one leaves the unit to its title."""
    axes.ticklabel_format(useOffset=False, style="plain", axis="x")
    if isinstance(layer.data, Line):
        _draw_profile(axes, layer, layer.data)
    else:
        _draw_map(axes, layer, layer.data, small)


def _draw_map(axes: Axes, layer: Layer, grid: Grid, small: bool) -> None:
    values, (tall, wide) = _shrunk(grid.values, MAX_PANEL_PIXELS if small else MAX_PIXELS)
    east, north = (float(np.ptp(axis)) / (len(axis) - 1) for axis in (grid.x, grid.y))
    west, south = grid.x[0] - east / 2, grid.y[0] - north / 2
    low, high, colours, clipped = _scale(layer, values)
    unit = unit_m(grid)
    # Smoothing helps a coarse map, but would widen its blanks.
    is_smoothed = max(values.shape) < 100 and not np.isnan(values).any()
    image = axes.imshow(
        values,
        origin="lower",
        extent=(
            west,
            west + east * wide * values.shape[1],
            south,
            south + north * tall * len(values),
        ),
        aspect=unit[1] / unit[0],
        cmap=colormaps[colours].with_extremes(bad=BLANK_COLOUR),
        vmin=low,
        vmax=high,
        interpolation="bilinear" if is_smoothed else "auto",
    )
    axes.set(xlim=(west, grid.x[-1] + east / 2), ylim=(south, grid.y[-1] + north / 2))
    if layer.outlines:
        halo = [patheffects.withStroke(linewidth=2.4, foreground="white")]
        lines = LineCollection(layer.outlines, colors="black", linewidths=1, path_effects=halo)
        axes.add_collection(lines, autolim=False)
    if grid.geographic:
        axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    else:
        length = {1.0: "m", 0.3: "ft", 1000.0: "km"}.get(round(unit[0], 1), f"{unit[0]:g} m")
        axes.set(xlabel=f"East ({length})", ylabel=f"North ({length})")
    axes.ticklabel_format(useOffset=False, style="plain", axis="y")
    ticks = (3 if small else 6) / max(1.0, _shape(grid))
    axes.xaxis.set_major_locator(MaxNLocator(round(ticks), steps=[1, 2, 2.5, 5, 10]))
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), extend=clipped)
    if not small:
        bar.set_label(_label(layer), parse_math=False)


def _draw_profile(axes: Axes, layer: Layer, line: Line) -> None:
    axes.plot(line.distance_m, line.values, color="#0072b2")
    if layer.signed and layer.rule:
        axes.axhline(0, color="0.5", linewidth=0.8)
    for edge in layer.outlines:
        axes.axvline(edge[0, 2], color="black", linestyle="--", linewidth=1)
    axes.set_xlabel("Distance (m)")
    axes.ticklabel_format(useOffset=False, axis="y")
    axes.set_ylabel(_label(layer), parse_math=False)
    axes.grid(color="0.9")


def _scale(layer: Layer, values: Array) -> tuple[float, float, str, str]:
    """The ends of the colour scale, its colours, and which ends are exceeded."""
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = map(float, np.percentile(known, [CLIPPED_PERCENT, 100 - CLIPPED_PERCENT]))
    if layer.data.unit == "rad/m":
        # These grow without bound wherever the field is level.
        high = float(np.percentile(known, 100 - 3 * CLIPPED_PERCENT))
    else:
        # One small body in a wide quiet map is all extremes, and is what the reader wants to see.
        middle = float(np.median(known))
        low = min(low, middle + (known.min() - middle) / 4)
        high = max(high, middle + (known.max() - middle) / 4)
    if layer.data.unit in ("rad", ""):
        low, high = 0.0, math.pi / 2 if layer.data.unit else 1.0
    if is_diverging := layer.signed and layer.rule is not None:
        high = max(high, -low) or 1.0
        low = -high
    elif not layer.signed:
        low, high = 0.0, high or 1.0
    slack = 1e-6 * (high - low)
    under, over = known.min() < low - slack, known.max() > high + slack
    clipped = ("neither", "min", "max", "both")[under + 2 * over]
    return low, high, "RdBu_r" if is_diverging else "viridis", clipped


def _shrunk(values: Array, most: int) -> tuple[Array, tuple[int, int]]:
    """Means of blocks, so that a narrow ridge dims instead of breaking up; and the blocks' size."""
    tall, wide = (math.ceil(count / most) for count in values.shape)
    if tall == wide == 1:
        return values, (1, 1)
    starts = np.arange(0, values.shape[1], wide)
    rows = []
    for row in range(0, len(values), tall):
        strip = values[row : row + tall]
        total = np.add.reduceat(np.nansum(strip, axis=0), starts)
        count = np.add.reduceat(np.isfinite(strip).sum(axis=0), starts)
        rows.append(total / np.where(count, count, np.nan))
    return np.array(rows), (tall, wide)


def _shape(grid: Grid) -> float:
    """Height over width on the ground, within what a page can hold."""
    east, north = unit_m(grid)
    return float(np.clip(np.ptp(grid.y) * north / (np.ptp(grid.x) * east), 0.25, 1.5))


def _label(layer: Layer) -> str:
    return _plain(layer.data.unit or "no unit")[:30]


def _plain(text: str) -> str:
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text if len(text) <= LONGEST_CAPTION else "…" + text[-LONGEST_CAPTION:]
