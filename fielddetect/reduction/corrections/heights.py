"""The heights that the corrections use: as measured, from an elevation grid, or filled in."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.geometry import cells, projection
from fielddetect.model.arrays import Array, Mask, Words
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid
from fielddetect.model.messages import in_figures
from fielddetect.model.places import FLOOR_SD_M, UNKNOWN_HEIGHT_SD_M

# About the best that a laser scan or a drone gives.
GRID_HEIGHT_SD_M = 0.05
COARSE_HEIGHT_SD_M = 0.02
# Heights this poor, which vary no more than their own error, would only add noise.
USELESS_HEIGHT_SD_M = 0.25
# No surveyed ground lies this far from all the rest of a site, and at exactly zero.
FAR_FROM_ZERO_M = 5.0
NO_HEIGHT = "no height"

# Other grounds, each with the share of its difference that makes one SD. Made one at a time.
Others = Callable[[], Iterator[tuple[float, Array]]]


class Heights(NamedTuple):
    """Each station's elevation, and how far off it may be."""

    elevation_m: Array
    sd_m: Array
    warnings: tuple[str, ...] = ()
    level_again: Words | None = None  # why a peg should be levelled, in a few words, or ""
    guessed: Mask | None = None  # the pegs whose height was filled in
    mended: Mask | None = None  # those whose written height was false
    offsets_m: Array | None = None  # pegs × k: levels that are left free, each one SD in size

    @property
    def useful(self) -> Mask:
        return np.asarray(np.isfinite(self.elevation_m) & (self.sd_m < USELESS_HEIGHT_SD_M))


class GridSurface(NamedTuple):
    """An elevation grid without blanks, and where the stations stand on it."""

    heights_m: Array  # rows × columns
    steps_m: tuple[float, float]  # east and north
    column: Array  # fractional, of each station
    row: Array
    ground_m: Array  # the grid's height at each station
    rim_m: float  # the median height of its border
    warnings: tuple[str, ...]
    sd_m: float = GRID_HEIGHT_SD_M  # of `ground_m`
    others: Others = lambda: iter(())  # the grounds that the grid may also mean

    def of(self, heights_m: Array) -> GridSurface:
        """The same stations on another ground."""
        from scipy.ndimage import map_coordinates

        ground = map_coordinates(heights_m, [self.row, self.column], order=1, mode="nearest")
        rim = np.median(np.r_[heights_m[[0, -1]].ravel(), heights_m[:, [0, -1]].ravel()])
        return self._replace(heights_m=heights_m, ground_m=ground, rim_m=float(rim))


def grid_surface(
    dem: Grid, x_m: Array, y_m: Array, crs: str | None, measured: Heights
) -> GridSurface:
    """Stations off the grid, or on its blanks, are refused."""
    from fielddetect.reduction.corrections.grid_checks import Pegs, checked

    column, row = _indices(dem, x_m, y_m, crs)
    pegs = Pegs(row, column, np.where(measured.useful, measured.elevation_m, np.nan))
    made = checked(dem, pegs)
    if count := pegs.nearest(made.blank).sum():
        problem = (
            f"{count} of {len(row)} stations lie on blanks of the elevation grid. {made.warnings[0]}"
            " Give a grid that covers them, or drop --dem."
        )
        raise InputError.at(dem.source, None, problem)
    warnings, sd_m = (*dem.warnings, *made.warnings), max(GRID_HEIGHT_SD_M, made.rounding_sd_m)
    unplaced = GridSurface(
        made.heights_m, cells.steps_m(dem), column, row, row, 0.0, warnings, sd_m, made.others
    )
    return unplaced.of(made.heights_m)


