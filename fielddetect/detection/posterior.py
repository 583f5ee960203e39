"""How sure: a body's probability, and the spread of its shape, place and depth.

Each kind of body is integrated over its parameters and the likely noise models by adaptive importance
sampling. The points are a fixed low-discrepancy set, so the same survey always gives the same answer.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from fielddetect.detection import parameters
from fielddetect.detection.likelihood import Fit, block_diagonal, log_sum, resampled
from fielddetect.detection.search import refits, without
from fielddetect.forward.bodies import MODELS, Body
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.findings import SHAPE_DECIDED
from fielddetect.model.shapes import Shape

SAMPLES_PER_PARAMETER = 48  # in each round
MIN_ROUNDS, MAX_ROUNDS = 2, 6
ENOUGH_SAMPLES = 120  # effective ones
TAIL_FREEDOM = 6  # of the Student proposal: a faint body's posterior has long tails
WIDENING = 1.1
NOISE_MODELS = 5
# A kind so far behind, in log evidence, changes nothing, and an ideal one gets one round, for its depth.
NEGLIGIBLE_KIND = -9.0
# Real bodies are not ideal, so no depth is known to better than this share.
DEPTH_FLOOR = 0.03


@dataclass(frozen=True, eq=False)
class ImportanceSamples:
    """The posterior of one kind of body, as weighted samples."""

    fitted: Body
    params: Array  # samples × parameters
    amplitude_ugal: Array
    weights: Array  # they sum to 1
    log_evidence: float

    @cached_property
    def body(self) -> Body:
        return self.median(self.weights)

    @cached_property
    def as_ideal(self) -> tuple[Indices, Array]:
        return self.fitted.model.as_ideal(self.params)

    def median(self, weights: Array) -> Body:
        *params, amplitude = (
            quantiles(part, weights, [0.5])[0] for part in (*self.params.T, self.amplitude_ugal)
        )
        return replace(self.fitted.with_params(np.array(params)), amplitude_ugal=float(amplitude))


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known of one body. A box counts as the ideal shape that it is most like."""

    probability: float
    samples: dict[str, ImportanceSamples]  # by kind

    @cached_property
    def kind_probabilities(self) -> dict[str, float]:
        logs = np.array([own.log_evidence for own in self.samples.values()])
        return dict(zip(self.samples, map(float, np.exp(logs - log_sum(logs))), strict=True))

    @cached_property
    def shape_probabilities(self) -> dict[Shape, float]:
        shapes, _, weights = self._pooled
        return dict(zip(Shape, np.bincount(shapes, weights, len(Shape)).tolist(), strict=True))

    @cached_property
    def shape(self) -> Shape:
        return max(Shape, key=self.shape_probabilities.__getitem__)

    @cached_property
    def body(self) -> Body:
        """The one that best explains the readings, for taking its anomaly out of them."""
        return self._likeliest(self.shape)

    @cached_property
    def reported(self) -> Body:
        return self.body_of(self.shape)

    def body_of(self, shape: Shape) -> Body:
        """The one that is reported and drawn for a shape."""
        return self.samples[shape].body if self._may_be_ideal(shape) else self._likeliest(shape)

    def _likeliest(self, shape: Shape) -> Body:
        """The median body of a shape, of the kind that gives that shape most."""
        number, shares = list(Shape).index(shape), self.kind_probabilities
        weights = {
            kind: shares[kind] * own.weights * (own.as_ideal[0] == number)
            for kind, own in self.samples.items()
        }
        kind = max(weights, key=lambda kind: weights[kind].sum())
        body = self.samples[kind].median(weights[kind]) if weights[kind].sum() > 1e-100 else None
        return body if body and body.shape is shape else self.samples[shape].body

    def depth_m(self, shape: Shape) -> float:
        """The median, if the body has this shape."""
        shapes, depths, weights = self._pooled
        own = shapes == list(Shape).index(shape)
        if weights[own].sum() < 1e-100 or self._may_be_ideal(shape):
            return self.samples[shape].body.depth_m
        return float(quantiles(depths[own], weights[own], [0.5])[0])

    def depth_interval_m(self) -> tuple[float, float]:
        """The narrowest range of ln depth with 90 % of all shapes; it always holds the body's own depth."""
        _, depths, weights = self._pooled
        middle, sides = math.log(self.depth_m(self.shape)), np.array([-1, 1])
        tails = np.linspace(0.015, 0.085, 15)
        ranges = np.log(quantiles(depths, weights, [*tails, *tails + 0.9])).reshape(2, -1).T
        reach = np.maximum(sides * (ranges[np.argmin(ranges @ sides)] - middle), 0)
        least, most = np.exp(middle + sides * np.hypot(reach, 1.645 * DEPTH_FLOOR))
        return float(least), float(most)

    def position_sd_m(self) -> float:
        """Root mean square distance of the samples from the body's centre or axis."""
        body, own = self.body, self.samples[self.body.kind]
        x, y = own.params[:, :2].T
        offsets = (
            body.distance_m(x, y) if body.model.is_endless else np.hypot(x - body.x_m, y - body.y_m)
        )
        return math.sqrt(own.weights @ offsets**2)

    def share(self, shapes: tuple[Shape, ...], depths_m: tuple[float, float]) -> float:
        """The probability, if the body is real, that it has one of these shapes at such a depth."""
        numbers, depths, weights = self._pooled
        wanted = np.array([shape in shapes for shape in Shape])[numbers]
        return float(weights @ (wanted & (depths >= depths_m[0]) & (depths <= depths_m[1])))

    def _may_be_ideal(self, shape: Shape) -> bool:
        """Until the readings decide for a box, the ideal body stands for its shape.

        The two differ in depth, so a median over both would jump between them with the noise.
        Ranges, cover and volume are over all kinds regardless.
        """
        share = self.kind_probabilities[shape]
        return share > (1 - SHAPE_DECIDED) * self.shape_probabilities[shape]

    @cached_property
    def _pooled(self) -> tuple[Indices, Array, Array]:
        """Every sample's shape, depth and weight."""
        parts = [
            (*own.as_ideal, self.kind_probabilities[kind] * own.weights)
            for kind, own in self.samples.items()
        ]
        shapes, depths, weights = map(np.concatenate, zip(*parts, strict=True))
        return shapes, depths, weights


