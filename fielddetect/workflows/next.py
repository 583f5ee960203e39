"""From the readings so far, and where the crew may go, to its next stations."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.siting import on_the_globe
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import PathLike, load
from fielddetect.geometry import projection
from fielddetect.inputs.surveys import LoadedSurvey, load_survey
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.findings import Findings
from fielddetect.model.options import Options, within
from fielddetect.model.places import PositionList
from fielddetect.model.plans import Advice
from fielddetect.model.survey import Survey
from fielddetect.planning.next_stations import Scope, advise
from fielddetect.workflows.detect import examine

MAX_AT_ONCE = 1000
PLACES_IN_AN_AREA = 2000
# In lengths of the survey: candidates further off are in other coordinates.
FAR_OFF = 20.0


@dataclass(frozen=True)
class Bounds:
    """The flags that say where the crew may go."""

    candidates: str | None = None
    area: str | None = None
    avoid: str | None = None
    keep_off: bool = False


def advise_on_file(
    path: PathLike, options: Options, bounds: Bounds, count: int | None
) -> tuple[Findings, Advice]:
    within("--count", count, 1, MAX_AT_ONCE)
    loaded = load_survey(path, options)
    listed = None
    if bounds.candidates is not None:
        columns = None if loaded.options.stations else options.station_columns
        listed = read_positions(load(bounds.candidates), columns=columns, need_names=False)
    scope, warnings = scope_of(loaded, listed, bounds)
    analysis = examine(loaded.survey, replace(loaded.options, method="full"))
    advice = advice_on(analysis, scope, count)
    return analysis.findings, replace(
        advice, warnings=(*analysis.survey.warnings, *warnings, *advice.warnings)
    )


def advice_on(analysis: Analysis, scope: Scope, count: int | None) -> Advice:
    advice = advise(analysis, scope, count)
    return replace(advice, stations=on_the_globe(advice.stations, analysis.survey.crs))


def scope_of(
    loaded: LoadedSurvey, listed: PositionList | None, bounds: Bounds
) -> tuple[Scope, list[str]]:
    survey, scope = loaded.survey, Scope(keep_off=bounds.keep_off)
    warnings: list[str] = []
    if loaded.reduction is not None and (visits := loaded.reduction.repeats) is not None:
        places, last = loaded.reduction.places, visits.station[np.argmax(visits.hours)]
        if np.isfinite(places.x_m[last]):
            scope = replace(scope, start=np.array([places.x_m[last], places.y_m[last]]))
    if listed is not None:
        scope = replace(scope, candidates=_in_metres(listed, survey), names=listed.names)
        warnings += listed.warnings
    if bounds.area or bounds.avoid:
        scope = _fenced(scope, bounds, survey.crs, warnings)
    return scope, warnings


def _in_metres(listed: PositionList, survey: Survey) -> Array:
    if listed.geographic and survey.crs is None:
        problem = "these positions are degrees. Name the survey's map projection with --crs."
        raise InputError.at(listed.source, None, problem)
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
        if gap > FAR_OFF * max(np.ptp(measured, axis=0).max(), 10):
            raise InputError.at(
                listed.source,
                None,
                f"the nearest of these positions is {gap:,.0f} m from the survey. Check that they have"
                " its coordinates, with a header that names x and y.",
            )
    return np.asarray(points)


def _fenced(scope: Scope, bounds: Bounds, crs: str | None, warnings: list[str]) -> Scope:
    import shapely

    from fielddetect.inputs.regions import open_avoided, polygon_of
    from fielddetect.inputs.structures import open_structures
    from fielddetect.planning.layouts import Area

    inside = outside = None
    if bounds.area:
        drawn, _, notes = open_structures(bounds.area, crs)
        inside = polygon_of(drawn, bounds.area)
        scope = replace(scope, area=Area(inside).places(PLACES_IN_AN_AREA).round(2))
        warnings += notes
    if bounds.avoid:
        outside, notes = open_avoided(bounds.avoid, crs)
        warnings += notes

    def allowed(places: Array) -> np.ndarray:
        clear = ~shapely.intersects_xy(outside, *places.T)
        return np.asarray(
            clear
            if inside is None
            else clear & shapely.intersects_xy(inside.buffer(0.01), *places.T)
        )

    return replace(scope, allowed=allowed)
