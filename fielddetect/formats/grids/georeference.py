"""From what a file states to a Grid: south first, blanks as NaN, and degrees told from metres.

Where a format cannot hold a coordinate system, it stands in a sidecar: a .prj file, or GDAL's
.aux.xml.
"""

from __future__ import annotations

import html
import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fielddetect.formats import sidecars
from fielddetect.formats.grids.auxiliary import read_auxiliary
from fielddetect.formats.grids.raster import Raster, damaged, is_axis
from fielddetect.formats.grids.rotation import upright
from fielddetect.formats.source import Source, characters
from fielddetect.geometry import systems
from fielddetect.geometry.systems import WGS84
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, TurnedNodes
from fielddetect.model.messages import in_figures

if TYPE_CHECKING:
    from pyproj import CRS

_MAX_SYSTEM_CHARACTERS = 100_000
# PROJ opens the file that a definition names. A bare name is one of PROJ's own.
_NAMES_A_PATH = re.compile(
    r'(?i)(?:grids|init|file|model)\s*=\s*(?:"+[^"/\\]*|[^\s/\\]*)[/\\]'
    r'|(?:PARAMETERFILE\s*[\[(]\s*"(?:[^"]|"")*"|_GRIDS")\s*,\s*"(?:[^"/\\]|"")*[/\\]'
)
_CODE_OR_PROJ = re.compile(r"(?i)(?:EPSG|ESRI):\d+(?:\+\d+)?|\+proj=.*")

# Surfer's blank (1.70141e38, in any precision) and Geosoft's (-1e32) lie beyond this.
_BLANK_FROM = 1e30
_USUAL_DUMMIES = (-9999, -32767, -32768, -99999, -999999, 9999, 32767, 65535, 99999, 999999)
# Nobody grids a site in metres this finely, and many grid a region in degrees so.
_SURELY_DEGREES_STEP = 0.05
_MAYBE_DEGREES_STEP = 0.5


def crs_from_wkt(wkt: str) -> CRS | None:
    """The system that a file states, which may also be a code or a PROJ string."""
    import pyproj

    wkt = wkt.strip()
    # PROJ takes curled quotes for straight ones.
    if len(wkt) > _MAX_SYSTEM_CHARACTERS or _NAMES_A_PATH.search(re.sub("[“”]", '"', wkt)):
        return None
    try:
        return pyproj.CRS(wkt) if _CODE_OR_PROJ.fullmatch(wkt) else pyproj.CRS.from_wkt(wkt)
    except pyproj.exceptions.CRSError:
        return None


def crs_by_name(name: str) -> str | None:
    """The definition of the EPSG system with just this name. pyproj's own search takes near misses."""
    from pyproj import CRS
    from pyproj.database import query_crs_info

    known = query_crs_info(auth_name="EPSG")
    codes = (f"EPSG:{info.code}" for info in known if info.name.casefold() == name.casefold())
    return next((CRS(code).to_wkt() for code in codes), None)


def shortest_crs(system: CRS) -> str:
    """The system's code if it surely has one, or else its whole definition."""
    code = system.to_epsg(min_confidence=100)
    return f"EPSG:{code}" if code else system.to_wkt()


def same_crs(first: CRS, second: CRS) -> bool:
    return first.equals(second, ignore_axis_order=True) or shortest_crs(first) == shortest_crs(
        second
    )


def with_sidecars(source: Source, raster: Raster) -> Raster:
    """The raster with the coordinate system from beside its file, if it has none of its own."""
    if raster.wkt is not None:
        return raster
    if (auxiliary := read_auxiliary(source)) and auxiliary.system:
        name, wkt = auxiliary.name, auxiliary.system
    elif prj := sidecars.sidecar(source, sidecars.PRJ):
        name, wkt = prj.name, characters(prj.data)[0].lstrip("\ufeff")
    else:
        return raster
    if crs_from_wkt(wkt) is not None:
        return replace(raster, wkt=wkt, sidecars=tuple(dict.fromkeys((*raster.sidecars, name))))
    note = f"The coordinate system in {name} is not understood. Give it with --crs."
    return replace(raster, notes=(*raster.notes, note))


def projection_beside(source: Source) -> str | None:
    """The map projection in the .prj of a list of nodes."""
    prj = sidecars.sidecar(source, sidecars.PRJ)
    system = crs_from_wkt(characters(prj.data)[0].lstrip("\ufeff")) if prj else None
    return shortest_crs(system) if system is not None and system.is_projected else None


def write_prj(path: Path, crs: str) -> None:
    """In ESRI's dialect, unless that would change the system."""
    from pyproj.exceptions import CRSError

    system = systems.system(crs)
    wkt = system.to_wkt()
    for dialect in ("WKT1_GDAL", "WKT1_ESRI"):
        with suppress(CRSError):
            written = system.to_wkt(dialect)
            if (back := crs_from_wkt(written)) is not None and same_crs(back, system):
                wkt = written
    path.with_suffix(".prj").write_text(wkt, encoding="utf-8")


