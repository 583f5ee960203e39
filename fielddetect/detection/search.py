"""Find the bodies: add one at a time, refit them together, drop those that stop paying."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fielddetect.detection import poses
from fielddetect.detection.inversion import fitted
from fielddetect.detection.likelihood import Fit, InverseProblem
from fielddetect.detection.matched_filter import TemplateBank
from fielddetect.detection.outliers import reject_outliers
from fielddetect.model.bodies import Body, Shape

# MERGED Find the bodies: add one at a time, refit them together, drop those that stop paying.
# Among several bodies the first may not pay, since the rest still pass for rough ground.
PATIENCE = 3
# Log odds below which a further body is not worth even a mention, or a look beyond it.
HOPELESS = -5.0
# Ground this much rougher than the meter may be made of bodies not yet found.
SUSPECT_GROUND = 1.5
STATIONS_PER_BODY = 8
MAX_BODIES = 10
AXIS_STRIKES_DEG = np.arange(0, 180, 15)


def search(site: InverseProblem, proposals: Sequence[Body]) -> tuple[Fit, Fit | None]:
    """The best explanation, and that with the next best body added, if it is worth a mention."""
    bank = TemplateBank(site)
    best = current = reject_outliers(site.explain((), ()))
    runner_up, failures = None, 0
    while len(current.bodies) < min(MAX_BODIES, max(1, len(site.stations) // STATIONS_PER_BODY)):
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


def without(explanation: Fit, index: int) -> Fit:
    """The best that the other bodies, the ground and bad readings can do without one body."""
    rest = explanation.site.explain(explanation.others(index), explanation.blunders)
    rest = fitted(rest)
    return max(rest, reject_outliers(rest), key=lambda e: e.log_likelihood)


def as_shape(explanation: Fit, index: int, shape: Shape) -> Fit:
    """The explanation with one body refitted as another shape."""
    site, body = explanation.site, explanation.bodies[index]
    if body.shape is shape:
        return explanation
    start = poses.reshaped(body, shape)
    if not site.stations.is_line and Shape.HORIZONTAL_CYLINDER in (shape, body.shape):
        start = _best_of(explanation, index, _rivals(start, body, site))
    bodies = list(explanation.bodies)
    bodies[index] = start
    return fitted(site.explain(bodies, explanation.blunders), [index])


def _grown(current: Fit, starts: Iterable[Body]) -> Fit:
    """The explanation with the best of these bodies added, and everything refitted."""
    site, last = current.site, len(current.bodies)
    trials = [
        fitted(site.explain((*current.bodies, start), blunders), [last])
        for start in starts
        for blunders in {current.blunders, _beyond(start, current)}
    ]
    grown = max([*trials, *_splits(current)], key=_evidence)
    if grown.log_evidence - current.log_evidence < 2 * HOPELESS:
        return grown
    grown = _best_shape(grown, last, thorough=False)
    grown = reject_outliers(fitted(grown) if last else grown)
    for index in range(last):
        grown = _best_shape(grown, index, thorough=True)
    return fitted(grown)


def _splits(current: Fit) -> Iterator[Fit]:
    """A shallow body above a deep one passes for a shaft, or for bad readings on the deep one."""
    site, stations = current.site, current.site.stations
    for index, body in enumerate(current.bodies):
        over = body.distance_m(stations.x, stations.y) < body.depth_m
        peaks = current.blunder_ugal * np.sign(body.amplitude_ugal) * over
        cap, deep = replace(body, shape=Shape.SPHERE, depth_m=1.3 * stations.spacing_m), body
        if peaks.max() > 0:
            cap = replace(cap, x_m=stations.x[peaks.argmax()], y_m=stations.y[peaks.argmax()])
        elif body.shape is not Shape.VERTICAL_CYLINDER:
            continue
        if body.shape is Shape.VERTICAL_CYLINDER:
            deep = poses.reshaped(body, Shape.SPHERE)
        if deep.depth_m > 2 * cap.depth_m:
            bodies = (*current.bodies[:index], deep, *current.bodies[index + 1 :], cap)
            yield fitted(site.explain(bodies, _beyond(cap, current)), [index, len(bodies) - 1])


def _sharp_peaks(explanation: Fit) -> list[Body]:
    """Shallow bodies under bad readings that have a bad neighbour: such pairs are rarely chance."""
    stations, bad = explanation.site.stations, list(explanation.blunders)
    x, y, off = stations.x[bad], stations.y[bad], explanation.blunder_ugal[bad]
    near = np.hypot(x[:, None] - x, y[:, None] - y) < 2.3 * stations.spacing_m
    paired = (near & (np.outer(off, off) > 0)).sum(axis=1) > 1
    if not paired.any():
        return []
    peak = int(np.argmax(np.abs(off) * paired))
    return [Body(Shape.SPHERE, x[peak], y[peak], 1.5 * stations.spacing_m, off[peak])]


def _beyond(body: Body, explanation: Fit) -> tuple[int, ...]:
    """The bad readings that cannot be this body's own sharp peak."""
    stations = explanation.site.stations
    far = body.distance_m(stations.x, stations.y) > max(body.depth_m, 2.5 * stations.spacing_m)
    other_sign = explanation.blunder_ugal * body.amplitude_ugal < 0
    return tuple(index for index in explanation.blunders if far[index] or other_sign[index])


