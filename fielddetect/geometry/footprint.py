"""The ground that a survey spans: evenly spread places on it, and the stretch of a line within it."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import Delaunay, QhullError, cKDTree

from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import Point

# A bent strip leaves most of its hull empty. That was never part of the site, unlike a gap.
MOSTLY_EMPTY = 0.5
LONGEST_SIDE = 5.0  # in spacings
# The plastic number's powers spread points more evenly than chance, however many are taken.
_STRIDES = 1.324717957244746 ** -np.arange(1, 3)


_STEPS = 2001


class Footprint:
    """The stations' hull. Stations in one row have none, and span the line between them."""

    def __init__(self, x_m: Array, y_m: Array, spacing_m: float) -> None:
        self.points, self.spacing_m = np.c_[x_m, y_m], spacing_m
        self._tree = cKDTree(self.points)
        try:
            self._mesh = Delaunay(self.points)
        except QhullError:
            self._mesh = None
            return
        corners = self.points[self._mesh.simplices]
        sides = corners - np.roll(corners, 1, axis=1)
        self._areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
        long = np.linalg.norm(sides, axis=2).max(axis=1) > LONGEST_SIDE * spacing_m
        if MOSTLY_EMPTY * self._areas.sum() < self._areas[long].sum() < self._areas.sum():
            self._areas[long] = 0

    @property
    def area_m2(self) -> float:
        return 0.0 if self._mesh is None else float(self._areas.sum())

    def gaps_m(self, places: Array) -> Array:
        """From each place (rows of x and y) to the nearest station."""
        return np.asarray(self._tree.query(places)[0])

    def contains(self, places: Array) -> Mask:
        if self._mesh is None:
            return np.asarray(self.gaps_m(places) < self.spacing_m)
        triangle = self._mesh.find_simplex(places)
        return np.asarray((triangle >= 0) & (self._areas[triangle] > 0))

    def places(self, count: int) -> Array:
        """Rows of x and y. Any run of them from the first is evenly spread too."""
        low, sides = self.points.min(axis=0), np.ptp(self.points, axis=0)
        if self._mesh is None:
            ends = self.points[np.argsort(self.points[:, sides.argmax()])[[0, -1]]]
            return np.asarray(ends[0] + spread(count)[:, :1] * (ends[1] - ends[0]))
        filled = self.area_m2 / sides.prod()
        if filled > 0.2:
            places = low + spread(int(1.2 * count / filled) + 20) * sides
            return np.asarray(places[self.contains(places)][:count])
        # A thin or bent site: choose triangles by their area, in order along it.
        corners = self.points[self._mesh.simplices]
        order = np.argsort(corners[:, :, sides.argmax()].mean(axis=1))
        along, across = spread(count).T
        chosen = order[np.searchsorted(np.cumsum(self._areas[order]) / self.area_m2 + 1e-12, along)]
        root, turn = np.sqrt(across), np.arange(count) * 2**0.5 % 1
        weights = np.c_[1 - root, root * (1 - turn), root * turn]
        return np.asarray((weights[..., None] * corners[chosen]).sum(axis=1))


def spread(count: int) -> Array:
    """(count, 2) points of a low-discrepancy sequence in the unit square."""
    return np.asarray((0.5 + np.arange(count)[:, None] * _STRIDES) % 1)


def axis_ends(
    x_m: Array, y_m: Array, spacing_m: float, through: Point, strike_deg: float
) -> tuple[Point, Point]:
    """Where the line enters the stations' ground and where it leaves, in the order of its strike."""
    strike = math.radians(strike_deg)
    ahead = np.array([math.sin(strike), math.cos(strike)])
    offsets = np.c_[x_m, y_m] - through
    along, aside = offsets @ ahead, np.abs(offsets @ (ahead[1], -ahead[0]))
    ground = Footprint(offsets[:, 0], offsets[:, 1], spacing_m)
    steps = np.linspace(along.min() - spacing_m, along.max() + spacing_m, _STEPS)
    inside = np.flatnonzero(ground.contains(steps[:, None] * ahead))
    # A bent strip is crossed twice, and only the crossing at the target was seen.
    runs = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1)
    run = min(runs, key=lambda run: np.abs(steps[run]).min(initial=np.inf))
    if len(run) and np.ptp(steps[run]) >= spacing_m / 2:
        ends = [
            _edge(ground, ahead, steps[last], steps[np.clip(last + outward, 0, _STEPS - 1)])
            for last, outward in ((run[0], -1), (run[-1], 1))
        ]
    else:
        # It runs just outside the survey: as far as there are stations beside it.
        beside = along[aside <= aside.min() + spacing_m]
        middle, half = (beside.min() + beside.max()) / 2, max(np.ptp(beside), spacing_m) / 2
        ends = [middle - half, middle + half]
    (x0, y0), (x1, y1) = (np.outer(ends, ahead) + through).tolist()
    return (x0, y0), (x1, y1)


def _edge(ground: Footprint, ahead: Array, inside: float, outside: float) -> float:
    steps = np.linspace(inside, outside, 100)
    return float(steps[np.flatnonzero(ground.contains(steps[:, None] * ahead)).max(initial=0)])
