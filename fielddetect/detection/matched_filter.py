"""A matched filter: templates at every place, depth and strike, against what is unexplained."""

from __future__ import annotations

import math

import numpy as np

from fielddetect.detection import parameters
from fielddetect.detection.likelihood import Fit, InverseProblem
from fielddetect.detection.noise import FILTER_COVARIANCE
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import MODELS, Body
from fielddetect.model.arrays import Array
from fielddetect.model.shapes import Shape

# Neighbours in the bank match each other to about 90 %, so nothing falls between them.
DEPTH_STEP = 1.9
PLACE_STEP = 0.75  # in depths
STRIKE_STEP = 2.0  # in depths moved at the far end of the axis, end to end
# A shaft's anomaly is near enough to a deeper sphere's to be found by it.
FILTERED = (Shape.SPHERE, Shape.HORIZONTAL_CYLINDER)
RATIO_INDICES = slice(0, None, 2)
BATCH = 1024
AXES_PER_SQUARE_DEPTH = 3.0
MAX_CELLS = 12_000_000  # trials × stations, at one depth


class TemplateBank:
    """Unit anomalies of trial bodies, in the eigenbasis of one covariance.

    A template t takes (tᵀ P r)² / (tᵀ P t) from the misfit rᵀ P r of a residual r, where P is the
    inverse covariance. Each is scored by the likelihood of what is left, at its best ratio.
    """

    def __init__(self, problem: InverseProblem) -> None:
        self.problem = problem
        self.eigenbasis = problem.noise.eigenbases[FILTER_COVARIANCE]
        self.weights = self.eigenbasis.weights[RATIO_INDICES].astype(np.float32)
        shapes = FILTERED[1:] if problem.stations.is_line else FILTERED
        self.templates = {shape: self._templates(shape) for shape in shapes}

    def best(self, fit: Fit) -> list[Body]:
        """For each shape in the bank, the trial body that would explain most."""
        return [self.ranked(fit, shape)[0] for shape in self.templates]

    def ranked(self, fit: Fit, shape: Shape, count: int = 1) -> list[Body]:
        """The best trial bodies of a shape, clear of each other."""
        noise = self.problem.noise
        trials, modes, norms = self.templates[shape]
        left = (self.eigenbasis.basis @ fit.residual).astype(np.float32)
        match = modes @ (self.weights * left).T
        total = self.weights @ left**2
        misfit = np.maximum(total - match**2 / norms, 1e-5 * total) + noise.floor
        score = (
            noise.log_prior[FILTER_COVARIANCE, RATIO_INDICES]
            - noise.degrees_of_freedom / 2 * np.log(misfit)
        ).max(axis=1)
        found: list[Body] = []
        while len(found) < count and np.isfinite(score.max()):
            best = int(np.argmax(score))
            body = Body(shape, 0, 0, 1, float(np.sign(match[best, 0])))
            found.append(parameters.anchored(body.with_params(trials[best]), self.problem.stations))
            alike = np.abs(modes @ (self.weights[4] * modes[best]))
            score[alike > 0.3 * np.sqrt(norms[:, 4] * norms[best, 4])] = -np.inf
        return found

    def _templates(self, shape: Shape) -> tuple[Array, np.ndarray, np.ndarray]:
        stations, prior = self.problem.stations, self.problem.prior
        depths = np.exp(np.arange(prior.low[2] + 0.3, prior.high[2] + 0.3, math.log(DEPTH_STEP)))
        lay_out = _axes if MODELS[shape].is_endless and not stations.is_line else _points
        if lay_out is _axes:
            # A thin survey in a wide box has too many; its shallow axes are found as round bodies.
            axes = np.prod(np.ptp(stations.box, axis=0)) * AXES_PER_SQUARE_DEPTH / depths**2
            depths = depths[(axes * len(stations) < MAX_CELLS) | (depths == depths[-1])]
        trials = np.vstack([lay_out(stations, depth) for depth in depths])
        modes = np.empty((len(trials), self.problem.noise.degrees_of_freedom), dtype=np.float32)
        norms = np.empty((len(trials), len(self.weights)), dtype=np.float32)
        for start in range(0, len(trials), BATCH):
            part = slice(start, start + BATCH)
            anomalies = MODELS[shape].unit_anomaly(trials[part], stations, np.float32)
            modes[part] = anomalies @ self.eigenbasis.single.T
            norms[part] = modes[part] ** 2 @ self.weights.T
        return trials, modes, norms + 1e-9


def _points(stations: Stations, depth: float) -> Array:
    """Centres on a lattice, wherever a station is near enough to see them."""
    step = PLACE_STEP * depth
    near = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)])
    cells = np.rint(np.c_[stations.x, stations.y] / step)
    places = np.unique((cells[:, None] + near).reshape(-1, 2), axis=0) * step
    inside = (places > stations.box[0] - step / 2) & (places < stations.box[1] + step / 2)
    places = places[inside.all(axis=1)]
    return np.asarray(np.c_[places, np.tile([math.log(depth), 0], (len(places), 1))])


def _axes(stations: Stations, depth: float) -> Array:
    """Axes at every strike; the longer one runs under the survey, the finer the strikes."""
    centre, sides = stations.box.mean(axis=0), np.ptp(stations.box, axis=0) + depth
    step, strike, trials = PLACE_STEP * depth, 0.0, []
    while strike < math.pi:
        cos, sin = math.cos(strike), math.sin(strike)
        reach = (abs(cos) * sides[0] + abs(sin) * sides[1]) / 2
        offsets = step * np.arange(-(reach // step), reach // step + 1)
        places = centre + offsets[:, None] * [cos, -sin]
        trials.append(np.c_[places, np.tile([math.log(depth), strike], (len(places), 1))])
        chord = 1 / max(abs(sin) / sides[0], abs(cos) / sides[1])
        strike += min(STRIKE_STEP * depth / chord, math.pi / 6)
    return np.vstack(trials)
