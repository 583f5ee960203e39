"""One search, boiled down to what the verdict needs. It holds no large matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.detection import poses
from fielddetect.detection.inversion import fitted
from fielddetect.detection.likelihood import Fit, InverseProblem
from fielddetect.detection.noise import GROUNDS, Covariance
from fielddetect.detection.posterior import Posterior, posterior
from fielddetect.detection.search import hosts, search
from fielddetect.detection.sensitivity import DetectionThreshold, Sensitivity, TrialPoints
from fielddetect.detection.stations import Stations
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.bodies import Body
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
    ground: Covariance
    reading_ugal: float
    ground_ugal: float
    regional_ugal: Array  # the plane, and errors of known form
    blunder_ugal: Array  # zero at a good station
    surprise: Array  # leave-one-out residuals, in standard deviations
    pattern_sizes: Array  # of each error of known form, relative to its likely size
    glimpses: tuple[DetectionThreshold, ...] = ()  # what else would have been seen

    @property
    def rejected(self) -> Mask:
        return np.asarray(self.blunder_ugal != 0)


def solve(
    stations: Stations, proposals: Sequence[Body] = (), lookout: TrialPoints | None = None
) -> Solution:
    """Search a survey that is small enough to be taken whole."""
    site = InverseProblem(stations)
    best, runner_up = search(site, proposals)
    if stations.rise_m is not None and best.bodies:
        # The heights may be poor, and a drain may follow the ground.
        level = search(site.levelled(), proposals)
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
    regional, pattern_sizes = _regional(best)
    return Solution(
        stations=best.site.stations,
        candidates=tuple(c for c in candidates if c.posterior.probability >= MENTIONED),
        bodies=best.bodies,
        ground=GROUNDS[best.level[0]],
        reading_ugal=best.reading_ugal,
        ground_ugal=best.ground_ugal,
        regional_ugal=regional,
        blunder_ugal=best.blunder_ugal,
        surprise=_surprise(best),
        pattern_sizes=pattern_sizes,
        glimpses=() if lookout is None else _sight(best).survey(lookout),
    )


def _sight(explanation: Fit) -> Sensitivity:
    site = explanation.site
    return Sensitivity(site, explanation.log_weights, explanation.sd**2 * site.noise.freedom)


def _candidate(explanation: Fit, host: list[int], index: int) -> Candidate:
    """A body described without its companions: as the one ideal body that is most like them all."""
    kept = [other for other in range(len(host)) if other == index or host[other] != index]
    parts = tuple(b for b, own in zip(explanation.bodies, host, strict=True) if own == index)
    patched = len(kept) < len(host)
    found = None
    if patched:
        found = posterior(explanation, index).probability
        bodies, index = [explanation.bodies[other] for other in kept], kept.index(index)
        explanation = fitted(explanation.site.explain(bodies, explanation.blunders), [index])
    known = posterior(explanation, index)
    stations, body = explanation.site.stations, explanation.bodies[index]
    own = explanation.residual - _regional(explanation)[0]
    return Candidate(
        posterior=replace(known, probability=max(known.probability, found or 0.0)),
        fits_badly=patched or _scatters(explanation, body),
        parts=parts,
        stations=stations,
        own_ugal=own + poses.anomaly_ugal(body, stations),
    )


def _scatters(explanation: Fit, body: Body) -> bool:
    """Whether the readings over a body are further from the fit than those elsewhere."""
    stations = explanation.site.stations
    over = body.distance_m(stations.x, stations.y) < max(body.depth_m, 1.5 * stations.spacing_m)
    if over.sum() < 3 or (~over).sum() < 3:
        return False
    if over[list(explanation.blunders)].sum() >= max(2, 0.2 * over.sum()):
        return True
    squares = _surprise(explanation) ** 2
    excess = squares[over].mean() / max(squares[~over].mean(), 0.1)
    chance = np.sqrt(2 / over.sum() + 2 / (~over).sum())
    return bool(excess > max(BAD_FIT_SCATTER**2, 1 + BAD_FIT_SIGNIFICANCE * chance))


def _pull(explanation: Fit) -> Array:
    """The inverse covariance times the residual."""
    spectrum = explanation.site.noise.spectra[explanation.level[0]]
    weights = spectrum.weights[explanation.level[1]]
    return np.asarray((weights * (spectrum.basis @ explanation.residual)) @ spectrum.basis)


def _surprise(explanation: Fit) -> Array:
    spectrum = explanation.site.noise.spectra[explanation.level[0]]
    precision = spectrum.weights[explanation.level[1]] @ spectrum.squared
    return np.asarray(_pull(explanation) / np.sqrt(precision + 1e-30) / explanation.reading_ugal)


def _regional(explanation: Fit) -> tuple[Array, Array]:
    noise, patterns = explanation.site.noise, explanation.site.stations.patterns
    sizes = noise.pattern_scale**2 * (patterns.T @ _pull(explanation))
    known = patterns @ sizes
    plane = noise.trend @ np.linalg.lstsq(noise.trend, explanation.residual - known)[0]
    return known + plane, sizes
