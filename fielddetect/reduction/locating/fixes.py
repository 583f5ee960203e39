"""The positions that readings carry themselves, and what repeats of a position agree on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from fielddetect.geometry.projection import apart_m
from fielddetect.model.arrays import Array
from fielddetect.model.readings import Reading
from fielddetect.model.receivers import MAX_SURVEYED_SD_M
from fielddetect.model.units import MAX_COORDINATE, METRES_PER_DEGREE
from fielddetect.reduction.locating.names import key_of

Point = tuple[float, float]

# A peg is found again to this, and no crew sets two stations closer.
SAME_PEG_M = 0.1
# Fixes of a meter's own GPS at one point stay within this of each other, bar a bad one.
GPS_WANDER_M = 15.0
# Repeats that differ by less than this part of the way to the next station are the same point.
SAME_POINT_OF_SPACING = 0.25


@dataclass(frozen=True, eq=False)
class Fixes:
    """Points of one coordinate system, each under the index of its reading or list row."""

    points: dict[int, Point]
    geographic: bool = False  # longitude and latitude
    by_distance: bool = False
    coarse: bool = False  # from a meter's own GPS

    def of(self, indices: Iterable[int]) -> list[Point]:
        return [self.points[index] for index in indices if index in self.points]

    def apart_m(self, one: Point, other: Point) -> float:
        return apart_m(one, other) if self.geographic else math.dist(one, other)

    def in_metres(self, points: Sequence[Point]) -> Array:
        """On a plane that is true enough for finding neighbours."""
        plane = np.array(points, dtype=float)
        if self.geographic:
            east = (plane[:, 0] - plane[0, 0] + 180) % 360 - 180
            plane[:, 0] = east * math.cos(math.radians(plane[0, 1]))
            plane *= METRES_PER_DEGREE
        return plane

    def middle(self, points: Sequence[Point]) -> Point:
        """The median point."""
        if len(points) == 1:
            return points[0]
        easts, norths = zip(*points, strict=True)
        if self.geographic and max(easts) - min(easts) > 180:
            easts = tuple(east % 360 for east in easts)
        return median(easts), median(norths)

    def stride_m(self, points: Sequence[Point]) -> float:
        """The usual way from one of these points to the next."""
        steps = [step for step in map(self.apart_m, points, points[1:]) if step > 0]
        return median(steps) if steps else 0.0

    def agreed(self, groups: Sequence[Sequence[int]]) -> tuple[Array, list[int]]:
        """A point for each group, and the groups whose repeats disagree.

        The point is NaN unless most repeats agree: halfway between two places is neither.
        """
        repeats = [self.of(group) for group in groups]
        stride = self.stride_m([points[0] for points in repeats if points])
        least = 2 * GPS_WANDER_M if self.coarse else SAME_PEG_M
        reach = max(least, SAME_POINT_OF_SPACING * stride)
        found, disputed = np.full((len(groups), 2), np.nan), []
        for index, points in enumerate(repeats):
            if not points:
                continue
            middle = self.middle(points)
            misses = [self.apart_m(point, middle) for point in points]
            if max(misses) > least:
                disputed.append(index)
            if 2 * sum(miss <= reach for miss in misses) > len(points):
                found[index] = middle
        return found, disputed


def is_usable(point: Point, geographic: bool) -> bool:
    """Not missing, not impossible, and not the 0° 0° of a receiver without a fix."""
    if geographic:
        return abs(point[0]) <= 360 and abs(point[1]) <= 90 and point != (0, 0)
    return abs(point[0]) < MAX_COORDINATE and abs(point[1]) < MAX_COORDINATE


def carried_by(readings: Sequence[Reading]) -> list[Fixes]:
    """Each kind of position that the readings carry, the best first."""
    plane, line, surveyed, rough = (
        Fixes({}),
        Fixes({}, by_distance=True),
        Fixes({}, geographic=True),
        Fixes({}, geographic=True, coarse=True),
    )
    for index, reading in enumerate(readings):
        if reading.xy_m is not None and is_usable(reading.xy_m, False):
            plane.points[index] = reading.xy_m
        if reading.distance_m is not None and is_usable((reading.distance_m, 0), False):
            line.points[index] = (reading.distance_m, 0.0)
        if reading.position is not None and is_usable(point := reading.position[::-1], True):
            (rough if _is_coarse(reading) else surveyed).points[index] = point
    # One position on every reading of several stations was typed once, and places none of them.
    return [
        fixes
        for fixes in (plane, line, surveyed, rough)
        if len(set(fixes.points.values())) > 1
        or len({key_of(readings[index].station) for index in fixes.points}) == 1
    ]


def _is_coarse(reading: Reading) -> bool:
    if reading.elevation_sd_m is not None:
        return reading.elevation_sd_m > MAX_SURVEYED_SD_M
    from_a_meter = reading.tide_mgal is not None or reading.typed_position is not None
    return from_a_meter or reading.elevation_m is None
