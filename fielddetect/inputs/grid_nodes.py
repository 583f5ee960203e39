"""A grid as a survey. It gives no more stations than it really knows of."""

from __future__ import annotations

import math

import numpy as np

from fielddetect.detection.stations import MIN_KEPT
from fielddetect.formats.columns.plausible import is_absolute
from fielddetect.formats.columns.units import NANOTESLA, Quantity, unit_named
from fielddetect.geometry import projection
from fielddetect.geometry.oversampling import independent_nodes
from fielddetect.model.errors import InputError
from fielddetect.model.frames import notes_on
from fielddetect.model.grid import Grid
from fielddetect.model.options import Options
from fielddetect.model.survey import Survey
from fielddetect.model.units import (
    MGAL_PER_UNIT,
    UGAL_PER_MGAL,
)

_MAX_NODES_EXAMINED = 1_100_000
_MAX_NODES_AS_STATIONS = 12_000


def grid_survey(grid: Grid, options: Options, like: Grid | None) -> Survey:
    """A grid's nodes as stations, without those that were only interpolated between the rest."""
    scale, warnings = _mgal_per_unit(grid, options)
    # A rotated grid gives its own nodes, since resampled ones would share their noise.
    nodes = grid.turned or grid
    skip = math.ceil(math.sqrt(nodes.values.size / _MAX_NODES_EXAMINED))
    mgal = nodes.values[::skip, ::skip] * scale
    row, column = np.nonzero(np.isfinite(mgal))
    if not len(row):
        raise InputError.at(grid.source, None, "every node of the grid is blank.")
    guide = mgal
    if like and np.array_equal(like.x, grid.x) and np.array_equal(like.y, grid.y):
        other = (like.turned or like).values[::skip, ::skip] * _mgal_per_unit(like, options)[0]
        guide = other if other.shape == mgal.shape else mgal
    kept = independent_nodes(
        column.astype(float), row.astype(float), guide[row, column] * UGAL_PER_MGAL
    )
    if kept is not None and kept.sum() >= MIN_KEPT:
        row, column = row[kept], column[kept]
    if (more := math.ceil(math.sqrt(len(row) / _MAX_NODES_AS_STATIONS))) > 1 or skip > 1:
        spread = [np.unique(index, return_inverse=True)[1] % more == 0 for index in (row, column)]
        row, column = row[spread[0] & spread[1]], column[spread[0] & spread[1]]
        warnings.append(
            f"The grid is large, so only {len(row):,} of its nodes are used, and small bodies may be"
            " missed. Cut it into parts to use them all."
        )
    if grid.turned:
        x, y = grid.turned.places(skip * row, skip * column)
    else:
        x, y = grid.x[::skip][column], grid.y[::skip][row]
    x = (x + 180) % 360 - 180 if grid.geographic else x
    x, y, crs = projection.to_metres(x, y, grid.crs, geographic=grid.geographic)
    return Survey(
        x_m=x,
        y_m=y,
        anomaly_mgal=mgal[row, column],
        source=grid.source,
        crs=crs,
        observed=options.observed or is_absolute(mgal[row, column]),
        interpolated=kept is not None,
        warnings=(*grid.warnings, *warnings, *notes_on(crs)),
    )


def _mgal_per_unit(grid: Grid, options: Options) -> tuple[float, list[str]]:
    if options.units:
        return MGAL_PER_UNIT[options.units], []
    stated = (grid.unit or "").casefold()
    # As a column's name, "gamma" is normal gravity.
    unit = NANOTESLA if stated == "gamma" else unit_named(stated)
    if unit is None:
        note = "The grid's values are taken as gravity in mGal. If they are not, give --units."
        return 1.0, [note]
    if unit.quantity is not Quantity.GRAVITY:
        problem = (
            f"the grid holds {grid.unit}, and a void shows only in gravity. `edges` can map it."
        )
        raise InputError.at(grid.source, None, problem)
    if unit.size is None:
        problem = f'the unit "{grid.unit}" is unclear. Give --units mgal, ugal or gu.'
        raise InputError.at(grid.source, None, problem)
    return unit.size, []
