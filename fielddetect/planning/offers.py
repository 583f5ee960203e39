"""The places at which the crew could read next."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection.pipeline import Analysis
from fielddetect.geometry import layout
from fielddetect.geometry.footprint import Footprint, spread
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.places import PlannedPegs
from fielddetect.model.survey import Survey

PLACES_ON_A_LOW = 120
CLEAR_M = 0.5  # of a zone to keep off: the operator stands beside the meter

# In spacings.
STEP = 0.5
SAME_PLACE = 0.25
STEPS_ASIDE = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Scope:
    """Where the crew may go, in the survey's coordinates."""

    candidates: Array | None = None  # rows of x and y
    names: tuple[str, ...] | None = None  # of the candidates
    area: Array | None = None  # points that span it, in place of the stations' own hull
    allowed: Callable[[Array], Mask] | None = None
    new_allowed: Callable[[Array], Mask] | None = None  # a further check on unlisted places
    allow_thin_cover: bool = False
    start: Array | None = None  # where the crew stands
    spacing: tuple[float, float] | None = None  # metres per station and line number

    def allows(self, places: Array) -> Mask:
        return self.allowed(places) if self.allowed else np.ones(len(places), dtype=bool)


@dataclass(frozen=True, eq=False, kw_only=True)
class Offer:
    """Places within the scope, whether or not their ground is closed off."""

    places: Array
    names: list[str | None]
    unread: Indices
    repeats: dict[int, int]  # the survey's row at each place that is worth a repeat
    spacing_m: float
    is_listed: bool = True  # the places are the crew's own


def planned_offer(analysis: Analysis, scope: Scope, pegs: PlannedPegs) -> Offer:
    """The unread pegs but the guided ones, in walking order from the last that was read."""
    survey, points = analysis.survey, np.c_[pegs.x_m, pegs.y_m]
    spacing = _usual_spacing_m(analysis, points)
    gaps, rows = cKDTree(points).query(np.c_[survey.x_m, survey.y_m])
    read = [-1, *rows[gaps <= SAME_PLACE * spacing].tolist()]
    # One peg out of turn is a detour, and two in a row are a new start.
    steps = [pair for pair in pairwise(read) if abs(pair[1] - pair[0]) == 1]
    before, last = steps[-1] if steps else (-1, read[-1])
    unread = np.flatnonzero(~pegs.is_read & ~pegs.is_guided)
    ahead, behind = unread[unread > last], unread[unread <= last][::-1]
    order = np.concatenate((behind, ahead) if before == last + 1 else (ahead, behind))
    names: list[str | None] = [pegs.names[row] for row in order]
    return _with_repeats(analysis, scope, points[order], names, spacing, is_listed=True)


def as_plan(scope: Scope, is_guided: Mask, survey: Survey) -> PlannedPegs | None:
    """A guided survey's list as the candidates: it is still the plan that would clear the ground."""
    if scope.candidates is None or scope.names is None:
        return None
    x, y = scope.candidates.T
    gaps = cKDTree(np.c_[survey.x_m, survey.y_m]).query(scope.candidates)[0]
    is_read = gaps <= SAME_PLACE * layout.spacing_m(x, y)
    return PlannedPegs(names=scope.names, x_m=x, y_m=y, is_read=is_read, is_guided=is_guided)


def free_offer(analysis: Analysis, scope: Scope) -> Offer:
    """The candidates, or else any place on the survey's ground."""
    measured = np.c_[analysis.survey.x_m, analysis.survey.y_m]
    spacing = _usual_spacing_m(analysis, scope.candidates)
    if scope.candidates is None:
        ground = np.vstack([_open_ground(analysis, scope, spacing), *_on_lows(analysis)])
        ground = ground[cKDTree(measured).query(ground)[0] > SAME_PLACE * spacing]
        ground = ground[scope.new_allowed(ground)] if scope.new_allowed else ground
        return _with_repeats(
            analysis, scope, ground, [None] * len(ground), spacing, is_listed=False
        )
    places, suspects = scope.candidates, _suspect_rows(analysis)
    allowed = scope.allows(places)
    repeats: dict[int, int] = {}
    for row, gap, place in zip(suspects, *cKDTree(places).query(measured[suspects]), strict=True):
        if gap <= SAME_PLACE * spacing and allowed[place]:
            repeats.setdefault(int(place), row)
    is_unread = cKDTree(measured).query(places)[0] > SAME_PLACE * spacing
    return Offer(
        places=places,
        names=list(scope.names or [None] * len(places)),
        unread=np.flatnonzero(allowed & is_unread),
        repeats=repeats,
        spacing_m=spacing,
    )


