"""What the ground's own shape adds to the Bouguer slab."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.forward.prisms import attraction_ugal
from fielddetect.model.arrays import Array
from fielddetect.model.messages import Message, counted, in_figures
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.reduction.corrections.bouguer import height_mgal_per_m, slab_mgal_per_m
from fielddetect.reduction.corrections.heights import GridSurface
from fielddetect.reduction.corrections.setting import Correction, StationSetting

# A bank of 1 in 7 and 1 m high departs from the slab by about as much as a meter's noise.
STEEP = 0.15
MIN_RELIEF_M = 1.0
STEEP_SHARE = 0.1
DISAGREEMENT_M = 0.3
MARGIN_IN_RELIEFS = 5.0
COARSE_STEP_M = 0.6  # of height, from cell to cell
DENSITY_DOUBT = 0.1  # as a share
SURE_LOG_ODDS = 3.0  # twenty to one

FROM_HEIGHTS = "terrain_from_heights"
HAD_TERRAIN, LACKED_TERRAIN, MAY_LACK_TERRAIN = "had_terrain", "lacked_terrain", "may_lack_terrain"


def correction(setting: StationSetting) -> Correction:
    """From the elevation grid, else from the levelled heights. None is made twice."""
    made = (
        _from_heights(setting) if setting.surface is None else _from_grid(setting, setting.surface)
    )
    if made.mgal is None or setting.finished_mgal is None or setting.lacks_terrain:
        return made
    return _as_far_as_lacking(made, made.mgal, setting.finished_mgal, setting)


def _from_grid(setting: StationSetting, surface: GridSurface) -> Correction:
    warnings = [*surface.warnings, *_grid_warnings(surface)]
    if setting.measured.useful.any():
        warnings += _if_at_odds(setting.measured.elevation_m, surface.ground_m)
    elif setting.finished_mgal is None:
        warnings.append("The stations' heights are taken from the elevation grid.")
    sensor_m, density = setting.sensor_height_m, setting.options.ground_kg_m3
    mgal, doubts = terrain_mgal(surface, sensor_m, density), []
    # Where the grid gave the stations their heights, another ground gives them others.
    gave_heights = setting.finished_mgal is None and not setting.measured.useful.any()
    for share, heights_m in surface.others():
        other = surface.of(heights_m)
        change = terrain_mgal(other, sensor_m, density) - mgal
        change += gave_heights * height_mgal_per_m(density) * (other.ground_m - surface.ground_m)
        doubts.append(share * (change - change.mean()))
    return Correction(mgal, np.column_stack(doubts) if doubts else None, tuple(warnings))


def _from_heights(setting: StationSetting) -> Correction:
    if not setting.measured.useful.any():
        return Correction()
    from fielddetect.reduction.corrections.levelled_terrain import levelled_terrain

    made = levelled_terrain(setting)
    if made is None:
        return Correction(warnings=_if_steep(setting))
    more = f" and {counted(made.spot_heights, 'levelled point')}" if made.spot_heights else ""
    note = Message(
        FROM_HEIGHTS,
        f"The pull of the ground's own shape, {np.ptp(made.mgal) * UGAL_PER_MGAL:,.0f} µGal across"
        f" the site, was worked out from the heights of the stations{more}. The ground beyond them"
        " is a guess, which can hide a long void that runs with the slopes. Level more points,"
        " such as a bank's edges and toes, or give an elevation grid with --dem.",
        spot_heights=made.spot_heights,
    )
    return Correction(made.mgal, np.c_[made.doubts_mgal, _density_doubt(made.mgal)], (note,))


def _as_far_as_lacking(
    made: Correction, mgal: Array, finished_mgal: Array, setting: StationSetting
) -> Correction:
    """The correction, none of it, or its probable share, as the anomalies themselves show."""
    from fielddetect.reduction.corrections.terrain_evidence import log_odds_uncorrected

    doubts = np.zeros((len(mgal), 0)) if made.doubts_mgal is None else made.doubts_mgal
    if setting.surface is not None:  # one from levelled heights holds this doubt already
        doubts = np.c_[doubts, _density_doubt(mgal)]
    ground_m = setting.heights.elevation_m
    odds = log_odds_uncorrected(
        np.c_[setting.x_m, setting.y_m], ground_m, finished_mgal, mgal, doubts
    )
    if odds < -SURE_LOG_ODDS:
        note = Message(
            HAD_TERRAIN,
            "The table is taken as corrected for terrain already, since its values do not show the"
            " pull of the ground's shape. If it is not, name its column simple_bouguer_anomaly; if"
            " it is not corrected for height, give --observed.",
        )
        return Correction(warnings=(note,))
    if odds > SURE_LOG_ODDS:
        note = Message(
            LACKED_TERRAIN,
            "The table is taken as a simple Bouguer anomaly, since its values show the pull of the"
            " ground's shape, and was corrected for terrain. If it was so already, name its column"
            " complete_bouguer_anomaly; if it is not corrected for height, give --observed.",
        )
        return made._replace(warnings=(note, *made.warnings))
    # The mean and the variance of the two cases together.
    share = 1 / (1 + math.exp(-odds))
    either = math.sqrt(share * (1 - share)) * (mgal - mgal.mean())
    note = Message(
        MAY_LACK_TERRAIN,
        "The values do not show whether the table is corrected for terrain, so both cases are"
        " allowed for. Say which: name its column simple_bouguer_anomaly if it is not, or"
        " complete_bouguer_anomaly if it is.",
    )
    return Correction(
        share * mgal, np.c_[math.sqrt(share) * doubts, either], (note, *made.warnings)
    )


def _density_doubt(mgal: Array) -> Array:
    return np.asarray(DENSITY_DOUBT * (mgal - mgal.mean())[:, None])


def terrain_mgal(surface: GridSurface, sensor_height_m: float, density_kg_m3: float) -> Array:
    """What to add to a simple Bouguer anomaly at each of the surface's stations.

    Notes
    -----
    2πGρ (h − s + |s − r|) − P, with h the grid's height at the station, s the sensor's, r the
    rim's, and P the pull of the prisms between r and the grid. Beyond the grid, the ground is
    level with its rim.
    """
    steps, rim = surface.steps_m, surface.rim_m
    # On the grid's own surface: a peg's few centimetres above or below it are left to the slab.
    sensor = surface.ground_m + sensor_height_m
    sensors = np.c_[surface.column * steps[0], surface.row * steps[1], sensor]
    prisms = attraction_ugal(surface.heights_m, steps, sensors, rim) * density_kg_m3 / UGAL_PER_MGAL
    slab_m = surface.ground_m - sensor + np.abs(sensor - rim)
    return np.asarray(slab_mgal_per_m(density_kg_m3) * slab_m - prisms)


def _grid_warnings(surface: GridSurface) -> list[str]:
    """For a grid that is too small or too coarse."""
    from scipy.ndimage import map_coordinates

    heights, steps, column, row, ground, rim, *_ = surface
    warnings = []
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
            f"The elevation grid's cells of {in_figures(max(steps), 2)} m are coarse for slopes this steep,"
            " which leaves errors of several µGal or more."
        )
    return warnings


def _if_at_odds(elevation_m: Array, ground_m: Array) -> list[str]:
    """A warning if the stations' own heights tell another story. A common offset does no harm."""
    apart = (elevation_m - ground_m)[np.isfinite(elevation_m)]
    if len(apart) < 2 or (spread := float(np.std(apart))) < DISAGREEMENT_M:
        return []
    return [
        f"The elevation grid and the stations' heights disagree by {spread:.1f} m from station to"
        " station, so the terrain correction is poor. Check that both have the same coordinates"
        " and units, and that the grid is fine enough."
    ]


def _if_steep(setting: StationSetting) -> tuple[str, ...]:
    """The warning for steep ground whose shape the heights do not give."""
    known = setting.measured.useful
    points, first = np.unique(np.c_[setting.x_m, setting.y_m][known], axis=0, return_index=True)
    heights = setting.measured.elevation_m[known][first]
    if len(points) < 5 or np.ptp(heights) < MIN_RELIEF_M:
        return ()
    distance, near = cKDTree(points).query(points, k=range(2, min(10, len(points) + 1)))
    slope = (np.abs(heights[near] - heights[:, None]) / np.maximum(distance, 1)).max(axis=1)
    if (steep := float(np.quantile(slope, 1 - STEEP_SHARE))) < STEEP:
        return ()
    return (
        f"The ground is steep (slopes of {100 * steep:.0f} %). Its own shape can fake a void or hide"
        " one, unless the values are corrected for terrain. Give an elevation grid with --dem.",
    )
