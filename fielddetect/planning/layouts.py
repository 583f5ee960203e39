"""The ground to survey, its stations, and the walk through them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from fielddetect.geometry.footprint import spread
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.options import within
from fielddetect.model.plans import (
    LOOP_MINUTES,
    MAX_AREA_LENGTH_M,
    MINUTES_PER_STATION,
    WALK_M_PER_MINUTE,
    PlannedStation,
)
from fielddetect.planning.built_up import BuiltUp

ON_THE_EDGE_M = 0.01
# Further from its base than this, a crew does better to take a new one, tied to the last.
FURTHEST_FROM_BASE_M = 200.0

_PLACES_IN_AN_AREA = 2000


@dataclass(frozen=True, eq=False)
class Area:
    """A polygon; or, with `centre_line`, the band of this width along it."""

    outline: shapely.Geometry
    centre_line: shapely.LineString | None = None
    width_m: float = 0.0
    avoid: shapely.Geometry | None = None
    built_up: BuiltUp | None = None

    @classmethod
    def along(cls, points: Array, width_m: float) -> Area:
        line = shapely.LineString(points)
        return cls(line.buffer(max(width_m / 2, ON_THE_EDGE_M), cap_style="flat"), line, width_m)

    @property
    def length_m(self) -> float:
        return float(self.centre_line.length if self.centre_line else max(self._sides()[2]))

    def count_at(self, spacing_m: float) -> float:
        """About how many stations `stations` would go through, without making them."""
        sides = (self.length_m, self.width_m) if self.centre_line else self._sides()[2]
        return math.prod(side / spacing_m + 1 for side in sides)

    def stations(self, spacing_m: float) -> Array:
        """Rows of x and y, at most this far apart, to and fro across the area."""
        lattice = self._band(spacing_m) if self.centre_line else self._lattice(spacing_m)
        lattice[1::2] = lattice[1::2, ::-1]
        points = lattice.reshape(-1, 2)
        kept = np.ones(len(points), dtype=bool)
        if self.centre_line is None:
            kept = shapely.intersects_xy(self.outline.buffer(ON_THE_EDGE_M), *points.T)
        if self.avoid is not None:
            kept &= ~shapely.intersects_xy(self.avoid, *points.T)
        if self.built_up is not None:
            kept &= self.built_up.takes_peg(points)
        return np.asarray(points[kept].round(3))

    def places(self, count: int) -> Array:
        """Spread evenly over the area, outside its buildings: where a void is looked for."""
        if self.centre_line is None:
            places = self._within(count)
        else:
            along, across = spread(count).T
            places = self._beside(along * self.length_m, (across - 0.5) * self.width_m)
        return places if self.built_up is None else places[self.built_up.is_open(places)]

    def _within(self, count: int) -> Array:
        corner, axes, sides = self._sides()
        filled = max(self.outline.area / math.prod(sides), 0.01)
        points = corner + (spread(round(count / filled)) * sides) @ axes
        return np.asarray(points[shapely.intersects_xy(self.outline, *points.T)])

    def _sides(self) -> tuple[Array, Array, tuple[float, float]]:
        """A corner of the smallest rectangle around it, and its two sides: the longer first."""
        corners = shapely.get_coordinates(shapely.oriented_envelope(self.outline))[:4]
        corners = np.roll(corners, -int(np.argmin(corners.sum(axis=1))), axis=0)
        edges = sorted(corners[[1, 3]] - corners[0], key=lambda edge: -np.hypot(*edge))
        lengths = np.linalg.norm(edges, axis=1)
        return corners[0], edges / lengths[:, None], (float(lengths[0]), float(lengths[1]))

    def _lattice(self, spacing_m: float) -> Array:
        corner, axes, sides = self._sides()
        grid = np.meshgrid(*(_steps(side, spacing_m) for side in sides), indexing="ij")
        return np.asarray(corner + np.stack(grid, axis=-1) @ axes)

    def _band(self, spacing_m: float) -> Array:
        across = _steps(self.width_m, spacing_m) - self.width_m / 2
        along, aside = np.meshgrid(_steps(self.length_m, spacing_m), across, indexing="ij")
        return self._beside(along.ravel(), aside.ravel()).reshape(*along.shape, 2)

    def _beside(self, along: Array, aside: Array) -> Array:
        def at(distance: Array) -> Array:
            points = shapely.line_interpolate_point(
                self.centre_line, distance.clip(0, self.length_m)
            )
            return np.asarray(shapely.get_coordinates(points))

        # Over the band's own width, so that the rows fan out gently around a corner.
        reach = max(self.width_m, 0.5)
        heading = at(along + reach) - at(along - reach)
        heading /= np.linalg.norm(heading, axis=1, keepdims=True) + 1e-12
        return np.asarray(at(along) + aside[:, None] * heading[:, ::-1] * [-1, 1])


def walk(layout: Array, rows: Indices) -> tuple[tuple[PlannedStation, ...], float]:
    """These pegs of a layout that is numbered from 1, with the first as base; and the hours."""
    points, pegs, base, minutes, since_base = layout[rows], [], 0, 0.0, 0.0
    for index, point in enumerate(points):
        step = math.dist(point, points[max(index - 1, 0)]) / WALK_M_PER_MINUTE
        minutes += max(MINUTES_PER_STATION, 3 + step)
        since_base += max(MINUTES_PER_STATION, 3 + step)
        away, is_last = math.dist(point, points[base]), index == len(points) - 1
        closes = since_base >= LOOP_MINUTES or is_last
        pegs.append(
            PlannedStation(
                station=str(rows[index] + 1),
                x=float(point[0]),
                y=float(point[1]),
                then_return_to=str(rows[base] + 1) if closes else None,
            )
        )
        if closes:
            minutes += MINUTES_PER_STATION + (2 - is_last) * away / WALK_M_PER_MINUTE
            since_base = 0
            base = index if away > FURTHEST_FROM_BASE_M else base
    return tuple(pegs), minutes / 60


def rectangle(length_m: float, width_m: float) -> Area:
    """From x 0, y 0. A width of 0 is one line."""
    within("The length of --size", length_m, 1, MAX_AREA_LENGTH_M, "m")
    within("The width of --size", width_m, 0, MAX_AREA_LENGTH_M, "m")
    if width_m:
        return Area(shapely.box(0, 0, length_m, width_m))
    return Area.along(np.array([(0, 0), (length_m, width_m)]), 0)


def places_in(outline: shapely.Geometry) -> Array:
    """Rows of x and y that span a polygon evenly."""
    return Area(outline).places(_PLACES_IN_AN_AREA).round(2)


def fence(
    inside: shapely.Geometry | None, outside: shapely.Geometry | None
) -> Callable[[Array], Mask]:
    """A test of rows of x and y: within the one polygon, and clear of the other."""

    def allowed(places: Array) -> Mask:
        clear = ~shapely.intersects_xy(outside, *places.T)
        if inside is not None:
            clear &= shapely.intersects_xy(inside.buffer(ON_THE_EDGE_M), *places.T)
        return np.asarray(clear)

    return allowed


def _steps(length_m: float, spacing_m: float) -> Array:
    return np.linspace(0, length_m, math.ceil(length_m / spacing_m - 1e-9) + 1)
