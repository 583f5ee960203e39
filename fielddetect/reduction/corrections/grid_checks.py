"""What an elevation grid does not say of itself: its blanks, its unit, and that it is rounded.

Each is judged by the grid's shape and the stations' own heights, which may have another datum.
The likeliest reading is used, and the others are kept as doubts.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fielddetect.formats.grids.rotation import resampled
from fielddetect.geometry import cells
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, TurnedNodes
from fielddetect.model.messages import Message, in_figures
from fielddetect.model.units import MAX_ELEVATION_M, METRES_PER_FOOT
from fielddetect.reduction.corrections.heights import GRID_HEIGHT_SD_M, Others

BLANKS, MAYBE_BLANKS = "dem_blanks", "dem_maybe_blanks"
FEET, MAYBE_FEET, ROUNDED = "dem_in_feet", "dem_maybe_feet", "dem_rounded"
SMALL_UNIT = "dem_in_small_unit"

DUMMIES = (-32768, -32767, -9999, -999, 9999, 32767, 65535, -99, -1, 255, 0)
# A step to a dummy is this many times the steps beside it, and more than a kerb or rounding gives.
ABRUPT, LEAST_STEP_M = 4.0, 1.0
# No quay is higher than the first. No cliff falls by the second within one cell, all along it.
HIGHEST_QUAY_M, HIGHEST_WALL_M = 10.0, 50.0
CLIPPED_BORDER = 0.75  # water lies to one side of a site, and a clip all around it
AGREEMENT_M = 0.3  # of a good grid with a levelled peg
SURE_LOG_ODDS = 3.0  # twenty to one
# ln of the odds on feet beforehand: for positions in metres, in feet, and for a unit that is stated.
ODDS_UNSTATED, ODDS_MAP_IN_FEET, ODDS_STATED = -4.0, 1.5, 12.0
SMALL_UNITS = {0.1: "decimetres", 0.01: "centimetres", 0.001: "millimetres"}
ODDS_SMALL_UNIT = -6.0
# No ground that a crew can walk has this for its usual slope. Shorter steps would show only grass.
STEEPEST, SLOPE_OVER_M = 1.5, 5.0
INDEPENDENT_HEIGHTS = 12  # a grid's errors are shared between neighbouring stations
# How far two datums lie apart, as (share, SD in m): the same one, the geoid, a site's own.
DATUMS = ((0.5, 1.5), (0.15, 40.0), (0.35, 1000.0))
ROUNDING_SD = 12**-0.5  # in steps
SMOOTHING_CELLS, SMOOTHING_PASSES = 1.0, 4
ERROR_CELLS = 2.0  # the length over which the smoothed grid's errors are alike
REACH_CELLS = 60  # steps farther from the stations average out
MOST_PEGS, GROUNDS = 400, 8
_STATED_M = (
    (r"ft|feet|foot", METRES_PER_FOOT),
    (r"^(mm|millimet)", 0.001),
    (r"^(cm|centimet)", 0.01),
    (r"^(dm|decimet)", 0.1),
    (r"^(m$|met)", 1.0),
)


class Pegs(NamedTuple):
    """The stations on the grid."""

    row: Array  # fractional
    column: Array
    height_m: Array  # NaN where there is no good one

    def on(self, heights: Array) -> Array:
        at = [self.row, self.column]
        return np.asarray(ndimage.map_coordinates(heights, at, order=1, mode="nearest"))

    def nearest(self, nodes: Mask) -> Mask:
        at = [self.row, self.column]
        return np.asarray(ndimage.map_coordinates(nodes, at, order=0, mode="nearest"))


class CheckedGrid(NamedTuple):
    heights_m: Array  # without blanks
    blank: Mask
    rounding_sd_m: float
    others: Others
    warnings: tuple[str, ...]


def checked(dem: Grid, pegs: Pegs) -> CheckedGrid:
    """The likeliest ground in metres, and the others that the evidence allows."""
    made = _on_own_nodes(dem, dem.turned, pegs) if dem.turned else _checked(dem, pegs)
    if count := made.blank.sum():
        note = f"Blanks in the elevation grid took the nearest height: {count:,}."
        return made._replace(warnings=(*made.warnings, note))
    return made


def _on_own_nodes(dem: Grid, own: TurnedNodes, pegs: Pegs) -> CheckedGrid:
    """Resampling blurs a rotated grid's dummies and steps, so it comes after the checks."""
    x, y = (
        axis[0] + at * (axis[1] - axis[0]) for axis, at in ((dem.x, pegs.column), (dem.y, pegs.row))
    )
    row, column = own.indices(x, y)
    made = _checked(replace(dem, values=own.values), Pegs(row, column, pegs.height_m))

    def upright(heights: Array) -> Array:
        values = resampled(own._replace(values=heights), dem.x, dem.y)
        return _filled(values, np.isnan(values))

    blank = np.isnan(resampled(own._replace(values=np.where(made.blank, np.nan, 0)), dem.x, dem.y))
    return made._replace(
        heights_m=upright(made.heights_m),
        blank=blank,
        others=lambda: ((share, upright(ground)) for share, ground in made.others()),
    )