def _with_repeats(
    analysis: Analysis,
    scope: Scope,
    unread: Array,
    names: list[str | None],
    spacing_m: float,
    *,
    is_listed: bool,
) -> Offer:
    survey, rows = analysis.survey, _suspect_rows(analysis)
    places = np.vstack([unread, np.c_[survey.x_m, survey.y_m][rows]])
    allowed = scope.allows(places)
    return Offer(
        places=places,
        names=[*names, *(survey.names[row] if survey.names else None for row in rows)],
        unread=np.flatnonzero(allowed[: len(unread)]),
        repeats={place: row for place, row in enumerate(rows, len(unread)) if allowed[place]},
        spacing_m=spacing_m,
        is_listed=is_listed,
    )


def _suspect_rows(analysis: Analysis) -> list[int]:
    """What settles a knock; rejected lows, since one that repeats is a void; then other doubts."""
    survey, solution, rows = analysis.survey, analysis.solution, []
    if solution is not None and not solution.stations.interpolated:
        bad = np.flatnonzero(solution.rejected)
        rows = solution.stations.rows[bad[np.argsort(solution.outlier_ugal[bad])]].tolist()
    doubted = survey.quality.measure_again if survey.quality else {}
    disputed = [row for row, name in enumerate(survey.names or ()) if name in doubted]
    # A reading that came out the same again will not change on a third visit.
    visits = visits_by_row(analysis)
    most = dict.fromkeys(rows, 2) | dict.fromkeys(disputed, 3)
    worth = (row for row, limit in most.items() if visits[row] < limit)
    return list(dict.fromkeys([*knocks_by_row(analysis), *worth]))


def knocks_by_row(analysis: Analysis) -> dict[int, str]:
    """The rows whose repeat would settle a possible knock, and that knock in words."""
    survey = analysis.survey
    rows = {name: row for row, name in enumerate(survey.names or ())}
    tares = survey.quality.open_tares if survey.quality else ()
    return {rows[name]: tare.question() for tare in tares for name in tare.repeat if name in rows}


def visits_by_row(analysis: Analysis) -> Array:
    """How often the place of each row has been measured."""
    visits = np.bincount(analysis.place, analysis.survey.visits)
    return np.asarray(visits[analysis.place], dtype=float)


def _usual_spacing_m(analysis: Analysis, candidates: Array | None) -> float:
    """Of the stations, with the candidates among them."""
    points, place = np.c_[analysis.survey.x_m, analysis.survey.y_m], analysis.place
    if candidates is not None:
        points = np.vstack([points, candidates])
        place = layout.same_place_groups(*points.T)
    distinct = points[np.unique(place, return_index=True)[1]]
    return layout.spacing_m(*distinct.T) if len(distinct) >= 3 else 1.0


def _open_ground(analysis: Analysis, scope: Scope, spacing: float) -> Array:
    """A lattice at half the spacing over the area; beside a single line, also steps off it."""
    survey = analysis.survey
    measured = np.c_[survey.x_m, survey.y_m]
    if len(np.unique(measured, axis=0)) < 3 and scope.area is None:
        problem = (
            "too few stations to tell the area. Give --candidates or --area, or start with plan."
        )
        raise InputError.at(survey.source, None, problem)
    if scope.area is not None:
        return scope.area
    frame = layout.own_frame(survey.x_m, survey.y_m, survey.anomaly_mgal)
    u, v = frame.to_local(survey.x_m, survey.y_m)
    if frame.is_line:
        along = np.linspace(
            u.min(), u.max(), min(round(np.ptp(u) / (STEP * spacing)), 4 * len(u)) + 1
        )
        places = [np.c_[along, 0 * along]]
        candidates = analysis.solution.candidates if analysis.solution else ()
        for candidate, target in zip(candidates, analysis.findings.targets, strict=False):
            body = candidate.posterior.body
            near = along[np.abs(along - body.x_m) < 2 * body.depth_m]
            asides = np.linspace(1.2 * spacing, max(1.5 * body.depth_m, 2 * spacing), STEPS_ASIDE)
            if target.action == "close off":
                edge = np.abs(frame.to_local(*np.array(target.keep_off).T)[1]).max()
                asides = np.r_[asides, edge + CLEAR_M]
            for aside in asides:
                places += [np.c_[near, np.full(len(near), side * aside)] for side in (-1, 1)]
        return np.column_stack(frame.to_world(*np.vstack(places).T))
    footprint = Footprint(u, v, spacing)
    count = min(footprint.area_m2 / (STEP * spacing) ** 2, 8 * len(u))
    return np.column_stack(frame.to_world(*footprint.places(max(round(count), 50)).T)).round(2)


def _on_lows(analysis: Analysis) -> Iterator[Array]:
    """Places on each unexplained low, past the survey's edge too. A line is only carried on."""
    stations = analysis.stations
    along, turn = spread(PLACES_ON_A_LOW).T
    for low in analysis.findings.unexplained_lows:
        offsets = np.sqrt(along) * np.exp(2j * np.pi * turn)
        if stations is not None and stations.is_line:
            offsets = (2 * along - 1) * np.exp(1j * stations.frame.angle)
        yield (low.radius_m * np.c_[offsets.real, offsets.imag] + (low.x, low.y)).round(2)
