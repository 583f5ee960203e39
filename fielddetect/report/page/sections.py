"""A cut through one target: the readings and the fitted curves above, the bodies to scale below."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Patch, Rectangle

from fielddetect.detection.stations import Stations
from fielddetect.detection.targets import size_and_cover_m
from fielddetect.forward.bodies import Body
from fielddetect.geometry.trend import fit_trend, plane_matrix
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.change import Comparison
from fielddetect.model.findings import Assumptions, Target
from fielddetect.model.shapes import Shape
from fielddetect.report.page import drawing, maps, marks, panels
from fielddetect.report.page.drawing import AMBER, BLUE, INK, INNER, Picture
from fielddetect.report.page.site import DrawnSite
from fielddetect.report.sentences import pictures as words

# In spacings to either side of the cut. A level tunnel looks the same all along, so more count.
CORRIDOR, TUNNEL_CORRIDOR = 0.75, 2.1
MIN_READINGS = 9
PARALLEL = 0.99  # the cosine at which distances along a cut are those of the map, to 1 %
# A rival less probable than this may fall off the picture.
WORTH_ROOM = 0.03
RIVALS = (("rival1", BLUE, (0, (5, 2))), ("rival2", INK, (0, (1, 1.6))))
SOIL, GROUND = "#efe9dd", "#6b5d43"

Form = tuple[Body, ...]  # the parts that together fit the readings


@dataclass(frozen=True, eq=False)
class Cut:
    """A vertical plane through a target's largest part, in the stations' frame."""

    form: Form
    stations: Stations
    origin: Array  # abreast of the target's own place
    direction: Array

    @property
    def is_round(self) -> bool:
        """Whether the pull depends only on the distance from one centre or axis."""
        return len(self.form) == 1 and not self.form[0].sides_m

    def offsets_m(self, x: Array | float, y: Array | float) -> tuple[Array, Array]:
        """Along the cut, and aside from it."""
        east, north, (a, b) = x - self.origin[0], y - self.origin[1], self.direction
        return east * a + north * b, north * a - east * b

    def distances_m(self, x: Array, y: Array) -> Array:
        """From a round body itself, so that a station beside the cut still belongs on the curve."""
        along = self.offsets_m(x, y)[0]
        return np.copysign(self.form[0].distance_m(x, y), along) if self.is_round else along

    def as_stations(self, along_m: Array) -> Stations:
        x, y = (self.origin + along_m[:, None] * self.direction).T
        rise = None if self.stations.rise_m is None else self.stations.rise_at(x, y)
        return replace(self.stations, x=x, y=y, rise_m=rise)

    def rise_m(self, x: Array, y: Array) -> Array:
        """Of the ground, above that at the origin."""
        if self.stations.rise_m is None:
            return 0 * x
        return np.asarray(
            self.stations.rise_at(x, y) - self.stations.rise_at(*self.origin[:, None])
        )

    def place_of(self, other: Body) -> float:
        """Where along the cut another body comes nearest to this one."""
        gap = np.array([other.x_m, other.y_m]) - self.origin
        if other.model.is_endless:
            across = _across(other)
            gap = (gap @ across) * across
        return float(gap @ self.direction)

    def span_of(self, box: Body) -> tuple[float, float, bool]:
        """Where the cut enters and leaves a box, and True; or its shadow on the cut, and False."""
        across = _across(box)
        axes, halves = np.array([across, [-across[1], across[0]]]), np.array(box.sides_m[:2]) / 2
        middle, slopes = axes @ ([box.x_m, box.y_m] - self.origin), axes @ self.direction + 1e-12
        near, far = np.sort([(middle - halves) / slopes, (middle + halves) / slopes], axis=0)
        if near.max() < far.min():
            return float(near.max()), float(far.min()), True
        at, reach = self.place_of(box), float(halves @ np.abs(slopes))
        return at - reach, at + reach, False


def section(site: DrawnSite, index: int) -> Picture:
    target, assumed = site.findings.targets[index], site.findings.assumptions
    stations, ugal, forms = _fit(site, index)
    cut = _cut(site, target, forms[0], stations)
    likely = [form is forms[0] or _is_worth_room(target, form[0]) for form in forms]
    deepest = _deepest_m(target, [b for form in compress(forms, likely) for b in form], assumed)
    floors = [hole.void_bottom_m or 0 for hole in site.findings.holes if hole.name in target.met_by]
    deepest = max(deepest, 1.15 * max(floors, default=0) + assumed.sensor_height_m)
    left, right = _reach_m(cut, assumed)
    half = max(1.7 * deepest, 1.6 * max(-left, right), 3.5 * stations.spacing_m)
    half = max(half, 3 * forms[0][0].half_width_m * cut.is_round)
    along = np.linspace(-half, half, 161)
    line = cut.as_stations(along)
    ground = assumed.sensor_height_m - cut.rise_m(line.x, line.y)
    top = min(float(ground.min()), 0) - 0.03 * half
    bottom = max(deepest, top + 0.45 * half)
    heights = [1.7, INNER * (bottom - top) / (2 * half)]
    figure, (above, below) = drawing.stacked(heights, gap=0.12)

    if isinstance(site.findings, Comparison) and (near := _near(cut, half)).any():
        # The fit also allowed for water, whose level here is no part of the target.
        ugal = ugal - np.median((ugal - _pull_ugal(forms[0], stations))[near])
    curves = [_pull_ugal(form, line) for form in forms]
    curves[1:] = [_levelled(rival, curves[0], along) for rival in curves[1:]]
    keys = _draw_readings(above, site, cut, ugal, half, np.concatenate([*compress(curves, likely)]))
    below.set(xlim=(-half, half), ylim=(bottom, top), autoscale_on=False)
    below.fill_between(along, ground, bottom, color=SOIL, linewidth=0)
    below.plot(along, ground, color=GROUND, linewidth=1.1, zorder=3)
    styles = [("fit", site.accent, "-"), *RIVALS]
    for form, curve, (symbol, colour, dashes) in zip(forms, curves, styles, strict=False):
        best = form is forms[0]
        above.plot(along, curve, color=colour, linestyle=dashes, linewidth=1.8 if best else 1.2)
        meaning = words.shape_key(target, target.shape if best else form[0].shape, best=best)
        keys.append((symbol, meaning if len(form) == 1 else words.parts_key(len(form))))
        for body in form:
            outline, is_cut = _outline(body, cut, assumed, bottom, half)
            fill = (
                "none"
                if not (best and is_cut)
                else "white"
                if body.amplitude_ugal < 0
                else "#9aa1a8"
            )
            outline.set(edgecolor=colour, facecolor=fill, linewidth=1.3 + best / 2)
            outline.set(linestyle=":" if best and not is_cut else dashes)
            below.add_patch(outline)
            keys += marks.keyed("aside") * (best and not is_cut)
    keys = [*dict.fromkeys(keys), *marks.keyed("ground")]
    if target.cover_interval_m is not None:
        over = np.linspace(left, right, 21)
        high, low = (np.interp(over, along, ground) + cover for cover in target.cover_interval_m)
        below.fill_between(over, high, low, color=AMBER, alpha=0.55, linewidth=0, zorder=2)
        keys += marks.keyed("cover")
    if target.depth_interval_m is not None:
        below.plot([0, 0], target.depth_interval_m, "_-", color=INK, lw=1.2, ms=8, zorder=4)
        keys += marks.keyed("range")
    keys += _draw_holes(below, site, cut, max(right - left, stations.spacing_m))
    below.plot(0, target.depth_m, "o", color=site.accent, markersize=4, zorder=5)
    below.spines[["top", "right"]].set_visible(False)
    below.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    drawing.label_side(below, words.DEPTH)
    _measure_off(below, site, cut, index + 1)
    return drawing.picture(figure, words.section(index + 1, target), keys)


def _draw_holes(axes: Axes, site: DrawnSite, cut: Cut, reach_m: float) -> list[drawing.Key]:
    """Those within `reach_m` of the cut, from the ground down, with the voids that they met."""
    drawn = []
    for hole in site.findings.holes[: drawing.MAX_VECTORS]:
        x, y = cut.stations.frame.to_local(np.array([hole.x]), np.array([hole.y]))
        along, aside = (float(own[0]) for own in cut.offsets_m(x, y))
        if abs(aside) > reach_m or not marks.within(axes, np.array(along)):
            continue
        ground = site.findings.assumptions.sensor_height_m - float(cut.rise_m(x, y)[0])
        dashes = "-" if abs(aside) <= CORRIDOR * cut.stations.spacing_m else "--"
        axes.plot(
            [along] * 2, [ground, ground + hole.depth_m], dashes, color=BLUE, lw=1.2, zorder=6
        )
        if hole.void_top_m is not None:
            void = ground + np.array([hole.void_top_m, hole.void_bottom_m or hole.depth_m])
            axes.plot([along] * 2, void, color=BLUE, lw=5, solid_capstyle="butt", zorder=6)
        if len(site.findings.holes) <= marks.MAX_NAMED:
            marks.name_at(axes, hole.name, along, ground, BLUE)
        drawn += ["bore"] + ["cored"] * hole.met_void
    return marks.keyed(*drawn)


def _measure_off(axes: Axes, site: DrawnSite, cut: Cut, number: int) -> None:
    """In the survey's own distances where the cut runs along them, and else from the target."""
    u, v = site.to_sheet(*np.c_[cut.origin, cut.origin + cut.direction])
    if site.sheet.kind == "line" or np.diff(u)[0] > PARALLEL:
        start, label = u[0], words.AXES[site.sheet.along]
    elif site.sheet.kind == "area" and np.diff(v)[0] > PARALLEL:
        start, label = v[0], words.AXES["y"]
    else:
        start, label = 0.0, words.from_target(number, _bearing(site, cut))
    low, high = start + np.array(axes.get_xlim())
    ticks = panels.round_levels(low, high, 6 if abs(start) < 10_000 else 4)
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    axes.set_xticks(ticks - start, [f"{tick + 0.0:.10g}".replace("-", "−") for tick in ticks])
    axes.set_xlabel(label, labelpad=2)


