"""One search, boiled down to what the verdict needs. It holds no large matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.detection.companions import hosts
from fielddetect.detection.inversion import fitted
from fielddetect.detection.likelihood import Fit, InverseProblem
from fielddetect.detection.noise import COVARIANCES, Covariance
from fielddetect.detection.posterior import Posterior, posterior
from fielddetect.detection.search import search
from fielddetect.detection.sensitivity import DetectionThreshold, Sensitivity, TrialPoints
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import Body
from fielddetect.geometry.trend import fit_trend
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.findings import CALLED, MENTIONED

# The readings over a body may scatter this much more than the rest before its fit is called bad.
BAD_FIT_SCATTER = 1.5
BAD_FIT_SIGNIFICANCE = 3.5
LEVEL_ODDS = 1.0  # log odds against a body that follows the ground


@dataclass(frozen=True, eq=False)
class Candidate:
    """A body worth a mention."""

    posterior: Posterior
    fits_badly: bool
    parts: tuple[Body, ...]  # it and its companions, as they were fitted together
    stations: Stations  # those that it was fitted to: all, or a window's
    own_ugal: Array  # the readings less the regional, bad readings and every other body


@dataclass(frozen=True, eq=False)
class Solution:
    """The bodies, and what each station's reading is made of."""

    stations: Stations
    candidates: tuple[Candidate, ...]
    bodies: tuple[Body, ...]  # all that were fitted together
    covariance: Covariance  # the most probable
    reading_ugal: float
    ground_ugal: float
    regional_ugal: Array  # the plane, and systematic errors
    outlier_ugal: Array  # zero at a good station
    loo_residuals: Array  # leave-one-out, in standard deviations
    systematic_sizes: Array  # of each systematic error, relative to its likely size
    thresholds: tuple[DetectionThreshold, ...] = ()  # what else would have been seen

    @property
    def rejected(self) -> Mask:
        return np.asarray(self.outlier_ugal != 0)


def solve(
    stations: Stations, proposals: Sequence[Body] = (), trial_points: TrialPoints | None = None
) -> Solution:
    """Search a survey that is small enough to be taken whole."""
    problem = InverseProblem(stations)
    best, runner_up = search(problem, proposals)
    if stations.rise_m is not None and best.bodies:
        # The heights may be poor, and a drain may follow the ground.
        level = search(problem.levelled(), proposals)
        if level[0].log_evidence > best.log_evidence + LEVEL_ODDS:
            best, runner_up = level
    doubtful = []
    if runner_up is not None:
        host, last = hosts(runner_up), len(runner_up.bodies) - 1
        if host.count(host[last]) == 1:
            doubtful = [_candidate(runner_up, host, last)]
            # The search's quick estimate counts one shape; all three together may carry it.
            if doubtful[0].posterior.probability >= CALLED:
                best, doubtful = runner_up, []
    host = hosts(best)
    candidates = [_candidate(best, host, index) for index in sorted(set(host))] + doubtful
    regional, systematic_sizes = _regional(best)
    return Solution(
        stations=best.problem.stations,
        candidates=tuple(c for c in candidates if c.posterior.probability >= MENTIONED),
        bodies=best.bodies,
        covariance=COVARIANCES[best.hyperparameters[0]],
        reading_ugal=best.reading_ugal,
        ground_ugal=best.ground_ugal,
        regional_ugal=regional,
        outlier_ugal=best.outlier_ugal,
        loo_residuals=_loo_residuals(best),
        systematic_sizes=systematic_sizes,
        thresholds=() if trial_points is None else _sensitivity(best).survey(trial_points),
    )


def _sensitivity(fit: Fit) -> Sensitivity:
    problem = fit.problem
    return Sensitivity(problem, fit.log_weights, fit.sd**2 * problem.noise.degrees_of_freedom)


def _candidate(fit: Fit, host: list[int], index: int) -> Candidate:
    """A body described without its companions: as the one ideal body that is most like them all."""
    kept = [other for other in range(len(host)) if other == index or host[other] != index]
    parts = tuple(b for b, own in zip(fit.bodies, host, strict=True) if own == index)
    patched = len(kept) < len(host)
    found = None
    if patched:
        found = posterior(fit, index).probability
        bodies, index = [fit.bodies[other] for other in kept], kept.index(index)
        fit = fitted(fit.problem.solve_amplitudes(bodies, fit.outliers), [index])
    known = posterior(fit, index)
    stations, body = fit.problem.stations, fit.bodies[index]
    own = fit.residual - _regional(fit)[0]
    return Candidate(
        posterior=replace(known, probability=max(known.probability, found or 0.0)),
        fits_badly=patched or _scatters(fit, body),
        parts=parts,
        stations=stations,
        own_ugal=own + body.anomaly_at(stations),
    )


def _scatters(fit: Fit, body: Body) -> bool:
    """Whether the readings over a body are further from the fit than those elsewhere."""
    stations = fit.problem.stations
    over = body.distance_m(stations.x, stations.y) < max(body.depth_m, 1.5 * stations.spacing_m)
    if over.sum() < 3 or (~over).sum() < 3:
        return False
    if over[list(fit.outliers)].sum() >= max(2, 0.2 * over.sum()):
        return True
    squares = _loo_residuals(fit) ** 2
    excess = squares[over].mean() / max(squares[~over].mean(), 0.1)
    chance = np.sqrt(2 / over.sum() + 2 / (~over).sum())
    return bool(excess > max(BAD_FIT_SCATTER**2, 1 + BAD_FIT_SIGNIFICANCE * chance))


def _precision_times_residual(fit: Fit) -> Array:
    eigenbasis = fit.problem.noise.eigenbases[fit.hyperparameters[0]]
    weights = eigenbasis.weights[fit.hyperparameters[1]]
    return np.asarray((weights * (eigenbasis.basis @ fit.residual)) @ eigenbasis.basis)


def _loo_residuals(fit: Fit) -> Array:
    """(P r)ᵢ / √Pᵢᵢ, with P the inverse covariance."""
    eigenbasis = fit.problem.noise.eigenbases[fit.hyperparameters[0]]
    precision = eigenbasis.weights[fit.hyperparameters[1]] @ eigenbasis.squared
    return np.asarray(
        _precision_times_residual(fit) / np.sqrt(precision + 1e-30) / fit.reading_ugal
    )


def _regional(fit: Fit) -> tuple[Array, Array]:
    noise, systematic = fit.problem.noise, fit.problem.stations.systematic_errors
    sizes = noise.systematic_scale**2 * (systematic.T @ _precision_times_residual(fit))
    known = systematic @ sizes
    plane = noise.trend @ fit_trend(noise.trend, fit.residual - known)
    return known + plane, sizes
