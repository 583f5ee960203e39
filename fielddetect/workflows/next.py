"""From the readings so far, and where the crew may go, to its next stations."""

from __future__ import annotations

from dataclasses import dataclass, replace

from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.siting import on_the_globe
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import Copied, load
from fielddetect.inputs.surveys import LoadedSurvey, candidates_in_metres
from fielddetect.model.errors import InputError
from fielddetect.model.findings import Findings
from fielddetect.model.options import Options, within
from fielddetect.model.places import PositionList
from fielddetect.model.plans import Advice
from fielddetect.planning.next_stations import advise
from fielddetect.planning.offers import Scope, as_plan
from fielddetect.workflows.detect import SurveySource, examine, load_source

MAX_COUNT = 1000


@dataclass(frozen=True)
class Bounds:
    """The flags that say where the crew may go."""

    candidates: str | None = None
    area: str | None = None
    allow_thin_cover: bool = False


def next_stations(
    source: SurveySource, options: Options, bounds: Bounds, count: int | None, *, add: bool = False
) -> tuple[Findings, Advice]:
    within("--count", count, 1, MAX_COUNT)
    loaded, lost = _without_lost_avoid(load_source(source, options), options)
    listed = None
    if bounds.candidates is not None:
        columns = None if loaded.options.stations else options.station_columns
        listed = read_positions(load(bounds.candidates), columns=columns, need_names=False)
    scope, warnings = scope_of(loaded, listed, bounds)
    survey = loaded.survey
    if survey.planned is None and listed is not None and listed.is_guided is not None:
        survey = replace(survey, planned=as_plan(scope, listed.is_guided, survey))
    analysis = examine(survey, replace(loaded.options, method="full"))
    advice = advice_on(analysis, scope, count)
    if add:
        from fielddetect.workflows.peg_list import add_new_stations

        advice = add_new_stations(source, options, advice)
    return analysis.findings, replace(
        advice, warnings=(*lost, *analysis.survey.warnings, *warnings, *advice.warnings)
    )


def advice_on(analysis: Analysis, scope: Scope, count: int | None) -> Advice:
    advice = advise(analysis, scope, count)
    stations, withheld = (on_the_globe(s, advice.crs) for s in (advice.stations, advice.withheld))
    return replace(advice, stations=stations, withheld=withheld)


def scope_of(
    loaded: LoadedSurvey, listed: PositionList | None, bounds: Bounds
) -> tuple[Scope, list[str]]:
    """Where the crew may go, in the survey's metres, and warnings."""
    survey = loaded.survey
    start = None if loaded.reduction is None else loaded.reduction.last_station()
    scope = Scope(
        allow_thin_cover=bounds.allow_thin_cover, start=start, spacing=loaded.options.spacing
    )
    warnings: list[str] = []
    if listed is not None:
        scope = replace(scope, candidates=candidates_in_metres(listed, survey), names=listed.names)
        warnings += listed.warnings
    if bounds.area or loaded.options.avoid:
        scope = _fenced(scope, bounds.area, loaded.options.avoid, survey.crs, warnings)
    if loaded.options.structures and listed is None and len(survey):
        scope = _off_walls(scope, loaded)
    return scope, warnings


def _without_lost_avoid(loaded: LoadedSurvey, given: Options) -> tuple[LoadedSurvey, list[str]]:
    """An early journal has only the name of `--avoid`, and may have travelled without the file."""
    avoid = loaded.options.avoid
    if not avoid or given.avoid or isinstance(avoid, Copied):
        return loaded, []
    from fielddetect.inputs.regions import open_avoided

    try:
        open_avoided(avoid, loaded.survey.crs)
    except InputError as error:
        lost = f"Stations may lie on ground to avoid: give the journal's --avoid again. {error}"
        return replace(loaded, options=replace(loaded.options, avoid=None)), [lost]
    return loaded, []


def _off_walls(scope: Scope, loaded: LoadedSurvey) -> Scope:
    """Pegs that the crew has listed itself need no such check."""
    import shapely

    from fielddetect.inputs.structures import marks_at
    from fielddetect.planning.built_up import BuiltUp

    survey = loaded.survey
    hull = shapely.multipoints(shapely.points(survey.x_m, survey.y_m)).convex_hull
    takes_peg = BuiltUp.around(
        hull, marks_at(survey, loaded.options, Options()).structures
    ).takes_peg
    return replace(scope, new_allowed=takes_peg)


def _fenced(
    scope: Scope, area: str | None, avoid: str | None, crs: str | None, warnings: list[str]
) -> Scope:
    # Only polygons need shapely.
    from fielddetect.inputs.regions import open_avoided, polygon_of
    from fielddetect.inputs.structures import open_structures
    from fielddetect.planning.layouts import fence, places_in

    inside = outside = None
    if area:
        drawn, _, notes = open_structures(area, crs)
        inside = polygon_of(drawn, area)
        scope = replace(scope, area=places_in(inside))
        warnings += notes
    if avoid:
        outside, notes = open_avoided(avoid, crs)
        warnings += notes
    return replace(scope, allowed=fence(inside, outside))