def posterior(fit: Fit, index: int) -> Posterior:
    """Weigh one body of a fit against its absence, and its kinds against each other.

    The probability is Z / (Z + Z₀). Z sums the evidence of each kind, ∫ prior × likelihood. Z₀ is
    the evidence of the best fit without the body, plus that of none at all.
    """
    fits = refits(fit, index, MODELS)
    best = max(own.log_evidence for own in fits.values())
    samples = {
        kind: importance_samples(own, index, quick=own.log_evidence - best < NEGLIGIBLE_KIND)
        for kind, own in fits.items()
        if own.log_evidence - best > NEGLIGIBLE_KIND or not MODELS[kind].sides
    }
    present = log_sum(np.array([own.log_evidence for own in samples.values()]))
    absent = without(fit, index).log_evidence
    if len(fit.bodies) > 1:
        # Bodies that only pay together are no surer than their whole is.
        absent = np.logaddexp(absent, without(fit, *range(len(fit.bodies))).log_evidence)
    return Posterior(float(expit(present - absent)), samples)


def importance_samples(fit: Fit, index: int, *, quick: bool = False) -> ImportanceSamples:
    """From Student proposals: the first at the Laplace approximation, each next one at the weights.

    Every sample is weighed against the mixture of all the proposals, so none is thrown away.
    """
    body, stations = fit.bodies[index], fit.problem.stations
    directions, origin = parameters.free_directions(body, stations), body.params
    likelihood, size = _Likelihood(fit, index), len(directions)
    count = SAMPLES_PER_PARAMETER * size // (3 if quick else 1)
    joint = fit.covariance(index)
    mean, covariance = np.zeros(size), joint[:-1, :-1]
    proposals, rounds = [], []
    for number in range(1 if quick else MAX_ROUNDS):
        points, errors = _points(size, count, number)
        root = WIDENING * np.linalg.cholesky((covariance + covariance.T) / 2)
        proposals.append((mean, np.linalg.inv(root)))
        drawn = mean + points @ root.T
        rounds.append((drawn, *likelihood.log_posterior(origin + drawn @ directions, errors)))
        offsets, logs, amplitudes = map(np.concatenate, zip(*rounds, strict=True))
        densities = [_log_student(offsets - centre, inverse) for centre, inverse in proposals]
        logs -= np.logaddexp.reduce(densities) + math.log(count)
        weights = np.exp(logs - log_sum(logs))
        effective = 1 / (weights @ weights)
        if number + 1 >= MIN_ROUNDS and effective > ENOUGH_SAMPLES:
            break
        # A few heavy samples would give a poor proposal, so they are capped for the next one.
        capped = np.minimum(weights, np.sort(weights)[-3 * size] + 1e-300)
        capped /= capped.sum()
        mean = capped @ offsets
        trust = 1 / (1 + 2 * size * capped @ capped)
        covariance = (
            trust * (offsets - mean).T * capped @ (offsets - mean) + (1 - trust) * covariance
        )
    # The samples' integral takes the place of this body's share of Laplace's.
    laplace = fit.log_prior(index) + np.linalg.slogdet(2 * math.pi * joint)[1] / 2
    log_evidence = fit.log_evidence - laplace + log_sum(logs)
    params = _within_reach(origin + offsets @ directions, origin)
    return ImportanceSamples(body, params, amplitudes, weights, log_evidence)


def quantiles(values: Array, weights: Array, shares: list[float]) -> Array:
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp(shares, reached / weights.sum(), values[order]))