def _fit(site: DrawnSite, index: int) -> tuple[Stations, Array, list[Form]]:
    """The stations, the target's own anomaly at them, and its forms with the likeliest first."""
    solution, classic = site.analysis.solution, site.analysis.classic
    if solution is not None:
        candidate = solution.candidates[index]
        stations, ugal, known = candidate.stations, candidate.own_ugal, candidate.posterior
        if len(candidate.parts) > 1:
            # The regional that was taken out belongs to the fit of one body.
            plane = plane_matrix(stations.x, stations.y)
            ugal = ugal - plane @ fit_trend(plane, ugal - _pull_ugal(candidate.parts, stations))
            parts = sorted(candidate.parts, key=lambda b: -abs(b.amplitude_ugal) * b.half_width_m)
            return stations, ugal, [tuple(parts)]
        shares = known.shape_probabilities
        others = sorted(set(Shape) - {known.shape}, key=lambda shape: (-shares[shape], shape))
        # Beside a room, a ball or a pipe that does not fit would only mislead.
        body = known.reported
        others = [shape for shape in others if shares[shape] > WORTH_ROOM or not body.sides_m]
        return stations, ugal, [(body,), *((known.body_of(shape),) for shape in others)]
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
    return site.stations, site.ugal, [(one,) for one in (body, *rivals)]


