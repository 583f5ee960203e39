"""The marginal likelihood of bodies and outliers: how well they explain a survey.

The readings are d = plane + A a + noise, with a column of A for each body's unit anomaly and each
outlier. The plane and the size of the noise are integrated out, and the rest of the noise's
hyperparameters are summed over.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fielddetect.detection import parameters, priors
from fielddetect.detection.noise import GaussianProcessNoise, Hyperparameters
from fielddetect.detection.priors import Prior
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import Body
from fielddetect.geometry.trend import detrended
from fielddetect.model.arrays import Array, Indices

NOISE_ROUNDS = 3
KEPT_BODIES = 64
# A fit has each body as one kind. The other kinds together usually fit about as well.
LOG_OTHER_KINDS = math.log(2)
COUPLED = 0.2  # a correlation between two bodies' whitened derivatives
# In standard deviations. A larger residual is an outlier's, or a body's, and beyond first order.
MAX_FIRST_ORDER = 4.5


class Linearised(NamedTuple):
    """A body near its fit, by its free parameters and then ln amplitude."""

    jacobian: Array  # of its anomaly at each station, in µGal
    scores: Array  # of its prior
    slopes: Array  # of those scores


class InverseProblem:
    """A survey's stations with their noise models and prior: all that stays fixed in a search."""

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        self.noise = GaussianProcessNoise(stations)
        self.prior = Prior(stations)
        self._reading_modes = self.noise.modes(stations.ugal)
        self._units: dict[Body, tuple[Array, Array]] = {}

    def levelled(self) -> InverseProblem:
        """The same problem, with bodies that keep their depth under the ground as it rises and falls."""
        other = copy(self)
        other.stations, other._units = replace(self.stations, rise_m=None), {}
        return other

    def modes(self, bodies: Sequence[Body], outliers: Sequence[int]) -> Array:
        """Line levels × modes × columns: the design matrix, and last the readings, in each eigenbasis.

        Its columns are each body's unit anomaly, then a 1 at each outlier's station.
        """
        spikes = np.array([own.basis[:, list(outliers)] for own in self.noise.eigenbases])
        units = [self._unit(body)[1][..., None] for body in bodies]
        return np.concatenate([*units, spikes, self._reading_modes[..., None]], axis=2)

    def whitened(
        self, at: Hyperparameters, bodies: Sequence[Body], outliers: Sequence[int]
    ) -> Array:
        """Modes × columns: the same, where one model's noise is white."""
        return self.noise.whiten_modes(at, self.modes(bodies, outliers)[at[0]])

    def _unit(self, body: Body) -> tuple[Array, Array]:
        """A body's unit anomaly, and its modes. They are kept, since a search moves few bodies at once."""
        key = replace(body, amplitude_ugal=1)
        if (found := self._units.pop(key, None)) is None:
            unit = key.anomaly_at(self.stations)
            found = unit, self.noise.modes(unit)
        self._units[key] = found
        if len(self._units) > KEPT_BODIES:
            del self._units[next(iter(self._units))]
        return found

    def solve_amplitudes(self, bodies: Sequence[Body], outliers: Sequence[int]) -> Fit:
        """Generalised least squares for the amplitudes, in turn with the likeliest noise model.

        Parameters
        ----------
        bodies
            Held where they are. Their amplitudes are ignored.
        outliers
            Indices of the stations that each get a free offset.
        """
        noise, modes, likeliest = self.noise, self.modes(bodies, outliers), self.noise.quiet
        count = len(bodies) + len(outliers)
        for _ in range(NOISE_ROUNDS if count else 1):
            white = noise.whiten_modes(at := likeliest, modes[likeliest[0]])
            products = white[:, :-1].T @ white
            norms = np.sqrt(np.diag(products)) + 1e-12
            overlap = products[:, :-1] / np.outer(norms, norms) + 1e-9 * np.eye(len(norms))
            sizes = np.linalg.solve(overlap, products[:, -1] / norms)
            amplitudes = sizes / norms
            misfits = noise.misfits(modes @ np.append(-amplitudes, 1))
            log_weights = noise.log_weights(misfits)
            likeliest = divmod(int(np.argmax(log_weights)), log_weights.shape[1])
            if log_weights[likeliest] - log_weights[at] < 1:
                break
        sd = np.sqrt(misfits / (noise.degrees_of_freedom - count))
        residual = self.stations.ugal.copy()
        residual[list(outliers)] -= amplitudes[len(bodies) :]
        for body, amplitude in zip(bodies, amplitudes, strict=False):
            residual -= amplitude * self._unit(body)[0]
        return Fit(
            problem=self,
            bodies=tuple(
                replace(body, amplitude_ugal=float(amplitude))
                for body, amplitude in zip(bodies, amplitudes, strict=False)
            ),
            outliers=tuple(outliers),
            residual=residual,
            log_weights=log_weights,
            hyperparameters=likeliest,
            sd=sd,
            strengths=sizes / sd[likeliest],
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
    strengths: Array  # the amplitudes of bodies, then outliers, over their standard errors

    @cached_property
    def without(self) -> dict[tuple[int, ...], Fit]:
        """The fits that lack some of its bodies, as far as `search.without` has made them."""
        return {}

    @property
    def reading_ugal(self) -> float:
        return float(self.sd[self.hyperparameters])

    @cached_property
    def ground_ugal(self) -> float:
        """The rms of the ground about a plane. A smooth model may allow more than the site shows."""
        noise = self.problem.noise
        shown = float(np.std(detrended(noise.trend, self.residual)))
        return min(self.reading_ugal * math.sqrt(noise.ground_ratio(self.hyperparameters)), shown)

    @property
    def roughness(self) -> float:
        """The rms of the ground over the ordinary: of its soil or its layer, whichever is more."""
        logs = self.problem.noise.log_roughness(np.array(self.reading_ugal**2))
        return math.exp(logs[self.hyperparameters[1]])

    @cached_property
    def loo_residuals(self) -> Array:
        """Leave-one-out, in standard deviations: (P r)ᵢ / √Pᵢᵢ, with P the inverse covariance."""
        noise, at = self.problem.noise, self.hyperparameters
        scale = np.sqrt(noise.precision_diagonal(at) + 1e-30) * self.reading_ugal
        return np.asarray(noise.precision_times(at, self.residual) / scale)

    @cached_property
    def log_marginal_likelihood(self) -> float:
        """Of the readings, with the bodies held as they are; up to a constant of the survey.

        Each outlier pays its prior and its Occam factor. Any other reading may be noisier than the
        rest, by a variance of v: to first order, that multiplies the likelihood by
        exp(z² u / 2(1 + u)) / √(1 + u), where z is its leave-one-out residual and u = v Pᵢᵢ.
        """
        offsets = priors.log_strength(self.strengths[len(self.bodies) :])
        total = log_sum(self.log_weights) + (offsets + math.log(priors.OUTLIER_SHARE)).sum()
        shares, sizes = np.array(priors.NOISIER_READINGS).T
        extra = sizes[:, None] ** 2 * self.problem.noise.precision_diagonal(self.hyperparameters)
        squares = np.minimum(self.loo_residuals**2, MAX_FIRST_ORDER**2)
        ratios = np.exp(squares * extra / (1 + extra) / 2) / np.sqrt(1 + extra)
        return float(total + np.log1p(shares @ (ratios - 1)).sum())

    @cached_property
    def log_evidence(self) -> float:
        """With the bodies integrated out too, by Laplace's method: + ln prior − ½ ln |H / 2π|."""
        prior = sum(map(self.log_prior, range(len(self.bodies))))
        prior += priors.log_company(sum(body.amplitude_ugal < 0 for body in self.bodies))
        occam = np.linalg.slogdet(self.hessian / (2 * math.pi))[1] / 2 if self.bodies else 0
        return float(self.log_marginal_likelihood + prior - occam)

    def log_prior(self, index: int) -> float:
        body, prior = self.bodies[index], self.problem.prior
        amplitude, strength = np.array([body.amplitude_ugal]), self.strengths[[index]]
        log_density = prior.log_density(body.kind, body.params[None], amplitude, strength)[0]
        return float(log_density) + LOG_OTHER_KINDS

    @cached_property
    def linearised(self) -> list[Linearised]:
        found = []
        for body, strength in zip(self.bodies, self.strengths, strict=False):
            directions = parameters.free_directions(body, self.problem.stations)
            unit, jacobian = body.model.jacobian(body.params, self.problem.stations)
            scores, slopes = self.problem.prior.scores(body.model, body.params, body.amplitude_ugal)
            # However little the readings tell, a body that has moved by a whole scale is another.
            loosest = np.abs(directions[:, :4]) @ (1 / parameters.scales(body)[:4])
            loosest /= np.maximum(np.abs(directions[:, :4]).sum(axis=1), 1)
            bounds = np.diag(np.append(loosest, abs(strength) / priors.USUAL_STRENGTH**2 + 1e-6))
            found.append(
                Linearised(
                    body.amplitude_ugal * np.column_stack([jacobian @ directions.T, unit]),
                    np.append(scores, np.zeros(len(bounds))),
                    np.vstack([np.c_[slopes[:, :-1] @ directions.T, slopes[:, -1]], bounds]),
                )
            )
        return found

    @cached_property
    def jacobian_modes(self) -> Array:
        """Modes × columns: every body's Jacobian in turn, in the likeliest eigenbasis."""
        columns = np.hstack(
            [np.empty((len(self.residual), 0)), *(p.jacobian for p in self.linearised)]
        )
        return np.asarray(self.problem.noise.eigenbases[self.hyperparameters[0]].basis @ columns)

    @cached_property
    def owners(self) -> Indices:
        """The body of each of those columns."""
        return np.repeat(range(len(self.bodies)), [p.jacobian.shape[1] for p in self.linearised])

    @cached_property
    def hessian(self) -> Array:
        """Gauss-Newton, of −ln posterior, by every body's free parameters and ln amplitude in turn."""
        problem, parts, at = self.problem, self.linearised, self.hyperparameters
        white = problem.noise.whiten_modes(at, self.jacobian_modes) / self.reading_ugal
        if self.outliers:
            bad = np.linalg.qr(problem.whitened(at, (), self.outliers)[:, :-1])[0]
            white = white - bad @ (bad.T @ white)
        hessian = white.T @ white + block_diagonal([part.slopes.T @ part.slopes for part in parts])
        return np.asarray(hessian + 1e-12 * np.diag(np.diag(hessian)))

    def neighbours(self, *indices: int) -> list[int]:
        """The other bodies whose fit depends on any of these."""
        scale = np.sqrt(np.diag(self.hessian))
        coupling = np.abs(self.hessian / np.outer(scale, scale))[np.isin(self.owners, indices)]
        return sorted(set(self.owners[coupling.max(axis=0) > COUPLED].tolist()) - set(indices))

    def covariance(self, index: int) -> Array:
        """Of one body's free parameters and ln amplitude, with the other bodies left free."""
        own = self.owners == index
        return np.asarray(np.linalg.inv(self.hessian)[np.ix_(own, own)])

    @cached_property
    def outlier_ugal(self) -> Array:
        """How far off each bad reading is; zero at a good station."""
        stations, bad = self.problem.stations, list(self.outliers)
        off = np.zeros(len(stations))
        off[bad] = (stations.ugal - self.residual)[bad]
        off[bad] -= sum(body.anomaly_at(stations)[bad] for body in self.bodies)
        return off


def log_sum(logs: Array) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))


def resampled(weights: Array, count: int) -> Indices:
    """Indices at even steps through the weights, so that each comes as often as it deserves."""
    reached = np.cumsum(weights)
    return np.asarray(np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1]))


def block_diagonal(blocks: Sequence[Array]) -> Array:
    """As scipy's `block_diag`, whose checks take longer than a step of a fit."""
    whole = np.zeros([sum(block.shape[axis] for block in blocks) for axis in (0, 1)])
    row = column = 0
    for block in blocks:
        whole[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return whole
