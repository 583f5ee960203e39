"""A cut through one target: the readings and the fitted curves above, the bodies to scale below."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Patch, Rectangle

from fielddetect.detection.stations import Stations
from fielddetect.detection.targets import size_and_cover_m
from fielddetect.forward.bodies import Body
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import Assumptions, Target
from fielddetect.model.shapes import Shape
from fielddetect.report.page import drawing, maps, marks
from fielddetect.report.page.drawing import BLUE, INK, INNER, RED, Picture
from fielddetect.report.page.site import DrawnSite
from fielddetect.report.sentences import pictures as words

# In spacings to either side of the cut. A level tunnel looks the same all along, so more count.
CORRIDOR, TUNNEL_CORRIDOR = 0.75, 2.1
MIN_READINGS = 9
# A rival less probable than this may fall off the picture.
WORTH_ROOM = 0.03
RIVALS = (("rival1", BLUE, (0, (5, 2))), ("rival2", INK, (0, (1, 1.6))))
SOIL = "#efe9dd"


@dataclass(frozen=True, eq=False)
class Cut:
    """A vertical plane through a body, in the stations' frame."""

    body: Body
    stations: Stations
    direction: Array

    def offsets_m(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Along the cut, and aside from it."""
        east, north, (a, b) = x - self.body.x_m, y - self.body.y_m, self.direction
        return east * a + north * b, north * a - east * b

    def distances_m(self, x: Array, y: Array) -> Array:
        """From the body itself, so that a station beside the cut still belongs on the curve."""
        return np.copysign(self.body.distance_m(x, y), self.offsets_m(x, y)[0])

    def as_stations(self, along_m: Array) -> Stations:
        x, y = (np.array([self.body.x_m, self.body.y_m]) + along_m[:, None] * self.direction).T
        rise = None if self.stations.rise_m is None else self.stations.rise_at(x, y)
        return replace(self.stations, x=x, y=y, rise_m=rise)

    def place_of(self, other: Body) -> float:
        """Where along the cut another body comes nearest to this one."""
        gap = np.array([other.x_m - self.body.x_m, other.y_m - self.body.y_m])
        if other.model.is_endless:
            across = _across(other)
            gap = (gap @ across) * across
        return float(gap @ self.direction)


def section(site: DrawnSite, index: int) -> Picture:
    target, assumed = site.findings.targets[index], site.findings.assumptions
    stations, ugal, bodies = _fit(site, index)
    cut = Cut(bodies[0], stations, _direction(site, bodies[0], stations))
    deepest = _deepest_m(target, bodies, assumed)
    half = max(1.7 * deepest, 3 * bodies[0].half_width_m, 3.5 * stations.spacing_m)
    along = np.linspace(-half, half, 161)
    line = cut.as_stations(along)
    rise = 0 * along if line.rise_m is None else line.rise_m - line.rise_m[len(along) // 2]
    ground = assumed.sensor_height_m - rise
    top = min(float(ground.min()), 0) - 0.03 * half
    bottom = max(deepest, top + 0.45 * half)
    heights = [1.7, INNER * (bottom - top) / (2 * half)]
    figure, (above, below) = drawing.stacked(heights, gap=0.12)

    curves = [body.anomaly_at(line) for body in bodies]
    curves[1:] = [_levelled(rival, curves[0], along) for rival in curves[1:]]
    likely = [c for c, b in zip(curves, bodies, strict=True) if _is_worth_room(target, b)]
    keys = _draw_readings(above, site, cut, ugal, half, np.concatenate(likely))
    below.set(xlim=(-half, half), ylim=(bottom, top), autoscale_on=False)
    below.fill_between(along, ground, bottom, color=SOIL, linewidth=0)
    below.plot(along, ground, color="#6b5d43", linewidth=1.1)
    styles = [("fit", RED, "-"), *RIVALS]
    for body, curve, (symbol, colour, dashes) in zip(bodies, curves, styles, strict=False):
        best = body is bodies[0]
        above.plot(along, curve, color=colour, linestyle=dashes, linewidth=1.8 if best else 1.2)
        outline = _outline(body, cut.place_of(body), assumed, bottom, half)
        fill = "none" if not best else "white" if target.is_void else "#9aa1a8"
        outline.set(edgecolor=colour, facecolor=fill, linestyle=dashes, linewidth=1.3 + best / 2)
        below.add_patch(outline)
        keys.append((symbol, words.shape_key(target, body.shape, best=best)))
    if target.depth_interval_m is not None:
        below.plot([0, 0], target.depth_interval_m, "_-", color=INK, lw=1.2, ms=8, zorder=4)
        keys += marks.keyed("range")
    below.plot(0, target.depth_m, "o", color=RED, markersize=4, zorder=5)
    below.spines[["top", "right"]].set_visible(False)
    below.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    below.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    drawing.label_side(below, words.DEPTH)
    below.set_xlabel(words.from_target(index + 1, _bearing(site, cut)), labelpad=2)
    return drawing.picture(figure, words.section(index + 1, target), keys)


def _fit(site: DrawnSite, index: int) -> tuple[Stations, Array, list[Body]]:
    """The stations, the target's own anomaly at them, and its shapes with the likeliest first."""
    solution, classic = site.analysis.solution, site.analysis.classic
    if solution is not None:
        candidate = solution.candidates[index]
        samples = sorted(candidate.posterior.samples.values(), key=lambda c: -c.log_evidence)
        return candidate.stations, candidate.own_ugal, [sample.body for sample in samples]
    assert classic is not None and classic.body is not None
    body = classic.body
    rivals = [
        replace(body, kind=shape, depth_m=depth)
        for shape, depth in classic.depth_by_shape_m.items()
        if shape is not body.shape
    ]
    if not body.model.is_endless:
        east, north = _direction(site, body, site.stations)
        strike = math.degrees(math.atan2(-north, east))
        rivals = [replace(rival, strike_deg=strike) for rival in rivals]
    return site.stations, site.ugal, [body, *rivals]


def _levelled(rival: Array, best: Array, along_m: Array) -> Array:
    """Each shape was fitted with a regional of its own, and would look worse than it is without."""
    return np.asarray(rival + np.polyval(np.polyfit(along_m, best - rival, 1), along_m))


def _across(body: Body) -> Array:
    strike = math.radians(body.strike_deg)
    return np.array([math.cos(strike), -math.sin(strike)])


def _direction(site: DrawnSite, body: Body, stations: Stations) -> Array:
    """Square to a tunnel, or else the survey's long way; and to the right, as on the map."""
    if body.model.is_endless and not stations.is_line:
        direction = _across(body)
    else:
        direction = np.eye(2)[np.ptp(site.stations.box, axis=0).argmax()]
    u, v = site.to_sheet(*np.outer(direction, [0, 1]))
    return np.asarray(direction * math.copysign(1, np.diff(u + 0.01 * v)[0]))


def _bearing(site: DrawnSite, cut: Cut) -> int | None:
    if site.findings.by_distance:
        return None
    return round(math.degrees(math.atan2(*cut.direction) - site.stations.frame.angle)) % 360


def _is_worth_room(target: Target, body: Body) -> bool:
    return (target.shape_probabilities or {}).get(body.shape, 1) > WORTH_ROOM


def _deepest_m(target: Target, bodies: list[Body], assumed: Assumptions) -> float:
    bottoms = [
        body.depth_m + min(size_and_cover_m(body, assumed)[0] or 0, body.depth_m)
        for body in bodies
        if _is_worth_room(target, body)
    ]
    return 1.15 * max(*bottoms, *(target.depth_interval_m or (0,)))


def _draw_readings(
    axes: Axes, site: DrawnSite, cut: Cut, ugal: Array, half_m: float, fitted: Array
) -> list[drawing.Key]:
    stations = cut.stations
    along, shown = cut.distances_m(stations.x, stations.y), _near(cut, half_m)
    # A deep body in a large survey is fitted to means of stations, none of which is bad.
    bad = np.isin(stations.x + 1j * stations.y, (site.stations.x + 1j * site.stations.y)[site.bad])
    good, sd = shown & ~bad, _sd_ugal(site, stations)
    usual = np.median(sd)
    span = maps.span_of(np.r_[ugal[good] - usual, ugal[good] + usual, fitted], usual)
    axes.set(xlim=(-half_m, half_m), ylim=span, autoscale_on=False)
    drawing.as_chart(axes)
    axes.set_xticks([])
    drawing.label_side(axes, words.GRAVITY)
    maps.readings(axes, along[good], ugal[good], sd[good])
    if (solution := site.analysis.solution) is not None:
        off = dict(zip(site.stations.rows.tolist(), solution.outlier_ugal, strict=True))
        ugal = ugal + bad * np.array([off[row] for row in stations.rows.tolist()])
    marks.crosses(axes, along[shown & bad], ugal[shown & bad])
    return marks.keyed("reading", *["bad"] * bool((shown & bad).any()))


def _sd_ugal(site: DrawnSite, stations: Stations) -> Array:
    by_row = dict(zip(site.stations.rows.tolist(), site.sd_ugal, strict=True))
    return np.array([by_row[row] for row in stations.rows.tolist()])


def _near(cut: Cut, half_m: float) -> Mask:
    stations = cut.stations
    aside = np.abs(cut.offsets_m(stations.x, stations.y)[1])
    inside = cut.body.distance_m(stations.x, stations.y) <= half_m
    is_level_tunnel = cut.body.model.is_endless and stations.rise_m is None
    corridor = (TUNNEL_CORRIDOR if is_level_tunnel else CORRIDOR) * stations.spacing_m
    enough = np.sort(aside[inside])[:MIN_READINGS].max(initial=0)
    return np.asarray(inside & (aside <= max(corridor, 1.2 * enough)))


def _outline(
    body: Body, at_m: float, assumed: Assumptions, bottom_m: float, half_m: float
) -> Patch:
    """A body of unknown size is drawn as a small mark."""
    radius = size_and_cover_m(body, assumed)[0] or 0.025 * half_m
    if body.shape is Shape.VERTICAL_CYLINDER:
        return Rectangle((at_m - radius, body.depth_m), 2 * radius, 2 * bottom_m)
    return Circle((at_m, body.depth_m), radius)
