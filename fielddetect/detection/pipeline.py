"""The whole method, from a survey to its findings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.detection import drilled, drilling, explain
from fielddetect.detection.classic import Classification, classify
from fielddetect.detection.hollows import Draws
from fielddetect.detection.outliers import MAX_REJECTED
from fielddetect.detection.posterior import Posterior
from fielddetect.detection.relief import HeightDoubt, solve_with_relief
from fielddetect.detection.sensitivity import TrialPoints
from fielddetect.detection.solution import Candidate, Solution, solve
from fielddetect.detection.stations import Stations, prepare, thinned
from fielddetect.detection.targets import (
    answer,
    caution_on_holes,
    classic_target,
    fitted_target,
    unanswered,
    unexplained_low,
)
from fielddetect.detection.windows import WHOLE, Runner, in_turn, solve_in_windows
from fielddetect.forward.bodies import Body
from fielddetect.geometry.layout import same_place_groups
from fielddetect.geometry.trend import detrended, plane_matrix
from fielddetect.model.arrays import Indices
from fielddetect.model.findings import (
    CALLED,
    MAX_PROBABILITY,
    UNCLEARED,
    Assumptions,
    DrilledHole,
    Findings,
    NoiseLevels,
    Step,
)
from fielddetect.model.messages import Message, code_of
from fielddetect.model.options import Options
from fielddetect.model.places import MANY_UNPLACED
from fielddetect.model.survey import Survey

# A body has up to four unknowns and the regional three; the noise must be learnt from the rest.
MIN_ON_A_LINE = 9
MIN_ON_AN_AREA = 12
# Real tunnels and crypts give 30 to 80 µGal: under more noise than this, silence means nothing.
DEAFENING_UGAL = 50.0
# Far below any meter's last digit.
FLAT_UGAL = 1e-4


@dataclass(frozen=True, eq=False)
class Analysis:
    """The findings, with the workings behind them as far as the method got."""

    survey: Survey
    findings: Findings
    place: Indices  # the survey's rows, numbered by place
    stations: Stations | None = None
    classic: Classification | None = None
    solution: Solution | None = None  # its candidates are the first targets, in their order
    met: tuple[DrilledHole, ...] = ()  # the holes that met one of the targets


def analyse(
    survey: Survey, options: Options, run: Runner = in_turn, holes: Sequence[DrilledHole] = ()
) -> Analysis:
    """Find the bodies under a reduced survey.

    Rows become stations; the classic method proposes a body; the search fits bodies under a
    Gaussian-process noise model and gives each a posterior, which holes then narrow; those become
    targets and a verdict.
    """
    options.check_contrast()
    group = same_place_groups(survey.x_m, survey.y_m)
    places = len(np.unique(group))
    findings = _undecided(survey, options, places)
    if places < MIN_ON_A_LINE:
        return Analysis(survey, replace(findings, reason=_too_few(places)), group)
    stations, strays = prepare(survey, group)
    stations = replace(stations, assumed=findings.assumptions)
    # A patch of wrong heights is smooth within, and would make pegs pass for a grid's nodes.
    if options.method != "classic" and not survey.poorly_levelled.any():
        stations = thinned(stations)
    merged = len(survey) - places - len(strays)
    findings = replace(
        findings,
        stations=len(stations),
        layout="line" if stations.is_line else "area",
        spacing_m=stations.spacing_m,
        warnings=(*survey.warnings, *explain.on_preparation(survey, stations, merged, strays)),
        steps=(explain.layout_step(stations),),
    )
    if reason := _senseless(stations):
        return Analysis(survey, replace(findings, reason=reason), group, stations)

    seen = classify(
        stations.x,
        stations.y,
        stations.ugal,
        spacing_m=stations.spacing_m,
        smoothing=options.smoothing or "mean3",
    )
    steps = (Step(title=title, account=text) for title, text in seen.steps)
    findings = replace(findings, steps=(*findings.steps, *steps))
    if options.method == "classic":
        findings, met = _by_outline(findings, seen, stations, options, holes)
        findings = _answered(_for_want_of_positions(findings), options, None)
        return Analysis(survey, findings, group, stations, seen, met=met)

    trial_points = TrialPoints.over(stations, options.depth_range)

    def search(stations: Stations) -> Solution:
        if len(stations) > WHOLE:
            return solve_in_windows(stations, trial_points, run)
        return solve(stations, [seen.body] if seen.body else [], trial_points)

    solution, doubt = solve_with_relief(survey, stations, search)
    candidates = drilling.with_holes(solution.candidates, holes) if holes else solution.candidates
    ranked = sorted(candidates, key=_rank)
    solution = replace(solution, candidates=tuple(ranked))
    findings = _by_fit(findings, survey, solution, options)
    if doubt is not None:
        findings = _for_want_of_heights(findings, survey, solution, doubt)
    findings = _answered(_for_want_of_positions(findings), options, [c.posterior for c in ranked])
    met = tuple(hole for candidate in ranked for hole in candidate.met)
    return Analysis(survey, findings, group, stations, seen, solution, met)


def without_verdict(source: str, options: Options, reason: str) -> Findings:
    """The findings where there is not even a survey."""
    nothing = Survey(x_m=np.empty(0), y_m=np.empty(0), anomaly_mgal=np.empty(0), source=source)
    return replace(_undecided(nothing, options, 0), reason=reason)


def _undecided(survey: Survey, options: Options, places: int) -> Findings:
    return Findings(
        source=survey.source,
        method=options.method or "full",
        verdict="inconclusive",
        stations=places,
        crs=survey.crs,
        by_distance=survey.by_distance,
        look_for=unanswered(options),
        assumptions=Assumptions(
            density_kg_m3=options.ground_kg_m3,
            fill_kg_m3=options.fill_kg_m3,
            sensor_height_m=options.sensor_height_m(survey.sensor_height_m),
            height_sd_m=survey.height_sd_m,
            gain_kg_m3=survey.gain_kg_m3,
        ),
        level_again=explain.pegs_to_level(survey),
        quality=survey.quality,
        warnings=survey.warnings,
    )


def _too_few(places: int) -> str:
    return (
        f"Too few stations: {places}. It takes at least {MIN_ON_A_LINE} on a line, or"
        f" {MIN_ON_AN_AREA} over an area, to tell a body from noise."
    )


def _senseless(stations: Stations) -> str | None:
    if not stations.is_line and len(stations) < MIN_ON_AN_AREA:
        return _too_few(len(stations))
    level = detrended(plane_matrix(stations.x, stations.y), stations.ugal)
    if np.ptp(level) < FLAT_UGAL:
        return (
            "The values are all the same, or rise perfectly evenly, which no meter's readings do."
            " Check that the right column is read (--columns)."
        )
    return None


def _by_outline(
    findings: Findings,
    seen: Classification,
    stations: Stations,
    options: Options,
    holes: Sequence[DrilledHole],
) -> tuple[Findings, tuple[DrilledHole, ...]]:
    """And the holes that met its target. With no probability to lower, dry ones give a caution."""
    if seen.is_nonsense:
        return replace(findings, reason=seen.reason), ()
    if seen.body is None:
        return replace(findings, verdict="none", reason=seen.reason), ()
    target, met = classic_target(seen.body, seen, stations), tuple[DrilledHole, ...]()
    if holes and target.is_void:
        body = Draws.only(seen.body, stations).rows(np.zeros(drilling.POOL, np.intp))
        known = drilling.weighed([body], holes, stations)
        met, caution = known.met, drilled.OTHER_VOID if known.met else drilled.MAY_BE_LOOSE
        # Its one body stands for all that fit, so one hole through it is enough.
        fits = known.fits and (bool(met) or known.dry_chance > CALLED)
        target = drilled.with_met(target, met, None if fits else caution)
    targets = (target,)
    return replace(
        findings,
        verdict="anomaly",
        targets=targets,
        warnings=(*findings.warnings, *explain.on_targets(targets)),
    ), met


def _rank(candidate: Candidate) -> tuple[float, float]:
    """Most probable first; among the certain, the strongest."""
    known = candidate.posterior
    return -min(known.probability, MAX_PROBABILITY), -abs(known.body.amplitude_ugal)


def _by_fit(findings: Findings, survey: Survey, solution: Solution, options: Options) -> Findings:
    stations = solution.stations
    targets = tuple(
        fitted_target(c, _half_width_m(c, options), solution) for c in solution.candidates
    )
    rejected, quality = explain.rejected(survey, solution), findings.quality
    if quality is not None:
        again = {bad.station: "unlike its neighbours" for bad in rejected if bad.station}
        quality = replace(quality, measure_again=again | quality.measure_again)
    findings = replace(
        findings,
        stations=len(stations) - len(rejected),
        noise=NoiseLevels(reading_ugal=solution.reading_ugal, ground_ugal=solution.ground_ugal),
        targets=targets,
        rejected=rejected,
        quality=quality,
        warnings=(
            *findings.warnings,
            *explain.on_solution(survey, solution),
            *explain.on_targets(targets),
        ),
        steps=(*findings.steps, *explain.fit_steps(solution)),
    )
    called = any(target.probability >= CALLED for target in targets)
    lows = tuple(unexplained_low(low, stations) for low in _uncleared(solution))
    findings = replace(findings, unexplained_lows=lows)
    if not called and (reason := _too_noisy(solution)):
        return replace(findings, reason=reason)
    told = explain.on_lows(survey, lows) if lows else None
    loose = (caution_on_holes(c) for c in solution.candidates if c.may_be_loose)
    told = told and next(loose, told)
    if called:
        warnings = (*findings.warnings, told) if told else findings.warnings
        return replace(findings, verdict="anomaly", warnings=warnings)
    return replace(findings, reason=told) if told else replace(findings, verdict="none")


def _for_want_of_heights(
    findings: Findings, survey: Survey, solution: Solution, doubt: HeightDoubt
) -> Findings:
    """Inconclusive, unless a void is too strong for relief to have made it."""
    told = explain.on_heights(survey, solution.stations, doubt)
    findings = replace(findings, level_again=explain.pegs_to_level(survey, doubt))
    if any(candidate.is_called_void for candidate in solution.candidates):
        return replace(findings, warnings=(*findings.warnings, told))
    return replace(findings, verdict="inconclusive", reason=told)


def _for_want_of_positions(findings: Findings) -> Findings:
    if findings.verdict != "none" or MANY_UNPLACED not in map(code_of, findings.warnings):
        return findings
    reason = Message(
        MANY_UNPLACED,
        "Many stations were measured but have no position, and a void may lie under those."
        " Give each one a position, under the name that its readings have.",
    )
    return replace(findings, verdict="inconclusive", reason=reason)


def _answered(
    findings: Findings, options: Options, posteriors: Sequence[Posterior] | None
) -> Findings:
    """Without a verdict there is no chance to give: a small one would be read as "no void"."""
    if findings.verdict == "inconclusive":
        return findings
    return replace(findings, look_for=answer(options, findings.targets, posteriors))


def _uncleared(solution: Solution) -> list[Body]:
    """Where no void was called: the doubtful ones, and lows that plausible ground cannot explain."""
    if any(candidate.is_called_void for candidate in solution.candidates):
        return []
    doubtful = [
        c.posterior.body
        for c in solution.candidates
        if c.posterior.probability >= UNCLEARED or c.may_be_loose
    ]
    lows: list[Body] = []
    for low in (*doubtful, *solution.unexplained_lows):
        reach = low.half_width_m + 2 * solution.stations.spacing_m
        if low.amplitude_ugal < 0 and all(o.distance_m(low.x_m, low.y_m) > reach for o in lows):
            lows.append(low)
    return lows


def _half_width_m(candidate: Candidate, options: Options) -> float | None:
    stations, body = candidate.stations, candidate.posterior.body
    return classify(
        stations.x,
        stations.y,
        candidate.own_ugal,
        spacing_m=stations.spacing_m,
        smoothing=options.smoothing or "mean3",
        near=body.as_kind(body.shape) if body.sides_m else body,
    ).half_width_m


def _too_noisy(solution: Solution) -> str | None:
    noise = float(np.hypot(solution.reading_ugal, solution.ground_ugal))
    if noise > DEAFENING_UGAL:
        return (
            f"The values wander by about {noise:,.0f} µGal with no body to account for it, and a"
            " cavity gives only 30 to 80. That is broad geology, or the wrong units (--units), or"
            " readings not corrected for height and drift."
        )
    if solution.rejected.sum() >= max(3, MAX_REJECTED * len(solution.stations) - 1):
        return (
            "Too many readings are bad for the rest to be trusted. Check the meter and the heights."
        )
    return None
