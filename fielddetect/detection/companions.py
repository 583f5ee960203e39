"""Bodies that are parts of one hollow, or that only mend the shape of another.

An L-shaped cellar takes two boxes, and a lobed washout several. That is one structure, not two. A
much sharper anomaly is never taken for a mere patch: it may be a shallow void above a deep one, which
is the more dangerous of the two.
"""

from __future__ import annotations

import numpy as np

from fielddetect.detection.likelihood import Fit
from fielddetect.forward.bodies import Body
from fielddetect.forward.body_model import PriorScales
from fielddetect.model.shapes import Shape

SHARPER = 0.4  # of the host's half-width
PARALLEL_DEG = 30.0
COALESCED = 0.6  # of the sum of two depths: any nearer, and two anomalies make one hump
# Beyond the host's own outline, only what is this small beside it counts as its misfit.
RIPPLE = 0.06
RIPPLE_REACH = 3.0  # in half-widths
# In spacings: the stations cannot see a wall that is thinner than this.
TOUCHING = 0.5
# A body of the other sign that is this weak, and lies on a box, only carves a corner off it.
CARVING = 0.5
THROUGH = 0.7  # of the survey's length


def hosts(fit: Fit) -> list[int]:
    """For each body, the index of the one that it is part of; its own if it stands alone."""
    problem, bodies = fit.problem, fit.bodies
    white = problem.whitened(fit.hyperparameters, bodies, ())[:, :-1]
    strength = np.linalg.norm(white, axis=0) * [abs(body.amplitude_ugal) for body in bodies]
    host = list(range(len(bodies)))
    standing: list[int] = []
    for index in map(int, np.argsort(-strength)):
        place = bodies[index].x_m, bodies[index].y_m
        backdrop = abs(float(sum(bodies[other].anomaly_ugal(*place) for other in standing)))
        for other in standing:
            if belongs(bodies[index], bodies[other], problem.stations.scales, backdrop):
                joined, into = sorted((host[index], host[other]), key=lambda h: strength[h])
                host = [into if h == joined else h for h in host]
        standing.append(index)
    return host


def belongs(part: Body, host: Body, scales: PriorScales, backdrop_ugal: float = 0.0) -> bool:
    """Whether a weaker body is of one structure with a stronger. The backdrop is all stronger ones'."""
    long = [_runs_through(body, scales) for body in (part, host)]
    if not (part.sides_m or host.sides_m):
        return _mends(part, host, long, backdrop_ugal)
    aside, between = _gaps_m(part, host, scales)
    if part.amplitude_ugal * host.amplitude_ugal < 0:
        # A void is never put down to a dense body's misfit, unless it is a mere ripple.
        weak = (CARVING if host.amplitude_ugal < 0 else RIPPLE) * abs(host.amplitude_ugal)
        return abs(part.amplitude_ugal) < weak and aside < max(scales.spacing_m, host.depth_m)
    if any(long) or abs(part.amplitude_ugal) < RIPPLE * abs(host.amplitude_ugal):
        return _mends(part, host, long, backdrop_ugal)
    touching = TOUCHING * scales.spacing_m
    return aside < touching and (between < touching or _mends(part, host, long, backdrop_ugal))


def _runs_through(body: Body, scales: PriorScales) -> bool:
    """Whether it is a tunnel, as against the long arm of a cellar."""
    length = max(body.sides_m[:2], default=np.inf)
    return body.shape is Shape.HORIZONTAL_CYLINDER and length > THROUGH * scales.length_m


def _gaps_m(first: Body, second: Body, scales: PriorScales) -> tuple[float, float]:
    """Between two bodies: seen from above, and in depth."""
    extents = [b.extent(float(scales.contrast_kg_m3(b.amplitude_ugal))) for b in (first, second)]
    gaps = []
    for body, own, other in ((first, extents[0], second), (second, extents[1], first)):
        if not body.model.is_endless:
            u, v = np.meshgrid(*(np.linspace(-h[0], h[0], 9) for h in own[2:4]))
            cos, sin = np.cos(body.params[3]), np.sin(body.params[3])
            gaps.append(
                other.distance_m(body.x_m + u * cos + v * sin, body.y_m - u * sin + v * cos).min()
            )
    tops, floors = [own.top[0] for own in extents], [(own.top + own.height)[0] for own in extents]
    return float(min(gaps) - sum(own.radius[0] for own in extents)), float(max(tops) - min(floors))


def _mends(patch: Body, host: Body, long: list[bool], backdrop_ugal: float) -> bool:
    apart = float(min(a.distance_m(b.x_m, b.y_m) for a, b in ((patch, host), (host, patch))))
    if abs(patch.amplitude_ugal) < RIPPLE * max(abs(host.amplitude_ugal), 2 * backdrop_ugal):
        return apart < RIPPLE_REACH * host.half_width_m and (
            patch.half_width_m > SHARPER**2 * host.half_width_m
        )
    if patch.half_width_m < SHARPER * host.half_width_m:
        return False
    if all(long) and abs((patch.bearing_deg - host.bearing_deg + 90) % 180 - 90) > PARALLEL_DEG:
        return False
    if long == [False, True] and patch.amplitude_ugal * host.amplitude_ugal > 0:
        # A chamber or shaft on a tunnel is a find of its own, unless it is only a broad swell.
        return apart < host.depth_m and patch.half_width_m > 2 * host.half_width_m
    if not any(long) and patch.amplitude_ugal * host.amplitude_ugal > 0:
        return apart < COALESCED * (patch.depth_m + host.depth_m)
    return apart < min(patch.half_width_m, host.half_width_m) * 1.2
