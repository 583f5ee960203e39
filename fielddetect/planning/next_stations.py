"""From the readings so far to the stations that should come next."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.solution import Solution
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.findings import CALLED, BlindSpot, Findings, PegToLevel
from fielddetect.model.messages import code_of
from fielddetect.model.plans import Advice, Suggestion
from fielddetect.planning.gain import Pick, Sampling, among, around_lows, choose, spread_out
from fielddetect.planning.new_pegs import pegged
from fielddetect.planning.offers import (
    SAME_PLACE,
    STEP,
    Offer,
    Scope,
    free_offer,
    knocks_by_row,
    planned_offer,
    visits_by_row,
)
from fielddetect.planning.walk import (
    STATION_M,
    ClosedGround,
    detour_m,
    fitted_in,
    walking_order,
    worth_the_walk,
)

USUAL_COUNT = 5
# The answer stands if this many more stations would, together, teach less than this many nats: in
# all, and about the targets. The second is a depth range narrowed by 30 %.
LOOK_AHEAD = 10
LITTLE_LEFT = (0.8, 0.35)
# No void found means little while the candidates would close the spacing by more than this.
COARSE = 1.35
SETTLED = 0.9  # a target's probability
APART = 0.7  # in spacings
# That a rejected low, or a rejected high, is the peak of a very shallow body.
OUTLIER_IS_REAL = (0.08, 0.015)
# Repeats come first, but leave most of a batch for new ground.
REPEATS_SHARE = 0.4
# The plan will be read anyway, so leaving its order only brings an answer sooner. That is worth
# this many nats for each reading that the detour costs, counting the station itself as one.
WORTH_A_DETOUR = 0.35
# A repeat can wait for the end of the plan, unless it lies this near the way.
ON_THE_WAY_M = STATION_M / 10
WORTH_TELLING = 0.05  # nats, of a reading that is withheld

OUT_OF_REACH = (
    "A low is unexplained, and no new place on offer lies near it. Widen --area or --candidates, or"
    " probe there."
)


def advise(analysis: Analysis, scope: Scope, count: int | None = None) -> Advice:
    """Without a count: a usual batch, or none if the survey is done.

    Unread planned pegs come before any other ground, unless the scope has candidates. After a
    coarse pass, the plan's own pegs are the candidates.
    """
    survey, findings, wanted = analysis.survey, analysis.findings, count or USUAL_COUNT
    closed, plan, level_first = ClosedGround.of(findings), survey.planned, _level_first(analysis)
    unread = np.flatnonzero(~plan.is_read) if plan else np.empty(0, dtype=np.intp)
    chosen: list[Pick] = []
    done, loop_is_open = False, bool(survey.quality and survey.quality.loop_is_open)
    if plan and len(unread) and scope.candidates is None:
        choice = _Choice(analysis, scope, planned_offer(analysis, scope, plan), closed)
        chosen = choice.along_the_plan(wanted)
        if not chosen and plan.is_guided[unread].any():
            scope = replace(scope, candidates=np.c_[plan.x_m, plan.y_m], names=plan.names)
    if not chosen:
        choice = _Choice(analysis, scope, free_offer(analysis, scope), closed)
        chosen, is_enough = choice.by_gain(wanted)
        # A hole that met a void makes the verdict, even where the readings can give none.
        is_open = findings.verdict == "inconclusive" or (findings.holes and not findings.limits)
        done = is_enough and not (len(unread) or level_first or is_open)
        if is_enough and not count and not (len(unread) and choice.offer.is_listed):
            chosen = []

    warnings: tuple[str, ...] = (
        () if len(choice.open) else ("No new place is left to choose from.",)
    )
    if findings.unexplained_lows and not choice.on_lows(1) and not len(unread):
        warnings += (OUT_OF_REACH,)
    if findings.reason and code_of(findings.reason) == "want_of_heights":
        warnings = (findings.reason, *warnings)  # no gravity reading can settle that
    closed_pegs: tuple[str, ...] = ()
    if plan and not scope.allow_thin_cover:
        is_closed = closed.target_at(np.c_[plan.x_m, plan.y_m][unread]) > 0
        closed_pegs = tuple(plan.names[row] for row in unread[is_closed])
    clears = done or not _has_void(findings)
    stations = pegged(choice.walked(chosen), analysis, closed, scope)
    return Advice(
        stations=stations,
        done=done and not loop_is_open,
        close_loop=done and loop_is_open,
        surveyed=findings.surveyed,
        limit=findings.limits.cavity if findings.limits and clears else None,
        settled=choice.settled(),
        level_first=level_first,
        withheld=choice.withheld(),
        closed_pegs=closed_pegs,
        stands_on=None
        if scope.start is None
        else closed.target_at(scope.start[None]).item() or None,
        walk_m=sum(station.walk_m for station in stations),
        by_distance=survey.by_distance,
        crs=survey.crs,
        warnings=warnings,
    )


class _Choice:
    """Chooses among the places of one offer. A pick's place is its row there."""

    def __init__(
        self, analysis: Analysis, scope: Scope, offer: Offer, closed: ClosedGround
    ) -> None:
        self.analysis, self.scope, self.offer, self.closed = analysis, scope, offer, closed
        self.measured = np.c_[analysis.survey.x_m, analysis.survey.y_m]
        last = np.vstack([offer.places[:1], self.measured])[-1]
        self.start = last if scope.start is None else scope.start
        self.zone = closed.target_at(offer.places)
        permitted = (self.zone == 0) | scope.allow_thin_cover
        self.open = offer.unread[permitted[offer.unread]]
        self.shut = offer.unread[~permitted[offer.unread]]
        self.again = [place for place in offer.repeats if permitted[place]]
        knocks = knocks_by_row(analysis)
        self.settles = {place: knocks[row] for place, row in offer.repeats.items() if row in knocks}
        self.on_targets: list[Pick] = []  # the best open places, if only the targets mattered

    def along_the_plan(self, wanted: int) -> list[Pick]:
        """The next pegs in order, but for what is on the way or worth a detour."""
        if not len(self.open):
            return []
        extra = detour_m(self.start, self.offer.places, self.offer.places[self.open[0]])
        repeats = [Pick(place, "repeat") for place in self.again if extra[place] <= ON_THE_WAY_M]
        self.on_targets = self._choose(self.open)[1]
        worth = [
            pick
            for pick in self.on_targets
            if pick.gain > WORTH_A_DETOUR * (1 + extra[pick.place] / STATION_M)
        ]
        # A low at the edge of what has been read is met by the next row anyway.
        lows = [pick for pick in self.on_lows(wanted) if extra[pick.place] <= ON_THE_WAY_M]
        in_order = [Pick(int(place), "planned") for place in self.open[:wanted]]
        repeats = repeats[: math.ceil(REPEATS_SHARE * wanted)]
        return _distinct([*repeats, *lows, *worth, *in_order])[:wanted]

    def by_gain(self, wanted: int) -> tuple[list[Pick], bool]:
        """The places that teach most for their walk, and whether even those would change nothing."""
        analysis, places, spacing = self.analysis, self.offer.places, self.offer.spacing_m
        if analysis.solution is None or not len(self.open):
            picks = among(spread_out(self.measured, places[self.open], wanted), self.open)
            is_enough = not len(self.open) and not self.again
        else:
            picks, self.on_targets = self._choose(self.open, overall=wanted + LOOK_AHEAD)
            is_enough = _is_done(analysis, picks, places[[pick.place for pick in picks]], spacing)
            picks = worth_the_walk(picks, places, self.scope.start, wanted)
        picks = _distinct([*self.on_lows(wanted), *picks])
        repeated = self.again[: max(math.ceil(REPEATS_SHARE * wanted), wanted - len(picks))]
        has_doubts = (
            analysis.findings.unexplained_lows
            or _has_low(analysis, places[self.again], spacing)
            or not self.settles.keys().isdisjoint(self.again)
        )
        picks = [*(Pick(place, "repeat") for place in repeated), *picks]
        return picks[:wanted], is_enough and not has_doubts

    def on_lows(self, wanted: int) -> list[Pick]:
        lows, places = self.analysis.findings.unexplained_lows, self.offer.places[self.open]
        return among(around_lows(lows, self.measured, places, wanted), self.open)

    def settled(self) -> tuple[int, ...]:
        """The numbers of the targets that the open places would add little to."""
        findings = self.analysis.findings
        if self.analysis.solution is None or _level_first(self.analysis) or self.settles:
            return ()
        return tuple(
            number
            for number, target in enumerate(findings.targets, 1)
            for own in [[pick for pick in self.on_targets if pick.target == number]]
            if target.probability >= SETTLED
            and sum(pick.gain for pick in own) < LITTLE_LEFT[1]
            and not (findings.layout == "line" and any(pick.purpose == "shape" for pick in own))
        )

    def withheld(self) -> tuple[Suggestion, ...]:
        """For each target, the reading on closed ground that would have taught most."""
        best: dict[int | None, Pick] = {}
        for pick in self._choose(self.shut, for_targets=len(self.closed.zones))[1]:
            if pick.gain > WORTH_TELLING:
                best.setdefault(pick.target, pick)
        repeats = [Pick(place, "repeat") for place in self.offer.repeats if place not in self.again]
        return tuple(map(self._suggestion, [*best.values(), *repeats]))

    def walked(self, chosen: list[Pick]) -> list[Suggestion]:
        """In walking order, each with the way to it."""
        stops = np.vstack([self.start, self.offer.places[[pick.place for pick in chosen]]])
        walks = self.closed.walks_m(stops)
        fixed = [index for index, pick in enumerate(chosen) if pick.purpose == "planned"]
        order = fitted_in(walks, fixed) if fixed else walking_order(walks)
        path = [0, *(index + 1 for index in order)]
        return [
            replace(
                self._suggestion(chosen[to - 1]),
                walk_m=float(walks[origin, to]),
                go_round=self.closed.in_the_way(stops[origin], stops[to]),
            )
            for origin, to in pairwise(path)
        ]

    def _suggestion(self, pick: Pick) -> Suggestion:
        name, plan = self.offer.names[pick.place] or None, self.analysis.survey.planned
        is_pegged = name is not None and (plan is None or name in plan.names)
        x, y = self.offer.places[pick.place].tolist()
        return Suggestion(
            x=x,
            y=y,
            purpose=pick.purpose,
            target=pick.target,
            over_thin_cover=bool(self.zone[pick.place]),
            station=name,
            is_new=pick.purpose != "repeat" and not is_pegged,
            settles=self.settles.get(pick.place),
        )

    def _choose(
        self, rows: Indices, *, overall: int = 0, for_targets: int = LOOK_AHEAD
    ) -> tuple[list[Pick], list[Pick]]:
        analysis, solution, spacing = self.analysis, self.analysis.solution, self.offer.spacing_m
        if solution is None or not len(rows) or not (overall or solution.candidates):
            return [], []
        local = np.column_stack(solution.stations.frame.to_local(*self.offer.places.T))
        reach, apart = (spacing, STEP * spacing) if self.offer.is_listed else (APART * spacing,) * 2
        real = _outliers_real(analysis, solution, local[self.again], spacing)
        best, on_targets = choose(
            solution,
            analysis.findings,
            local[rows],
            Sampling(reach, apart, real),
            overall=overall,
            for_targets=for_targets,
        )
        return among(best, rows), among(on_targets, rows)