def write_auxiliary(path: Path, crs: str) -> None:
    wkt = html.escape(systems.system(crs).to_wkt(), quote=False)
    sidecars.paths_beside(path, [sidecars.AUXILIARY])[0].write_text(
        f"<PAMDataset>\n  <SRS>{wkt}</SRS>\n</PAMDataset>\n", encoding="utf-8"
    )


def to_grid(name: str, raster: Raster, crs: str | None) -> Grid:
    """`crs` is the option, which overrules the file and any guess."""
    notes = list(raster.notes)
    mark_blanks(name, raster.values, notes)
    raster, turned = upright(name, raster)
    values, x, y = raster.values, raster.x, raster.y
    if x[0] > x[-1]:
        values, x = values[:, ::-1], x[::-1]
    if y[0] > y[-1]:
        values, y = values[::-1], y[::-1]
    if not (is_axis(x) and is_axis(y)):
        raise damaged(name, "its origin or its cell size is impossible")
    values = np.ascontiguousarray(values)
    if turned and np.isnan(values).all():
        raise InputError.at(name, None, "too few nodes of the grid hold a value. Export it again.")

    could_be_degrees = _fit_degrees(x, y) and max(step(x), step(y)) <= _MAYBE_DEGREES_STEP
    crs, length_m = _system(raster, crs, could_be_degrees, notes)
    system = systems.system(crs) if crs else None
    if system is None:
        geographic = length_m is None and _in_degrees(raster.in_degrees, x, y, notes)
    elif (geographic := system.is_geographic) and not _fit_degrees(x, y):
        raise InputError.at(
            name,
            None,
            f"the coordinate system ({system.name}) counts in degrees, but the grid reaches "
            f"x = {in_figures(x[-1])}, y = {in_figures(y[-1])}. Give the right one with --crs.",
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
                f"The coordinates count in units of {in_figures(length_m)} m; they are converted ({unit})."
            )
    if turned:
        turned = TurnedNodes(turned.values, *(vector * scale for vector in turned[1:]))
    return Grid(
        values=values,
        x=x * scale,
        y=y * scale,
        crs=crs,
        geographic=geographic,
        unit=raster.unit or None,
        source=name,
        warnings=tuple(notes),
        sidecars=raster.sidecars,
        turned=turned,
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


def mark_blanks(name: str, values: Array, notes: list[str]) -> None:
    """Put NaN for what is too large, and for a usual dummy far beyond all other values."""
    if np.isnan(with_blanks(values)).all():
        raise InputError.at(name, None, "every node of the grid is blank. Export it again.")
    for extreme in (np.nanmin(values), np.nanmax(values)):
        if extreme not in _USUAL_DUMMIES:
            continue
        others = values[np.isfinite(values) & (values != extreme)]
        if others.size and np.abs(others - extreme).min() > np.ptp(others):
            dummies = values == extreme
            values[dummies] = np.nan
            notes.append(
                f"The value {in_figures(extreme)} ({dummies.sum():,} of the nodes) is read as a blank, "
                "though the file does not say so."
            )


def _system(
    raster: Raster, option: str | None, could_be_degrees: bool, notes: list[str]
) -> tuple[str | None, float | None]:
    """The system in use, and the length of the unit in which the file says that it counts."""
    stated = crs_from_wkt(raster.wkt) if raster.wkt else None
    length_m = raster.length_m
    if stated is not None and not (stated.is_geographic or stated.is_projected):
        # A local system places nothing on the Earth, but it has a unit.
        if stated.is_engineering and stated.axis_info:
            length_m = length_m or stated.axis_info[0].unit_conversion_factor
        stated = None
    if option is None:
        return (None if stated is None else shortest_crs(stated)), length_m
    given = systems.system(option)
    # As with a table of longitudes, a projection is then the one to work in, not the file's own.
    says_degrees = raster.in_degrees if stated is None else stated.is_geographic
    if says_degrees and could_be_degrees and given.is_projected:
        notes.append(f"The file says that it is in degrees, so it is not read as {given.name}.")
        return (None if stated is None else shortest_crs(stated)), length_m
    if stated is not None and not same_crs(stated, given):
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
            f"No coordinate system is stated. Cells of {in_figures(cell, 2)} are too small for metres, "
            "so x and y are read as longitude and latitude. If that is wrong, give --crs."
        )
        return True
    notes.append(
        "No coordinate system is stated. The coordinates are read as metres, but could be "
        f"degrees. If so, give --crs {WGS84}."
    )
    return False
