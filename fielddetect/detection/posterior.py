"""How sure: a body's probability, and the spread of its shape, place and depth.

Each kind of body is integrated over its parameters and the likely noise models by importance sampling. The
points are a fixed low-discrepancy set, so the same survey always gives the same answer.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import expit, stdtrit

from fielddetect.detection import parameters, priors
from fielddetect.detection.likelihood import Fit, log_sum
from fielddetect.detection.search import refitted_as, without
from fielddetect.forward.bodies import MODELS, Body
from fielddetect.model.arrays import Array
from fielddetect.model.shapes import Shape

SAMPLES = 256
TAIL_FREEDOM = 4  # of the Student proposal: a faint body's posterior has long tails
WIDENING = 1.3
# Covariances with less of the weight than this, and kinds so far behind, change nothing.
NEGLIGIBLE_COVARIANCE = 0.08
NEGLIGIBLE_KIND = -9.0
# Real bodies are not ideal, so no depth is known to better than this share.
DEPTH_FLOOR = 0.02


@dataclass(frozen=True, eq=False)
class ImportanceSamples:
    """The posterior of one kind of body, as weighted samples."""

    body: Body  # at their median
    params: Array  # samples × parameters
    weights: Array  # they sum to 1
    log_evidence: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known of one body."""

    probability: float
    samples: dict[str, ImportanceSamples]  # by kind

    @property
    def kind_probabilities(self) -> dict[str, float]:
        logs = np.array([sample.log_evidence for sample in self.samples.values()])
        return dict(zip(self.samples, map(float, np.exp(logs - log_sum(logs))), strict=True))

    @property
    def shape_probabilities(self) -> dict[Shape, float]:
        shares = dict.fromkeys(Shape, 0.0)
        for kind, share in self.kind_probabilities.items():
            shares[self.samples[kind].body.shape] += share
        return shares

    @property
    def body(self) -> Body:
        return max(self.samples.values(), key=lambda sample: sample.log_evidence).body

    def depth_interval_m(self) -> tuple[float, float]:
        """The middle 90 % of the depths, over all shapes; it always holds the body's own depth."""
        shares = self.kind_probabilities
        depths = np.concatenate([sample.params[:, 2] for sample in self.samples.values()])
        weights = np.concatenate([shares[s] * sample.weights for s, sample in self.samples.items()])
        middle = math.log(self.body.depth_m)
        below, above = np.maximum(
            np.array([-1, 1]) * (_quantiles(depths, weights, [0.05, 0.95]) - middle), 0
        )
        floor = 1.645 * DEPTH_FLOOR
        return math.exp(middle - math.hypot(below, floor)), math.exp(
            middle + math.hypot(above, floor)
        )

    def position_sd_m(self) -> float:
        """Root mean square distance of the samples from the body's centre or axis."""
        sample = self.samples[self.body.kind]
        distances = self.body.distance_m(sample.params[:, 0], sample.params[:, 1])
        return math.sqrt(sample.weights @ distances**2)

    def share(self, shapes: tuple[Shape, ...], depths_m: tuple[float, float]) -> float:
        """The probability, if the body is real, that it has one of these shapes at such a depth."""
        total = 0.0
        for kind, share in self.kind_probabilities.items():
            sample = self.samples[kind]
            depth = np.exp(sample.params[:, 2])
            within = (depth >= depths_m[0]) & (depth <= depths_m[1])
            total += share * float(sample.weights @ within) * (sample.body.shape in shapes)
        return total


def posterior(fit: Fit, index: int) -> Posterior:
    """Weigh one body of a fit against its absence, and its kinds against each other.

    The probability is Z / (Z + Z₀). Z sums the evidence of each kind, ∫ prior × likelihood. Z₀ is
    the marginal likelihood of the best fit without the body.
    """
    fits = {kind: refitted_as(fit, index, kind) for kind in MODELS}
    best = max(own.log_evidence for own in fits.values())
    samples = {
        kind: _importance_samples(own, index, 2 if own.log_evidence - best > NEGLIGIBLE_KIND else 1)
        for kind, own in fits.items()
    }
    present = log_sum(np.array([sample.log_evidence for sample in samples.values()]))
    return Posterior(float(expit(present - without(fit, index).log_marginal_likelihood)), samples)


