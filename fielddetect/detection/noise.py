"""The noise of a survey, as a Gaussian process: the meter's white noise plus uneven ground.

The readings' covariance is σ² (D + S Sᵀ + λ L + ρ C_soil + τ C_layer). D holds the stations' relative
variances, S their systematic errors, and L the level errors of lines. Nothing else of it is known
beforehand, so every answer is averaged over a grid of λ, ρ, τ and the depths of soil and layer.

All the ground's covariances fall smoothly with wavenumber, so they nearly share their eigenvectors.
Each keeps only its diagonal in those of their sum, and so one eigendecomposition serves the whole grid.
A plane is projected out, and σ is integrated out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.linalg.blas import strmm

from fielddetect.detection import ground
from fielddetect.detection.ground import Ground
from fielddetect.detection.stations import Stations
from fielddetect.geometry.trend import detrended, plane_matrix, robust_sd
from fielddetect.model.arrays import Array

# Variances are over that of a reading.
LINE_RATIOS = {0.0: 0.55, 0.15: 0.33, 1.5: 0.12}  # with their prior probabilities
SOIL_RATIOS = np.exp(np.r_[-3:3.1:0.75, 4, 5.3, 7, 9])
LAYER_RATIOS = np.exp(np.arange(0, 9.1, 1.5))
SOIL_DEPTHS = (0.5, 1.0)  # in spacings
# From this many spacings down to this share of the survey's length, where a layer only curves it.
LAYER_DEPTHS, SHALLOWEST_LAYER, DEEPEST_LAYER = 4, 2.0, 0.7
LAYER_SHARE = 0.5  # of sites

# No real body is ideal to better than this share of the signal, even if the table is noise-free.
RELATIVE_FLOOR = 0.002
# No meter reads better than this. Smoother values were computed, and are given as much noise, or
# this share of their range if that is less. Else a sharp void would pass for so many bad readings.
BEST_READING_UGAL, SHARE_OF_RANGE = 1.5, 0.02
# Rounding leaves step / √12, which does not show where most values are equal. Dials read to this.
COARSEST_STEP_UGAL = 10.0
USUAL_READING_UGAL, PILOT_ROUNDS = 4.0, 3

Hyperparameters = tuple[int, int]  # which eigenbasis, and which row of its weights


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Covariances, diagonalised: the inverse of each is basisᵀ diag(weights) basis / σ²."""

    basis: Array  # modes × stations
    weights: np.ndarray  # grounds × modes: the inverse variance of each mode

    @cached_property
    def single(self) -> np.ndarray:
        """The basis in single precision, which is ample for thousands of trial bodies."""
        return self.basis.astype(np.float32)

    @cached_property
    def squared(self) -> np.ndarray:
        return np.asarray(self.single**2)


