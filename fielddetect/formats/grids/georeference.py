"""From what a file states to a Grid: south first, blanks as NaN, and degrees told from metres."""

from __future__ import annotations

import math

import numpy as np

from fielddetect.formats.grids import systems
from fielddetect.formats.grids.raster import Raster, damaged, is_axis
from fielddetect.geometry.projection import WGS84
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid

# Surfer's blank (1.70141e38, in any precision) and Geosoft's (-1e32) lie beyond this.
_BLANK_FROM = 1e30
_USUAL_DUMMIES = (-9999, -32767, -32768, -99999, -999999)
# Nobody grids a site in metres this finely, and many grid a region in degrees so.
_SURELY_DEGREES_STEP = 0.05
_MAYBE_DEGREES_STEP = 0.5


def to_grid(name: str, raster: Raster, crs: str | None) -> Grid:
    """`crs` is the option, which overrules the file and any guess."""
    notes = list(raster.notes)
    values, x, y = raster.values, raster.x, raster.y
    if x[0] > x[-1]:
        values, x = values[:, ::-1], x[::-1]
    if y[0] > y[-1]:
        values, y = values[::-1], y[::-1]
    if not (is_axis(x) and is_axis(y)):
        raise damaged(name, "its origin or its cell size is impossible")
    values = np.ascontiguousarray(values)
    _blank(name, values, notes)

    could_be_degrees = _fit_degrees(x, y) and max(step(x), step(y)) <= _MAYBE_DEGREES_STEP
    crs, length_m = _system(raster, crs, could_be_degrees, notes)
    system = systems.parse(crs) if crs else None
    if system is None:
        geographic = length_m is None and _in_degrees(raster.in_degrees, x, y, notes)
    elif (geographic := system.is_geographic) and not _fit_degrees(x, y):
        raise InputError.at(
            name,
            None,
            f"the coordinate system ({system.name}) counts in degrees, but the grid reaches "
            f"x = {x[-1]:g}, y = {y[-1]:g}. Give the right one with --crs.",
        )
    elif raster.in_degrees and not geographic and _fit_degrees(x, y):
        notes.append(f"The axes are named as degrees, but are read as {system.name}.")
    scale = 1.0
    if length_m and not geographic:
        target_m = system.axis_info[0].unit_conversion_factor if system else 1.0
        # The two kinds of foot differ by less, and files call both "ft".
        if not math.isclose(length_m, target_m, rel_tol=1e-5):
            scale = length_m / target_m
            unit = system.axis_info[0].unit_name if system else "metre"
            notes.append(
                f"The coordinates count in units of {length_m:g} m; they are converted ({unit})."
            )
    return Grid(
        values=values,
        x=x * scale,
        y=y * scale,
        crs=crs,
        geographic=geographic,
        unit=raster.unit or None,
        source=name,
        warnings=tuple(notes),
    )


def crs_to_write(grid: Grid) -> str | None:
    """Degrees that would pass for metres need a system to say so, and WGS 84 is the usual one."""
    if grid.crs is None and grid.geographic and not _in_degrees(False, grid.x, grid.y, []):
        return WGS84
    return grid.crs


def step(axis: Array) -> float:
    return float(axis[-1] - axis[0]) / max(1, len(axis) - 1)


def with_blanks(values: Array) -> Array:
    """The same array, with NaN in place of whatever is too large to be a measurement."""
    values[~((values > -_BLANK_FROM) & (values < _BLANK_FROM))] = np.nan
    return values


def _blank(name: str, values: Array, notes: list[str]) -> None:
    if np.isnan(with_blanks(values)).all():
        raise InputError.at(name, None, "every node of the grid is blank. Export it again.")
    lowest = np.nanmin(values)
    if lowest not in _USUAL_DUMMIES:
        return
    others = values[values > lowest]
    if others.size and others.min() - lowest > np.ptp(others):
        dummies = values == lowest
        values[dummies] = np.nan
        notes.append(
            f"The value {lowest:g} ({dummies.sum():,} of the nodes) is read as a blank, "
            "though the file does not say so."
        )


def _system(
    raster: Raster, option: str | None, could_be_degrees: bool, notes: list[str]
) -> tuple[str | None, float | None]:
    """The system in use, and the length of the unit in which the file says that it counts."""
    stated = systems.from_wkt(raster.wkt) if raster.wkt else None
    length_m = raster.length_m
    if stated is not None and not systems.is_map(stated):
        # A local system places nothing on the Earth, but it has a unit.
        if stated.is_engineering and stated.axis_info:
            length_m = length_m or stated.axis_info[0].unit_conversion_factor
        stated = None
    if option is None:
        return (None if stated is None else systems.shortest(stated)), length_m
    given = systems.parse(option)
    # As with a table of longitudes, a projection is then the one to work in, not the file's own.
    says_degrees = raster.in_degrees if stated is None else stated.is_geographic
    if says_degrees and could_be_degrees and given.is_projected:
        notes.append(f"The file says that it is in degrees, so it is not read as {given.name}.")
        return (None if stated is None else systems.shortest(stated)), length_m
    if stated is not None and not systems.same(stated, given):
        notes.append(f"As --crs says, the grid is read in {given.name}, not {stated.name}.")
    return option.strip(), length_m


def _fit_degrees(x: Array, y: Array) -> bool:
    # A grid of the whole Earth may overhang by a cell.
    return bool(np.abs(x).max() <= 360 + step(x) and np.abs(y).max() <= 90 + min(step(y), 1))


def _in_degrees(named_so: bool, x: Array, y: Array, notes: list[str]) -> bool:
    if not _fit_degrees(x, y):
        if named_so:
            notes.append(
                "The axes are named as degrees, but are too large; they are read as metres."
            )
        return False
    if named_so:
        return True
    cell = max(step(x), step(y))
    # A local grid lies around its origin, while 0° N 0° E is open sea.
    if cell > _MAYBE_DEGREES_STEP or all(axis[0] <= 2 * cell and axis[-1] >= 0 for axis in (x, y)):
        return False
    if cell < _SURELY_DEGREES_STEP:
        notes.append(
            f"No coordinate system is stated. Cells of {cell:.2g} are too small for metres, so x and "
            "y are read as longitude and latitude. If that is wrong, give --crs."
        )
        return True
    notes.append(
        "No coordinate system is stated. The coordinates are read as metres, but could be "
        f"degrees. If so, give --crs {WGS84}."
    )
    return False
