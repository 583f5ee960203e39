"""Whether "no void" has been earned: is there a low that plausible ground cannot explain?

The search weighs bodies against ground of any roughness, and knows only a few forms. Here the ground is
held to what soil and rock can do, and any low that stands out of it counts, whatever made it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fielddetect.detection.likelihood import Fit, log_sum
from fielddetect.detection.matched_filter import TemplateBank
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import Body
from fielddetect.model.shapes import Shape

# Ground is plausible up to this many times the ordinary rms.
PLAUSIBLE = 2.7
# In standard errors. Among all the trial bodies of a survey, noise alone gets this far in one site of
# fifty. The classic method's low is only one trial, so it needs less.
STANDS_OUT, SEEN_STANDS_OUT = 4.1, 3.5
# Log odds against plausible ground, beyond which the ground itself is the unexplained thing.
IMPLAUSIBLE = 3.0
NEIGHBOURS = 1.25  # in spacings
OFF_EDGE_DEPTHS = (1.5, 4.0)  # in spacings


def unexplained_low(fit: Fit, bank: TemplateBank, seen: Sequence[Body]) -> Body | None:
    """A trial body under the strongest such low. `seen` holds the classic method's body, if any."""
    noise, stations = fit.problem.noise, fit.problem.stations
    is_plausible = noise.log_roughness(fit.sd**2) <= math.log(PLAUSIBLE)
    weights = np.where(is_plausible, fit.log_weights, -np.inf)
    at = bank.level, int(np.argmax(weights[bank.level]))

    lows = [body for body in seen if body.amplitude_ugal < 0]
    trials = [*lows, *bank.lows(fit.residual, at[1]), *_off_the_edge(stations)]
    columns = [replace(trial, amplitude_ugal=1).anomaly_at(stations) for trial in trials]
    white = noise.whiten(at, np.column_stack([*columns, fit.residual]))
    norms = np.linalg.norm(white[:, :-1], axis=0) + 1e-30
    matches = white[:, -1] @ white[:, :-1] / norms
    # The low itself must not count as the noise that it is measured against.
    rest = np.maximum(white[:, -1] @ white[:, -1] - matches**2, 0) + noise.floor
    scores = -matches / np.sqrt(rest / (noise.degrees_of_freedom - len(fit.strengths) - 1))
    # A large site is many windows, each with its own chance of a false sign.
    many = -4 * math.log(stations.prior_share)
    needed = np.where(np.arange(len(trials)) < len(lows), SEEN_STANDS_OUT, STANDS_OUT)
    margins = scores - np.sqrt(needed**2 + many)
    best = int(np.argmax(margins))
    if margins[best] > 0 or log_sum(fit.log_weights) - log_sum(weights) > IMPLAUSIBLE + many / 2:
        return replace(trials[best], amplitude_ugal=float(matches[best] / norms[best]))
    return None if many else _rejected_pair(fit)


def _off_the_edge(stations: Stations) -> list[Body]:
    """Cavities just outside the survey, whose flanks reach its last stations."""
    bodies = []
    for depth in np.array(OFF_EDGE_DEPTHS) * stations.spacing_m:
        low, high = stations.box + np.array([[-0.7], [0.7]]) * depth
        x, y = (
            np.linspace(a, b, min(round((b - a) / depth), 30) + 1)
            for a, b in zip(low, high, strict=True)
        )
        places = [(end, 0.0) for end in x[[0, -1]]]
        if not stations.is_line:
            places = [(a, b) for a in x for b in y if a in x[[0, -1]] or b in y[[0, -1]]]
        bodies += [Body(Shape.SPHERE, float(a), float(b), float(depth), -1) for a, b in places]
    return bodies


def _rejected_pair(fit: Fit) -> Body | None:
    """Bad readings are accidents, so where they are few, two low ones side by side are more."""
    stations, low = fit.problem.stations, np.flatnonzero(fit.outlier_ugal < 0)
    x, y = stations.x[low], stations.y[low]
    near = np.hypot(x[:, None] - x, y[:, None] - y) < NEIGHBOURS * stations.spacing_m
    paired = low[near.sum(axis=1) > 1]
    if not len(paired) or len(low) > len(paired) + 1:
        return None
    worst = paired[np.argmin(fit.outlier_ugal[paired])]
    place = float(stations.x[worst]), float(stations.y[worst])
    return Body(Shape.SPHERE, *place, stations.spacing_m, float(fit.outlier_ugal[worst]))