def _distinct(picks: list[Pick]) -> list[Pick]:
    first: dict[int, Pick] = {}
    for pick in picks:
        first.setdefault(pick.place, pick)
    return list(first.values())


def _level_first(analysis: Analysis) -> tuple[PegToLevel, ...]:
    """Where heights are missing or leave the verdict open, a level settles more than the meter."""
    findings, survey = analysis.findings, analysis.survey
    if "want_of_heights" in map(code_of, (findings.reason, *findings.warnings)):
        return findings.level_again
    if survey.unlevelled is None:
        return ()
    return tuple(
        PegToLevel(
            station=survey.names[row] if survey.names else None,
            x=float(survey.x_m[row]),
            y=float(survey.y_m[row]),
            why="no height",
        )
        for row in np.flatnonzero(survey.unlevelled)
    )


def _is_done(analysis: Analysis, picks: list[Pick], places: Array, spacing_m: float) -> bool:
    """`places` are the picks' own."""
    findings, picks, places = analysis.findings, picks[:LOOK_AHEAD], places[:LOOK_AHEAD]
    if findings.limits is None:
        return False
    if not _has_void(findings) and (findings.spacing_m or 0) > COARSE * spacing_m:
        return False
    if any(_lies_in(spot, places) for spot in findings.limits.blind_spots):
        return False
    on_targets = [(pick, findings.targets[pick.target - 1]) for pick in picks if pick.target]
    for pick, target in on_targets:
        if target.probability < SETTLED or (findings.layout == "line" and pick.purpose == "shape"):
            return False
    gains = sum(pick.gain for pick in picks), sum(pick.gain for pick, _ in on_targets)
    return gains[0] < LITTLE_LEFT[0] and gains[1] < LITTLE_LEFT[1]


def _has_void(findings: Findings) -> bool:
    return any(target.is_void and target.probability >= CALLED for target in findings.targets)


def _lies_in(spot: BlindSpot, places: Array) -> bool:
    import shapely

    return bool(shapely.contains_xy(shapely.Polygon(spot.outline, spot.islands), *places.T).any())


def _outliers_real(
    analysis: Analysis, solution: Solution, repeating: Array, spacing_m: float
) -> Array:
    """A reading that can be repeated needs no neighbours; one that did repeat needs them most."""
    stations = solution.stations
    chance = np.where(solution.outlier_ugal < 0, *OUTLIER_IS_REAL)
    chance = np.where(visits_by_row(analysis)[stations.rows] > 1, 5 * chance, chance)
    gaps = cKDTree(repeating).query(np.c_[stations.x, stations.y])[0]
    return np.asarray(chance * (gaps > STEP * spacing_m))


def _has_low(analysis: Analysis, places: Array, spacing_m: float) -> bool:
    lows = [(r.x, r.y) for r in analysis.findings.rejected if r.off_by_ugal < 0]
    return any(math.dist(low, place) <= SAME_PLACE * spacing_m for low in lows for place in places)
