"""Find the bodies: add one at a time, refit them together, drop those that stop paying."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fielddetect.detection.companions import hosts
from fielddetect.detection.inversion import fitted
from fielddetect.detection.likelihood import Fit
from fielddetect.detection.matched_filter import TemplateBank
from fielddetect.detection.outliers import reject_outliers
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import MODELS, Body
from fielddetect.model.arrays import Array
from fielddetect.model.shapes import Shape

# Among several bodies the first may not pay, since the rest still pass for rough ground.
PATIENCE = 3
# Log odds below which a further body is not worth even a mention, or a look beyond it.
HOPELESS = -5.0
# Ground this much rougher than the meter may be made of bodies not yet found.
SUSPECT_GROUND = 1.5
STRONG = 12.0  # standard errors: a fainter body may be noise, and cannot show that it has parts
SUSPECT_ROUGHNESS = 1.8  # times the ordinary
STATIONS_PER_BODY = 8
MAX_BODIES = 10
# Readings with next to no noise would pay for ever more patches on the rim of one body.
MAX_PARTS = 4
REFITTED = 2  # neighbours of a new body, whose kinds it may change
AXIS_STRIKES_DEG = np.arange(0, 180, 15)


def search(bank: TemplateBank, proposals: Sequence[Body]) -> tuple[Fit, Fit | None]:
    """The best fit, and that with the next best body added, if it is worth a mention."""
    problem = bank.problem
    most = min(MAX_BODIES, max(1, len(problem.stations) // STATIONS_PER_BODY))
    best = current = bare = reject_outliers(problem.solve_amplitudes((), ()))
    runner_up, failures = None, 0
    while len(current.bodies) < most:
        current = _grown(current, [*bank.best(current), *_sharp_peaks(current), *proposals])
        proposals = ()
        gain = current.log_evidence - best.log_evidence
        if gain > 0:
            best, runner_up, failures = current, None, 0
            if len(best.bodies) - len(set(hosts(best))) >= MAX_PARTS - 1 and _is_patch(best):
                break
            continue
        failures += 1
        if failures == 1 and gain > HOPELESS:
            runner_up = current
        if failures >= PATIENCE or gain < HOPELESS * (1.5 if _is_rough(current) else 0.5):
            break
    if best.roughness > SUSPECT_ROUGHNESS and len(best.bodies) < min(PATIENCE, most):
        crowd = max(_crowds(bank, bare, min(PATIENCE, most)), key=_evidence)
        best, runner_up = (
            (crowd, None) if crowd.log_evidence > best.log_evidence else (best, runner_up)
        )
    pruned = _pruned(best)
    return pruned, runner_up if pruned is best else None


def void_instead(fit: Fit) -> Fit | None:
    """The fit with one void as wide as the survey in place of its dense bodies. It comes last.

    Gravity has no known zero, so the rim of such a void looks like a dense body beside it.
    """
    problem, stations = fit.problem, fit.problem.stations
    dense = [index for index, body in enumerate(fit.bodies) if body.amplitude_ugal > 0]
    if not dense:
        return None
    kept = [body for index, body in enumerate(fit.bodies) if index not in dense]
    bare = problem.solve_amplitudes(kept, ())
    middle, sides = stations.box.mean(axis=0), np.ptp(stations.box, axis=0)
    steps = np.linspace(-0.4, 0.4, 17)
    shifts = [(step, 0) for step in steps] + [(0, step) for step in steps] * (not stations.is_line)
    top, size = (
        stations.spacing_m,
        np.maximum(sides, stations.length_m * (sides < 0.3 * stations.length_m)),
    )
    starts = [
        Body("box", x, y, top, -1, 0, (*(share * size), 2 * top))
        for x, y in middle + np.array(shifts) * size
        for share in (0.8, 1.0)
    ]
    quiet = problem.noise.quiet
    start = _best_of(replace(bare, hyperparameters=quiet), bare.residual - fit.outlier_ugal, starts)
    wide = problem.solve_amplitudes([*kept, start], _beyond(fit.bodies[dense[0]], fit))
    wide = fitted(replace(wide, hyperparameters=quiet))
    wide = max(wide, fitted(reject_outliers(wide)), key=_evidence)
    return wide if wide.bodies[-1].amplitude_ugal < 0 else None


def without(fit: Fit, *indices: int) -> Fit:
    """The best that the other bodies, the ground and bad readings can do without some bodies."""
    if indices not in fit.without:
        kept = [index for index in range(len(fit.bodies)) if index not in indices]
        rest = fit.problem.solve_amplitudes([fit.bodies[index] for index in kept], fit.outliers)
        rest = fitted(rest, [kept.index(index) for index in fit.neighbours(*indices)])
        fit.without[indices] = max(rest, reject_outliers(rest), key=_evidence)
    return fit.without[indices]


def refits(fit: Fit, index: int, kinds: Iterable[str]) -> dict[str, Fit]:
    """The fit with one body refitted as each kind. One that refines a hopeless kind is left out."""
    fits: dict[str, Fit] = {}
    for kind in kinds:
        start = fit if fit.bodies[index].kind == kind else fits.get(MODELS[kind].refines or "", fit)
        if (
            start.log_evidence > max(map(_evidence, [fit, *fits.values()])) + 3 * HOPELESS
            or start is fit
        ):
            fits[kind] = _refitted_as(start, index, kind)
    return fits


def _refitted_as(fit: Fit, index: int, kind: str) -> Fit:
    """The fit with one body refitted as another kind."""
    problem, body = fit.problem, fit.bodies[index]
    if body.kind == kind:
        return fit
    start = body.as_kind(kind)
    rivals = _rivals(start, body, problem.stations)
    bodies = list(fit.bodies)
    bodies[index] = _best_of(fit, fit.residual + body.anomaly_at(problem.stations), rivals)
    return fitted(problem.solve_amplitudes(bodies, fit.outliers), [index])


def _grown(current: Fit, starts: Iterable[Body]) -> Fit:
    """The fit with the best of these bodies added, and everything refitted."""
    last = len(current.bodies)
    trials = [
        _added(current, start, outliers)
        for start in starts
        for outliers in {current.outliers, _beyond(start, current)}
    ]
    grown = max([*trials, *_splits(current), *_halves(current)], key=_evidence)
    if grown.log_evidence - current.log_evidence < 2 * HOPELESS:
        return grown
    grown = _best_kind(grown, last, thorough=False)
    near = grown.neighbours(last)
    grown = reject_outliers(fitted(grown, [*near, last]) if near else grown)
    if grown.log_evidence - current.log_evidence < 2 * HOPELESS:
        return grown
    for index in sorted(near, key=lambda own: _apart_m(grown, own, last))[:REFITTED]:
        grown = _best_kind(grown, index, thorough=True)
    return max(grown, fitted(grown), key=_evidence)


def _crowds(bank: TemplateBank, bare: Fit, count: int) -> Iterator[Fit]:
    """Rooms that fill a survey pay only all together, so they are added with the ground held quiet."""
    problem, quiet, fit = bank.problem, bank.problem.noise.quiet, bare
    for number in range(count):
        start = bank.lows(fit.residual, quiet[1])[0]
        start = replace(start, depth_m=min(start.depth_m, 2.5 * problem.stations.spacing_m))
        fit = problem.solve_amplitudes((*fit.bodies, start), _beyond(start, fit))
        fit = fitted(replace(fit, hyperparameters=quiet), rounds=1)
        if number:
            for index in range(number + 1):
                fit = _best_kind(fit, index, thorough=False)
            fit = reject_outliers(fitted(fit))
        yield fit


def _added(current: Fit, start: Body, outliers: tuple[int, ...]) -> Fit:
    """A box starts under quiet ground, and only then does the ground adapt."""
    problem, at = current.problem, current.problem.noise.quiet
    if not start.model.has_density:
        fit = problem.solve_amplitudes((*current.bodies, start), outliers)
        return fitted(fit, [len(current.bodies)])
    rivals = _rivals(start, start, problem.stations)
    start = _best_of(replace(current, hyperparameters=at), current.residual, rivals)
    fit = problem.solve_amplitudes((*current.bodies, start), outliers)
    return fitted(replace(fit, hyperparameters=at), [len(current.bodies)])


def _halves(current: Fit) -> Iterator[Fit]:
    """One box may stand for two rooms, or for both arms of an L. The strongest is cut each way."""
    # Where the ground is rough too, so may an ideal body.
    boxes = [
        index
        for index, body in enumerate(current.bodies)
        if body.model.has_density or (body.amplitude_ugal < 0 and current.roughness > 1)
    ]
    index = max(boxes, key=lambda own: abs(current.strengths[own]), default=None)
    if index is None or (abs(current.strengths[index]) < STRONG and not _is_rough(current)):
        return
    if not current.bodies[index].model.has_density:
        current = _refitted_as(current, index, "box")
    body, problem = current.bodies[index], current.problem
    for side in range(1 if problem.stations.is_line else 2):
        bearing = body.params[3] + (1 - side) * np.pi / 2
        step = np.zeros(len(body.params))
        step[:2] = 0.28 * body.sides_m[side] * np.array([np.sin(bearing), np.cos(bearing)])
        halved = body.params - 0.8 * np.eye(len(step))[4 + side]
        bodies = [*current.bodies, body.with_params(halved + step)]
        bodies[index] = body.with_params(halved - step)
        start = problem.solve_amplitudes(bodies, current.outliers)
        yield fitted(replace(start, hyperparameters=problem.noise.quiet), [index, len(bodies) - 1])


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
    return max(refits(fit, index, kinds).values(), key=_evidence)


def _pruned(fit: Fit) -> Fit:
    while len(fit.bodies) > 1:
        # A strong body that stands alone has nothing to take its place.
        doubtful = [
            index
            for index in range(len(fit.bodies))
            if abs(fit.strengths[index]) < STRONG or fit.neighbours(index)
        ]
        if not doubtful:
            break
        fewer, gone = max(
            ((without(fit, own), own) for own in doubtful), key=lambda t: _evidence(t[0])
        )
        for index in fit.neighbours(gone):
            if fewer.log_evidence - fit.log_evidence > 4 * HOPELESS:
                fewer = _best_kind(fewer, index - (index > gone), thorough=True)
        if fewer.log_evidence < fit.log_evidence:
            break
        fit = fewer
    return fit


def _rivals(start: Body, body: Body, stations: Stations) -> list[Body]:
    """Starts in a body's place: axes through a round one, round ones along an axis, or variants."""
    if start.model.is_endless == body.model.is_endless or stations.is_line or start.sides_m:
        starts = start.model.starts(start.params)
        if stations.is_line:
            starts = starts[starts[:, 3] == start.params[3]]
        elif body.model.is_endless and start.sides_m:
            starts = np.vstack([starts, start.params])
            starts[-1, 5] = np.log(stations.length_m)
        return [start.with_params(params) for params in starts]
    if start.model.is_endless:
        strikes = (*AXIS_STRIKES_DEG, body.strike_deg, body.strike_deg + 90)
        return [replace(start, strike_deg=float(strike)) for strike in strikes]
    strike = np.radians(body.strike_deg)
    along = np.linspace(-0.4, 0.4, 17) * stations.length_m
    places = np.c_[body.x_m + along * np.sin(strike), body.y_m + along * np.cos(strike)]
    places = np.unique(np.clip(places, *stations.box), axis=0)
    return [replace(start, x_m=float(x), y_m=float(y)) for x, y in places]


def _best_of(fit: Fit, own_ugal: Array, rivals: list[Body]) -> Body:
    """Of bodies of one kind and sign, the one that best matches an anomaly."""
    if len(rivals) == 1:
        return rivals[0]
    problem, params = fit.problem, np.array([rival.params for rival in rivals])
    columns = rivals[0].model.unit_anomaly(params, problem.stations, np.float32).T
    white = problem.noise.whiten(fit.hyperparameters, np.c_[columns, own_ugal])
    match = white[:, -1] @ white[:, :-1] / (np.linalg.norm(white[:, :-1], axis=0) + 1e-30)
    return rivals[int(np.argmax(match * np.sign(rivals[0].amplitude_ugal)))]


def _apart_m(fit: Fit, first: int, second: int) -> float:
    return float(fit.bodies[first].distance_m(fit.bodies[second].x_m, fit.bodies[second].y_m))


def _is_patch(fit: Fit) -> bool:
    """Whether the last body is part of another, so that no separate one stood out more."""
    host = hosts(fit)
    return host.count(host[-1]) > 1


def _is_rough(fit: Fit) -> bool:
    return fit.ground_ugal > SUSPECT_GROUND * fit.reading_ugal


def _evidence(fit: Fit) -> float:
    return fit.log_evidence
