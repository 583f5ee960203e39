"""Find the bodies: add one at a time, refit them together, drop those that stop paying."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fielddetect.detection.inversion import fitted
from fielddetect.detection.likelihood import Fit, InverseProblem
from fielddetect.detection.matched_filter import TemplateBank
from fielddetect.detection.outliers import reject_outliers
from fielddetect.forward.bodies import MODELS, Body
from fielddetect.model.shapes import Shape

# Among several bodies the first may not pay, since the rest still pass for rough ground.
PATIENCE = 3
# Log odds below which a further body is not worth even a mention, or a look beyond it.
HOPELESS = -5.0
# Ground this much rougher than the meter may be made of bodies not yet found.
SUSPECT_GROUND = 1.5
STATIONS_PER_BODY = 8
MAX_BODIES = 10
AXIS_STRIKES_DEG = np.arange(0, 180, 15)


def search(problem: InverseProblem, proposals: Sequence[Body]) -> tuple[Fit, Fit | None]:
    """The best fit, and that with the next best body added, if it is worth a mention."""
    bank = TemplateBank(problem)
    best = current = reject_outliers(problem.solve_amplitudes((), ()))
    runner_up, failures = None, 0
    while len(current.bodies) < min(MAX_BODIES, max(1, len(problem.stations) // STATIONS_PER_BODY)):
        current = _grown(current, [*bank.best(current), *_sharp_peaks(current), *proposals])
        proposals = ()
        gain = current.log_evidence - best.log_evidence
        if gain > 0:
            best, runner_up, failures = current, None, 0
            continue
        failures += 1
        if failures == 1 and gain > HOPELESS:
            runner_up = current
        rough = current.ground_ugal > SUSPECT_GROUND * current.reading_ugal
        if failures >= PATIENCE or gain < HOPELESS * (1.5 if rough else 0.5):
            break
    pruned = _pruned(best)
    return pruned, runner_up if pruned is best else None


def without(fit: Fit, index: int) -> Fit:
    """The best that the other bodies, the ground and bad readings can do without one body."""
    rest = fit.problem.solve_amplitudes(fit.others(index), fit.outliers)
    rest = fitted(rest)
    return max(rest, reject_outliers(rest), key=lambda e: e.log_marginal_likelihood)


def refitted_as(fit: Fit, index: int, kind: str) -> Fit:
    """The fit with one body refitted as another kind."""
    problem, body = fit.problem, fit.bodies[index]
    if body.kind == kind:
        return fit
    start = body.as_kind(kind)
    if not problem.stations.is_line and start.model.is_endless != body.model.is_endless:
        start = _best_of(fit, index, _rivals(start, body, problem))
    bodies = list(fit.bodies)
    bodies[index] = start
    return fitted(problem.solve_amplitudes(bodies, fit.outliers), [index])


def _grown(current: Fit, starts: Iterable[Body]) -> Fit:
    """The fit with the best of these bodies added, and everything refitted."""
    problem, last = current.problem, len(current.bodies)
    trials = [
        fitted(problem.solve_amplitudes((*current.bodies, start), outliers), [last])
        for start in starts
        for outliers in {current.outliers, _beyond(start, current)}
    ]
    grown = max([*trials, *_splits(current)], key=_evidence)
    if grown.log_evidence - current.log_evidence < 2 * HOPELESS:
        return grown
    grown = _best_kind(grown, last, thorough=False)
    grown = reject_outliers(fitted(grown) if last else grown)
    for index in range(last):
        grown = _best_kind(grown, index, thorough=True)
    return fitted(grown)


def _splits(current: Fit) -> Iterator[Fit]:
    """A shallow body above a deep one passes for a shaft, or for bad readings on the deep one."""
    problem, stations = current.problem, current.problem.stations
    for index, body in enumerate(current.bodies):
        over = body.distance_m(stations.x, stations.y) < body.depth_m
        peaks = current.outlier_ugal * np.sign(body.amplitude_ugal) * over
        cap, deep = replace(body.as_kind(Shape.SPHERE), depth_m=1.3 * stations.spacing_m), body
        if peaks.max() > 0:
            cap = replace(cap, x_m=stations.x[peaks.argmax()], y_m=stations.y[peaks.argmax()])
        elif body.shape is not Shape.VERTICAL_CYLINDER:
            continue
        if body.shape is Shape.VERTICAL_CYLINDER:
            deep = body.as_kind(Shape.SPHERE)
        if deep.depth_m > 2 * cap.depth_m:
            bodies = (*current.bodies[:index], deep, *current.bodies[index + 1 :], cap)
            yield fitted(
                problem.solve_amplitudes(bodies, _beyond(cap, current)), [index, len(bodies) - 1]
            )


def _sharp_peaks(fit: Fit) -> list[Body]:
    """Shallow bodies under bad readings that have a bad neighbour: such pairs are rarely chance."""
    stations, bad = fit.problem.stations, list(fit.outliers)
    x, y, off = stations.x[bad], stations.y[bad], fit.outlier_ugal[bad]
    near = np.hypot(x[:, None] - x, y[:, None] - y) < 2.3 * stations.spacing_m
    paired = (near & (np.outer(off, off) > 0)).sum(axis=1) > 1
    if not paired.any():
        return []
    peak = int(np.argmax(np.abs(off) * paired))
    return [Body(Shape.SPHERE, x[peak], y[peak], 1.5 * stations.spacing_m, off[peak])]


def _beyond(body: Body, fit: Fit) -> tuple[int, ...]:
    """The bad readings that cannot be this body's own sharp peak."""
    stations = fit.problem.stations
    far = body.distance_m(stations.x, stations.y) > max(body.depth_m, 2.5 * stations.spacing_m)
    other_sign = fit.outlier_ugal * body.amplitude_ugal < 0
    return tuple(index for index in fit.outliers if far[index] or other_sign[index])


