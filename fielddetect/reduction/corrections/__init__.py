"""The corrections that depend on where a station is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.grid import Grid
from fielddetect.model.options import Options
from fielddetect.model.places import Places
from fielddetect.model.units import METRES_PER_DEGREE
from fielddetect.reduction.corrections import heights
from fielddetect.reduction.corrections.terrain import on_steep_ground, terrain_at

# About the best that a laser scan or a drone gives.
GRID_HEIGHT_SD_M = 0.05


@dataclass(frozen=True, eq=False)
class Corrections:
    """In mGal, to be added; all but the terrain are zero at one station. NaN without a position."""

    latitude_mgal: Array
    free_air_mgal: Array
    bouguer_mgal: Array
    terrain_mgal: Array | None  # with the slab, the whole ground's pull; None without a grid
    elevation_m: Array  # as used
    height_sd_m: Array
    sd_mgal: Array  # from the heights
    density_kg_m3: float
    warnings: tuple[str, ...]

    @property
    def total_mgal(self) -> Array:
        terrain = 0 if self.terrain_mgal is None else self.terrain_mgal
        return self.latitude_mgal + self.free_air_mgal + self.bouguer_mgal + terrain


def corrections_at(
    places: Places,
    origin: int,
    site: tuple[float, float] | None,
    options: Options,
    dem: Grid | None,
    sensor_height_m: float | None,
) -> Corrections:
    """Relative to the station `origin`, or to the first that has a position if it has none."""
    placed = np.isfinite(places.x_m)
    blank = np.where(placed, 0.0, np.nan)
    if not placed.any():
        return Corrections(blank, blank, blank, None, blank, blank, blank, options.ground_kg_m3, ())
    origin = origin if placed[origin] else int(np.argmax(placed))
    elevation, sd, terrain = places.elevation_m, places.elevation_sd_m, None
    if dem is None:
        usable = np.where(sd < heights.USELESS_HEIGHT_SD_M, elevation, np.nan)
        warnings = on_steep_ground(places.x_m, places.y_m, usable)
    else:
        sensor = options.sensor_height_m(sensor_height_m)
        found = terrain_at(dem, places.x_m, places.y_m, places.crs, sensor, options.ground_kg_m3)
        terrain, warnings = found.correction_mgal, list(found.warnings)
        if (sd[placed & np.isfinite(elevation)] < heights.USELESS_HEIGHT_SD_M).any():
            warnings += found.against(elevation)
        else:
            elevation, sd = found.ground_m, np.full(len(sd), GRID_HEIGHT_SD_M)
            warnings.append("The stations' heights are taken from the elevation grid.")
    level = heights.usable_heights(places.x_m, places.y_m, elevation, sd)
    rise = level.elevation_m - level.elevation_m[origin] + blank
    normal = blank
    if np.isfinite(places.latitude[placed]).all():
        normal = heights.normal_gravity_mgal(places.latitude)
    elif site is not None and not places.by_distance:
        # If y is not north, this only tilts the regional plane, which the detector removes anyway.
        north = (places.y_m - places.y_m[origin]) / METRES_PER_DEGREE
        normal = heights.normal_gravity_mgal(site[0] + north)
    return Corrections(
        latitude_mgal=normal[origin] - normal + blank,
        free_air_mgal=heights.FREE_AIR_MGAL_PER_M * rise,
        bouguer_mgal=-heights.slab_mgal_per_m(options.ground_kg_m3) * rise,
        terrain_mgal=terrain,
        elevation_m=level.elevation_m + blank,
        height_sd_m=level.sd_m + blank,
        sd_mgal=abs(heights.height_mgal_per_m(options.ground_kg_m3)) * level.sd_m + blank,
        density_kg_m3=options.ground_kg_m3,
        warnings=(*level.warnings, *warnings),
    )