def _pull_ugal(form: Form, stations: Stations) -> Array:
    return np.asarray(np.sum([body.anomaly_at(stations) for body in form], axis=0))


def _cut(site: DrawnSite, target: Target, form: Form, stations: Stations) -> Cut:
    direction, through = _direction(site, form[0], stations), np.array([form[0].x_m, form[0].y_m])
    place = np.array(stations.frame.to_local(np.array(target.x), np.array(target.y)))
    return Cut(form, stations, through + (place - through) @ direction * direction, direction)


def _reach_m(cut: Cut, assumed: Assumptions) -> tuple[float, float]:
    """Where along the cut its own bodies begin and end."""
    ends: list[float] = []
    for body in cut.form:
        at, radius = cut.place_of(body), size_and_cover_m(body, assumed)[0] or body.half_width_m / 2
        ends += cut.span_of(body)[:2] if body.sides_m else (at - radius, at + radius)
    return min(ends), max(ends)


def _levelled(rival: Array, best: Array, along_m: Array) -> Array:
    """Each shape was fitted with a regional of its own, and would look worse than it is without."""
    slope = plane_matrix(along_m)
    return np.asarray(rival + slope @ fit_trend(slope, best - rival))


def _across(body: Body) -> Array:
    strike = math.radians(body.strike_deg)
    return np.array([math.cos(strike), -math.sin(strike)])


def _direction(site: DrawnSite, body: Body, stations: Stations) -> Array:
    """Square to a tunnel or a box, or else the survey's long way; and to the right, as on the map."""
    if body.model.has_strike and not stations.is_line:
        is_turned = body.sides_m[:1] > body.sides_m[1:2]
        direction = _across(replace(body, strike_deg=body.strike_deg + 90 * is_turned))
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
        body.depth_m + min(body.sides_m[2], 2 * max(body.depth_m, min(body.sides_m[:2])))
        if body.sides_m
        else body.depth_m + min(size_and_cover_m(body, assumed)[0] or 0, body.depth_m)
        for body in bodies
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
    inside = np.abs(cut.distances_m(stations.x, stations.y)) <= half_m
    is_level_tunnel = all(b.shape is Shape.HORIZONTAL_CYLINDER for b in cut.form)
    is_level_tunnel &= stations.rise_m is None
    corridor = (TUNNEL_CORRIDOR if is_level_tunnel else CORRIDOR) * stations.spacing_m
    enough = np.sort(aside[inside])[:MIN_READINGS].max(initial=0)
    return np.asarray(inside & (aside <= max(corridor, 1.2 * enough)))


def _outline(
    body: Body, cut: Cut, assumed: Assumptions, bottom_m: float, half_m: float
) -> tuple[Patch, bool]:
    """And whether the cut meets it. A round body of unknown size is drawn as a small mark."""
    depth = body.depth_m - float(cut.rise_m(np.array([body.x_m]), np.array([body.y_m]))[0])
    if body.sides_m:
        left, right, is_cut = cut.span_of(body)
        return Rectangle((left, depth), right - left, body.sides_m[2]), is_cut
    at, radius = cut.place_of(body), size_and_cover_m(body, assumed)[0] or 0.025 * half_m
    is_cut = body.model.is_endless or bool(abs(cut.offsets_m(body.x_m, body.y_m)[1]) < radius)
    if body.shape is Shape.VERTICAL_CYLINDER:
        return Rectangle((at - radius, depth), 2 * radius, 2 * bottom_m), is_cut
    return Circle((at, depth), radius), is_cut