def _checked(dem: Grid, pegs: Pegs) -> CheckedGrid:
    blank, maybe, warnings = _blanks(dem, pegs)
    values = _filled(dem.values, blank)
    clear = pegs._replace(height_m=np.where(pegs.nearest(blank), np.nan, pegs.height_m))
    unit_m, other_unit, notes = _unit(dem, clear.on(values), clear)
    warnings += notes
    heights = values * unit_m if unit_m != 1 else values
    rounded: Others = lambda: iter(())  # noqa: E731
    is_rounded = unit_m > GRID_HEIGHT_SD_M and np.ptp(values) > 0 and not (values % 1).any()
    if is_rounded:
        heights, rounded = _unrounded(heights, unit_m, clear)
        steps = "whole metres" if unit_m == 1 else f"steps of {in_figures(unit_m, 2)} m"
        text = (
            f"The elevation grid is rounded to {steps}. Its steps were smoothed, and their doubt is"
            " allowed for, which can hide a small void. Give a finer grid if there is one."
        )
        warnings.append(Message(ROUNDED, text))

    def others() -> Iterator[tuple[float, Array]]:
        if other_unit:
            yield other_unit[0], heights * other_unit[1] / unit_m
        if maybe.any():  # each doubtful node the other way
            yield 1.0, heights + (_filled(dem.values, blank ^ maybe) - values) * unit_m

    sd_m = ROUNDING_SD * unit_m * is_rounded
    return CheckedGrid(heights, blank, sd_m, lambda: chain(others(), rounded()), tuple(warnings))


def _filled(values: Array, blank: Mask) -> Array:
    if not blank.any():
        return values
    nearest = ndimage.distance_transform_edt(blank, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])


def _blanks(dem: Grid, pegs: Pegs) -> tuple[Mask, Mask, list[str]]:
    """The blanks, declared or not, and the nodes that may have been judged wrongly."""
    values, warnings = dem.values, list[str]()
    blank = np.isnan(values)
    maybe = np.zeros_like(blank)
    for dummy in DUMMIES:
        if not (marked := values == dummy).any():
            continue
        wall = _wall(values, marked, ~marked & ~blank)
        by_pegs = _pegs_deny(values, marked, ~marked & ~blank, pegs)
        if wall is None and not by_pegs:
            continue
        low, usual = wall or (0.0, 0.0)
        border = np.r_[(marked | blank)[[0, -1]].ravel(), (marked | blank)[:, [0, -1]].ravel()]
        is_sure = by_pegs is not None or low > max(HIGHEST_WALL_M, *cells.steps_m(dem))
        likely = usual > HIGHEST_QUAY_M or border.mean() > CLIPPED_BORDER
        is_blank = by_pegs if by_pegs is not None else likely
        subject = f"The value {in_figures(dummy)} ({marked.sum():,} nodes of the elevation grid)"
        if not is_sure:
            maybe |= marked
            text = (
                f"{subject} lies behind a sheer step, so it may be a blank, or water. It is read as"
                f" {'a blank' if is_blank else 'a height'}, and the other case is allowed for. If it"
                " is a blank, declare it as the grid's no-data value."
            )
            warnings.append(Message(MAYBE_BLANKS, text))
        elif is_blank:
            text = f"{subject} is read as a blank, though the file does not say so."
            warnings.append(Message(BLANKS, text))
        if is_blank:
            blank |= marked
    return blank, maybe, warnings


def _wall(values: Array, marked: Mask, ground: Mask) -> tuple[float, float] | None:
    """The low and the usual step from the ground to the marked nodes, unless it slopes into them."""
    steps, beside = [], []
    for turn in range(4):
        height = np.rot90(values, turn)
        is_marked, is_ground = np.rot90(marked, turn), np.rot90(ground, turn)
        edge = is_marked[:-2] & is_ground[1:-1] & is_ground[2:]
        steps.append(np.abs(height[1:-1][edge] - height[:-2][edge]))
        beside.append(np.abs(height[2:][edge] - height[1:-1][edge]))
    step, usual = np.concatenate(steps), np.concatenate(beside)
    sheer = step > np.maximum(ABRUPT * usual, LEAST_STEP_M)
    # A clip may end on a beach at one side, so a quarter of the edge is enough.
    if not len(step) or sheer.mean() < 0.25:
        return None
    return float(np.quantile(step, 0.1)), float(np.median(step[sheer]))