class _Likelihood:
    """Of trial parameters for one body, relative to its fit.

    The other bodies are linearised, and left as free as their priors allow.
    """

    def __init__(self, fit: Fit, index: int) -> None:
        self.problem, self.body = problem, body = fit.problem, fit.bodies[index]
        others = [part for own, part in enumerate(fit.linearised) if own != index]
        held = block_diagonal([np.empty((0, len(fit.outliers))), *(p.slopes for p in others)])
        held = np.c_[held, -np.concatenate([[], *(part.scores for part in others)])]
        level = fit.hyperparameters[0]
        self.eigenbasis = problem.noise.eigenbases[level]
        grounds = resampled(np.exp(fit.log_weights[level] - fit.log_weights.max()), NOISE_MODELS)
        self.weights = self.eigenbasis.weights[grounds].astype(float)
        roots = np.sqrt(self.weights)[..., None]
        own = fit.residual + body.anomaly_at(problem.stations)
        basis = self.eigenbasis.basis
        free = basis[:, list(fit.outliers)], fit.jacobian_modes[:, fit.owners != index]
        white = roots * np.column_stack([*free, basis @ own])
        white = np.concatenate([white, fit.sd[level, grounds, None, None] * held], axis=1)
        span, left = np.linalg.qr(white[..., :-1])[0], white[..., -1:]
        left = left - span @ (span.transpose(0, 2, 1) @ left)
        self.total = (left**2).sum(axis=1)
        self.probes = np.concatenate([left, span], axis=2)[:, : roots.shape[1]] * roots
        self.fitted_misfit = self._solve(body.params[None])[0]

    def log_posterior(self, trials: Array, errors: Array) -> tuple[Array, Array]:
        """Log of prior times relative likelihood for each trial (k, p), and an amplitude for each.

        That amplitude is the best one plus its standard error times one of `errors` (k,).
        """
        body, freedom = self.body, self.problem.noise.degrees_of_freedom
        turn = np.abs(trials[:, 3] - body.params[3])
        reachable = _within_reach(trials, body.params)
        misfit, best, norm = self._solve(reachable)
        logs = -freedom / 2 * np.log(misfit / self.fitted_misfit)
        top = logs.max(axis=0)
        shares = np.exp(logs - top)
        total = shares.sum(axis=0)
        sd = (shares * np.sqrt(misfit / freedom / norm)).sum(axis=0) / total
        amplitude = (shares * best).sum(axis=0) / total + sd * errors
        strength = amplitude / sd
        log = self.problem.prior.log_density(body.kind, reachable, amplitude, strength)
        log += top + np.log(total / len(logs) * math.sqrt(2 * math.pi) / (np.abs(strength) + 1e-30))
        if body.model.is_endless:
            # An axis turned from its fitted strike is moved less by the same offset.
            log += np.log(np.abs(np.cos(turn)) + 1e-12)
        # With the other sign it is another body, and turned too far it is one counted already.
        other = (amplitude * body.amplitude_ugal < 0) | (turn > body.model.strike_period / 2)
        return log - 50 * (other | (reachable != trials).any(axis=1)), amplitude

    def _solve(self, trials: Array) -> tuple[Array, Array, Array]:
        """Noise models × trials: the least misfit, the amplitude that gives it, and the squared norm."""
        anomalies = self.body.model.unit_anomaly(trials, self.problem.stations, np.float32)
        modes = (anomalies @ self.eigenbasis.single.T).astype(np.float64)
        projections, whole = modes @ self.probes, self.weights @ (modes**2).T
        norm = np.maximum(whole - (projections[..., 1:] ** 2).sum(axis=2), 1e-6 * whole + 1e-30)
        misfit = np.maximum(self.total - projections[..., 0] ** 2 / norm, 0)
        return misfit + self.problem.noise.floor, projections[..., 0] / norm, norm


def _within_reach(trials: Array, origin: Array) -> Array:
    """Far out in a proposal's tails, lengths would overflow."""
    reach = np.array([np.inf, np.inf, 4, np.inf] + [4] * (len(origin) - 4))
    return np.asarray(np.clip(trials, origin - reach, origin + reach))


@cache
def _points(dimensions: int, count: int, number: int) -> tuple[Array, Array]:
    """A round of evenly spread Student-t points, in mirrored pairs, and a normal deviate for each."""
    strides = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0])[: dimensions + 1]
    steps = np.arange(1, count // 2 + 1) + number * (count // 2)
    uniform = (0.5 + steps[:, None] * strides) % 1
    points, errors = stdtrit(TAIL_FREEDOM, uniform[:, 1:]), ndtri(uniform[:, 0])
    return np.vstack([points, -points]), np.r_[errors, -errors]


def _log_student(offsets: Array, inverse_root: Array) -> Array:
    half = TAIL_FREEDOM / 2
    peak = math.lgamma(half + 0.5) - math.lgamma(half) - math.log(TAIL_FREEDOM * math.pi) / 2
    each = peak - (half + 0.5) * np.log1p((offsets @ inverse_root.T) ** 2 / TAIL_FREEDOM)
    return np.asarray(each.sum(axis=1) + np.log(np.diag(inverse_root)).sum())