def usable_heights(x_m: Array, y_m: Array, given: Heights) -> Heights:
    """Fill in what is missing, and say how far the whole can be trusted."""
    elevation_m, sd_m = given.elevation_m, given.sd_m
    known = np.isfinite(elevation_m)
    if not known.any():
        return _level(
            len(x_m), 0.0, "NO HEIGHTS are given" + ", but for zeros" * (given.mended is not None)
        )
    usual = float(np.median(sd_m[known]))
    if usual > USELESS_HEIGHT_SD_M and np.std(elevation_m[known]) < 1.5 * usual:
        cause = f"HEIGHTS ARE TOO COARSE to use (good to about {in_figures(usual, 1)} m)"
        return _level(len(x_m), float(np.median(elevation_m[known])), cause)
    heights, sds, warnings = elevation_m.copy(), sd_m.copy(), []
    if usual > COARSE_HEIGHT_SD_M:
        warnings.append(
            f"HEIGHTS ARE COARSE: good to about {100 * usual:.0f} cm, and each centimetre is 2 µGal."
            " A height error can hide a void or fake one. Level the stations to 1 cm."
        )
    if (missing := ~known).any():
        points = np.c_[x_m, y_m]
        _, near = cKDTree(points[known]).query(
            points[missing], k=[*range(1, min(4, known.sum()) + 1)]
        )
        around = elevation_m[known][near]
        heights[missing] = around.mean(axis=1)
        sds[missing] = np.hypot(UNKNOWN_HEIGHT_SD_M, np.ptp(around, axis=1))
        warnings.append(
            f"HEIGHTS ARE MISSING at {missing.sum()} of {len(known)} stations. Those take their"
            " neighbours' height and count for little: each centimetre is 2 µGal."
        )
    again = first_reasons(len(x_m), given.level_again, reasons(missing, NO_HEIGHT))
    return given._replace(
        elevation_m=heights,
        sd_m=sds,
        warnings=(*given.warnings, *warnings),
        level_again=again,
        guessed=missing,
    )


def level_floor(given: Heights) -> Heights:
    """One height for all, as the crew says."""
    known, count = given.elevation_m[np.isfinite(given.elevation_m)], len(given.elevation_m)
    spread = float(np.ptp(known)) if len(known) else 0.0
    note = f"Not used, as --level-floor is given: the heights, which differ by {spread:.2f} m."
    height = float(np.median(known)) if len(known) else 0.0
    notes = (note,) if spread > FLOOR_SD_M else ()
    floor = Heights(np.full(count, height), np.full(count, FLOOR_SD_M), notes)
    return floor._replace(mended=np.isfinite(given.elevation_m)) if notes else floor


def stray_zeros(elevation_m: Array) -> Mask:
    """Zeros that stand for a blank, as far as heights alone can tell."""
    others = elevation_m[np.isfinite(elevation_m) & (elevation_m != 0)]
    is_far = len(others) > 1 and np.abs(others).min() > max(FAR_FROM_ZERO_M, np.ptp(others))
    return np.asarray((elevation_m == 0) & is_far)


def reasons(pegs: Mask, why: str) -> Words:
    """A `level_again` that gives one reason for the pegs marked."""
    return np.where(pegs, why, "").astype(object)


def first_reasons(count: int, *lists: Words | None) -> Words:
    """Several `level_again` as one: each peg keeps the first reason that it is given."""
    merged = np.full(count, "", dtype=object)
    for listed in lists:
        if listed is not None:
            merged = np.where(merged == "", listed, merged)
    return merged


def _level(count: int, height: float, cause: str) -> Heights:
    warning = (
        f"{cause}, so the ground is taken as level. Each centimetre is 2 µGal: a hump of 20 cm"
        " looks like a void. Level the stations, and give their heights with --heights or --stations."
    )
    heights, sds = np.full(count, height), np.full(count, UNKNOWN_HEIGHT_SD_M)
    return Heights(heights, sds, (warning,), guessed=np.ones(count, dtype=bool))


def _indices(dem: Grid, x_m: Array, y_m: Array, crs: str | None) -> tuple[Array, Array]:
    """Fractional column and row of each station."""
    if crs is not None and (dem.crs is not None or dem.geographic):
        x, y = projection.converted(x_m, y_m, crs, dem.crs or projection.WGS84)
        x = dem.x[0] - 1 + (x - dem.x[0] + 1) % 360 if dem.geographic else x
    elif dem.geographic:
        problem = "the elevation grid is in degrees. Name the stations' map projection with --crs."
        raise InputError.at(dem.source, None, problem)
    else:  # whichever has no system is taken to share the other's
        x, y = projection.to_own(x_m, y_m, crs)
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
