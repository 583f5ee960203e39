"""The site as a whole: four maps, or four profiles for a single line."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage
from scipy.spatial import cKDTree

from fielddetect.detection.zones import SAME_HOLE_M
from fielddetect.edges import filters
from fielddetect.edges.derivatives import PreparedField, Treatment
from fielddetect.geometry.footprint import Footprint
from fielddetect.geometry.gridding import gridded
from fielddetect.model.arrays import Array, Mask
from fielddetect.report.page import marks, panels
from fielddetect.report.page.drawing import BLUE, INK, MAX_VECTORS, RED, Key, Picture, picture
from fielddetect.report.page.site import DrawnSite, MapSheet
from fielddetect.report.sentences import pictures as words

MAX_NODES = 40_000
RIM = 6  # nodes
# In spacings. Continuing the field up by this much calms the noise that a derivative brings out.
EDGE_HEIGHT = 0.5


# Scales reach at least this many times the noise, so that an empty site looks empty.
QUIET = 5.0
QUIET_UGAL = 10.0
CHANCE_LEVELS = np.array([0.0, 10, 30, 50, 70, 90])
# A close-up is worth its room on a site that is this many times as long.
CLOSE_UP = 2.5


class Surfaces:
    """The anomaly as an even grid in the sheet's frame, without the bad readings.

    Its methods give images of a sheet's pixels, indexed [v, u]. A blank is NaN.
    """

    def __init__(self, site: DrawnSite) -> None:
        self.site, spacing = site, site.sheet.spacing_m
        u, v, ugal = (part[site.trusted] for part in (site.u, site.v, site.ugal))
        if site.sheet.kind == "line":
            self.cell_m = max(spacing / 2, float(np.ptp(u)) / MAX_NODES)
            along, order = np.arange(u.min(), u.max() + self.cell_m, self.cell_m), np.argsort(u)
            self.first = np.array([u.min(), 0.0])
            self.ugal = np.interp(along, u[order], ugal[order])[None]
        else:
            cell = max(spacing / 2, math.sqrt(np.ptp(u) * np.ptp(v) / MAX_NODES))
            grid = gridded(u, v, ugal, min(cell, np.ptp(u) / 2, np.ptp(v) / 2), taut=True)
            self.cell_m, self.ugal = grid.cell_m, grid.values
            self.first = np.array([grid.x[0], grid.y[0]])
        self._footprint = Footprint(site.u, site.v * (site.sheet.kind != "line"), spacing)
        self._covers: dict[MapSheet, tuple[Mask, Mask]] = {}

    def spanned(self, sheet: MapSheet) -> Mask:
        """The pixels among the stations, gaps and all."""
        return self._cover(sheet)[0]

    def measured(self, sheet: MapSheet) -> Mask:
        """Those that are not in a gap."""
        return self._cover(sheet)[1]

    def anomaly(self, sheet: MapSheet) -> Array:
        return self._sampled(self.ugal, sheet)

    def steepness(self, sheet: MapSheet) -> Array:
        """The total horizontal derivative, √((∂g/∂u)² + (∂g/∂v)²), in µGal a metre."""
        treatment = Treatment(upward=EDGE_HEIGHT * sheet.spacing_m)
        # A level rim, or the noise at a corner would be carried outward as a steep slope.
        rim = RIM * (len(self.ugal) > 1), RIM
        rimmed = np.pad(self.ugal, [(width, width) for width in rim], mode="edge")
        prepared = PreparedField(rimmed, (self.cell_m, self.cell_m), treatment)
        steep = filters.apply(filters.FILTERS["thdr"], prepared.derivatives)
        return self._sampled(steep[rim[0] : len(steep) - rim[0], RIM:-RIM], sheet)

    def scattered(self, sheet: MapSheet, u: Array, v: Array, values: Array) -> Array:
        """Inverse-distance weighting of the six nearest values; infinite where the very nearest is.

        A value d metres away weighs 1 / (d + 0.3 · spacing)².
        """
        pixels = np.stack(sheet.pixels, axis=-1)[inside := self.spanned(sheet)]
        count = list(range(1, min(6, len(u)) + 1))
        apart, nearest = cKDTree(np.c_[u, v]).query(pixels, k=count)
        near = values[nearest]
        weights = np.isfinite(near) / (apart + 0.3 * sheet.spacing_m) ** 2
        blend = (weights * np.nan_to_num(near, posinf=0)).sum(axis=1) / (
            weights.sum(axis=1) + 1e-300
        )
        image = np.full(inside.shape, np.nan)
        image[inside] = np.where(np.isfinite(near[:, 0]), blend, np.inf)
        return image

    def _cover(self, sheet: MapSheet) -> tuple[Mask, Mask]:
        if sheet not in self._covers:
            u, v = sheet.pixels
            places = np.c_[u.ravel(), v.ravel()]
            gaps = self._footprint.gaps_m(places).reshape(u.shape)
            near = gaps < max(sheet.spacing_m, 1.5 * sheet.pixel_m.max())
            inside = near.copy()
            if sheet.kind == "line":
                inside |= (self.site.u.min() < u) & (u < self.site.u.max())
            else:
                inside[~near] = self._footprint.contains(places[~near.ravel()])
            # Lines may lie much further apart than the stations on them.
            reach = max(
                1.5 * sheet.spacing_m, 2.2 * float(np.median(gaps[inside])) if inside.any() else 0
            )
            self._covers[sheet] = inside, near | inside & (gaps < min(reach, 5 * sheet.spacing_m))
        return self._covers[sheet]

    def _sampled(self, grid: Array, sheet: MapSheet) -> Array:
        # Blanks take their neighbours' values first, or the spline would spread them.
        nearest = ndimage.distance_transform_edt(
            np.isnan(grid), return_distances=False, return_indices=True
        )
        at = [
            (part - first) / self.cell_m
            for part, first in zip(sheet.pixels, self.first, strict=True)
        ]
        image = ndimage.map_coordinates(grid[tuple(nearest)], at[::-1], order=3, mode="nearest")
        return np.where(self.measured(sheet), image, np.nan)


def overview(site: DrawnSite, surfaces: Surfaces, limit: Picture) -> list[Picture]:
    return [anomaly(site, surfaces), _chance(site, surfaces), limit, _edges(site, surfaces)]


def colour_reach_ugal(site: DrawnSite, values: Array) -> float:
    return max(float(np.nanmax(np.abs(values))), QUIET * site.noise_ugal, QUIET_UGAL)


def close_up(site: DrawnSite, surfaces: Surfaces, index: int) -> Picture | None:
    """The anomaly around one target, where the whole map shows it too small."""
    target = site.findings.targets[index]
    reach = max(3 * target.depth_m, 5 * site.sheet.spacing_m)
    if (
        site.sheet.kind == "line"
        or site.sheet.length_m / len(site.sheet.rows) < CLOSE_UP * 2 * reach
    ):
        return None
    u, v = map(float, site.sheet.from_world(np.array(target.x), np.array(target.y)))
    sheet = site.sheet.around(u, v, reach)
    figure, rows = panels.map_panels(sheet, bar=False, tallest=panels.TALLEST_INSET)
    levels = panels.signed_levels(colour_reach_ugal(site, site.ugal[site.trusted]))
    panels.paint(rows, sheet, surfaces.anomaly(sheet), levels, panels.SIGNED)
    keys = marks.stations(rows, site) + marks.targets(rows, site, beyond=False)
    keys += marks.known(rows, site)
    marks.peg_names(rows, site, [peg.name for peg in target.pegs])
    return picture(figure, words.close_up(index + 1), keys)


def readings(axes: Axes, along: Array, ugal: Array, sd_ugal: Array) -> None:
    """Dots with error bars."""
    many = len(along) > MAX_VECTORS
    bars = np.stack([np.c_[along, ugal - sd_ugal], np.c_[along, ugal + sd_ugal]], axis=1)
    gaps = np.full((len(bars), 1, 2), np.nan)
    width, size = (0.4, 1.6) if many else (0.7, 3.2)
    axes.plot(*np.hstack([bars, gaps]).reshape(-1, 2).T, color="#8793a0", lw=width, rasterized=many)
    axes.plot(along, ugal, "o", color=INK, markersize=size, mew=0, rasterized=many, zorder=3)


def span_of(values: Array, least: float) -> tuple[float, float]:
    low, high = min(float(np.nanmin(values)), -least), max(float(np.nanmax(values)), least)
    return low - 0.06 * (high - low), high + 0.06 * (high - low)


def anomaly(site: DrawnSite, surfaces: Surfaces) -> Picture:
    is_line = site.sheet.kind == "line"
    figure, rows, keys = gravity(site, surfaces, site.ugal[~site.bad if is_line else site.trusted])
    keys += _overlay(rows, site)
    marks.peg_names(rows, site)
    return picture(figure, words.anomaly(site.findings, is_line=is_line), keys)


def gravity(
    site: DrawnSite, surfaces: Surfaces, scale_ugal: Array, tallest: float = panels.TALLEST_MAP
) -> tuple[Figure, list[Axes], list[Key]]:
    """A map with its stations, or a line's readings, on a scale that holds `scale_ugal`."""
    sheet = site.sheet
    if sheet.kind != "line":
        levels = panels.signed_levels(colour_reach_ugal(site, scale_ugal))
        figure, rows = panels.map_panels(sheet, tallest=tallest)
        panels.paint(rows, sheet, surfaces.anomaly(sheet), levels, panels.SIGNED, words.GRAVITY)
        return figure, rows, marks.stations(rows, site)
    usual = np.median(site.sd_ugal)
    span = span_of(np.r_[scale_ugal - usual, scale_ugal + usual], QUIET_UGAL)
    figure, rows = panels.profile_panels(sheet, words.GRAVITY, span)
    for axes in rows:
        here = marks.within(axes, site.u)
        readings(axes, *(part[here & ~site.bad] for part in (site.u, site.ugal, site.sd_ugal)))
        marks.crosses(axes, site.u[here & site.bad], site.ugal[here & site.bad])
    return figure, rows, marks.keyed("reading", *["bad"] * bool(site.bad.any()))


