"""How sure: a body's probability, and the spread of its shape, place and depth.

Each shape is integrated over its poses and the likely noise levels by importance sampling. The
points are a fixed low-discrepancy set, so the same survey always gives the same answer.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import expit, stdtrit

from fielddetect.detection import poses, priors
from fielddetect.detection.likelihood import Fit, log_sum
from fielddetect.detection.search import as_shape, without
from fielddetect.model.arrays import Array
from fielddetect.model.bodies import Body, Shape

SAMPLES = 256
TAIL_FREEDOM = 4  # of the Student proposal: a faint body's posterior has long tails
WIDENING = 1.3
# Grounds with less of the weight than this, and shapes so far behind, change nothing.
NEGLIGIBLE_GROUND = 0.08
NEGLIGIBLE_SHAPE = -9.0
# Real bodies are not ideal, so no depth is known to better than this share.
DEPTH_FLOOR = 0.02


@dataclass(frozen=True, eq=False)
class ImportanceSamples:
    """Weighted poses of one shape."""

    body: Body  # at the cloud's middle
    poses: Array
    weights: Array  # they sum to 1
    log_evidence: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known of one body."""

    probability: float
    clouds: dict[Shape, ImportanceSamples]

    @property
    def shape_probabilities(self) -> dict[Shape, float]:
        logs = np.array([cloud.log_evidence for cloud in self.clouds.values()])
        return dict(zip(self.clouds, map(float, np.exp(logs - log_sum(logs))), strict=True))

    @property
    def body(self) -> Body:
        return max(self.clouds.values(), key=lambda cloud: cloud.log_evidence).body

    def depth_interval_m(self) -> tuple[float, float]:
        """The middle 90 % of the depths, over all shapes; it always holds the body's own depth."""
        shares = self.shape_probabilities
        depths = np.concatenate([cloud.poses[:, 2] for cloud in self.clouds.values()])
        weights = np.concatenate([shares[s] * cloud.weights for s, cloud in self.clouds.items()])
        middle = math.log(self.body.depth_m)
        below, above = np.maximum(
            np.array([-1, 1]) * (_quantiles(depths, weights, [0.05, 0.95]) - middle), 0
        )
        floor = 1.645 * DEPTH_FLOOR
        return math.exp(middle - math.hypot(below, floor)), math.exp(
            middle + math.hypot(above, floor)
        )

    def position_sd_m(self) -> float:
        """Root mean square distance of the poses from the body's centre or axis."""
        cloud = self.clouds[self.body.shape]
        distances = self.body.distance_m(cloud.poses[:, 0], cloud.poses[:, 1])
        return math.sqrt(cloud.weights @ distances**2)

    def share(self, shapes: tuple[Shape, ...], depths_m: tuple[float, float]) -> float:
        """The probability, if the body is real, that it has one of these shapes at such a depth."""
        total = 0.0
        for shape in shapes:
            cloud = self.clouds[shape]
            depth = np.exp(cloud.poses[:, 2])
            within = (depth >= depths_m[0]) & (depth <= depths_m[1])
            total += self.shape_probabilities[shape] * float(cloud.weights @ within)
        return total


def posterior(explanation: Fit, index: int) -> Posterior:
    """Weigh one body of an explanation against its absence, and its shapes against each other."""
    fits = {shape: as_shape(explanation, index, shape) for shape in Shape}
    best = max(fit.log_evidence for fit in fits.values())
    clouds = {
        shape: _cloud(fit, index, 2 if fit.log_evidence - best > NEGLIGIBLE_SHAPE else 1)
        for shape, fit in fits.items()
    }
    present = log_sum(np.array([cloud.log_evidence for cloud in clouds.values()]))
    return Posterior(float(expit(present - without(explanation, index).log_likelihood)), clouds)