def _best_shape(explanation: Fit, index: int, *, thorough: bool) -> Fit:
    """Unless thorough, trust the scan to have told round bodies from long ones."""
    shapes = list(Shape)
    if not (thorough or explanation.site.stations.is_line):
        if explanation.bodies[index].shape is Shape.HORIZONTAL_CYLINDER:
            return explanation
        shapes.remove(Shape.HORIZONTAL_CYLINDER)
    return max((as_shape(explanation, index, shape) for shape in shapes), key=_evidence)


def _pruned(explanation: Fit) -> Fit:
    while len(explanation.bodies) > 1:
        fewer = max(
            (without(explanation, index) for index in range(len(explanation.bodies))), key=_evidence
        )
        for index in range(len(fewer.bodies)):
            if fewer.log_evidence - explanation.log_evidence > 4 * HOPELESS:
                fewer = _best_shape(fewer, index, thorough=True)
        if fewer.log_evidence < explanation.log_evidence:
            break
        explanation = fewer
    return explanation


def _rivals(start: Body, body: Body, site: InverseProblem) -> list[Body]:
    """Axes through a round body, or round bodies along an axis."""
    if start.shape is Shape.HORIZONTAL_CYLINDER:
        return [replace(start, strike_deg=float(strike)) for strike in AXIS_STRIKES_DEG]
    strike, stations = np.radians(body.strike_deg), site.stations
    along = np.linspace(-0.4, 0.4, 17) * stations.length_m
    places = np.c_[body.x_m + along * np.sin(strike), body.y_m + along * np.cos(strike)]
    places = np.unique(np.clip(places, *stations.box), axis=0)
    return [replace(start, x_m=float(x), y_m=float(y)) for x, y in places]


def _best_of(explanation: Fit, index: int, rivals: list[Body]) -> Body:
    site, body = explanation.site, explanation.bodies[index]
    own = explanation.residual + poses.anomaly_ugal(body, site.stations)
    white = site.noise.whiten(explanation.level, np.c_[site.columns(rivals, ()), own])
    match = white[:, -1] @ white[:, :-1] / np.linalg.norm(white[:, :-1], axis=0)
    return rivals[int(np.argmax(match * np.sign(body.amplitude_ugal)))]


def _evidence(explanation: Fit) -> float:
    return explanation.log_evidence


# MERGED Bodies that only mend the shape of another.
# MERGED
# MERGED A cellar is no sphere and a culvert ends somewhere, so the fit may add a second body on top of the
# MERGED first. That is one structure, not two. A much sharper anomaly is never taken for such a patch: it
# MERGED may be a shallow void above a deep one, which is the more dangerous of the two.
SHARPER = 0.4  # of the host's half-width
PARALLEL_DEG = 30.0
COALESCED = 0.6  # of the sum of two depths: any nearer, and two anomalies make one hump
# Beyond the host's own outline, only what is this small beside it counts as its misfit.
RIPPLE = 0.06
RIPPLE_REACH = 3.0  # in half-widths


def hosts(explanation: Fit) -> list[int]:
    """For each body, the index of the one that it is part of; its own if it stands alone."""
    site, bodies = explanation.site, explanation.bodies
    white = site.noise.whiten(explanation.level, site.columns(bodies, ()))
    strength = np.linalg.norm(white, axis=0) * [abs(body.amplitude_ugal) for body in bodies]
    host = list(range(len(bodies)))
    standing: list[int] = []
    for index in map(int, np.argsort(-strength)):
        place = np.array(bodies[index].x_m), np.array(bodies[index].y_m)
        backdrop = abs(float(sum(bodies[other].anomaly_ugal(*place) for other in standing)))
        for other in standing:
            if mends(bodies[index], bodies[other], backdrop):
                joined, into = sorted((host[index], host[other]), key=lambda h: strength[h])
                host = [into if h == joined else h for h in host]
        standing.append(index)
    return host


def mends(patch: Body, host: Body, backdrop_ugal: float) -> bool:
    long = [body.shape is Shape.HORIZONTAL_CYLINDER for body in (patch, host)]
    apart = float(
        min(
            a.distance_m(np.array(b.x_m), np.array(b.y_m))
            for a, b in ((patch, host), (host, patch))
        )
    )
    if abs(patch.amplitude_ugal) < RIPPLE * max(abs(host.amplitude_ugal), 2 * backdrop_ugal):
        return apart < RIPPLE_REACH * host.half_width_m and (
            patch.half_width_m > SHARPER**2 * host.half_width_m
        )
    if patch.half_width_m < SHARPER * host.half_width_m:
        return False
    if all(long) and abs((patch.strike_deg - host.strike_deg + 90) % 180 - 90) > PARALLEL_DEG:
        return False
    if long == [False, True] and patch.amplitude_ugal * host.amplitude_ugal > 0:
        # A chamber or shaft on a tunnel is a find of its own, unless it is only a broad swell.
        return apart < host.depth_m and patch.half_width_m > 2 * host.half_width_m
    if not any(long) and patch.amplitude_ugal * host.amplitude_ugal > 0:
        return apart < COALESCED * (patch.depth_m + host.depth_m)
    return apart < min(patch.half_width_m, host.half_width_m) * 1.2