def _chance(site: DrawnSite, surfaces: Surfaces) -> Picture:
    solution, sheet, findings = site.analysis.solution, site.sheet, site.findings
    if solution is None or findings.verdict == "inconclusive":
        return Picture(words.no_chance(findings))
    x, y = site.to_own(*sheet.pixels)
    chance = 100 * solution.void_beneath(x, y, sheet.pixel_m.max())
    for hole in (hole for hole in findings.holes if hole.met_void):
        at = site.stations.frame.to_local(np.array(hole.x), np.array(hole.y))
        chance[np.hypot(x - at[0], y - at[1]) < max(SAME_HOLE_M, sheet.pixel_m.max())] = 100
    legend = words.chance(findings, is_line=sheet.kind == "line")
    if sheet.kind == "line":
        figure, rows = panels.profile_panels(sheet, words.CHANCE_SHORT, (0, 102))
        for axes in rows:
            axes.set_yticks([10, 50, 90])
        shown = np.where(surfaces.measured(sheet) | (chance > 10), chance, np.nan)
        curve(rows, sheet, shown, site.accent)
        return picture(figure, legend, _overlay(rows, site))
    figure, rows = panels.map_panels(sheet)
    shown = np.where(surfaces.measured(sheet) | (chance > CHANCE_LEVELS[1]), chance, np.nan)
    colours = panels.WARM if site.accent == RED else panels.PLAIN
    panels.paint(rows, sheet, shown, CHANCE_LEVELS, colours, words.CHANCE, beyond="max")
    keys = _overlay(rows, site, outlines=False)
    marks.peg_names(rows, site)
    return picture(figure, legend, keys)


