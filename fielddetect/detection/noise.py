"""The noise of a survey, as a Gaussian process: the meter's white noise plus uneven ground.

The readings' covariance is σ² (D + S Sᵀ + ρ C). D holds the stations' relative variances, S their
systematic errors, and C is one of a few covariance functions of the ground. Neither C nor the ratio
ρ is known, so every answer is averaged over a grid of both. One eigendecomposition for each C makes
the covariance diagonal at every ρ. A plane is projected out, and σ is integrated out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular

from fielddetect.detection.stations import Stations
from fielddetect.geometry.trend import detrended, plane_matrix, robust_sd
from fielddetect.model.arrays import Array


@dataclass(frozen=True)
class Covariance:
    """A rational quadratic covariance, (1 + r²/ℓ²)^−falloff, with two optional terms."""

    length_scale: float  # ℓ, in station spacings
    falloff: float
    curve: float  # variance of a curved regional at the survey's corners
    line_level: float  # variance of a level error shared by the stations of a line
    weight: float  # prior probability

    def between(self, stations: Stations, first: Array, second: Array) -> Array:
        """The (m, n) covariance of two sets of points, (m, 2) and (n, 2), in the stations' frame."""
        scale = stations.spacing_m
        apart = [np.subtract.outer(first[:, i] / scale, second[:, i] / scale) ** 2 for i in (0, 1)]
        covariance = np.exp(-self.falloff * np.log1p((apart[0] + apart[1]) / self.length_scale**2))
        if self.curve:
            u, v = ((p - stations.box.mean(axis=0)) / stations.length_m for p in (first, second))
            covariance += self.curve * 4 * (u @ v.T) ** 2
        if self.line_level and not stations.is_line:
            for across in apart:  # the crew may have walked along either axis
                covariance += self.line_level / (1 + (across / LINE_WIDTH**2) ** 2)
        return np.asarray(covariance)


LINE_WIDTH = 0.3  # in spacings: how far pegs stray from their line
COVARIANCES = (
    Covariance(length_scale=1.0, falloff=0.7, curve=0.0, line_level=0.0, weight=0.2),
    Covariance(length_scale=2.0, falloff=0.7, curve=0.0, line_level=0.0, weight=0.2),
    Covariance(length_scale=4.5, falloff=0.8, curve=1.0, line_level=0.0, weight=0.15),
    Covariance(length_scale=1.6, falloff=0.8, curve=4.0, line_level=0.06, weight=0.15),
    Covariance(length_scale=3.8, falloff=0.8, curve=4.0, line_level=0.06, weight=0.15),
    Covariance(length_scale=3.0, falloff=0.8, curve=12.0, line_level=0.7, weight=0.15),
)
FILTER_COVARIANCE = 3  # the matched filter uses the one that has a little of everything

RATIOS = np.exp(np.arange(-4.0, 9.1, 0.5))  # ground variance over meter variance
# Soil is usually about as noisy as the meter; much rougher ground is rarer, not ruled out.
_RATIO_ODDS = RATIOS**0.5 / (1 + (RATIOS / 2.5) ** 1.5)
_RATIO_ODDS[0] *= 4  # stands for all that is smoother still
LOG_PRIOR = np.log(np.outer([g.weight for g in COVARIANCES], _RATIO_ODDS / _RATIO_ODDS.sum()))

# No real body is ideal to better than this share of the signal, even if the table is noise-free.
RELATIVE_FLOOR = 0.002
REMEMBERED = 48  # unit anomalies

Hyperparameters = tuple[int, int]  # indices into COVARIANCES and RATIOS


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """One covariance, diagonalised: its inverse is basisᵀ diag(weights) basis / σ²."""

    basis: Array  # modes × stations
    weights: Array  # ratios × modes: the inverse variance of each mode

    @cached_property
    def single(self) -> np.ndarray:
        """The basis in single precision, which is ample for thousands of trial bodies."""
        return self.basis.astype(np.float32)

    @cached_property
    def squared(self) -> Array:
        return self.basis**2


