"""What the ground's own shape adds to the Bouguer slab, from an elevation grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.forward.prisms import attraction_ugal
from fielddetect.geometry import gridding, projection
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.reduction.corrections.heights import slab_mgal_per_m

METRES_PER_FOOT = 0.3048
# A bank of 1 in 7 and 1 m high departs from the slab by about as much as a meter's noise.
STEEP = 0.15
MIN_RELIEF_M = 1.0
STEEP_SHARE = 0.1
DISAGREEMENT_M = 0.3
MARGIN_IN_RELIEFS = 5.0
COARSE_STEP_M = 0.6  # of height, from cell to cell


@dataclass(frozen=True, eq=False)
class Terrain:
    correction_mgal: Array  # to be added to a simple Bouguer anomaly
    ground_m: Array  # the grid's height at each station
    warnings: tuple[str, ...]

    def against(self, elevation_m: Array) -> list[str]:
        """A warning if the stations' own heights tell another story. A common offset does no harm."""
        apart = (elevation_m - self.ground_m)[np.isfinite(elevation_m + self.ground_m)]
        if len(apart) < 2 or (spread := float(np.std(apart))) < DISAGREEMENT_M:
            return []
        return [
            f"The elevation grid and the stations' heights disagree by {spread:.1f} m from station to"
            " station, so the terrain correction is poor. Check that both have the same coordinates"
            " and units, and that the grid is fine enough."
        ]


def terrain_at(
    dem: Grid, x_m: Array, y_m: Array, crs: str | None, sensor_height_m: float, density_kg_m3: float
) -> Terrain:
    """NaN at a station with no position. Beyond the grid, the ground is level with its rim."""
    from scipy.ndimage import map_coordinates

    placed = np.isfinite(x_m)
    column, row = _indices(dem, x_m[placed], y_m[placed], crs)
    heights, warnings = _heights_m(dem)
    steps = gridding.steps_m(dem)
    ground = map_coordinates(heights, [row, column], order=1, mode="nearest")
    rim = float(np.median(np.r_[heights[[0, -1]].ravel(), heights[:, [0, -1]].ravel()]))
    # On the grid's own surface: a peg's few centimetres above or below it are left to the slab.
    sensor = ground + sensor_height_m
    sensors = np.c_[column * steps[0], row * steps[1], sensor]
    prisms = attraction_ugal(heights, steps, sensors, rim) * density_kg_m3 / UGAL_PER_MGAL
    correction = slab_mgal_per_m(density_kg_m3) * (ground - sensor + np.abs(sensor - rim)) - prisms

    rows, columns = np.array(heights.shape) - 1
    margin = min(
        np.minimum(column, columns - column).min() * steps[0],
        np.minimum(row, rows - row).min() * steps[1],
    )
    if margin < MARGIN_IN_RELIEFS * min(np.abs(ground - rim).max(), 20):
        warnings.append(
            f"The elevation grid ends {max(margin, 0):.0f} m from a station. Beyond it the ground is"
            " taken as level, which may fake an anomaly near that edge."
        )
    beside = map_coordinates(
        heights, [[row, row + 1], [column + 1, column]], order=1, mode="nearest"
    )
    if np.quantile(np.abs(beside - ground).max(axis=0), 0.9) > COARSE_STEP_M:
        warnings.append(
            f"The elevation grid's cells of {max(steps):.2g} m are coarse for slopes this steep, which"
            " leaves errors of several µGal or more."
        )
    spread = np.full((2, len(x_m)), np.nan)
    spread[:, placed] = correction, ground
    return Terrain(spread[0], spread[1], (*dem.warnings, *warnings))


def on_steep_ground(x_m: Array, y_m: Array, elevation_m: Array) -> list[str]:
    """The warning for a survey that needs an elevation grid and has none."""
    known = np.isfinite(x_m + elevation_m)
    points, first = np.unique(np.c_[x_m, y_m][known], axis=0, return_index=True)
    heights = elevation_m[known][first]
    if len(points) < 5 or np.ptp(heights) < MIN_RELIEF_M:
        return []
    distance, near = cKDTree(points).query(points, k=range(2, min(10, len(points) + 1)))
    slope = (np.abs(heights[near] - heights[:, None]) / np.maximum(distance, 1)).max(axis=1)
    if (steep := float(np.quantile(slope, 1 - STEEP_SHARE))) < STEEP:
        return []
    return [
        f"The ground is steep (slopes of {100 * steep:.0f} %). Its own shape can fake a void or hide"
        " one, unless the values are corrected for terrain. Give an elevation grid with --dem."
    ]


def _indices(dem: Grid, x_m: Array, y_m: Array, crs: str | None) -> tuple[Array, Array]:
    """Fractional column and row of each station."""
    if crs is not None and (dem.crs is not None or dem.geographic):
        x, y = projection.converted(x_m, y_m, crs, dem.crs or projection.WGS84)
        x = dem.x[0] - 1 + (x - dem.x[0] + 1) % 360 if dem.geographic else x
    elif dem.geographic:
        problem = "the elevation grid is in degrees. Name the stations' map projection with --crs."
        raise InputError.at(dem.source, None, problem)
    else:  # whichever has no system is taken to share the other's
        unit = projection.metres_per_unit(crs)
        x, y = x_m / unit, y_m / unit
    if min(dem.values.shape) < 2:
        raise InputError.at(dem.source, None, "an elevation grid needs two rows and two columns.")
    column, row = (
        (at - axis[0]) / np.ptp(axis) * (len(axis) - 1) for at, axis in ((x, dem.x), (y, dem.y))
    )
    outside = (np.abs(column - (len(dem.x) - 1) / 2) > len(dem.x) / 2) | (
        np.abs(row - (len(dem.y) - 1) / 2) > len(dem.y) / 2
    )
    if not outside.any():
        nodes = (
            at.round().astype(int).clip(0, n - 1)
            for at, n in zip((row, column), dem.values.shape, strict=True)
        )
        outside = np.isnan(dem.values[tuple(nodes)])
    if outside.any():
        raise InputError.at(
            dem.source,
            None,
            f"{outside.sum()} of {len(x)} stations lie off the elevation grid, or on its blanks. It"
            f" covers x {dem.x[0]:.9g} to {dem.x[-1]:.9g}, y {dem.y[0]:.9g} to {dem.y[-1]:.9g}; one"
            f" station is at {x[outside][0]:.9g}, {y[outside][0]:.9g}. Check --crs, or give a larger grid.",
        )
    return column, row


def _heights_m(dem: Grid) -> tuple[Array, list[str]]:
    from scipy.ndimage import distance_transform_edt

    heights, warnings = dem.values, []
    if (blank := np.isnan(heights)).any():
        nearest = distance_transform_edt(blank, return_distances=False, return_indices=True)
        heights = heights[tuple(nearest)]
        warnings.append(f"Blanks in the elevation grid took the nearest height: {blank.sum():,}.")
    if any(word in (dem.unit or "").lower() for word in ("ft", "feet", "foot")):
        return heights * METRES_PER_FOOT, warnings
    if dem.unit is None and not dem.geographic and gridding.unit_m(dem)[0] != 1:
        warnings.append(
            "The elevation grid's positions are feet, but its heights are taken as metres."
        )
    return heights, warnings
