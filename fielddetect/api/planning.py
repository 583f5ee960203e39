"""Where to measure, before a survey and during it."""

from __future__ import annotations

from numbers import Integral
from typing import Any

from fielddetect.api.arguments import (
    Pair,
    as_number,
    as_options,
    as_pair,
    as_paths,
    as_source,
    takes,
    wrong,
)
from fielddetect.formats.source import PathLike
from fielddetect.model.frames import with_plain_crs
from fielddetect.model.options import (
    NEXT_OPTIONS,
    PLAN_OPTIONS,
)
from fielddetect.model.plans import USUAL_GROUND_NOISE_UGAL, USUAL_NOISE_UGAL, Advice, Plan
from fielddetect.model.survey import Survey
from fielddetect.reduction.result import Reduction


@takes(PLAN_OPTIONS)
def plan(
    *,
    diameter: float,
    depth: float,
    size: Pair | None = None,
    area: PathLike | None = None,
    width: float | None = None,
    avoid: PathLike | None = None,
    noise: float = USUAL_NOISE_UGAL,
    ground_noise: float = USUAL_GROUND_NOISE_UGAL,
    output: PathLike | None = None,
    gpx: PathLike | None = None,
    coarse: PathLike | None = None,
    **options: Any,
) -> Plan:
    """Lay out a survey that finds a given void nine times in ten.

    Parameters
    ----------
    diameter : float, in m
        Of the smallest void that matters.
    depth : float, in m
        To its centre or axis; to a shaft's top.
    size : (float, float), in m
        Length and width of a rectangle from x 0, y 0. Give this or `area`.
    area : path
        A polygon or, with `width`, a centre line: CSV or GeoJSON.
    width : float, in m, optional
        Of the band along that centre line.
    avoid : path, optional
        Polygons to put no station in.
    noise, ground_noise : float, in µGal
        Standard deviations of repeat readings, and of bumps from uneven soil.
    output, gpx : path, optional
        Where to write the stations as CSV, and as GPX for a handheld.
    coarse : path, optional
        Where to write the few stations to read first, if `next_stations` is to guide the rest.

    Returns
    -------
    Plan
        If it is not `feasible`, it has no stations, and nothing is written.
    """
    from fielddetect.planning.design import design_void
    from fielddetect.workflows.plan import Region, plan_survey

    chosen = as_options(options, PLAN_OPTIONS)
    void = design_void(
        as_number("diameter", diameter),
        as_number("depth", depth),
        as_number("noise", noise),
        as_number("ground_noise", ground_noise),
        chosen,
    )
    region = Region(
        size=None if size is None else as_pair("size", size),
        width=None if width is None else as_number("width", width),
        crs=chosen.crs,
        tie=chosen.tie,
        structures=chosen.structures,
        **as_paths(area=area, avoid=avoid),
    )
    made, _ = plan_survey(void, region, **as_paths(output=output, gpx=gpx, coarse=coarse))
    return with_plain_crs(made)


@takes(NEXT_OPTIONS)
def next_stations(
    source: Survey | Reduction | PathLike,
    *,
    count: int | None = None,
    candidates: PathLike | None = None,
    area: PathLike | None = None,
    keep_off: bool = False,
    allow_thin_cover: bool = False,
    add: bool = False,
    **options: Any,
) -> Advice:
    """Where to measure next, and whether more stations would change anything.

    Parameters
    ----------
    source : Survey, Reduction or path
        The readings so far. For arrays, pass what `read` makes of them.
    count : int, optional
        How many stations. Default: 5, or none if the survey is done.
    candidates : path, optional
        A list of positions, to choose among these only.
    area : path, optional
        A polygon to stay in. Default: the stations' own hull.
    keep_off : bool
        Suggest no station on ground to keep off. That is the default.
    allow_thin_cover : bool
        Also suggest stations there, unless `keep_off` is given.
    add : bool
        Add the new stations to the peg list: the file `stations`, or a journal's.

    Returns
    -------
    Advice
        The stations in walking order, each with its purpose.
    """
    from fielddetect.workflows.next import Bounds, next_stations

    if count is not None and not isinstance(count, Integral):
        raise wrong("count", "a whole number", count)
    bounds = Bounds(
        allow_thin_cover=bool(allow_thin_cover) and not keep_off,
        **as_paths(candidates=candidates, area=area),
    )
    given = as_options(options, NEXT_OPTIONS)
    return with_plain_crs(next_stations(as_source(source), given, bounds, count, add=bool(add))[1])