def _pegs_deny(values: Array, marked: Mask, ground: Mask, pegs: Pegs) -> bool | None:
    """Whether pegs on the marked nodes are at another height, by the datum of the rest."""
    apart = pegs.height_m - ndimage.map_coordinates(values, pegs[:2], order=0, mode="nearest")
    on, off = (apart[pegs.nearest(nodes) & np.isfinite(apart)] for nodes in (marked, ground))
    if not len(on) or not len(off):
        return None
    misfit = abs(np.median(on) - np.median(off))
    return bool(misfit > max(LEAST_STEP_M + AGREEMENT_M, ABRUPT * np.std(off)))


def _unit(
    dem: Grid, ground: Array, pegs: Pegs
) -> tuple[float, tuple[float, float] | None, list[str]]:
    """Metres in a unit of height; and, if that is in doubt, an SD's share and the other unit."""
    stated, height_m = _stated_unit_m(dem), pegs.height_m
    if stated not in (None, 1.0, METRES_PER_FOOT):
        return stated or 1.0, None, []
    map_in_feet = not dem.geographic and abs(cells.unit_m(dem)[0] / METRES_PER_FOOT - 1) < 0.01
    odds = ODDS_MAP_IN_FEET if map_in_feet else ODDS_UNSTATED
    if stated:
        odds = -ODDS_STATED if stated == 1 else ODDS_STATED
    if (known := np.isfinite(height_m)).any():
        ground, height_m = ground[known], height_m[known]
        # A coarse grid's one slope may be ten times a terrace's or a crest's by chance.
        nodes = len(np.unique(np.c_[pegs.row, pegs.column][known].round(), axis=0))
        fits = {
            unit: _fit(ground, height_m, unit, nodes)
            for unit in (1.0, METRES_PER_FOOT, *SMALL_UNITS)
        }
        small = max(SMALL_UNITS, key=fits.__getitem__)
        lead = fits[small] - max(fits[1.0], fits[METRES_PER_FOOT])
        if not stated and ODDS_SMALL_UNIT + lead > SURE_LOG_ODDS:
            return small, None, [_read_as(SMALL_UNIT, SMALL_UNITS[small])]
        feet, metres = (_fit(ground, height_m, u, len(ground)) for u in (METRES_PER_FOOT, 1.0))
        odds += feet - metres
        if odds < 0:
            _refuse_pegs_in_feet(dem, ground, height_m)
    unit_m, other_m = (METRES_PER_FOOT, 1.0) if odds > 0 else (1.0, METRES_PER_FOOT)
    if not stated and not (known.sum() > 1 and np.std(ground * unit_m - height_m) < AGREEMENT_M):
        _refuse_impossible_ground(dem, float(np.median(ground)), unit_m)
    word = "feet" if odds > 0 else "metres"
    if abs(odds) < SURE_LOG_ODDS:
        text = (
            f"The elevation grid's heights may be feet or metres. They are taken as {word}, and the"
            " other case is allowed for. State the unit in the file, or level the stations."
        )
        return unit_m, ((1 + math.exp(abs(odds))) ** -0.5, other_m), [Message(MAYBE_FEET, text)]
    if unit_m == (stated or 1.0):
        return unit_m, None, []
    return unit_m, None, [_read_as(FEET, word)]


def _read_as(code: str, unit: str) -> Message:
    text = (
        f"The elevation grid's heights are read as {unit}, since only so do they fit the stations'."
    )
    return Message(code, text)


def _refuse_impossible_ground(dem: Grid, level: float, unit_m: float) -> None:
    """It shows a smaller unit, but not which."""
    east_m, north_m = cells.steps_m(dem)
    skip = math.ceil(SLOPE_OVER_M / min(east_m, north_m))
    some = dem.values[::skip, ::skip] * unit_m / skip
    slopes = np.hypot(np.diff(some, axis=1)[1:] / east_m, np.diff(some, axis=0)[:, 1:] / north_m)
    is_steep = 2 * (slopes > STEEPEST).sum() > np.isfinite(slopes).sum()
    if is_steep or abs(level) * unit_m > MAX_ELEVATION_M:
        problem = (
            f"no ground is as {'steep' if is_steep else 'high'} as this grid, so its heights may be"
            " centimetres. Export them in metres, or state their unit in the file."
        )
        raise InputError.at(dem.source, None, problem)


