"""The marginal likelihood of bodies and outliers: how well they explain a survey.

The readings are d = plane + A a + noise, with a column of A for each body's unit anomaly and each
outlier. The plane, the amplitudes a and the size of the noise are integrated out, and the rest of
the noise's hyperparameters are summed over.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fielddetect.detection import parameters, priors
from fielddetect.detection.noise import RATIOS, GaussianProcessNoise, Hyperparameters
from fielddetect.detection.priors import Prior
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import Body
from fielddetect.model.arrays import Array


class InverseProblem:
    """A survey's stations with their noise models and prior: all that stays fixed in a search."""

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        self.noise = GaussianProcessNoise(stations)
        self.prior = Prior(stations)

    def levelled(self) -> InverseProblem:
        """The same problem, with bodies that keep their depth under the ground as it rises and falls."""
        other = copy(self)
        other.stations = replace(self.stations, rise_m=None)
        return other

    def design_matrix(self, bodies: Sequence[Body], outliers: Sequence[int]) -> Array:
        """Stations × columns: each body's unit anomaly, then a 1 at each outlier's station."""
        columns = np.zeros((len(self.stations), len(bodies) + len(outliers)))
        for index, body in enumerate(bodies):
            columns[:, index] = body.model.unit_anomaly(body.params[None], self.stations)[0]
        columns[list(outliers), len(bodies) + np.arange(len(outliers))] = 1
        return columns

    def jacobian(self, body: Body) -> Array:
        """Stations × free directions: the derivatives of a body's anomaly, in µGal per unit of each."""
        jacobian = body.model.jacobian(body.params, self.stations)[1]
        return body.amplitude_ugal * jacobian @ parameters.free_directions(body, self.stations).T

    def solve_amplitudes(self, bodies: Sequence[Body], outliers: Sequence[int]) -> Fit:
        """Generalised least squares for the amplitudes, under every noise model.

        Parameters
        ----------
        bodies
            Held where they are. Their amplitudes are ignored.
        outliers
            Indices of the stations that each get a free offset.

        Notes
        -----
        With K a model's covariance over σ², ν the degrees of freedom and Q the least whitened sum
        of squares in µGal², the model's weight is its prior times

            |K|^−½ Q^−ν/2 |R + I/10²|^−½ Π √(2π) Cauchy(tⱼ; 10) × 0.01 for each outlier,

        where R is the correlation matrix of the whitened columns, and tⱼ is an amplitude times its
        column's norm over σ.
        """
        columns = self.design_matrix(bodies, outliers)
        products = self.noise.products(columns[:, : len(bodies)], tuple(outliers))
        norms = np.sqrt(np.einsum("...ii->...i", products[..., :-1, :-1])) + 1e-12
        overlap = products[..., :-1, :-1] / (norms[..., None] * norms[..., None, :])
        match = products[..., :-1, -1] / norms
        unit = np.eye(columns.shape[1])
        sizes = np.linalg.solve(overlap + 1e-9 * unit, match[..., None])[..., 0]
        misfit = np.maximum(products[..., -1, -1] - (sizes * match).sum(axis=-1), 0)
        misfit += self.noise.floor
        sd = np.sqrt(misfit / (self.noise.degrees_of_freedom - columns.shape[1]))
        log_weights = (
            self.noise.log_prior
            - self.noise.degrees_of_freedom / 2 * np.log(misfit)
            + priors.log_strength(sizes / sd[..., None]).sum(axis=-1)
            - np.linalg.slogdet(overlap + unit / priors.USUAL_STRENGTH**2)[1] / 2
            + len(outliers) * math.log(priors.OUTLIER_SHARE)
        )
        ground, ratio_index = map(int, np.unravel_index(np.argmax(log_weights), log_weights.shape))
        amplitudes = (sizes / norms)[ground, ratio_index]
        return Fit(
            problem=self,
            bodies=tuple(
                replace(body, amplitude_ugal=float(amplitude))
                for body, amplitude in zip(bodies, amplitudes, strict=False)
            ),
            outliers=tuple(outliers),
            residual=self.stations.ugal - columns @ amplitudes,
            log_weights=log_weights,
            hyperparameters=(ground, ratio_index),
            sd=sd,
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """Bodies and bad readings, with the noise that they leave."""

    problem: InverseProblem
    bodies: tuple[Body, ...]
    outliers: tuple[int, ...]
    residual: Array  # still holds the regional field
    log_weights: Array  # of each noise model
    hyperparameters: Hyperparameters  # the most probable
    sd: Array  # the meter's noise in µGal under each model

    @property
    def reading_ugal(self) -> float:
        return float(self.sd[self.hyperparameters])

    @property
    def ground_ugal(self) -> float:
        return self.reading_ugal * math.sqrt(RATIOS[self.hyperparameters[1]])

    @cached_property
    def log_marginal_likelihood(self) -> float:
        """Of the readings, with the bodies held in place; up to a constant of the survey."""
        return log_sum(self.log_weights)

    @cached_property
    def log_evidence(self) -> float:
        """With each body's parameters integrated out too, by Laplace's method.

        Each body adds ln prior − ½ ln |precision / 2π|.
        """
        stations, total = self.problem.stations, self.log_marginal_likelihood
        for index, body in enumerate(self.bodies):
            gap = body.distance_m(stations.x, stations.y).min(keepdims=True)
            total += self.problem.prior.log_density(body.kind, body.params[None], gap)[0]
            total += body.model.log_amplitude_prior(
                body.params[None], np.array(body.amplitude_ugal)
            )[0]
            total -= np.linalg.slogdet(self.precision(index) / (2 * math.pi))[1] / 2
        return float(total)

    def precision(self, index: int) -> Array:
        """Inverse covariance of one body's free parameters: JᵀJ, whitened, with the amplitudes free."""
        body = self.bodies[index]
        jacobian = (
            self.problem.noise.whiten(self.hyperparameters, self.problem.jacobian(body))
            / self.reading_ugal
        )
        jacobian -= self.span @ (self.span.T @ jacobian)
        loosest = parameters.free_directions(body, self.problem.stations) / parameters.scales(body)
        return np.asarray(jacobian.T @ jacobian + loosest @ loosest.T)

    @cached_property
    def span(self) -> Array:
        """An orthonormal basis of the whitened design matrix."""
        columns = self.problem.design_matrix(self.bodies, self.outliers)
        return np.asarray(np.linalg.qr(self.problem.noise.whiten(self.hyperparameters, columns))[0])

    @cached_property
    def outlier_ugal(self) -> Array:
        """How far off each bad reading is; zero at a good station."""
        stations, bad = self.problem.stations, list(self.outliers)
        off = np.zeros(len(stations))
        off[bad] = (stations.ugal - self.residual)[bad]
        off[bad] -= sum(body.anomaly_at(stations)[bad] for body in self.bodies)
        return off

    def others(self, index: int) -> tuple[Body, ...]:
        return self.bodies[:index] + self.bodies[index + 1 :]


def log_sum(logs: Array) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))
