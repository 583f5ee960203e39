"""Edge filters as pictures (alone or on a comparison sheet), GeoJSON outlines and CSV profiles.

Matplotlib is slow to load, so only the functions that draw import it.
"""

from __future__ import annotations

import io
import json
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fielddetect.edges.fields import Layer
from fielddetect.formats.tables.csv_text import csv_text, figure
from fielddetect.geometry import projection
from fielddetect.geometry.cells import unit_m
from fielddetect.model.arrays import Array
from fielddetect.model.grid import Grid, Line
from fielddetect.report.gis import DEGREE_DECIMALS, METRE_DECIMALS, line_geometry

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CAUTION = "Around a body that is deeper than it is wide, an outline is wider than the body."

DPI, SHEET_INCHES = 120, 18
MAX_PIXELS, MAX_PANEL_PIXELS = 1000, 400
# A few extreme nodes would otherwise take the whole colour scale.
CLIPPED_PERCENT = 0.5
BLANK_COLOUR = "0.72"
MAX_CAPTION_LENGTH = 110
_HINTS = {"ridge": "edges on the ridges", "zero contour": "edges where it crosses zero"}


def geojson(layer: Layer, upward_m: float) -> str:
    """RFC 7946, in WGS 84, if the coordinate system is known; else the survey's own x and y."""
    properties = {"filter": layer.name, "rule": layer.rule, "upward_m": upward_m}
    features = []
    for outline, (points, in_degrees) in zip(layer.outlines, _placed(layer), strict=True):
        if isinstance(layer.data, Line):
            geometry: dict[str, Any] = {"type": "Point", "coordinates": points[0].tolist()}
            more = {"distance_m": round(float(outline[0, 2]), METRE_DECIMALS)}
        else:
            geometry = {"type": "LineString", "coordinates": points.tolist()}
            if in_degrees:
                geometry = line_geometry(points.tolist())
            more = {"closed": bool(np.array_equal(outline[0], outline[-1]))}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties | more})
    collection = {"type": "FeatureCollection", "note": CAUTION, "features": features}
    return json.dumps(collection, allow_nan=False) + "\n"


def profile_csv(layers: Sequence[Layer]) -> str:
    """One row a sample, and one column a filter, with its unit in brackets."""
    line = layers[0].data
    assert isinstance(line, Line)
    names = [f"{v.name} ({v.data.unit})" if v.data.unit else v.name for v in layers]
    places = np.c_[line.distance_m, line.x, line.y]
    values = np.column_stack([layer.data.values for layer in layers])
    rows = (
        [figure(at, METRE_DECIMALS) for at in place]
        + ["" if np.isnan(v) else f"{v:.9g}" for v in row]
        for place, row in zip(places, values, strict=True)
    )
    return csv_text(["distance_m", "x", "y", *names], rows)


def figure_of(layer: Layer, caption: str = "") -> Figure:
    """One filter as a map or a profile."""
    from matplotlib.figure import Figure

    height = 4.0 if isinstance(layer.data, Line) else 1.5 + 6.0 * _aspect(layer.data)
    figure = Figure(figsize=(8.5, height), dpi=DPI, layout="compressed")
    axes = figure.add_subplot()
    _draw(axes, layer)
    title = f"{layer.title} ({layer.name}): {_HINTS[layer.rule]}" if layer.rule else layer.title
    figure.suptitle(title, parse_math=False)
    axes.set_title(_plain(caption), fontsize="small", parse_math=False)
    return figure


def sheet_of(layers: Iterable[Layer], count: int, caption: str = "") -> Figure:
    """All filters side by side. Each layer is let go once it is drawn."""
    from matplotlib.figure import Figure

    figure = Figure(dpi=DPI * 0.8, layout="constrained")
    for number, layer in enumerate(layers, 1):
        data = layer.data
        columns = (
            3 if isinstance(data, Line) or _aspect(data) < 0.5 else 4 if _aspect(data) < 0.9 else 6
        )
        rows = math.ceil(count / columns)
        panel = (
            1.9 if isinstance(data, Line) else 0.5 + (SHEET_INCHES / columns - 0.9) * _aspect(data)
        )
        figure.set_size_inches(SHEET_INCHES, 0.9 + rows * panel)
        axes = figure.add_subplot(rows, columns, number)
        _draw(axes, layer, small=True)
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


def _placed(layer: Layer) -> list[tuple[Array, bool]]:
    if not layer.outlines:
        return []
    crs = layer.data.crs
    x, y = np.concatenate(layer.outlines).T[:2]
    in_degrees = crs is not None or getattr(layer.data, "geographic", False)
    if crs is not None and projection.is_geographic(crs):
        # By way of the site's own projection, so that another datum is shifted to WGS 84.
        x, y = projection.to_geographic(*projection.project(x, y, crs))
    elif crs is not None:
        metres = projection.metres_per_unit(crs)
        x, y = projection.to_geographic(x * metres, y * metres, crs)
    if in_degrees:
        x = (x + 180) % 360 - 180
    points = np.c_[x, y].round(DEGREE_DECIMALS if in_degrees else METRE_DECIMALS)
    ends = np.cumsum([len(outline) for outline in layer.outlines])[:-1]
    return [(part, in_degrees) for part in np.split(points, ends)]


def _draw(axes: Axes, layer: Layer, *, small: bool = False) -> None:
    """A map with its colour bar, or a profile. A `small` one leaves the unit to its title."""
    axes.ticklabel_format(useOffset=False, style="plain", axis="x")
    if isinstance(layer.data, Line):
        _draw_profile(axes, layer, layer.data)
    else:
        _draw_map(axes, layer, layer.data, small)


def _draw_map(axes: Axes, layer: Layer, grid: Grid, small: bool) -> None:
    from matplotlib import colormaps, patheffects
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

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
        interpolation="bilinear" if is_smoothed else "antialiased",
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
    ticks = (3 if small else 6) / max(1.0, _aspect(grid))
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


def _shrunk(values: Array, max_pixels: int) -> tuple[Array, tuple[int, int]]:
    """Means of blocks, so that a narrow ridge dims instead of breaking up; and the blocks' size."""
    tall, wide = (math.ceil(count / max_pixels) for count in values.shape)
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


def _aspect(grid: Grid) -> float:
    """Height over width on the ground, within what a page can hold."""
    east, north = unit_m(grid)
    return float(np.clip(np.ptp(grid.y) * north / (np.ptp(grid.x) * east), 0.25, 1.5))


def _label(layer: Layer) -> str:
    return _plain(layer.data.unit or "no unit")[:30]


def _plain(text: str) -> str:
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text if len(text) <= MAX_CAPTION_LENGTH else "…" + text[-MAX_CAPTION_LENGTH:]
