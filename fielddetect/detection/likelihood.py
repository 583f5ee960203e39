"""How well a set of bodies and bad readings explains a survey, over every noise model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fielddetect.detection import poses, priors
from fielddetect.detection.noise import RATIOS, GaussianProcessNoise, Hyperparameters
from fielddetect.detection.priors import Prior
from fielddetect.detection.stations import Stations
from fielddetect.model.arrays import Array
from fielddetect.model.bodies import Body


class InverseProblem:
    """A survey's stations with their noise family and prior: all that stays fixed in a search."""

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        self.noise = GaussianProcessNoise(stations)
        self.prior = Prior(stations)

    def levelled(self) -> InverseProblem:
        """The same site, with bodies that keep their depth under the ground as it rises and falls."""
        other = copy(self)
        other.stations = replace(self.stations, rise_m=None)
        return other

    def columns(self, bodies: Sequence[Body], blunders: Sequence[int]) -> Array:
        """One column for each body's bell, then one for each bad reading."""
        columns = np.zeros((len(self.stations), len(bodies) + len(blunders)))
        for index, body in enumerate(bodies):
            columns[:, index] = poses.anomaly_ugal(replace(body, amplitude_ugal=1.0), self.stations)
        columns[list(blunders), len(bodies) + np.arange(len(blunders))] = 1
        return columns

    def slopes(self, body: Body) -> Array:
        """How a body's anomaly changes with each of its freedoms."""
        stations = self.stations
        _, slopes = poses.bell_and_slopes(body.shape, poses.pose_of(body), stations)
        return body.amplitude_ugal * slopes @ poses.freedoms(body, stations).T

    def explain(self, bodies: Sequence[Body], blunders: Sequence[int]) -> Fit:
        """Solve for the amplitudes, with the bodies where they are, and weigh the result."""
        columns = self.columns(bodies, blunders)
        products = self.noise.products(columns[:, : len(bodies)], tuple(blunders))
        norms = np.sqrt(np.einsum("...ii->...i", products[..., :-1, :-1])) + 1e-12
        overlap = products[..., :-1, :-1] / (norms[..., None] * norms[..., None, :])
        match = products[..., :-1, -1] / norms
        unit = np.eye(columns.shape[1])
        sizes = np.linalg.solve(overlap + 1e-9 * unit, match[..., None])[..., 0]
        misfit = np.maximum(products[..., -1, -1] - (sizes * match).sum(axis=-1), 0)
        misfit += self.noise.floor
        sd = np.sqrt(misfit / (self.noise.freedom - columns.shape[1]))
        log_weights = (
            self.noise.log_prior
            - self.noise.freedom / 2 * np.log(misfit)
            + priors.log_strength(sizes / sd[..., None]).sum(axis=-1)
            - np.linalg.slogdet(overlap + unit / priors.USUAL_STRENGTH**2)[1] / 2
            + len(blunders) * math.log(priors.BLUNDER_SHARE)
        )
        ground, rung = map(int, np.unravel_index(np.argmax(log_weights), log_weights.shape))
        amplitudes = (sizes / norms)[ground, rung]
        return Fit(
            site=self,
            bodies=tuple(
                replace(body, amplitude_ugal=float(amplitude))
                for body, amplitude in zip(bodies, amplitudes, strict=False)
            ),
            blunders=tuple(blunders),
            residual=self.stations.ugal - columns @ amplitudes,
            log_weights=log_weights,
            level=(ground, rung),
            sd=sd,
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """Bodies and bad readings, with the noise that they leave."""

    site: InverseProblem
    bodies: tuple[Body, ...]
    blunders: tuple[int, ...]
    residual: Array  # still holds the regional field
    log_weights: Array  # of each noise level
    level: Hyperparameters  # the most probable one
    sd: Array  # the meter's noise in µGal at each level

    @property
    def reading_ugal(self) -> float:
        return float(self.sd[self.level])

    @property
    def ground_ugal(self) -> float:
        return self.reading_ugal * math.sqrt(RATIOS[self.level[1]])

    @cached_property
    def log_likelihood(self) -> float:
        """Of the readings, with the bodies held in place."""
        return log_sum(self.log_weights)

    @cached_property
    def log_evidence(self) -> float:
        """The likelihood less the price of having chosen each pose, by Laplace's method."""
        stations, total = self.site.stations, self.log_likelihood
        for index, body in enumerate(self.bodies):
            gap = body.distance_m(stations.x, stations.y).min(keepdims=True)
            total += self.site.prior.log_pose(body.shape, poses.pose_of(body)[None], gap)[0]
            total += priors.log_possible(body.shape, np.array(body.amplitude_ugal), body.depth_m)
            total -= np.linalg.slogdet(self.precision(index) / (2 * math.pi))[1] / 2
        return float(total)

    def precision(self, index: int) -> Array:
        """Inverse covariance of one body's freedoms."""
        body = self.bodies[index]
        slopes = self.site.noise.whiten(self.level, self.site.slopes(body)) / self.reading_ugal
        slopes -= self.span @ (self.span.T @ slopes)
        loosest = poses.freedoms(body, self.site.stations) / poses.natural_steps(body)
        return np.asarray(slopes.T @ slopes + loosest @ loosest.T)

    @cached_property
    def span(self) -> Array:
        """An orthonormal basis of the whitened bells and bad readings."""
        columns = self.site.columns(self.bodies, self.blunders)
        return np.asarray(np.linalg.qr(self.site.noise.whiten(self.level, columns))[0])

    @cached_property
    def blunder_ugal(self) -> Array:
        """How far off each bad reading is; zero at a good station."""
        stations, bad = self.site.stations, list(self.blunders)
        off = np.zeros(len(stations))
        off[bad] = (stations.ugal - self.residual)[bad]
        off[bad] -= sum(poses.anomaly_ugal(body, stations)[bad] for body in self.bodies)
        return off

    def others(self, index: int) -> tuple[Body, ...]:
        return self.bodies[:index] + self.bodies[index + 1 :]


def log_sum(logs: Array) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))
