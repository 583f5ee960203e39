"""What a file or a program's arrays hold, to the reduced survey of one site.

Nothing is reduced twice.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fielddetect.formats.columns.plausible import is_absolute
from fielddetect.formats.source import PathLike
from fielddetect.geometry import projection
from fielddetect.geometry.layout import patches
from fielddetect.geometry.stated_system import in_feet_of, system_of
from fielddetect.inputs.opening import OpenedFile, in_its_system, open_file
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.frames import MapFrame, notes_on
from fielddetect.model.grid import Grid
from fielddetect.model.messages import Message, in_figures, some_of
from fielddetect.model.options import Options
from fielddetect.model.places import PositionList, SpotHeights
from fielddetect.model.readings import Readings
from fielddetect.model.survey import MAX_STATIONS, Survey
from fielddetect.model.ties import is_own_grid
from fielddetect.model.units import (
    MAX_COORDINATE,
    MGAL_PER_UNIT,
    UNIT_NAMES,
)
from fielddetect.reduction import tables
from fielddetect.reduction.corrections.setting import SiteFiles

if TYPE_CHECKING:
    from fielddetect.reduction.result import Reduction
    from fielddetect.reduction.revisits import SiteVisit


_MIN_EXTENT_M = 0.001
_MAX_EXTENT_M = 3_000_000.0
_MAX_MGAL = 1e9  # far beyond any gravity on Earth
# A patch this many lengths of the main one away is no part of its site.
_FAR_LENGTHS = 3.0
# A patch with as many stations as this could be searched alone, so it is never dropped.
_MIN_SEARCHABLE = 9

NEEDS_POSITIONS = (
    "a verdict or a map needs the stations' positions and heights. Give them with --stations FILE, or, if"
    " the station numbers count pegs, --spacing METRES."
)
# In lengths of the survey: candidates further off are in other coordinates.
_FAR_OFF = 20.0


@dataclass(frozen=True)
class LoadedSurvey:
    """A survey, and how it was reduced if that was done here."""

    survey: Survey
    options: Options
    reduction: Reduction | None = None


def load_survey(path: PathLike, options: Options) -> LoadedSurvey:
    """Any file as a reduced survey."""
    return reduced(open_file(path, options))


def reduce_files(paths: Sequence[PathLike], options: Options) -> Reduction:
    """One reduction of several files, such as the days or the meters of one survey."""
    if not paths:
        raise InputError("Name at least one file to reduce.")
    opened = [open_file(path, options) for path in paths]
    return _reduction(
        [
            replace(one, content=_latest(one.content, options))
            if isinstance(one.content, Survey)
            else one
            for one in opened
        ]
    )


def reduced(opened: OpenedFile, like: Grid | None = None) -> LoadedSurvey:
    """Readings and observed gravity are reduced. Anomalies get only the corrections they lack.

    A grid with the nodes of `like` is thinned as that one is.
    """
    content, options = opened.content, opened.options
    if isinstance(content, Grid):
        from fielddetect.inputs.grid_nodes import grid_survey

        content, opened = grid_survey(content, options, like), replace(opened, unit="mGal")
    if isinstance(content, Survey):
        content = tables.noting_unused_options(_tied(_latest(content, options), options), options)
        if not content.observed or not len(content):
            if opened.unit in UNIT_NAMES.values():
                content = tables.complete_anomalies(content, options, _site_files(opened))
            return LoadedSurvey(content, options)
    reduction = _reduction([replace(opened, content=content)])
    if not np.isfinite(reduction.places.x_m).any():
        raise InputError.at(content.source, None, NEEDS_POSITIONS)
    return LoadedSurvey(reduction.framed_survey(), options, reduction)


def visits_in(opened: OpenedFile) -> list[SiteVisit]:
    """Each survey of the site that the file holds, the earliest first. None without dates."""
    from fielddetect.reduction.dated_tables import DatedTable
    from fielddetect.reduction.pipeline import site_visits

    content = opened.content
    if isinstance(content, Readings) and any(row.is_dated for row in content.rows):
        return site_visits([content], opened.options, _site_files(opened))
    if isinstance(content, Survey) and content.days is not None and len(content):
        return DatedTable(content, opened.options).visits
    return []


def reduced_survey(survey: Survey, options: Options) -> Survey:
    return reduced(OpenedFile("table", survey, options)).survey


def array_survey(
    x: ArrayLike,
    y: ArrayLike | None,
    anomaly: ArrayLike,
    sd: ArrayLike | None,
    elevation_m: ArrayLike | None,
    options: Options,
) -> Survey:
    """A program's plain arrays as a survey, not yet reduced.

    Parameters
    ----------
    x, y : (n,) array
        East and north in m. Without y, x is the distance along a line.
    anomaly, sd : (n,) array
        Gravity and its standard error, in `options.units` or else in mGal.
    elevation_m : (n,) array or None

    Returns
    -------
    Survey
        Stations that lack a position or a value are dropped, with a warning.
    """
    values = _numbers("anomaly", anomaly, None)
    east = _numbers("x", x, values.size)
    north = np.zeros_like(east) if y is None else _numbers("y", y, values.size)
    whole = np.isfinite(east) & np.isfinite(north) & np.isfinite(values)
    scale = MGAL_PER_UNIT[options.units or "mgal"]
    dropped = f"Stations without a position or a value were left out: {(~whole).sum()}."
    return Survey(
        x_m=east[whole],
        y_m=north[whole],
        anomaly_mgal=values[whole] * scale,
        sd_mgal=None if sd is None else _numbers("sd", sd, values.size)[whole] * scale,
        elevation_m=None
        if elevation_m is None
        else _numbers("elevation_m", elevation_m, values.size)[whole],
        crs=None if y is None else options.crs,  # a distance has no place on a map
        by_distance=y is None,
        observed=options.observed or is_absolute(values[whole] * scale),
        warnings=() if whole.all() else (dropped,),
    )


def searchable(survey: Survey) -> Survey:
    """As `one_site`, and refused if it has too many stations to search."""
    if len(survey) > MAX_STATIONS:
        problem = (
            f"{len(survey):,} stations are more than {MAX_STATIONS:,}, the limit. Split it by site."
        )
        raise InputError.at(survey.source, None, problem)
    return one_site(survey)


def one_site(survey: Survey) -> Survey:
    """Without the few stations that lie far off. Two distant sites are refused."""
    if not len(survey):
        return survey
    points = np.c_[survey.x_m, survey.y_m]
    for values, limit, what in (
        (points, MAX_COORDINATE, "position"),
        (survey.anomaly_mgal, _MAX_MGAL, "value"),
    ):
        if np.abs(values).max() > limit:
            worst = values.flat[np.abs(values).argmax()]
            problem = f"{in_figures(worst, 3)} is no {what} on Earth. Mend or delete that row."
            raise InputError.at(survey.source, None, problem)
    if 0 < np.ptp(points, axis=0).max() < _MIN_EXTENT_M:
        problem = "all stations lie within a millimetre. Check the unit of the positions."
        raise InputError.at(survey.source, None, problem)
    patch = patches(survey.x_m, survey.y_m)
    main = points[patch == 0]
    beyond = np.linalg.norm(points - np.clip(points, main.min(axis=0), main.max(axis=0)), axis=1)
    far = beyond > _FAR_LENGTHS * np.ptp(main, axis=0).max()
    if (
        far.any()
        and np.bincount(patch[far]).max() < _MIN_SEARCHABLE
        and 4 * far.sum() < len(survey)
    ):
        listed = (
            f"{survey.place(int(row))} ({beyond[row]:,.0f} m off)" for row in np.flatnonzero(far)
        )
        note = (
            f"Left out, as far from all the other stations: {some_of(listed, 6, '; ')}. Check for a"
            " mistyped coordinate."
        )
        return replace(survey.subset(~far), warnings=(*survey.warnings, note))
    apart = beyond.max() if far.any() else float(np.ptp(points, axis=0).max())
    if apart > (10 * _FAR_LENGTHS * np.ptp(main, axis=0).max() if far.any() else _MAX_EXTENT_M):
        row = (
            int(beyond.argmax())
            if far.any()
            else int(np.abs(points - points.mean(axis=0)).max(axis=1).argmax())
        )
        raise InputError.at(
            survey.source,
            None,
            f"stations lie {apart / 1000:,.1f} km apart, one of them {survey.place(row)}. That is a"
            " mistyped coordinate, or more than one site: give each a file of its own.",
        )
    return survey


def candidates_in_metres(listed: PositionList, survey: Survey) -> Array:
    """Rows of x and y in the survey's coordinates."""
    from scipy.spatial import cKDTree

    listed = in_feet_of(listed, system_of(listed, survey.crs))
    if listed.geographic and survey.crs is None:
        problem = "these positions are degrees. Name the survey's map projection with --crs."
        raise InputError.at(listed.source, None, problem)
    listed = in_its_system(listed, survey.crs)
    x, y, _ = projection.to_metres(
        listed.x,
        listed.y,
        survey.crs,
        geographic=listed.geographic,
        unit_stated=listed.position_unit_stated,
    )
    points, measured = np.c_[x, y], np.c_[survey.x_m, survey.y_m]
    if len(measured):
        gap = cKDTree(measured).query(points)[0].min()
        if gap > _FAR_OFF * max(np.ptp(measured, axis=0).max(), 10):
            raise InputError.at(
                listed.source,
                None,
                f"the nearest of these positions is {gap:,.0f} m from the survey. Check that they have"
                " its coordinates, with a header that names x and y.",
            )
    return np.asarray(points)


