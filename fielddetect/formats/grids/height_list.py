"""An elevation grid as a list of x, y and z, in any order of rows."""

from __future__ import annotations

import numpy as np

from fielddetect.formats.columns.names import Role, meaning
from fielddetect.formats.columns.plausible import may_be_degrees
from fielddetect.formats.columns.units import Quantity, Unit
from fielddetect.formats.grids import georeference
from fielddetect.formats.grids.raster import Raster, check_shape
from fielddetect.formats.source import Source
from fielddetect.formats.tables.table import Table, read_table
from fielddetect.geometry import cells, gridding
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid

_ROLES = ((Role.X, Role.LONGITUDE), (Role.Y, Role.LATITUDE), (Role.ELEVATION, Role.VALUE))
_FEWEST_POINTS = 9
_MOST_PEGS = 1000  # a longer list of named points is a survey of the ground
_THINNEST = 0.01  # the points' width over their length, below which they are a line
_WANTED = "--dem takes a grid file, such as GeoTIFF, ESRI ASCII, Surfer or netCDF, or a list of x, y and z"


def read_height_list(source: Source) -> Grid:
    """Points on a lattice are its nodes. Others are gridded by minimum curvature."""
    name = source.name
    try:
        table = read_table(source)
    except InputError as error:
        raise InputError(f"{error} {_WANTED}.") from None
    if len(table.rows) <= _MOST_PEGS and Role.NAME in (meaning(n).role for n in table.names):
        problem = f"this is a list of pegs, for --stations or --heights. {_WANTED}."
        raise InputError.at(name, None, problem)
    chosen = _columns(table)
    columns = [table.numbers(column) for column in chosen]
    points = georeference.with_blanks(np.column_stack([column.values for column in columns]))
    x, y, z = points[np.isfinite(points[:, :2]).all(axis=1)].T.copy()
    notes = [*table.notes, *(note for column in columns for note in column.notes)]
    georeference.mark_blanks(name, z, notes)
    known = np.isfinite(z)
    sides = np.linalg.svd(np.c_[x - x.mean(), y - y.mean()][known], compute_uv=False)
    if known.sum() < _FEWEST_POINTS or sides[1] <= _THINNEST * sides[0]:
        problem = "its points are too few, or on one line. Give them with --heights, not --dem."
        raise InputError.at(name, None, problem)
    across, _, height = (meaning(table.names[column]) for column in chosen)
    in_degrees = across.role is Role.LONGITUDE
    if (lattice := gridding.as_lattice(x, y, z)) is None:
        is_angle = in_degrees or may_be_degrees(x, y)
        east, north = cells.metres_per_degree(float(y.mean())) if is_angle else (1.0, 1.0)
        try:
            made = gridding.gridded(x[known] * east, y[known] * north, z[known], taut=True)
        except InputError:
            raise InputError.at(name, None, "its points lie too far apart. Crop it.") from None
        lattice = made.values, made.x / east, made.y / north
        notes.append(f"The {known.sum():,} heights of --dem lie on no lattice, and were gridded.")
    check_shape(name, *lattice[0].shape)
    raster = Raster(
        values=lattice[0],
        x=lattice[1],
        y=lattice[2],
        in_degrees=in_degrees,
        length_m=unit.size if (unit := _length(across.unit)) else None,
        unit=unit.symbol if (unit := _length(height.unit)) else None,
        notes=tuple(notes),
    )
    return georeference.to_grid(name, georeference.with_sidecars(source, raster), None)


def _length(unit: Unit | None) -> Unit | None:
    return unit if unit and unit.quantity is Quantity.LENGTH else None


def _columns(table: Table) -> list[int]:
    """By their names. Three columns that have no known names are x, y and z."""
    roles = {i: meaning(table.names[i]).role for i in range(table.width) if table.is_numeric(i)}
    x, y, z = ([i for i, role in roles.items() if role in wanted] for wanted in _ROLES)
    if len(x) == len(y) == 1:
        z = z or [i for i, role in roles.items() if role is None]
        if len(z) == 1:
            return [*x, *y, *z]
    elif len(roles) == 3 and not x and not y:
        return list(roles)
    problem = f"{_WANTED}. Keep just those three columns, or name them x, y and z in a header."
    raise InputError.at(table.source, None, problem)
