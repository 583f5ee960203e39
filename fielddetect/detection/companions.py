"""Bodies that only mend the shape of another.

A cellar is no sphere and a culvert ends somewhere, so the fit may add a second body on top of the
first. That is one structure, not two. A much sharper anomaly is never taken for such a patch: it
may be a shallow void above a deep one, which is the more dangerous of the two.
"""

from __future__ import annotations

import numpy as np

from fielddetect.detection.likelihood import Fit
from fielddetect.forward.bodies import Body

SHARPER = 0.4  # of the host's half-width
PARALLEL_DEG = 30.0
COALESCED = 0.6  # of the sum of two depths: any nearer, and two anomalies make one hump
# Beyond the host's own outline, only what is this small beside it counts as its misfit.
RIPPLE = 0.06
RIPPLE_REACH = 3.0  # in half-widths


def hosts(fit: Fit) -> list[int]:
    """For each body, the index of the one that it is part of; its own if it stands alone."""
    problem, bodies = fit.problem, fit.bodies
    white = problem.noise.whiten(fit.hyperparameters, problem.design_matrix(bodies, ()))
    strength = np.linalg.norm(white, axis=0) * [abs(body.amplitude_ugal) for body in bodies]
    host = list(range(len(bodies)))
    standing: list[int] = []
    for index in map(int, np.argsort(-strength)):
        place = bodies[index].x_m, bodies[index].y_m
        backdrop = abs(float(sum(bodies[other].anomaly_ugal(*place) for other in standing)))
        for other in standing:
            if mends(bodies[index], bodies[other], backdrop):
                joined, into = sorted((host[index], host[other]), key=lambda h: strength[h])
                host = [into if h == joined else h for h in host]
        standing.append(index)
    return host


def mends(patch: Body, host: Body, backdrop_ugal: float) -> bool:
    long = [body.model.is_endless for body in (patch, host)]
    apart = float(min(a.distance_m(b.x_m, b.y_m) for a, b in ((patch, host), (host, patch))))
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