def _numbers(name: str, given: ArrayLike, count: int | None) -> Array:
    try:
        numbers = np.ma.filled(np.ma.array(given, dtype=np.float64), np.nan).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from error
    if count is not None and numbers.size != count:
        raise InputError(f"{name} has {numbers.size} values, but there are {count} stations.")
    return np.array(numbers)


def _reduction(opened: Sequence[OpenedFile]) -> Reduction:
    from fielddetect.inputs import journals
    from fielddetect.reduction.pipeline import reduce_contents

    # Of several journals, the last one's options hold for all.
    leader = next((one for one in opened[::-1] if one.format == journals.FORMAT), opened[0])
    contents = [
        _tied(one.content, one.options) if isinstance(one.content, Survey) else one.content
        for one in opened
    ]
    try:
        return reduce_contents(contents, leader.options, _site_files(leader))
    except projection.OutsideAreaError:
        crs = leader.options.crs
        # Without their system, bare feet would be taken for metres.
        if leader.crs_is_given or crs is None or projection.metres_per_unit(crs) != 1:
            raise
    leader = replace(leader, options=replace(leader.options, crs=None))
    reduction = reduce_contents(contents, leader.options, _site_files(leader))
    return replace(reduction, warnings=(*reduction.warnings, _system_unused(crs)))