def _edges(site: DrawnSite, surfaces: Surfaces) -> Picture:
    sheet = site.sheet
    steepness = surfaces.steepness(sheet)
    quiet = max(QUIET * site.noise_ugal, QUIET_UGAL) / (2 * sheet.spacing_m)
    top = max(float(np.nanmax(steepness)), quiet)
    if sheet.kind == "line":
        figure, rows = panels.profile_panels(sheet, words.STEEPNESS, (0, 1.1 * top))
        curve(rows, sheet, steepness, BLUE)
    else:
        figure, rows = panels.map_panels(sheet)
        levels = panels.round_levels(0, top, 10)
        panels.paint(rows, sheet, steepness, levels, panels.PLAIN, words.STEEPNESS)
    legend = words.edges(is_line=sheet.kind == "line")
    return picture(figure, legend, _overlay(rows, site, outlines=False))


def curve(rows: Sequence[Axes], sheet: MapSheet, values: Array, colour: str) -> None:
    along, heights = (np.split(part[0], len(rows)) for part in (sheet.pixels[0], values))
    for axes, u, height in zip(rows, along, heights, strict=True):
        axes.fill_between(u, height, color=colour, alpha=0.2, linewidth=0, rasterized=True)
        axes.plot(u, height, color=colour, linewidth=1.4)


def _overlay(rows: Sequence[Axes], site: DrawnSite, *, outlines: bool = True) -> list[Key]:
    return marks.targets(rows, site, outlines=outlines) + marks.known(rows, site)