def _best_kind(fit: Fit, index: int, *, thorough: bool) -> Fit:
    """Unless thorough, trust the matched filter to have told round bodies from long ones."""
    kinds = list(MODELS)
    if not (thorough or fit.problem.stations.is_line):
        if fit.bodies[index].model.is_endless:
            return fit
        kinds = [kind for kind in kinds if not MODELS[kind].is_endless]
    return max((refitted_as(fit, index, kind) for kind in kinds), key=_evidence)


def _pruned(fit: Fit) -> Fit:
    while len(fit.bodies) > 1:
        fewer = max((without(fit, index) for index in range(len(fit.bodies))), key=_evidence)
        for index in range(len(fewer.bodies)):
            if fewer.log_evidence - fit.log_evidence > 4 * HOPELESS:
                fewer = _best_kind(fewer, index, thorough=True)
        if fewer.log_evidence < fit.log_evidence:
            break
        fit = fewer
    return fit


def _rivals(start: Body, body: Body, problem: InverseProblem) -> list[Body]:
    """Axes through a round body, or round bodies along an axis."""
    if start.model.is_endless:
        return [replace(start, strike_deg=float(strike)) for strike in AXIS_STRIKES_DEG]
    strike, stations = np.radians(body.strike_deg), problem.stations
    along = np.linspace(-0.4, 0.4, 17) * stations.length_m
    places = np.c_[body.x_m + along * np.sin(strike), body.y_m + along * np.cos(strike)]
    places = np.unique(np.clip(places, *stations.box), axis=0)
    return [replace(start, x_m=float(x), y_m=float(y)) for x, y in places]


def _best_of(fit: Fit, index: int, rivals: list[Body]) -> Body:
    problem, body = fit.problem, fit.bodies[index]
    own = fit.residual + body.anomaly_at(problem.stations)
    white = problem.noise.whiten(fit.hyperparameters, np.c_[problem.design_matrix(rivals, ()), own])
    match = white[:, -1] @ white[:, :-1] / np.linalg.norm(white[:, :-1], axis=0)
    return rivals[int(np.argmax(match * np.sign(body.amplitude_ugal)))]


def _evidence(fit: Fit) -> float:
    return fit.log_evidence
