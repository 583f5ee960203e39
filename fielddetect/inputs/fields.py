"""Any input to a grid, or to an evenly sampled line, in the coordinates that it came in."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fielddetect.formats.source import PathLike
from fielddetect.geometry import cells, gridding, layout, projection
from fielddetect.geometry.course import Course, course_of
from fielddetect.inputs.opening import open_file
from fielddetect.inputs.surveys import one_site, reduced
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, Line
from fielddetect.model.messages import in_figures
from fielddetect.model.options import Options, within
from fielddetect.model.survey import Survey

_MIN_STATIONS = 6
_MAX_SAMPLES = 1_000_000
_MAX_LINE_GAP = 4.0  # in spacings


def open_field(path: PathLike, options: Options, cell_m: float | None = None) -> Grid | Line:
    """Any file as an evenly sampled field, gravity or magnetic, for the edge filters.

    Parameters
    ----------
    cell_m : float, optional
        The step to sample stations at. By default it follows from their spacing.

    Returns
    -------
    Grid or Line
        A grid file as it is. Stations over an area on their own lattice, or else gridded by minimum
        curvature. Stations along one line interpolated by modified Akima cubics. Gaps are NaN.
    """
    within("--cell", cell_m, 1e-3, 1e6, "m")
    opened = open_file(path, options, any_field=True)
    if isinstance(grid := opened.content, Grid):
        idle = ["Not used, as this is a grid already: --cell."] * (cell_m is not None)
        if grid.turned:
            idle.append(
                f"The grid is rotated by {grid.turned.degrees:.1f}°, and was resampled with north up."
            )
        return replace(grid, unit=grid.unit or opened.unit, warnings=(*grid.warnings, *idle))
    survey, degrees = one_site(reduced(opened).survey), opened.degrees
    if degrees is not None and survey.crs is not None and len(survey) < len(degrees[0]):
        degrees = projection.to_geographic(survey.x_m, survey.y_m, survey.crs)
    if len(np.unique(np.c_[survey.x_m, survey.y_m], axis=0)) < _MIN_STATIONS:
        raise InputError.at(survey.source, None, f"a map needs {_MIN_STATIONS} stations or more.")
    course = course_of(survey.x_m, survey.y_m)
    try:
        if course is not None:
            return replace(_line(survey, course, cell_m), unit=opened.unit)
        return replace(_grid(survey, degrees, cell_m), unit=opened.unit)
    except InputError as error:
        raise InputError.at(survey.source, None, str(error)) from None


def _grid(survey: Survey, degrees: tuple[Array, Array] | None, cell_m: float | None) -> Grid:
    crs, values = survey.crs, survey.anomaly_mgal
    if degrees is not None:
        (x, y), crs = degrees, projection.WGS84
        x = x % 360 if np.ptp(x % 360) < np.ptp(x) - 1 else x
        unit = cells.metres_per_degree((y.min() + y.max()) / 2)
    else:
        metres = projection.metres_per_unit(crs)
        x, y, unit = survey.x_m / metres, survey.y_m / metres, (metres, metres)
    warnings = survey.warnings
    lattice = None if cell_m else gridding.as_lattice(x, y, values)
    if lattice is None:
        made = gridding.gridded(x * unit[0], y * unit[1], values, cell_m)
        lattice = made.values, made.x / unit[0], made.y / unit[1]
        reach = float(f"{made.reach_m:.2g}")
        warnings += (
            f"{len(survey):,} stations were gridded at {made.cell_m:g} m (--cell), by least"
            f" curvature. Nodes more than about {reach:,g} m from a station are blank.",
        )
    return Grid(
        values=lattice[0],
        x=lattice[1],
        y=lattice[2],
        crs=crs,
        geographic=degrees is not None,
        source=survey.source,
        warnings=warnings,
    )


def _line(survey: Survey, course: Course, cell_m: float | None) -> Line:
    from scipy.interpolate import Akima1DInterpolator

    along = course.along_m
    # From west to east or from south to north, whichever the line mostly runs.
    main = survey.x_m if np.ptp(survey.x_m) >= np.ptp(survey.y_m) else survey.y_m
    sense = 1.0 if main[along.argmax()] > main[along.argmin()] else -1.0
    group = layout.same_place_groups(along, 0 * along)
    at, values = (
        np.bincount(group, v) / np.bincount(group) for v in (sense * along, survey.anomaly_mgal)
    )
    order = np.argsort(at)
    at, values = at[order], values[order]
    spacing = float(np.median(np.diff(at)))
    count = round(np.ptp(at) / (cell_m or spacing)) + 1
    if not _MIN_STATIONS <= count <= _MAX_SAMPLES:
        raise InputError(f"that would give {count:,} samples. Check --cell and the positions.")
    even = np.linspace(at[0], at[-1], count)
    sampled = Akima1DInterpolator(at, values, method="makima")(even)
    after = np.searchsorted(at, even).clip(1, len(at) - 1)
    sampled[np.minimum(even - at[after - 1], at[after] - even) > _MAX_LINE_GAP * spacing] = np.nan
    x, y = course.at(sense * even)
    metres = projection.metres_per_unit(survey.crs)
    resampled = count != len(at) or np.abs(even - at).max() > 0.01 * spacing
    note = f"The line was resampled at even steps of {in_figures(even[1] - even[0], 3)} m (--cell)."
    return Line(
        distance_m=x if survey.by_distance else even - even[0],
        x=x / metres,
        y=y / metres,
        values=sampled,
        crs=survey.crs,
        source=survey.source,
        warnings=(*survey.warnings, *[note] * bool(resampled)),
    )