class GaussianProcessNoise:
    """The grid of noise models at a survey's stations: line levels × grounds.

    Attributes
    ----------
    degrees_of_freedom : int
        Stations, less the terms of the regional plane.
    floor : float
        In µGal², added to every misfit.
    soil_ratio, layer_ratio, soil_depth_m, layer_depth_m : (grounds,) arrays
        A layer's ratio is 0 where there is none.
    quiet : Hyperparameters
        Soil as noisy as the meter, and no layer.
    """

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        self.trend = trend_columns(stations, stations.x, stations.y)
        self.degrees_of_freedom = len(stations) - self.trend.shape[1]
        level = detrended(self.trend, stations.ugal)
        signal = float(np.ptp(np.percentile(level, [5, 95])))
        least_ugal = max(RELATIVE_FLOOR * signal, stations.least_noise_ugal, 1e-6)
        self.floor = self.degrees_of_freedom * least_ugal**2

        points = np.c_[stations.x, stations.y]
        offsets = ground.squared_offsets(points, points)
        parts = self._lay_out_grounds(offsets[0] + offsets[1])
        self.quiet = 0, self.nearest(1.0, 0.0, 0)
        shared = stations.systematic_errors @ stations.systematic_errors.T
        self.systematic_scale = 1 / self._pilot_sd_ugal(parts, shared) if shared.any() else 0.0
        own = np.diag(stations.scatter**2) + self.systematic_scale**2 * shared
        lines = ground.same_line(offsets, stations.spacing_m)
        self.line_ratios: list[float] = []
        self._diagonals: dict[Hyperparameters, Array] = {}
        self.eigenbases: list[Eigenbasis] = []
        self._log_scales = np.empty((0, len(self.soil_ratio)))
        for ratio in [0.0] if stations.is_line else LINE_RATIOS:
            eigenbasis, log_scale = self._eigenbasis(parts, own + ratio * lines)
            self.line_ratios.append(ratio)
            self.eigenbases.append(eigenbasis)
            self._log_scales = np.vstack([self._log_scales, log_scale])
            # Readings that speak against slight errors of level need no larger ones tried.
            best = self.log_weights(self.misfits(self.modes(stations.ugal))).max(axis=1)
            if best[-1] < best[0] - 1:
                break
        least_ugal = max(
            min(BEST_READING_UGAL, SHARE_OF_RANGE * float(np.ptp(level))),
            _step_ugal(stations.ugal) / math.sqrt(12),
        )
        seen_ugal = self._left_out_sd_ugal(self.eigenbases[0], self._log_scales[0])
        self.floor += self.degrees_of_freedom * max(least_ugal**2 - seen_ugal**2, 0)

    def modes(self, values: Array) -> Array:
        """Line levels × modes: values (n,) in each eigenbasis."""
        return np.array([own.basis @ values for own in self.eigenbases])

    def misfits(self, modes: Array) -> Array:
        """Line levels × grounds: the whitened sum of squares of a residual's `modes`, in µGal²."""
        squares = (modes**2).astype(np.float32)
        sums = [own.weights @ part for own, part in zip(self.eigenbases, squares, strict=True)]
        return np.asarray(np.array(sums, dtype=float) + self.floor)

    def log_weights(self, misfits: Array) -> Array:
        """ln of each model's prior times its likelihood, |K|^−½ Q^−ν/2, from its misfit Q."""
        log_prior = self.log_prior(misfits / self.degrees_of_freedom)
        return np.asarray(
            self._log_scales + log_prior - self.degrees_of_freedom / 2 * np.log(misfits)
        )

    def log_prior(self, variance: Array) -> Array:
        """ln of each model's prior probability, if a reading has this variance under it, in µGal²."""
        lines = np.log([LINE_RATIOS[ratio] for ratio in self.line_ratios])
        return np.asarray(lines[:, None] + self._log_ground_prior(variance))

    def log_roughness(self, variance: Array) -> Array:
        """ln(rms / ordinary rms) of each ground: of its soil or its layer, whichever is more."""
        soil, layer = self._excesses(variance)
        return np.where(self.layer_ratio > 0, np.maximum(soil, layer), soil)

    def _excesses(self, variance: Array) -> tuple[Array, Array]:
        """ln(rms / ordinary rms) of each ground's soil and layer, if a reading has this variance."""
        soil, layer = (
            -np.log(ordinary**2 / variance + ground.SHARE_OF_READING**2) / 2
            for ordinary in self._ordinary_ugal
        )
        return soil + self._log_rms[0], layer + self._log_rms[1]

    def whiten(self, at: Hyperparameters, columns: np.ndarray) -> Array:
        """Columns (n, k) as they look where this model's noise is white, with variance σ².

        Columns of single precision are worked on in that, which takes half the time.
        """
        own = self.eigenbases[at[0]]
        modes = (own.single if columns.dtype == np.float32 else own.basis) @ columns
        return self.whiten_modes(at, modes)

    def whiten_modes(self, at: Hyperparameters, modes: np.ndarray) -> Array:
        """The same for columns that are in the model's eigenbasis already, (modes, k)."""
        return np.asarray(
            np.sqrt(self.eigenbases[at[0]].weights[at[1]], dtype=float)[:, None] * modes
        )

    def precision_times(self, at: Hyperparameters, values: Array) -> Array:
        """P times values (n,), where P is σ² times the inverse covariance."""
        own = self.eigenbases[at[0]]
        return np.asarray((own.weights[at[1]] * (own.basis @ values)) @ own.basis)

    def precision_diagonal(self, at: Hyperparameters) -> Array:
        if at not in self._diagonals:
            own = self.eigenbases[at[0]]
            self._diagonals[at] = np.asarray(own.weights[at[1]] @ own.squared, dtype=float)
        return self._diagonals[at]

    def ground(self, at: Hyperparameters, reading_ugal: float) -> Ground:
        return Ground(
            soil_ugal=reading_ugal * math.sqrt(self.soil_ratio[at[1]]),
            soil_depth_m=float(self.soil_depth_m[at[1]]),
            layer_ugal=reading_ugal * math.sqrt(self.layer_ratio[at[1]]),
            layer_depth_m=float(self.layer_depth_m[at[1]]),
            line_ugal=reading_ugal * math.sqrt(self.line_ratios[at[0]]),
        )

    def ground_ratio(self, at: Hyperparameters) -> float:
        """The variance of the soil, and of the part of the layer that no plane takes up."""
        return float(self.soil_ratio[at[1]] + self.layer_ratio[at[1]] * self._uneven[at[1]])

    def nearest(self, soil_ratio: float, layer_ratio: float, layer: int) -> int:
        """The ground most like this, with the deeper soil. Layers are numbered downward."""
        gaps = np.abs(np.log(self.soil_ratio / soil_ratio)) - self._soil
        gaps += np.abs(np.log((self.layer_ratio + 0.1) / (layer_ratio + 0.1)))
        return int(np.argmin(gaps + np.abs(self._layer - layer)))

    @cached_property
    def _flat(self) -> Array:
        return np.asarray(np.linalg.qr(self.trend)[0])

    def _lay_out_grounds(self, squared: Array) -> list[Array]:
        """Set up the grid. Gives the correlations of the stations: the soils', then the layers'."""
        spacing, length = self.stations.spacing_m, self.stations.length_m
        soils = np.array(SOIL_DEPTHS) * spacing
        first = max(SHALLOWEST_LAYER * spacing, ground.SHALLOWEST_LAYER_M)
        layers = np.geomspace(first, max(DEEPEST_LAYER * length, 4 * first), LAYER_DEPTHS)
        rows = np.indices((len(soils), len(SOIL_RATIOS), 1 + len(layers) * len(LAYER_RATIOS)))
        self._soil, rung, deep = rows.reshape(3, -1)
        self._layer, deep_rung = np.divmod(np.maximum(deep - 1, 0), len(LAYER_RATIOS))
        self.soil_ratio, self.layer_ratio = SOIL_RATIOS[rung], LAYER_RATIOS[deep_rung] * (deep > 0)
        self.soil_depth_m, self.layer_depth_m = soils[self._soil], layers[self._layer]
        self._log_rms = np.log([self.soil_ratio, LAYER_RATIOS[deep_rung]]) / 2
        self._ordinary_ugal = (
            ground.ordinary_soil_ugal(self.soil_depth_m),
            ground.ordinary_layer_ugal(self.layer_depth_m),
        )
        # Each ratio stands for a span of ln rms, and the first for all that is smoother still.
        soil_spans, layer_spans = (np.gradient(np.log(r)) / 2 for r in (SOIL_RATIOS, LAYER_RATIOS))
        soil_spans[0] += 1
        layer_share = LAYER_SHARE / len(layers) * layer_spans[deep_rung]
        shares = soil_spans[rung] / len(soils) * np.where(deep, layer_share, 1 - LAYER_SHARE)
        self._log_share = np.log(shares)

        parts = [ground.correlation(squared, z, ground.SOIL_FALLOFF) for z in soils]
        parts += [ground.correlation(squared, z, ground.LAYER_FALLOFF) for z in layers]
        even = np.array([np.sum(self._flat * (part @ self._flat)) for part in parts[len(soils) :]])
        self._uneven = np.maximum(1 - even / len(squared), 0)[self._layer]
        return parts

    def _log_ground_prior(self, variance: Array) -> Array:
        soil, layer = map(ground.log_rms_density, self._excesses(variance))
        return np.asarray(self._log_share + soil + layer * (self.layer_ratio > 0))

    def _eigenbasis(self, parts: list[Array], own: Array) -> tuple[Eigenbasis, Array]:
        """With `own` the covariance of the readings' own errors. Also gives each ln |K|^−½."""
        is_diagonal = np.count_nonzero(own) == len(own)
        root = np.sqrt(own) if is_diagonal else cholesky(own, lower=True, check_finite=False)

        def divided(columns: Array, trans: str = "N") -> Array:
            if is_diagonal:
                return np.asarray(columns / np.diag(root)[:, None])
            return np.asarray(
                solve_triangular(root, columns, lower=True, trans=trans, check_finite=False)
            )

        # The smoother a part, the stronger it can be, and the more its eigenvectors count.
        mixed = np.asarray(sum(3.0**rank * part for rank, part in enumerate(parts)))
        covariance = divided(divided(mixed).T)
        trend, triangle = np.linalg.qr(divided(self.trend))
        # Project the trend out, and mark its modes with an eigenvalue that sorts them first.
        covariance -= trend @ (trend.T @ covariance)
        covariance -= (covariance @ trend + 1e3 * trend) @ trend.T
        # It is symmetric, and its transpose is in the order that LAPACK takes without a copy.
        modes = eigh(covariance.T, driver="evd", overwrite_a=True, check_finite=False)[1]
        basis = np.ascontiguousarray(divided(modes[:, trend.shape[1] :], "T").T)
        single = basis.astype(np.float32)
        spectra = np.array([_quadratic_forms(single, part) for part in parts])
        soils, layers = np.split(spectra.clip(0), [len(SOIL_DEPTHS)])
        variances = self.soil_ratio.astype(np.float32)[:, None] * soils[self._soil]
        variances += self.layer_ratio.astype(np.float32)[:, None] * layers[self._layer] + 1
        log_own = np.log(np.abs(np.r_[np.diag(root), np.diag(triangle)])).sum()
        log_ground = np.log(variances).sum(axis=1, dtype=float) / 2
        return Eigenbasis(basis, 1 / variances), -log_own - log_ground

    def _pilot_sd_ugal(self, parts: list[Array], shared: Array) -> float:
        """A first look at the meter's noise, to set the systematic errors' stated sizes against.

        Left wholly free, each of them would count as a reading without any noise. So they are set
        against a good meter's noise at first, and against what that gives if it is much otherwise.
        """
        sd = USUAL_READING_UGAL
        for _ in range(PILOT_ROUNDS):
            own = np.diag(self.stations.scatter**2) + shared / sd**2
            assumed, sd = sd, self._left_out_sd_ugal(*self._eigenbasis(parts, own))
            if abs(math.log(sd / assumed)) < math.log(2):
                break
        return sd

    def _left_out_sd_ugal(self, own: Eigenbasis, log_scale: Array) -> float:
        """The robust spread of the leave-one-out residuals, in the likeliest ground with no body."""
        modes = own.basis @ self.stations.ugal
        misfits = own.weights @ modes**2 + self.floor
        fit = log_scale - self.degrees_of_freedom / 2 * np.log(misfits)
        weights = own.weights[
            np.argmax(fit + self._log_ground_prior(misfits / self.degrees_of_freedom))
        ]
        left_out = (weights * modes) @ own.basis / np.sqrt(weights @ own.squared + 1e-30)
        return max(robust_sd(left_out), math.sqrt(self.floor / self.degrees_of_freedom))


def _step_ugal(values: Array) -> float:
    """What the values are rounded to; next to nothing if they are not."""
    gaps = np.diff(np.unique(values.round(3)))
    return float(gaps.min(initial=COARSEST_STEP_UGAL)) if len(gaps) else 0.0


def _quadratic_forms(rows: np.ndarray, correlation: Array) -> np.ndarray:
    """b C bᵀ for each row b, in single precision. One triangle of C gives it in half the time."""
    upper = strmm(2, correlation.T, rows.T, diag=True).T
    return np.asarray(np.einsum("ij,ij->i", upper - rows, rows))


def trend_columns(stations: Stations, x: Array, y: Array) -> Array:
    """The regional field: a plane, or a slope on a single line."""
    centred = (np.c_[x, y] - stations.box.mean(axis=0)) / stations.length_m
    spread = np.ptp(stations.box, axis=0) > 1e-6 * stations.length_m
    return plane_matrix(np.asarray(centred[:, spread]))
