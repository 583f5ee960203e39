"""An area among buildings and pipes: where a peg can stand, and where their doubts reach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from fielddetect.geometry.coincidence import shape_of
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.plans import BESIDE_M, WALL_CLEARANCE_M, DesignVoid
from fielddetect.model.structures import Built, Structure
from fielddetect.reduction.corrections.structures import pull_of

INDOORS = 0.8  # an area that lies under roofs by this share is meant to be surveyed there
NEARBY_M = 20.0


@dataclass(frozen=True, eq=False)
class BuiltUp:
    structures: Sequence[Structure]
    near: Sequence[Built]
    closed: shapely.Geometry  # buildings that the survey does not enter
    no_pegs: shapely.Geometry  # those, and the foot of every wall
    beside: shapely.Geometry

    @classmethod
    def around(cls, outline: shapely.Geometry, structures: Sequence[Structure]) -> BuiltUp:
        outline, reach = outline.buffer(0.01), outline.buffer(NEARBY_M)  # a line has no area
        shapes = ((one.built, shape_of(one)) for one in structures if one.built)
        within = [(built, shape) for built, shape in shapes if shape.intersects(reach)]
        near = [(built.use, shape) for built, shape in within]
        roofs = [shape.buffer(0) for use, shape in near if use in ("building", "shed")]
        roofed = shapely.union_all([shapely.Polygon(), *roofs])
        is_indoors = roofed.intersection(outline).area > INDOORS * outline.area
        closed = shapely.Polygon() if is_indoors else roofed
        walls = [*shapely.boundary(roofs), *(shape for use, shape in near if use == "wall")]
        traces = [*walls, *(shape for use, shape in near if use in ("pipe", "tunnel", "cellar"))]
        return cls(
            structures,
            [built for built, _ in within],
            closed,
            shapely.union_all([closed, *shapely.buffer(walls, WALL_CLEARANCE_M)]),
            shapely.union_all(shapely.buffer(traces, BESIDE_M)),
        )

    def is_open(self, places: Array) -> Mask:
        return np.asarray(~shapely.intersects_xy(self.closed, *places.T))

    def takes_peg(self, places: Array) -> Mask:
        return np.asarray(~shapely.intersects_xy(self.no_pegs, *places.T))

    def is_beside(self, places: Array) -> Mask:
        return np.asarray(shapely.intersects_xy(self.beside, *places.T))

    def doubts_ugal(self, stations: Array, void: DesignVoid) -> Array:
        """Stations × patterns: what is left open once the plan is subtracted, on level ground."""
        level = np.c_[stations, np.zeros(len(stations))]
        return pull_of(self.structures, level, void.sensor_height_m, void.density_kg_m3).doubts_ugal