def _importance_samples(fit: Fit, index: int, rounds: int) -> ImportanceSamples:
    """From a Student proposal at the Laplace approximation, adapted to the weights each round."""
    body, stations = fit.bodies[index], fit.problem.stations
    directions, origin = parameters.free_directions(body, stations), body.params
    likelihood = _Likelihood(fit, index)
    points, log_density = _student_points(len(directions), SAMPLES if rounds > 1 else SAMPLES // 4)
    mean, covariance = np.zeros(len(directions)), np.linalg.inv(fit.precision(index))
    for _ in range(rounds):
        root = WIDENING * np.linalg.cholesky(covariance)
        offsets = mean + points @ root.T
        trials = origin + offsets @ directions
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
    middle = (
        np.array([_quantiles(part, weights, [0.5])[0] for part in offsets.T]) @ directions + origin
    )
    centre = replace(
        body.with_params(middle), amplitude_ugal=float(_quantiles(amplitudes, weights, [0.5])[0])
    )
    log_evidence = fit.log_marginal_likelihood + log_sum(logs) - math.log(len(logs))
    return ImportanceSamples(centre, trials, weights, log_evidence)


class _Likelihood:
    """Of trial parameters for one body, relative to its fitted ones, with all else left free."""

    def __init__(self, fit: Fit, index: int) -> None:
        self.problem, self.body = fit.problem, fit.bodies[index]
        others = fit.others(index)
        free = np.column_stack(
            [self.problem.design_matrix(others, fit.outliers), *map(self.problem.jacobian, others)]
        )
        shares = np.exp(fit.log_weights - fit.log_marginal_likelihood)
        by_ground = shares.sum(axis=1)
        self.models = []
        for ground in np.flatnonzero(by_ground > NEGLIGIBLE_COVARIANCE * by_ground.max()):
            eigenbasis = self.problem.noise.eigenbases[ground]
            ratio_indices = np.flatnonzero(shares[ground] > 0.01 * shares[ground].max())
            ratio_indices = ratio_indices[:: 1 + len(ratio_indices) // 7]
            roots = np.sqrt(eigenbasis.weights[ratio_indices])
            # Measuring from the fitted model keeps single precision exact enough.
            white = roots[..., None] * (eigenbasis.basis @ np.c_[free, self._own(fit)])
            span, left = np.linalg.qr(white[..., :-1])[0], white[..., -1:]
            left = left - span @ (span.transpose(0, 2, 1) @ left)
            probes = np.concatenate([left, span], axis=2) * roots[..., None]
            share = (
                shares[ground, ratio_indices]
                * by_ground[ground]
                / shares[ground, ratio_indices].sum()
            )
            self.models.append((eigenbasis, roots**2, probes, (left**2).sum(axis=(1, 2)), share))

    def _own(self, fit: Fit) -> Array:
        return fit.residual + self.body.anomaly_at(self.problem.stations)

    def log_posterior(self, trials: Array) -> tuple[Array, Array]:
        """Log of prior times relative likelihood for each trial (k, p), and its best amplitude."""
        model, stations, noise = self.body.model, self.problem.stations, self.problem.noise
        trials = np.vstack([trials, self.body.params])
        squared = model.squared_distances(trials, stations.x, stations.y)
        anomalies = model.unit_anomaly(trials, stations, np.float32)
        logs, amplitudes = [], []
        for eigenbasis, weights, probes, total, share in self.models:
            modes = (anomalies @ eigenbasis.single.T).astype(np.float64)
            projections = modes @ probes
            whole = weights @ (modes**2).T
            norm = np.maximum(whole - (projections[..., 1:] ** 2).sum(axis=2), 1e-6 * whole + 1e-30)
            explained = projections[..., 0] ** 2 / norm
            misfit = np.maximum(total[:, None] - explained, 0) + noise.floor
            strength = np.sqrt(explained * noise.degrees_of_freedom / misfit)
            log = priors.log_strength(strength) - noise.degrees_of_freedom / 2 * np.log(misfit)
            logs.append(log[:, :-1] - log[:, -1:] + np.log(share)[:, None])
            amplitudes.append((projections[..., 0] / norm)[:, :-1])
        log, amplitude = np.vstack(logs), np.vstack(amplitudes)
        top = log.max(axis=0)
        shares = np.exp(log - top)
        amplitude = (shares * amplitude).sum(axis=0) / shares.sum(axis=0)
        gaps = np.sqrt(squared.min(axis=1))
        prior = self.problem.prior.log_density(self.body.kind, trials, gaps)[:-1]
        prior += model.log_amplitude_prior(trials[:-1], amplitude)
        # A trial with the other sign is another body.
        prior[amplitude * self.body.amplitude_ugal < 0] -= 50
        return top + np.log(shares.sum(axis=0)) + prior, amplitude


@cache
def _student_points(dimensions: int, count: int) -> tuple[Array, Array]:
    """Evenly spread Student-t points, in mirrored pairs, and the log density at each."""
    strides = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0])[:dimensions]
    uniform = (0.5 + np.arange(1, count // 2 + 1)[:, None] * strides) % 1
    points = stdtrit(TAIL_FREEDOM, np.vstack([uniform, 1 - uniform]))
    half = TAIL_FREEDOM / 2
    peak = math.lgamma(half + 0.5) - math.lgamma(half) - math.log(TAIL_FREEDOM * math.pi) / 2
    return points, (peak - (half + 0.5) * np.log1p(points**2 / TAIL_FREEDOM)).sum(axis=1)


def _quantiles(values: Array, weights: Array, shares: list[float]) -> Array:
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp(shares, reached, values[order]))
