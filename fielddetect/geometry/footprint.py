"""The ground that a survey spans: evenly spread places on it, and the stretch of a line within it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import Delaunay, QhullError, cKDTree

from fielddetect.geometry.links import linked_groups, longest_path, shortest_tree
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import Point

if TYPE_CHECKING:
    from shapely import Polygon
    from shapely.geometry.base import BaseGeometry

# A bent strip leaves most of its hull empty. That was never part of the site, unlike a gap.
MOSTLY_EMPTY = 0.5
LONGEST_SIDE = 5.0  # in spacings
# The inside of a bend is a bay: one mouth has this share of all its openings, and its area is under
# this share of that mouth squared. A half circle has 0.39; the ground between two lines has far more.
ONE_MOUTH, SHALLOW_BAY = 0.75, 0.5
# With less ground than this for each station, in square spacings, the stations stand in single file.
SINGLE_FILE = 0.3
UNBRANCHED = 0.8  # of a file's length, in one run from end to end
# The plastic number's powers spread points more evenly than chance, however many are taken.
_STRIDES = 1.324717957244746 ** -np.arange(1, 3)
_STEPS = 2001  # along a line, to find where it meets the ground


class Footprint:
    """The stations' hull, less the inside of a bend. A single file spans only the way along it."""

    def __init__(self, x_m: Array, y_m: Array, spacing_m: float) -> None:
        self.points, self.spacing_m = np.c_[x_m, y_m], spacing_m
        self._tree = cKDTree(self.points)
        self._links = np.empty((0, 2, 2))  # of a single file: from each station to the next
        try:
            self._mesh = Delaunay(self.points)
        except QhullError:
            self._mesh = None
            row = self.points[np.argsort(self.points[:, np.ptp(self.points, axis=0).argmax()])]
            self._links = np.stack([row[:-1], row[1:]], axis=1)
            return
        corners = self.points[self._mesh.simplices]
        # Each side is listed under the corner that faces it, as the mesh lists its neighbours.
        sides = np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1)
        self._sides_m = np.linalg.norm(sides, axis=2)
        self._areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
        long = self._sides_m > LONGEST_SIDE * spacing_m
        if self._areas[long.any(axis=1)].sum() <= MOSTLY_EMPTY * self._areas.sum():
            return
        bays = _bays(self._mesh, self._sides_m * long, self._areas)
        if self._areas[bays].sum() <= MOSTLY_EMPTY * self._areas.sum():
            return
        # Where two files meet, a few middling triangles fill the corner. They give it no width.
        in_a_corner = ~long.any(axis=1) & (self._sides_m.max(axis=1) > LONGEST_SIDE * spacing_m / 2)
        if self._areas[~bays & ~in_a_corner].sum() > SINGLE_FILE * len(self.points) * spacing_m**2:
            self._areas[bays] = 0
        elif (links := _one_file(self._mesh)) is not None:
            # Lines that cross are no bend: they are walked for the ground between them.
            self._mesh, self._links = None, links

    @property
    def area_m2(self) -> float:
        """A single file counts as half a spacing wide."""
        if self._mesh is None:
            return float(self._link_lengths_m().sum()) * self.spacing_m / 2
        return float(self._areas.sum())

    def shape(self) -> BaseGeometry:
        """This ground as one polygon or several. A single file is half a spacing wide."""
        import shapely

        if self._mesh is None:
            file = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(self._links)))
            return file.buffer(self.spacing_m / 4, quad_segs=2)
        triangles = self.points[self._mesh.simplices[self._areas > 0]]
        return shapely.union_all(shapely.polygons(triangles))

    def far_from_stations(self, reach_m: float) -> list[Polygon]:
        """The pieces of this ground that have no station within reach."""
        if self._mesh is None:
            parts = self._links[self._link_lengths_m() > 2 * reach_m]
        else:
            # No point of a triangle is further from its corners than its longest side over √3.
            wide = self._sides_m.max(axis=1) > math.sqrt(3) * reach_m
            parts = self.points[self._mesh.simplices[wide & (self._areas > 0)]]
            # Slivers along the rim are long too, and have stations all along them.
            shares = np.array([(i, j, 6 - i - j) for i in range(7) for j in range(7 - i)]) / 6
            if (self.gaps_m(shares @ parts) <= reach_m).all():
                return []
        if not len(parts):
            return []
        import shapely

        if self._mesh is None:
            pieces = shapely.buffer(shapely.linestrings(parts), self.spacing_m / 2)
        else:
            pieces = shapely.polygons(parts)
        ground = shapely.union_all(pieces)
        pegs = shapely.points(self.points)
        shapely.prepare(ground)
        seen = shapely.buffer(pegs[shapely.dwithin(ground, pegs, reach_m)], reach_m, quad_segs=4)
        left = shapely.get_parts(ground.difference(shapely.union_all(seen)))
        return [piece for piece in left if piece.area > 0]

    def _link_lengths_m(self) -> Array:
        return np.asarray(np.linalg.norm(self._links[:, 1] - self._links[:, 0], axis=1))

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
            walked = np.r_[0, np.cumsum(self._link_lengths_m())]
            at = np.interp(spread(count)[:, 0] * walked[-1], walked, np.arange(len(walked)))
            link = at.astype(int).clip(max=len(self._links) - 1)
            start, end = self._links[link].transpose(1, 0, 2)
            return np.asarray(start + (at - link)[:, None] * (end - start))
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


def _bays(mesh: Delaunay, open_m: Array, areas: Array) -> Mask:
    """The triangles inside a bend. `open_m` (triangles, 3) holds their long sides, and else zero."""
    triangle, side = np.nonzero((open_m > 0) & (mesh.neighbors >= 0))
    pocket = linked_groups(len(areas), triangle, mesh.neighbors[triangle, side])
    mouths, widest = open_m * (mesh.neighbors < 0), np.zeros(pocket.max() + 1)
    np.maximum.at(widest, pocket, mouths.max(axis=1))
    has_one_mouth = widest > ONE_MOUTH * np.bincount(pocket, mouths.sum(axis=1))
    is_shallow = np.bincount(pocket, areas) < SHALLOW_BAY * widest**2
    return np.asarray((has_one_mouth & is_shallow)[pocket])


def _one_file(mesh: Delaunay) -> Array | None:
    """The links (k, 2, 2) of the shortest tree through the stations, unless that tree branches."""
    tree = shortest_tree(mesh)
    _, away = longest_path(tree, int(mesh.vertex_neighbor_vertices[1][0]))
    if away.max() < UNBRANCHED * tree.sum():
        return None
    links = np.column_stack(tree.nonzero())
    return np.asarray(mesh.points[links[np.argsort(away[links[:, 0]])]])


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