def _system_unused(crs: str) -> Message:
    """For a system that a journal or a table has stored: it must still open."""
    return Message(
        "outside_area",
        f"The positions lie far outside the area of use of {crs}, which the file names, so it is"
        " not used. If they are neither degrees nor metres on the ground, depths are wrong: give"
        " the right --crs.",
    )


def _latest(table: Survey, options: Options) -> Survey:
    if table.days is None or not len(table):
        return table
    from fielddetect.reduction.dated_tables import DatedTable

    return DatedTable(table, options).latest()


def _tied(survey: Survey, options: Options) -> Survey:
    survey = _on_the_ground(survey)
    if options.tie is None or not len(survey):
        return survey
    from fielddetect.reduction.locating.tied import tied_survey

    return tied_survey(survey, options.tie)


def _on_the_ground(survey: Survey) -> Survey:
    """For a system that came without its frame: with a program's arrays, or in an older table."""
    if isinstance(survey.crs, MapFrame) or is_own_grid(survey.crs) or not len(survey):
        return survey
    try:
        x, y, crs = projection.to_metres(
            survey.x_m, survey.y_m, survey.crs, geographic=False, unit_stated=True
        )
    except projection.OutsideAreaError:
        if not survey.source:  # arrays, whose system was given just now
            raise
        unused = _system_unused(str(survey.crs))
        return replace(survey, crs=None, warnings=(*survey.warnings, unused))

    def moved(east: Array, north: Array) -> tuple[Array, Array]:
        return projection.to_metres(east, north, crs, geographic=False, unit_stated=True)[:2]

    spots, along = survey.spot_heights, survey.chainages
    return replace(
        survey,
        x_m=x,
        y_m=y,
        crs=crs,
        spot_heights=spots and SpotHeights(*moved(spots.x_m, spots.y_m), spots.elevation_m),
        chainages=None
        if along is None
        else np.column_stack([*moved(along[:, 0], along[:, 1]), along[:, 2]]),
        warnings=(*survey.warnings, *notes_on(crs)),
    )


def _site_files(opened: OpenedFile) -> SiteFiles:
    return SiteFiles(
        cache(opened.positions), opened.dem, structures=opened.structures, heights=opened.levels
    )
