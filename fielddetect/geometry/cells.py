"""The size on the ground of a grid's cells, whatever its coordinates count in."""

from __future__ import annotations

import math

import numpy as np

from fielddetect.geometry import projection
from fielddetect.model.grid import Grid

EQUATOR_M = 6_378_137.0
ECCENTRICITY2 = 0.00669438


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """East and north, on the WGS 84 ellipsoid."""
    flat = 1 - ECCENTRICITY2 * math.sin(math.radians(latitude)) ** 2
    across = math.radians(EQUATOR_M) / math.sqrt(flat)
    return across * math.cos(math.radians(latitude)), across * (1 - ECCENTRICITY2) / flat


def unit_m(grid: Grid) -> tuple[float, float]:
    """The length of one unit of x and of y, at the grid's middle."""
    if grid.geographic:
        return metres_per_degree(float(grid.y.mean()))
    return projection.ground_units_m(grid.crs, np.array([grid.x.mean(), grid.y.mean()]))


def steps_m(grid: Grid) -> tuple[float, float]:
    """From node to node, east and north."""
    east, north = (float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in (grid.x, grid.y))
    return east * unit_m(grid)[0], north * unit_m(grid)[1]
