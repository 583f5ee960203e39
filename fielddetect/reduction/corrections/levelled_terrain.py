"""The terrain correction from levelled heights alone, and the doubt of the ground that they miss."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.forward import rings
from fielddetect.geometry import layout
from fielddetect.geometry.patterns import Local, packed, principal
from fielddetect.geometry.trend import detrended, plane_matrix
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.reduction.corrections.bouguer import slab_mgal_per_m
from fielddetect.reduction.corrections.height_faults import STEPPED
from fielddetect.reduction.corrections.relief import Grounds, Relief, fitted_relief, local_slopes
from fielddetect.reduction.corrections.setting import StationSetting

MIN_HEIGHTS = 9
# Stations further apart than this miss the slopes that pull on them.
MAX_SPACING_M = 100.0
# Ground within this of an even slope, or whose correction is within this of a plane, is left alone.
FLAT_M = 0.4
NEGLIGIBLE_UGAL = 5.0
GOOD_HEIGHT_SD_M = 0.05
# Ground keeps its slope for about the width of a bank's side.
LENGTH_M, LENGTH_IN_SPACINGS = 15.0, 5.0
REACH_IN_LENGTHS = 8.0
# Earth stands no steeper. A point that needs more is a wall's top, a benchmark or a blunder.
STEEPEST = 1.0
GROUNDS = 48
LEAST_DOUBT_UGAL = 2.0  # the root sum of squares of a pattern: under one reading's noise
# A large site is worked in tiles, each with the points nearest to it and a few from further off.
TILE, NEAR_POINTS, FAR_POINTS = 500, 750, 150
PATTERNS_A_TILE, MAX_PATTERNS = 32, 160


class LevelledTerrain(NamedTuple):
    mgal: Array  # (n,), added to a simple Bouguer anomaly
    doubts_mgal: Array  # (n, k)
    spot_heights: int  # how many points with no reading were used


class Tile(NamedTuple):
    """Some stations, and the ground fitted around them."""

    rows: Indices
    relief: Relief
    places: Array  # (stations, 2), along and across its grain
    spacing_m: float

    def corrections_ugal(self, setting: StationSetting, others: int) -> Array:
        """Stations × grounds: the likeliest, then so many others."""
        reach = REACH_IN_LENGTHS * _length_m(self.spacing_m)
        grounds = Grounds(self.relief, self.places, self.spacing_m, reach, others)
        around, parts = rings.rings(self.spacing_m / 6, reach), []
        for some in np.array_split(self.places, len(self.places) // 20 + 1):
            along, across = some.T[..., None]
            # Each stands on the fitted ground: its own centimetres above that are left to the slab.
            rise = grounds.at(along + around.east_m, across + around.north_m)
            rise -= grounds.at(along, across)
            parts.append(rings.correction_ugal(around, rise, setting.sensor_height_m))
        return np.asarray(np.vstack(parts) * setting.options.ground_kg_m3)


def levelled_terrain(setting: StationSetting) -> LevelledTerrain | None:
    """None where the ground is even, or the heights cannot show its shape."""
    heights, known = setting.heights, setting.heights.useful & setting.measured.useful
    if setting.options.level_floor or known.sum() < MIN_HEIGHTS:
        return None
    known &= heights.sd_m <= max(GOOD_HEIGHT_SD_M, 2 * np.median(heights.sd_m[known]))
    # Repeats of a place would pass for neighbours that bear out its height.
    place = layout.same_place_groups(setting.x_m, setting.y_m)
    by_place = np.lexsort((heights.elevation_m, ~known, place))
    first = by_place[np.unique(place[by_place], return_index=True)[1]]
    points, known = np.c_[setting.x_m, setting.y_m, heights.elevation_m][first], known[first]
    if known.sum() < MIN_HEIGHTS:
        return None
    spacing = layout.spacing_m(*points[:, :2].T)
    reach = REACH_IN_LENGTHS * _length_m(spacing)
    spots = _spot_heights(setting, points[known], spacing, reach)
    count, points = len(points), np.vstack([points, spots])
    known = np.r_[known, np.ones(len(spots), dtype=bool)]
    if (
        spacing > MAX_SPACING_M
        or _is_even(points[known])
        or _is_gentle(points[known], spacing, setting)
    ):
        return None

    # In the site's own frame and order, the random grounds are the same however it is laid or listed.
    frame = layout.own_frame(*points[known].T)
    plan = layout.Frame(frame.east_m, frame.north_m, frame.angle).to_local(*points[:, :2].T)
    points = np.c_[*plan, points[:, 2] - np.median(points[known, 2])].round(4)
    order = np.lexsort(points.T)[np.random.default_rng(0).permutation(len(points))]
    points, known, is_station = points[order], known[order], order < count

    ugal, tiles = np.zeros(len(points)), []
    for rows in _tiles(points, np.flatnonzero(is_station)):
        used = _points_for(points, known, rows, reach)
        inside = np.isin(used, rows)
        relief = fitted_relief(points[used], known[used], inside, spacing, _length_m(spacing))
        tiles.append(Tile(rows, relief, relief.places[inside], spacing))
        ugal[rows] = tiles[-1].corrections_ugal(setting, 0)[:, 0]
    uneven = np.sort(detrended(plane_matrix(*points[is_station, :2].T), ugal[is_station]))
    if uneven[-2] - uneven[1] < NEGLIGIBLE_UGAL:
        return None
    rows = np.argsort(order)[place]
    doubts = _doubts_ugal(tiles, points[:, :2], setting)[rows]
    return LevelledTerrain(ugal[rows] / UGAL_PER_MGAL, doubts / UGAL_PER_MGAL, len(spots))


def _doubts_ugal(tiles: list[Tile], plan: Array, setting: StationSetting) -> Array:
    """Points × patterns, in which other grounds change the correction."""
    doubts: list[Local] = []
    for tile in tiles:
        ugal = tile.corrections_ugal(setting, GROUNDS)
        others = (ugal[:, 1:] - ugal[:, :1]) / np.sqrt(GROUNDS)
        if len(tiles) == 1:  # a level that all share is no error of an anomaly
            others -= others.mean(axis=0)
        own = principal(others)[:, :PATTERNS_A_TILE]
        doubts += [(tile.rows, one) for one in own.T if np.linalg.norm(one) > LEAST_DOUBT_UGAL]
    return packed(doubts, plan, MAX_PATTERNS)


def _length_m(spacing_m: float) -> float:
    return max(LENGTH_M, LENGTH_IN_SPACINGS * spacing_m)


def _spot_heights(setting: StationSetting, stations: Array, spacing: float, reach: float) -> Array:
    """Rows of east, north and height, of the points with no reading that can be ground nearby."""
    # After a step in the levelling, no reading tells on which side of it such a point lies.
    again = setting.heights.level_again
    if setting.spot_heights is None or (again is not None and (again == STEPPED).any()):
        return np.empty((0, 3))
    spots = np.unique(np.column_stack(setting.spot_heights), axis=0)
    spots = spots[np.isfinite(spots).all(axis=1)]
    distance, near = cKDTree(stations[:, :2]).query(spots[:, :2])
    possible = np.abs(spots[:, 2] - stations[near, 2]) < STEEPEST * distance
    if _is_even(stations):  # where nothing leads down to it, 0 stands for a peg not yet levelled
        possible &= spots[:, 2] != 0
    return np.asarray(
        spots[possible & (distance > layout.SAME_PLACE * spacing) & (distance < reach)]
    )


def _is_even(points: Array) -> bool:
    """Whether the heights lie on a plane, but for one or two."""
    design = plane_matrix(*(points[:, :2] - points[:, :2].mean(axis=0)).T)
    usual = np.argsort(np.abs(detrended(design, points[:, 2])))[:-2]
    return bool(np.ptp(detrended(design, points[:, 2], usual)[usual]) < FLAT_M)


def _is_gentle(points: Array, spacing_m: float, setting: StationSetting) -> bool:
    """Whether the correction is sure to be negligible, which spares fitting the ground.

    Waves of steepest slope t and height h from trough to crest make it vary by under
    2πGρ t (2s + h), with s the sensor's height. The slope may run on beyond the last station.
    """
    plan = points[:, :2] - points[:, :2].mean(axis=0)
    steepest = np.hypot(*local_slopes(plan, points[:, 2], spacing_m).T).max()
    relief_m = max(
        np.ptp(detrended(plane_matrix(*plan.T), points[:, 2])), steepest * _length_m(spacing_m)
    )
    slab_ugal_per_m = slab_mgal_per_m(setting.options.ground_kg_m3) * UGAL_PER_MGAL
    return bool(
        slab_ugal_per_m * steepest * (2 * setting.sensor_height_m + relief_m) < NEGLIGIBLE_UGAL
    )


def _tiles(points: Array, rows: Indices) -> list[Indices]:
    """Halved along the longer side until they are small enough. Rows stay in order."""
    if len(rows) <= TILE:
        return [np.sort(rows)]
    rows = rows[np.argsort(points[rows, np.ptp(points[rows, :2], axis=0).argmax()], kind="stable")]
    return [tile for half in np.array_split(rows, 2) for tile in _tiles(points, half)]


def _points_for(points: Array, known: Mask, tile: Indices, reach: float) -> Indices:
    """The tile, the known points nearest to it, and a few more within reach."""
    plan, rows = points[:, :2], np.flatnonzero(known)
    distance = np.hypot(*(plan - plan.clip(plan[tile].min(axis=0), plan[tile].max(axis=0))).T)
    rows = rows[np.argsort(distance[rows], kind="stable")]
    rows = rows[: max(MIN_HEIGHTS, int((distance[rows] < reach).sum()))]
    return np.unique(np.r_[tile, rows[:NEAR_POINTS], np.sort(rows[NEAR_POINTS:])[:FAR_POINTS]])