def _cloud(fit: Fit, index: int, rounds: int) -> ImportanceSamples:
    body, stations = fit.bodies[index], fit.site.stations
    ways, origin = poses.freedoms(body, stations), poses.pose_of(body)
    likelihood = _Likelihood(fit, index)
    points, log_density = _student_points(len(ways), SAMPLES if rounds > 1 else SAMPLES // 4)
    mean, covariance = np.zeros(len(ways)), np.linalg.inv(fit.precision(index))
    for _ in range(rounds):
        root = WIDENING * np.linalg.cholesky(covariance)
        offsets = mean + points @ root.T
        trials = origin + offsets @ ways
        trials[:, 2] = np.clip(trials[:, 2], origin[2] - 4, origin[2] + 4)
        logs, amplitudes = likelihood.log_posterior(trials)
        # An axis turned from its fitted strike is moved less by the same offset.
        turn = np.clip(trials[:, 3] - origin[3], -math.pi / 2, math.pi / 2)
        logs += np.log(np.cos(turn) + 1e-12) + np.log(np.diag(root)).sum() - log_density
        weights = np.exp(logs - log_sum(logs))
        mean = weights @ offsets
        trust = 1 / (1 + 10 * weights @ weights)  # few effective samples give a poor covariance
        spread = (offsets - mean).T * weights @ (offsets - mean)
        covariance = trust * spread + (1 - trust) * covariance
    middle = np.array([_quantiles(part, weights, [0.5])[0] for part in offsets.T]) @ ways + origin
    centre = replace(
        poses.posed(body, middle), amplitude_ugal=float(_quantiles(amplitudes, weights, [0.5])[0])
    )
    log_evidence = fit.log_likelihood + log_sum(logs) - math.log(len(logs))
    return ImportanceSamples(centre, trials, weights, log_evidence)


class _Likelihood:
    """Of trial poses for one body, relative to its fitted pose, with all else left free."""

    def __init__(self, fit: Fit, index: int) -> None:
        self.site, self.body = fit.site, fit.bodies[index]
        others = fit.others(index)
        free = np.column_stack(
            [self.site.columns(others, fit.blunders), *map(self.site.slopes, others)]
        )
        shares = np.exp(fit.log_weights - fit.log_likelihood)
        by_ground = shares.sum(axis=1)
        self.levels = []
        for ground in np.flatnonzero(by_ground > NEGLIGIBLE_GROUND * by_ground.max()):
            spectrum = self.site.noise.spectra[ground]
            rungs = np.flatnonzero(shares[ground] > 0.01 * shares[ground].max())
            rungs = rungs[:: 1 + len(rungs) // 7]
            roots = np.sqrt(spectrum.weights[rungs])
            # Measuring from the fitted model keeps single precision exact enough.
            white = roots[..., None] * (spectrum.basis @ np.c_[free, self._own(fit)])
            span, left = np.linalg.qr(white[..., :-1])[0], white[..., -1:]
            left = left - span @ (span.transpose(0, 2, 1) @ left)
            probes = np.concatenate([left, span], axis=2) * roots[..., None]
            share = shares[ground, rungs] * by_ground[ground] / shares[ground, rungs].sum()
            self.levels.append((spectrum, roots**2, probes, (left**2).sum(axis=(1, 2)), share))

    def _own(self, fit: Fit) -> Array:
        return fit.residual + poses.anomaly_ugal(self.body, self.site.stations)

    def log_posterior(self, trials: Array) -> tuple[Array, Array]:
        """Log of prior times relative likelihood for each pose, and its best amplitude."""
        shape, stations, noise = self.body.shape, self.site.stations, self.site.noise
        trials = np.vstack([trials, poses.pose_of(self.body)])
        squared = poses.squared_distances(shape, trials, stations.x, stations.y)
        bells = poses.bells(shape, trials, squared, stations)
        logs, amplitudes = [], []
        for spectrum, weights, probes, total, share in self.levels:
            modes = (bells @ spectrum.single.T).astype(np.float64)
            projections = modes @ probes
            whole = weights @ (modes**2).T
            norm = np.maximum(whole - (projections[..., 1:] ** 2).sum(axis=2), 1e-6 * whole + 1e-30)
            explained = projections[..., 0] ** 2 / norm
            misfit = np.maximum(total[:, None] - explained, 0) + noise.floor
            strength = np.sqrt(explained * noise.freedom / misfit)
            log = priors.log_strength(strength) - noise.freedom / 2 * np.log(misfit)
            logs.append(log[:, :-1] - log[:, -1:] + np.log(share)[:, None])
            amplitudes.append((projections[..., 0] / norm)[:, :-1])
        log, amplitude = np.vstack(logs), np.vstack(amplitudes)
        top = log.max(axis=0)
        shares = np.exp(log - top)
        amplitude = (shares * amplitude).sum(axis=0) / shares.sum(axis=0)
        gaps = np.sqrt(squared.min(axis=1))
        prior = self.site.prior.log_pose(shape, trials, gaps)[:-1]
        prior += priors.log_possible(shape, amplitude, np.exp(trials[:-1, 2]))
        # A pose with the other sign is another body.
        prior[amplitude * self.body.amplitude_ugal < 0] -= 50
        return top + np.log(shares.sum(axis=0)) + prior, amplitude


@cache
def _student_points(dimensions: int, count: int) -> tuple[Array, Array]:
    """Evenly spread Student-t points, in mirrored pairs, and the log density at each."""
    strides = np.sqrt([2.0, 3.0, 5.0])[:dimensions]
    uniform = (0.5 + np.arange(1, count // 2 + 1)[:, None] * strides) % 1
    points = stdtrit(TAIL_FREEDOM, np.vstack([uniform, 1 - uniform]))
    half = TAIL_FREEDOM / 2
    peak = math.lgamma(half + 0.5) - math.lgamma(half) - math.log(TAIL_FREEDOM * math.pi) / 2
    return points, (peak - (half + 0.5) * np.log1p(points**2 / TAIL_FREEDOM)).sum(axis=1)


def _quantiles(values: Array, weights: Array, shares: list[float]) -> Array:
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp(shares, reached, values[order]))