def _stated_unit_m(dem: Grid) -> float | None:
    unit = (dem.unit or "").strip().lower()
    if not unit and dem.crs:
        from pyproj import CRS

        upward = (axis for axis in CRS(dem.crs).axis_info if axis.direction == "up")
        unit = next((axis.unit_name.lower() for axis in upward), "")
    return next((metres for words, metres in _STATED_M if re.search(words, unit)), None)


def _fit(ground: Array, height_m: Array, unit_m: float, count: int) -> float:
    """ln likelihood of the grid's values at the pegs, as `count` of them, if a unit is so long.

    Notes
    -----
    g = (h + datum) / u + e. The error e has any size, in the grid's own unit, so that a rough grid
    over level ground favours neither unit. The datum has the prior `DATUMS`.
    """
    apart = ground - height_m / unit_m
    variance = np.var(apart) + (GRID_HEIGHT_SD_M / METRES_PER_FOOT) ** 2
    shape = -min(count - 1, INDEPENDENT_HEIGHTS) / 2 * math.log(variance)
    datum_m = np.median(apart) * unit_m
    level = [math.log(share * unit_m / sd) - (datum_m / sd) ** 2 / 2 for share, sd in DATUMS]
    # A site's own datum, such as 100 m at the base, says nothing of the unit, however far off.
    return float(shape + np.logaddexp.reduce([*level, math.log(DATUMS[-1][0] / DATUMS[-1][1])]))


def _refuse_pegs_in_feet(dem: Grid, ground: Array, height_m: Array) -> None:
    """Only the same datum proves it: a coarse grid, too, has less relief than the pegs."""
    apart = height_m * METRES_PER_FOOT - ground
    fits = np.std(apart) < min(AGREEMENT_M, np.std(height_m - ground) / 10)
    if fits and abs(np.median(apart)) < AGREEMENT_M and np.std(ground) > AGREEMENT_M:
        problem = (
            "the stations' heights fit this grid only if they are feet, but were read as metres."
            " Name their column elevation_ft."
        )
        raise InputError.at(dem.source, None, problem)


def _unrounded(heights: Array, step_m: float, pegs: Pegs) -> tuple[Array, Others]:
    """A smooth ground that rounds to the grid, drawn to the pegs; and others that do as well.

    Notes
    -----
    What smoothing leaves wrong is a Gaussian process with the SD of the rounding and a free mean.
    The pegs' misfits are kriged. Each other ground adds a random surface less its own kriging.
    """
    window = tuple(
        slice(max(int(at.min()) - REACH_CELLS, 0), int(at.max()) + REACH_CELLS) for at in pegs[:2]
    )
    steps = smooth = heights[window]
    for _ in range(SMOOTHING_PASSES):
        smooth = ndimage.gaussian_filter(smooth, SMOOTHING_CELLS, mode="nearest")
        smooth = smooth.clip(steps - step_m / 2, steps + step_m / 2)
    known = np.flatnonzero(np.isfinite(pegs.height_m))
    known = known[:: len(known) // MOST_PEGS + 1]
    row, column = (at[known] - part.start for at, part in zip(pegs[:2], window, strict=True))
    near = Pegs(row, column, pegs.height_m[known])

    def alike(one: Array, other: Array) -> Array:
        return np.exp(-(((one[:, None] - other) / ERROR_CELLS) ** 2) / 2)

    sd_m = ROUNDING_SD * step_m
    nugget = max(GRID_HEIGHT_SD_M / sd_m, 0.2) ** 2
    covariance = alike(row, row) * alike(column, column) + 100 + nugget * np.eye(len(row))
    down, across = (
        alike(np.arange(n * 1.0), at) for n, at in zip(steps.shape, near[:2], strict=True)
    )

    def kriged(misfit: Array) -> Array:
        return np.asarray((down * np.linalg.solve(covariance, misfit)) @ across.T)

    likeliest = heights.copy()
    likeliest[window] = smooth
    if len(known):
        misfit = near.height_m - near.on(smooth)
        # A peg that is off by more than rounding explains stands on something else.
        pull = kriged((misfit - np.median(misfit)).clip(-step_m / 2, step_m / 2))
        likeliest[window] += pull.clip(-step_m / 2, step_m / 2)

    def others() -> Iterator[tuple[float, Array]]:
        rng, width = np.random.default_rng(0), ERROR_CELLS / math.sqrt(2)
        for _ in range(GROUNDS):
            error = ndimage.gaussian_filter(rng.standard_normal(steps.shape), width, mode="wrap")
            error *= sd_m * 2 * math.sqrt(math.pi) * width
            ground = likeliest.copy()
            ground[window] += error - kriged(near.on(error))
            yield GROUNDS**-0.5, ground

    return likeliest, others
