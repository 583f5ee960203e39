"""The ground within a survey that its stations hardly see: gaps, strips between lines, poor patches."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection.sensitivity import COVERED
from fielddetect.detection.stations import Stations
from fielddetect.geometry.footprint import Footprint
from fielddetect.model.arrays import Array
from fielddetect.model.findings import BlindSpot, Point

if TYPE_CHECKING:
    from shapely import Polygon

# Among the stations, a blind spot hides this many times the missing mass that is found elsewhere.
BLIND = 1.8
# In spacings. A narrower gap is only the usual room between stations.
NARROWEST = 0.9
JOINED = 1.25  # poor places twice this far apart are one patch
# A straight strip is this many times as long as it is wide, and fills this share of its rectangle.
STRIP, STRAIGHT = 2.0, 0.75


def blind_spots(
    stations: Stations,
    names: Sequence[str] | None,
    places: Array,
    peaks_ugal: Array,
    usual_ugal: float,
    size_m: Callable[[float], float | None],
) -> tuple[BlindSpot, ...]:
    """The largest first.

    Parameters
    ----------
    names : sequence of str, or None
        Of the survey's rows.
    places, peaks_ugal : (k, 2) and (k,) arrays
        In the stations' frame, and the peak that a cavity needs at each to be found.
    usual_ugal : float
        The peak that it needs near the stations.
    size_m : function
        From a peak to the cavity's diameter.
    """
    spacing = stations.spacing_m
    footprint = Footprint(stations.x, stations.y, spacing)
    gaps = footprint.far_from_stations(COVERED * spacing)
    poor = places[peaks_ugal > BLIND * usual_ugal]
    if not gaps and not len(poor):
        return ()
    import shapely

    gaps = [gap for gap in gaps if gap.buffer(-NARROWEST * spacing / 2).area]
    # Poor places beside a gap are its fringe, and would join strips across the line between them.
    apart = ~shapely.dwithin(shapely.MultiPolygon(gaps), shapely.points(poor), 2 * spacing)
    merged = shapely.MultiPoint(poor[apart]).buffer(JOINED * spacing)
    patches = [p.buffer((0.5 - JOINED) * spacing) for p in shapely.get_parts(merged) if p.area]
    patches = [p if p.geom_type == "Polygon" else p.convex_hull for p in patches]

    spots, tried = [], shapely.STRtree(shapely.points(places))
    pegs = _Pegs(stations, names)
    for ground in _in_order([*gaps, *patches]):
        worst = float(peaks_ugal[tried.query_nearest(ground)].max())
        spots.append(_described(ground, size_m(worst), stations, pegs))
    return tuple(spots)


def _in_order(grounds: list[Polygon]) -> list[Polygon]:
    """By size; but those of much the same size as they lie, so that strips are told in turn."""
    largest = max((own.area for own in grounds), default=1.0)
    return sorted(grounds, key=lambda own: (int(math.log2(largest / own.area)), sum(own.bounds)))


class _Pegs:
    def __init__(self, stations: Stations, names: Sequence[str] | None) -> None:
        self._names = [names[row] for row in stations.rows] if names else []
        self._tree = cKDTree(np.c_[stations.x, stations.y])

    def nearest(self, places: Array) -> tuple[str, ...]:
        """Each name once."""
        found = [self._names[at] for at in self._tree.query(places)[1]] if self._names else []
        return tuple(name for name in dict.fromkeys(found) if name)


def _described(
    ground: Polygon, diameter_m: float | None, stations: Stations, pegs: _Pegs
) -> BlindSpot:
    from shapely.geometry.polygon import orient

    def in_world(points: Array) -> tuple[Point, ...]:
        x, y = stations.frame.to_world(*np.asarray(points).T)
        return tuple(zip(x.tolist(), y.tolist(), strict=True))

    plain = orient(ground.simplify(0.15 * stations.spacing_m))
    ring, width = np.array(plain.exterior.coords)[:-1], _width_m(ground)
    rectangle = ground.oriented_envelope
    corners = np.array(rectangle.exterior.coords)[:4]
    if math.dist(*corners[:2]) < math.dist(*corners[1:3]):
        corners = np.roll(corners, 1, axis=0)
    sides = np.array([corners[[0, 1]], corners[[3, 2]]])  # the long ones, running the same way
    if max(sides[0, 1] - sides[0, 0], key=abs) < 0:
        sides = sides[:, ::-1]
    length, ends = math.dist(*sides[0]), sides.mean(axis=0)
    is_strip = length > STRIP * width and ground.area > STRAIGHT * rectangle.area
    if stations.is_line:
        ends = np.array([[ring[:, 0].min(), 0], [ring[:, 0].max(), 0]])
    # The middle of a bent gap may be measured ground.
    middle = ground.centroid if ground.contains(ground.centroid) else ground.point_on_surface()
    [(x, y)] = in_world(np.array(middle.coords))
    first, last = in_world(ends)
    return BlindSpot(
        x=x,
        y=y,
        radius_m=float(np.linalg.norm(ring - middle.coords[0], axis=1).max()),
        diameter_m=diameter_m,
        outline=in_world(ring),
        islands=tuple(in_world(np.array(hole.coords)[:-1]) for hole in plain.interiors),
        width_m=width,
        length_m=length,
        ends=(first, last) if is_strip or stations.is_line else None,
        pegs=pegs.nearest(ends if stations.is_line else sides.reshape(4, 2)),
    )


def _width_m(ground: Polygon) -> float:
    """Of the largest circle that fits in it."""
    from shapely.ops import polylabel

    west, south, east, north = ground.bounds
    centre = polylabel(ground, tolerance=max(east - west, north - south) / 1000)
    return 2 * float(ground.boundary.distance(centre))
