"""Whether a target lies where a known structure does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from fielddetect.model.arrays import Array
from fielddetect.model.findings import Target
from fielddetect.model.structures import Structure

# Plans of drains and cellars are seldom better than this.
PLAN_ERROR_M = 1.0
# A narrow strip gives a tunnel's bearing no better.
SAME_COURSE_DEG = 25.0
# A structure accounts for a tunnel if it follows this share of it. Plans often stop short.
FOLLOWED_SHARE = 0.4


class KnownStructures:
    """The known structures, ready to be compared with targets."""

    def __init__(self, structures: Sequence[Structure]) -> None:
        self._structures = structures
        self._shapes = [shape_of(structure) for structure in structures]
        self._tree = shapely.STRtree(self._shapes)

    def gap_m(self, x_m: Array, y_m: Array) -> float:
        """From the ground that these stations span to the nearest structure."""
        return float(
            shapely.distance(shapely.multipoints(np.c_[x_m, y_m]).convex_hull, self._shapes).min()
        )

    def at(
        self, target: Target, spacing_m: float, sideways: Array | None = None
    ) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The names that a target coincides with, and those that it only crosses.

        `sideways` is the direction across a single line of stations, which cannot tell how far to
        one side a body lies.
        """
        reach, centre = _reach_m(target, spacing_m), np.array([target.x, target.y])
        under = self._within(shapely.Point(centre), reach)
        if sideways is not None:
            span = shapely.LineString(centre + np.outer((-1, 1), sideways) * target.depth_m)
            # A pipe that runs beside the line would pull on all its stations alike.
            under += [i for i in self._within(span, reach) if self._structures[i].kind != "line"]
        if target.axis_ends is None:
            return self._names(under), ()
        ends = np.array(target.axis_ends)
        met = self._within(shapely.LineString(ends), reach)
        known = [
            name
            for name in self._names(met)
            if self._followed([i for i in met if self._structures[i].name == name], ends, reach)
        ]
        if not target.shape_decided:
            known += [name for name in self._names(under) if name not in known]
        return tuple(known), tuple(name for name in self._names(met) if name not in known)

    def _within(self, shape: Any, reach: float) -> list[int]:
        """Nearest first."""
        found = sorted(self._tree.query(shape, "dwithin", reach).tolist())
        return sorted(found, key=lambda index: shape.distance(self._shapes[index]))

    def _names(self, indices: list[int]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._structures[index].name for index in indices))

    def _followed(self, parts: list[int], ends: Array, reach: float) -> bool:
        length = float(np.hypot(*(ends[1] - ends[0])))
        ahead = (ends[1] - ends[0]) / length
        band = shapely.LineString(ends).buffer(reach, cap_style="flat")
        steps = np.linspace(0, length, 200)
        followed = np.zeros(len(steps), dtype=bool)
        for index in parts:
            for piece in shapely.get_parts(
                shapely.intersection(self._along(index, ahead, reach), band)
            ):
                along = (shapely.get_coordinates(piece) - ends[0]) @ ahead
                followed |= (steps >= along.min(initial=np.inf)) & (steps <= along.max(initial=0))
        return bool(followed.mean() >= FOLLOWED_SHARE)

    def _along(self, index: int, ahead: Array, reach: float) -> Any:
        """A structure without the stretches of line that run another way."""
        if self._structures[index].kind != "line":
            return self._shapes[index]
        # A line that was walked with a receiver zigzags.
        points = shapely.get_coordinates(self._shapes[index].simplify(reach / 2))
        legs = np.diff(points, axis=0)
        kept = np.abs(legs @ ahead) > math.cos(math.radians(SAME_COURSE_DEG)) * np.hypot(*legs.T)
        return shapely.MultiLineString(np.stack([points[:-1], points[1:]], 1)[kept].tolist())


def _reach_m(target: Target, spacing_m: float) -> float:
    """How far from a target's centre or axis a structure may be drawn, and still be that target."""
    doubt = spacing_m / 2 if target.position_sd_m is None else 2 * target.position_sd_m
    radius = target.depth_m / 2 if target.radius_m is None else target.radius_m
    return min(radius, target.depth_m) + math.hypot(doubt, PLAN_ERROR_M)


def shape_of(structure: Structure) -> Any:
    if structure.kind == "polygon":
        # Corners are often listed in an order that makes the outline cross itself.
        return shapely.make_valid(shapely.Polygon(structure.xy_m, structure.holes_m))
    if structure.kind == "line":
        return shapely.LineString(structure.xy_m)
    return shapely.Point(structure.xy_m[0])
