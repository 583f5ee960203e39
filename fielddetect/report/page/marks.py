"""Stations, targets and known structures, drawn over a map or a profile.

Each function gives the keys for what it drew.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from fielddetect.geometry.coincidence import shape_of
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.change import Comparison
from fielddetect.model.findings import CALLED, Target
from fielddetect.report.page import pegs
from fielddetect.report.page.drawing import (
    AMBER,
    BLUE,
    GREY,
    INK,
    MAX_VECTORS,
    PURPLE,
    RED,
    Key,
    short,
)
from fielddetect.report.page.site import DrawnSite, MapSheet
from fielddetect.report.sentences.hollow import has_parts
from fielddetect.report.sentences.pictures import CHANGE_KEYS, KEYS

MAX_NUMBERED = 100
MAX_NAMED = 8
MAX_STATIONS_A_ROW = 3000  # more would hide the map
BESIDE_A_LINE = 2.0  # in spacings: a structure this near is marked on a profile

_HALO = [patheffects.withStroke(linewidth=2.8, foreground="white")]
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 41))


def keyed(*symbols: str) -> list[Key]:
    return [(symbol, KEYS[symbol]) for symbol in dict.fromkeys(symbols)]


def circle(centre: ArrayLike, radius_m: float) -> Array:
    return np.asarray(np.c_[_CIRCLE.real, _CIRCLE.imag] * radius_m + np.asarray(centre))


def within(axes: Axes, u: Array, v: Array | None = None) -> Mask:
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    return np.asarray((left <= u) & (u <= right) & (v is None or (low <= v) & (v <= high)))


def stations(panels: Sequence[Axes], site: DrawnSite) -> list[Key]:
    drawn = []
    for axes in panels:
        here = within(axes, site.u, site.v)
        good, bad = np.flatnonzero(here & ~site.bad), np.flatnonzero(here & site.bad)
        spacings = np.ptp(axes.get_xlim()) / site.sheet.spacing_m
        axes.plot(
            site.u[good],
            site.v[good],
            "o",
            color=INK,
            alpha=0.5 if len(good) > MAX_STATIONS_A_ROW else 0.8,
            markersize=np.clip(60 / spacings, 0.6, 2.6),
            markeredgewidth=0,
            rasterized=len(good) > MAX_VECTORS,
        )
        crosses(axes, site.u[bad], site.v[bad], 5 if spacings < 60 else 3.5)
        drawn += ["station"] + ["bad"] * bool(len(bad))
    return keyed(*drawn)


def peg_names(panels: Sequence[Axes], site: DrawnSite, cited: Sequence[str] = ()) -> None:
    """Last, so that they keep clear of other labels. On a profile they stand along the top."""
    if site.sheet.kind == "line" and site.sheet.along == "pegs":
        return
    for axes in panels:
        top = np.full(len(site.u), np.interp(0.99, (0, 1), axes.get_ylim()))
        pegs.label(axes, site.names, site.u, top if site.sheet.kind == "line" else site.v, cited)


def crosses(axes: Axes, u: Array, height: Array, size: float = 5) -> None:
    """Bad readings. One that is off the scale is put at its edge."""
    if len(u):
        axes.plot(
            u,
            np.clip(height, min(axes.get_ylim()), max(axes.get_ylim())),
            "X",
            color=INK,
            markeredgecolor="white",
            markeredgewidth=0.4,
            markersize=size + 2,
            clip_on=False,
            rasterized=len(u) > MAX_VECTORS,
            zorder=4,
        )


def targets(
    panels: Sequence[Axes], site: DrawnSite, *, outlines: bool = True, beyond: bool = True
) -> list[Key]:
    """With `beyond`, a target that lies off the sheet is numbered at its nearest edge."""
    drawn = [symbol for axes in panels for symbol in _lows(axes, site)]
    for index, target in enumerate(site.findings.targets[:MAX_NUMBERED]):
        u, v = map(float, site.sheet.from_world(np.array(target.x), np.array(target.y)))
        for axes in panels:
            drawn += _outline(axes, site.sheet, target) if outlines else []
            if site.sheet.kind == "line":
                drawn += _on_profile(axes, target, u, site.accent)
            elif outlines:
                drawn += _on_map(axes, site, index, np.array([u, v]))
            at = np.clip([u, v], site.sheet.low, site.sheet.high)
            if (beyond or within(axes, np.array(u), np.array(v))) and within(axes, at[0]):
                _badge(axes, site.sheet, index + 1, target, *at)
                if outlines and site.sheet.kind != "line":
                    axes.plot(u, v, "o", color=site.accent, ms=3.5, mec="white", mew=0.6, zorder=8)
                drawn.append(badge_kind(target))
    drawn += [symbol for axes in panels for symbol in _drilled(axes, site)]
    return _target_keys(site, [symbol for symbol in KEYS if symbol in drawn])


def numbered_outlines(axes: Axes, site: DrawnSite) -> list[Key]:
    """For a plan with other marks on it: the targets in view, without their doubts."""
    drawn = _lows(axes, site) + _drilled(axes, site)
    for number, target in enumerate(site.findings.targets[:MAX_NUMBERED], 1):
        u, v = site.sheet.from_world(np.array(target.x), np.array(target.y))
        drawn += _outline(axes, site.sheet, target)
        if within(axes, u, v):
            _badge(axes, replace(site.sheet, kind="area"), number, target, float(u), float(v))
            drawn.append(badge_kind(target))
    return _target_keys(site, drawn)


def _target_keys(site: DrawnSite, symbols: Sequence[str]) -> list[Key]:
    own = CHANGE_KEYS if isinstance(site.findings, Comparison) else {}
    return [(symbol, own.get(symbol, meaning)) for symbol, meaning in keyed(*symbols)]


def badge_kind(target: Target) -> str:
    return "doubtful" if target.probability < CALLED else "void" if target.is_void else "dense"


def _outline(axes: Axes, sheet: MapSheet, target: Target) -> list[str]:
    """On a profile, a bar along the foot."""
    if (corners := target.outline or target.hollow_ends) is None:
        return []
    u, v = sheet.from_world(*np.array([*corners, corners[0]]).T)
    width, (low, high) = 1.6, axes.get_ylim()
    if sheet.kind == "line":
        width, v = 4.0, np.full(len(u), low + 0.02 * (high - low))
    if not _meets(axes, np.c_[u, v]):
        return []
    symbol, colour = ("outline", AMBER) if target.is_void else ("body", GREY)
    edge = [patheffects.withStroke(linewidth=width + 1.2, foreground=INK)]
    axes.plot(u, v, color=colour, lw=width, solid_capstyle="butt", path_effects=edge, zorder=5)
    return [symbol]


def _lows(axes: Axes, site: DrawnSite) -> list[str]:
    """The ground in which to measure, with a question mark that stays on the sheet."""
    sheet, drawn = site.sheet, []
    for low in site.findings.unexplained_lows:
        at = np.array(sheet.from_world(np.array(low.x), np.array(low.y)))
        u, v = np.clip(at, sheet.low, sheet.high)
        if not within(axes, u):
            continue
        if sheet.kind == "line":
            v = axes.get_ylim()[1]
            axes.axvspan(at[0] - low.radius_m, at[0] + low.radius_m, color=AMBER, alpha=0.3, lw=0)
        else:
            axes.plot(*circle(at, low.radius_m).T, "--", color=RED, lw=1.3, path_effects=_HALO)
        box = {"boxstyle": "circle,pad=0.22", "facecolor": AMBER, "edgecolor": INK, "lw": 0.8}
        axes.text(u, v, "?", ha="center", va="center", size=9, weight="bold", bbox=box, zorder=7)
        drawn.append("low")
    return drawn


def _drilled(axes: Axes, site: DrawnSite) -> list[str]:
    """The holes in view. On a profile they stand along the foot."""
    drawn = []
    for hole in site.findings.holes[:MAX_VECTORS]:
        u, v = site.sheet.from_world(np.array(hole.x), np.array(hole.y))
        if site.sheet.kind == "line":
            v = np.array(np.interp(0.08, (0, 1), axes.get_ylim()))
        if within(axes, u, v):
            fill = BLUE if hole.met_void else "white"
            axes.plot(
                u, v, "s", mfc=fill, mec=BLUE, mew=1.3, ms=5.5, path_effects=_HALO, zorder=8.5
            )
            if len(site.findings.holes) <= MAX_NAMED:
                name_at(axes, hole.name, float(u), float(v), BLUE)
            drawn.append("met" if hole.met_void else "dry")
    return drawn


def _on_profile(axes: Axes, target: Target, u: float, colour: str) -> list[str]:
    if not within(axes, np.array(u)):
        return []
    axes.axvline(u, color=colour, linewidth=0.9)
    if target.position_sd_m is None:
        return ["place"]
    doubt = 2 * target.position_sd_m
    axes.axvspan(u - doubt, u + doubt, color=colour, alpha=0.16, linewidth=0)
    return ["place", "band"]


def _on_map(axes: Axes, site: DrawnSite, index: int, at: Array) -> list[str]:
    target, solution = site.findings.targets[index], site.analysis.solution
    doubt = 2 * (target.position_sd_m or 0)
    if target.strike_deg is None or has_parts(target):
        middle, borders = [], [circle(at, doubt)]
    else:
        along, aside = (site.sheet.heading(target.strike_deg + turn) for turn in (0, 90))
        own = solution.candidates[index].stations if solution else site.stations
        reach = (np.c_[site.to_sheet(own.x, own.y)] - at) @ along
        ends = np.array([reach.min() - own.spacing_m, reach.max() + own.spacing_m])
        middle = [at + ends[:, None] * along]
        borders = [middle[0] + side * doubt * aside for side in (-1, 1)]
    borders = borders if doubt else []
    if not any(_meets(axes, line) for line in [*middle, *borders, at[None]]):
        return []
    if borders:
        axes.add_collection(LineCollection(borders, colors="white", linewidths=2.2, zorder=4.8))
        axes.add_collection(LineCollection(borders, colors=INK, linewidths=0.8, zorder=4.9))
    for line in middle:
        axes.plot(*line.T, color=site.accent, linewidth=1.4, path_effects=_HALO, zorder=5)
    return ["axis"] * bool(middle) + ["borders" if middle else "ring"] * bool(borders)


def _meets(axes: Axes, points: Array) -> bool:
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    return bool((points.max(axis=0) >= low).all() and (points.min(axis=0) <= high).all())


def _badge(axes: Axes, sheet: MapSheet, number: int, target: Target, u: float, v: float) -> None:
    """Beside its target and not on it, so that what lies beneath can be seen."""
    kind = badge_kind(target)
    fill = {"void": RED, "dense": INK, "doubtful": "white"}[kind]
    place: tuple[float, float]
    if sheet.kind == "area":
        right, up = axes.transLimits.transform((u, v)) < 0.8
        place = (17 if right else -17), (17 if up else -17)
    else:
        height = axes.get_window_extent().height * 72 / axes.figure.dpi
        low, high = axes.get_ylim()
        v = high if sheet.kind == "line" else v
        place = 0, 11 + height * (high - v) / (high - low)
    axes.annotate(
        str(number),
        (u, v),
        place,
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=9,
        weight="bold",
        color=INK if kind == "doubtful" else "white",
        bbox={
            "boxstyle": "square,pad=0.25" if kind == "dense" else "circle,pad=0.22",
            "facecolor": fill,
            "edgecolor": INK if kind == "doubtful" else "white",
            "linewidth": 0.8,
        },
        arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0},
        annotation_clip=False,
        zorder=7,
    )


def known(panels: Sequence[Axes], site: DrawnSite) -> list[Key]:
    shapes = [(structure.name, shape_of(structure)) for structure in site.known]
    if not shapes:
        return []
    draw = _known_on_profile if site.sheet.kind == "line" else _known_on_map
    drawn = [draw(axes, site, shapes) for axes in panels]
    return keyed("known") * any(drawn)


def _known_on_map(axes: Axes, site: DrawnSite, shapes: list[tuple[str, shapely.Geometry]]) -> bool:
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    lines: list[Array] = []
    points: list[Array] = []
    names = []
    for name, shape in shapes:
        laid = shapely.transform(shape, lambda xy: np.c_[site.sheet.from_world(*xy.T)])
        seen = shapely.make_valid(laid).intersection(shapely.box(left, low, right, high))
        if seen.is_empty:
            continue
        for part in shapely.get_parts(seen):
            for ring in shapely.get_rings(part) if part.geom_type == "Polygon" else [part]:
                outline = shapely.get_coordinates(ring)
                (lines if len(outline) > 1 else points).append(outline)
        corners = shapely.get_coordinates(seen)
        names.append((name, corners[np.lexsort(corners.T)[0]]))
    many = sum(len(part) for part in lines + points) > MAX_VECTORS
    for colour, width, dashes in (("white", 3.0, "-"), (PURPLE, 1.5, (0, (4, 1.5, 1, 1.5)))):
        drawn = LineCollection(lines, colors=colour, linewidths=width, linestyles=[dashes])
        drawn.set(rasterized=many, zorder=3)
        axes.add_collection(drawn)
    if points:
        u, v = np.vstack(points).T
        axes.plot(u, v, "D", color=PURPLE, markersize=6, mec="white", rasterized=many, zorder=3)
    for name, (u, v) in names[:MAX_NAMED]:
        name_at(axes, name, u, v)
    return bool(names)


def _known_on_profile(
    axes: Axes, site: DrawnSite, shapes: list[tuple[str, shapely.Geometry]]
) -> bool:
    along = np.linspace(*axes.get_xlim(), 400)
    course = shapely.points(*site.sheet.to_world(along, 0 * along))
    step, spans, names = along[1] - along[0], [], []
    for name, shape in shapes:
        gaps = shapely.distance(course, shape)
        if gaps.min() <= BESIDE_A_LINE * site.sheet.spacing_m + step:
            nearest = along[gaps <= gaps.min() + step / 2]
            runs = np.split(nearest, np.flatnonzero(np.diff(nearest) > 1.5 * step) + 1)
            spans += [(run[0], run[-1]) for run in runs]
            names.append((name, nearest[0]))
    low, high = axes.get_ylim()
    floor = low + 0.02 * (high - low)
    lines = [
        [(a, high), (a, floor), (b, floor), (b, high)][: 2 if b - a < 3 * step else 4]
        for a, b in spans
    ]
    drawn = LineCollection(lines, colors=PURPLE, linewidths=1.3, linestyles=[(0, (4, 1.5, 1, 1.5))])
    drawn.set_rasterized(len(lines) > MAX_VECTORS)
    axes.add_collection(drawn)
    for row, (name, u) in enumerate(names[:MAX_NAMED]):
        name_at(axes, name, u, high - (high - low) * 0.13 * (row % 3))
    return bool(names)


def name_at(axes: Axes, name: str, u: float, v: float, colour: str = PURPLE) -> None:
    leftward, downward = axes.transLimits.transform((u, v)) > (0.5, 0.1)
    axes.annotate(
        short(name),
        (u, v),
        (-6 if leftward else 6, -4 if downward else 4),
        textcoords="offset points",
        ha="right" if leftward else "left",
        va="top" if downward else "bottom",
        fontsize=8.5,
        color=colour,
        parse_math=False,
        bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
        annotation_clip=False,
        zorder=6,
    )