class GaussianProcessNoise:
    """The grid of noise models at a survey's stations.

    Attributes
    ----------
    degrees_of_freedom : int
        Stations, less the terms of the regional plane.
    log_prior : (covariances, ratios) array
        ln of each model's prior probability, less half the log determinant of its covariance.
    floor : float
        In µGal², added to every misfit.
    """

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        self.trend = trend_columns(stations, stations.x, stations.y)
        self.degrees_of_freedom = len(stations) - self.trend.shape[1]
        level = detrended(self.trend, stations.ugal)
        signal = float(np.ptp(np.percentile(level, [5, 95])))
        self.floor = (
            self.degrees_of_freedom
            * max(RELATIVE_FLOOR * signal, stations.least_noise_ugal, 1e-6) ** 2
        )
        self.systematic_scale = (
            1 / self._pilot_sd_ugal() if stations.systematic_errors.size else 0.0
        )
        root = self._root(self.systematic_scale)
        self.eigenbases = [self._eigenbasis(ground, root) for ground in COVARIANCES]
        self._seen: dict[bytes, Array] = {}
        self._steady: tuple[tuple[int, ...], list[Array], Array] | None = None
        self.log_prior = LOG_PRIOR + 0.5 * np.array(
            [np.log(eigenbasis.weights).sum(axis=1) for eigenbasis in self.eigenbases]
        )

    def products(self, anomalies: Array, outliers: tuple[int, ...]) -> Array:
        """Whitened inner products of the unit anomalies, the outliers and the readings, in that order.

        The result is covariances × ratios × columns × columns.
        """
        if self._steady is None or self._steady[0] != outliers:
            # Bodies move far more often than bad readings change.
            modes = [
                np.c_[s.basis[:, list(outliers)], s.basis @ self.stations.ugal]
                for s in self.eigenbases
            ]
            self._steady = outliers, modes, self._pairs(modes, modes)
        _, steady, steady_pairs = self._steady
        count, size = anomalies.shape[1], anomalies.shape[1] + len(outliers) + 1
        moving = (
            list(np.stack([*map(self._modes, anomalies.T)], axis=-1))
            if count
            else [m[:, :0] for m in steady]
        )
        rows = self._pairs(moving, [np.hstack(both) for both in zip(moving, steady, strict=True)])
        products = np.empty((*LOG_PRIOR.shape, size, size))
        products[..., count:, count:] = steady_pairs
        products[..., :count, :], products[..., :count] = rows, rows.swapaxes(-1, -2)
        return products

    def _modes(self, anomaly: Array) -> Array:
        """Covariances × modes. A search moves one body at a time, so most anomalies have been seen."""
        key = anomaly.tobytes()
        modes = self._seen.pop(key, None)
        self._seen[key] = (
            np.array([s.basis @ anomaly for s in self.eigenbases]) if modes is None else modes
        )
        if len(self._seen) > REMEMBERED:
            del self._seen[next(iter(self._seen))]
        return self._seen[key]

    def _pairs(self, first: list[Array], second: list[Array]) -> Array:
        pairs = np.empty((*LOG_PRIOR.shape, first[0].shape[1], second[0].shape[1]))
        for ground, eigenbasis in enumerate(self.eigenbases):
            for column, modes in enumerate(first[ground].T):
                pairs[ground, :, column] = (eigenbasis.weights * modes) @ second[ground]
        return pairs

    def whiten(self, at: Hyperparameters, columns: Array) -> Array:
        """The columns as they look where this model's noise is white."""
        eigenbasis = self.eigenbases[at[0]]
        return np.asarray(
            np.sqrt(eigenbasis.weights[at[1]])[:, None] * (eigenbasis.basis @ columns)
        )

    def _root(self, systematic_scale: float) -> Array | None:
        """Cholesky factor of the stations' own covariance; None if that is diagonal."""
        if not systematic_scale:
            return None
        patterns = self.stations.systematic_errors * systematic_scale
        own = np.diag(self.stations.scatter**2) + patterns @ patterns.T
        return np.asarray(cholesky(own, lower=True))

    def _eigenbasis(self, ground: Covariance, root: Array | None) -> Eigenbasis:
        def divided(columns: Array, trans: str = "N") -> Array:
            if root is None:
                return columns / self.stations.scatter[:, None]
            return np.asarray(solve_triangular(root, columns, lower=True, trans=trans))

        points = np.c_[self.stations.x, self.stations.y]
        covariance = divided(divided(ground.between(self.stations, points, points)).T)
        trend = np.linalg.qr(divided(self.trend))[0]
        # Project the trend out, and mark its modes with an eigenvalue that sorts them first.
        covariance -= trend @ (trend.T @ covariance)
        covariance -= (covariance @ trend + 1e3 * trend) @ trend.T
        # It is symmetric, and its transpose is in the order that LAPACK takes without a copy.
        sizes, modes = eigh(covariance.T, driver="evd", overwrite_a=True, check_finite=False)
        kept = slice(trend.shape[1], None)
        weights = 1 / (1 + RATIOS[:, None] * np.maximum(sizes[kept], 0))
        return Eigenbasis(np.ascontiguousarray(divided(modes[:, kept], "T").T), weights)

    def _pilot_sd_ugal(self) -> float:
        """A first look at the meter's noise, to set the systematic errors' stated sizes against."""
        eigenbasis = self._eigenbasis(COVARIANCES[FILTER_COVARIANCE], self._root(1e3))
        modes = eigenbasis.basis @ self.stations.ugal
        misfit = eigenbasis.weights @ modes**2 + self.floor
        fit = np.log(eigenbasis.weights).sum(axis=1) - self.degrees_of_freedom * np.log(misfit)
        weights = eigenbasis.weights[np.argmax(LOG_PRIOR[FILTER_COVARIANCE] + fit / 2)]
        left_out = (weights * modes) @ eigenbasis.basis / np.sqrt(weights @ eigenbasis.squared)
        return max(robust_sd(left_out), float(np.sqrt(self.floor / self.degrees_of_freedom)))


def trend_columns(stations: Stations, x: Array, y: Array) -> Array:
    """The regional field: a plane, or a slope on a single line."""
    centred = (np.c_[x, y] - stations.box.mean(axis=0)) / stations.length_m
    spread = np.ptp(stations.box, axis=0) > 1e-6 * stations.length_m
    return plane_matrix(np.asarray(centred[:, spread]))
