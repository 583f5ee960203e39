"""How strong a body must be for the detector to call it, at any place and depth.

This is the search's own balance, worked out for a body that is not there: what the body would
explain, against the price of choosing its parameters and against the rougher ground or the bad reading
that could stand in for it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.detection import priors
from fielddetect.detection.likelihood import InverseProblem, log_sum, resampled
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import MODELS
from fielddetect.geometry.footprint import Footprint
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.shapes import Shape

DEPTHS_M = np.outer(10.0 ** np.arange(-1, 6), [1, 2, 3, 5]).ravel()
MAPPED_DEPTH = 2.5  # in spacings: the depth that a layout suits best
# Across gaps it suits a body at least as deep as this share of the ground is far from a station.
MAPPED_SHARE = 0.9
DEEPEST = 0.4  # of the survey's length
MAX_DEPTHS = 7
PLACES_PER_STATION = 0.45
MIN_PLACES = 200
SAMPLED_PLACES = 30  # enough for a figure that holds over the whole problem
# In spacings from a station. Further off, a cavity at the mapped depth keeps under 0.55 of its peak.
COVERED = 1.75
# Where more than this share of the ground is further off, the limit differs much from place to place.
UNEVEN = 0.03
UNEVEN_PLACES, UNEVEN_SAMPLED = 900, 120
STRIP = 4.0  # longer than wide; what matters under one is a pipe that crosses it

# Signal-to-noise ratios at which the balance is struck; beyond the last, nothing is found.
STRENGTHS = 3.0 * 1.25 ** np.arange(16)
# A place or depth is known to this many depths, divided by the signal-to-noise ratio.
PARAMETER_WIDTH = {Shape.SPHERE: 0.8, Shape.HORIZONTAL_CYLINDER: 1.4, Shape.VERTICAL_CYLINDER: 1.4}
# A real search stumbles now and then, and more so where the noise is itself estimated. That blurs
# the threshold by these shares of it, as set by burying bodies in synthetic ground.
DOUBT, DOUBT_IF_ESTIMATED = 0.15, 0.26
# A body in a gap shows only its flanks, so it is more often taken for ground, or put elsewhere.
DOUBT_IN_A_GAP = 0.38
# A box fits a faint body about as well as the ideal shapes do, and has as much of the prior.
LOG_BOX_GAIN = math.log(2)
NEGLIGIBLE_MODEL = -15.0
GROUNDS_TRIED = 60


@dataclass(frozen=True, eq=False)
class TrialPoints:
    """Where and at which depths to look, in the stations' frame."""

    places: Array  # rows of x and y
    covered: Mask  # among the stations, as against in a gap
    depths_m: tuple[float, ...]
    mapped_depth_m: float  # at this depth a cavity is tried at every place
    sampled: int = SAMPLED_PLACES

    @classmethod
    def over(cls, stations: Stations, wanted_m: tuple[float, float] | None = None) -> TrialPoints:
        spacing = stations.spacing_m
        footprint = Footprint(stations.x, stations.y, spacing)
        places = footprint.places(max(MIN_PLACES, round(PLACES_PER_STATION * len(stations))))
        sampled = SAMPLED_PLACES
        if np.mean(footprint.gaps_m(places) > COVERED * spacing) > UNEVEN:
            places, sampled = footprint.places(max(len(places), UNEVEN_PLACES)), UNEVEN_SAMPLED
        gaps = footprint.gaps_m(places)
        deepest = max(DEEPEST * stations.length_m, 2 * spacing)
        depths = DEPTHS_M[(0.9 * spacing <= DEPTHS_M) & (deepest >= DEPTHS_M)][:MAX_DEPTHS]
        depths = depths if len(depths) else np.array([spacing])
        suited = max(MAPPED_DEPTH * spacing, np.quantile(gaps, MAPPED_SHARE))
        aim = np.clip(suited, *(wanted_m or (0, np.inf)))
        mapped = float(depths[np.argmin(np.abs(np.log(depths / aim)))].round(3))
        covered = gaps < COVERED * spacing
        return cls(places, covered, tuple(depths.round(3).tolist()), mapped, sampled)


@dataclass(frozen=True, eq=False)
class DetectionThreshold:
    """For one shape at one depth, by place."""

    shape: Shape
    depth_m: float
    places: Array
    covered: Mask
    peak_50_ugal: Array  # the peak that is called half of the time; infinite where none is
    sd_ugal: Array  # how far chance moves that threshold

    def near_stations(self) -> DetectionThreshold:
        kept = self.covered
        return replace(
            self,
            places=self.places[kept],
            covered=kept[kept],
            peak_50_ugal=self.peak_50_ugal[kept],
            sd_ugal=self.sd_ugal[kept],
        )


class Sensitivity:
    """A problem, with the weight of each noise model and the misfit that the noise leaves under it."""

    def __init__(
        self, problem: InverseProblem, log_weights: Array, misfit: Array, *, estimated: bool = True
    ) -> None:
        self.problem, self.misfit, self.estimated = problem, misfit, estimated
        self.log_weights = log_weights - log_sum(log_weights)
        self.hyperparameters = divmod(int(np.argmax(log_weights)), log_weights.shape[1])
        # Rough ground is unlikely until it has a body to stand in for, so it gets more than its share.
        by_ground = np.exp(self.log_weights[self.hyperparameters[0]])
        rates = np.where(by_ground > math.exp(NEGLIGIBLE_MODEL), by_ground**0.25, 0)
        self.grounds, counts = np.unique(resampled(rates, GROUNDS_TRIED), return_counts=True)
        shares = counts * by_ground[self.grounds] / rates[self.grounds]
        self.shares = shares / shares.sum()

    @classmethod
    def expecting(cls, problem: InverseProblem, covariance: Array) -> Sensitivity:
        """Before any reading, from the covariance that the readings' noise will have."""
        noise = problem.noise
        misfit = np.array(
            [s.weights @ ((s.basis @ covariance) * s.basis).sum(axis=1) for s in noise.eigenbases]
        )
        return cls(
            problem,
            noise.log_weights(misfit),
            misfit,
            estimated=False,
        )

    def survey(self, trial_points: TrialPoints) -> tuple[DetectionThreshold, ...]:
        sample = np.arange(len(trial_points.places))[: trial_points.sampled]
        thresholds = []
        for shape in Shape:
            for depth in trial_points.depths_m:
                mapped = shape is Shape.SPHERE and depth == trial_points.mapped_depth_m
                at = np.arange(len(trial_points.places)) if mapped else sample
                if len(at):
                    thresholds.append(
                        self.threshold(
                            shape, depth, trial_points.places[at], trial_points.covered[at]
                        )
                    )
        return tuple(thresholds)

    def threshold(
        self, shape: Shape, depth_m: float, places: Array, covered: Mask
    ) -> DetectionThreshold:
        """The peak at which the expected log odds of a body under each place (k, 2) pass zero.

        A body of signal-to-noise ratio t that is left out multiplies a noise model's misfit by about
        1 + t²/ν. The likelihood that is lost so is set against the body's prior and Occam factors.
        """
        stations, noise = self.problem.stations, self.problem.noise
        trials = np.c_[
            places, np.full(len(places), math.log(depth_m)), _strikes(stations, len(places))
        ]
        anomalies = MODELS[shape].unit_anomaly(trials, stations, np.float32)
        level, ground = self.hyperparameters
        eigenbasis = noise.eigenbases[level]
        modes, best = anomalies @ eigenbasis.single.T, eigenbasis.weights[ground]
        norm = best @ (modes**2).T + 1e-30
        pull = (modes * best) @ eigenbasis.single
        diagonal = noise.precision_diagonal(self.hyperparameters) + 1e-30
        on_one_station = (pull**2 / diagonal).max(axis=1) / norm
        sd = np.sqrt(self.misfit[self.hyperparameters] / noise.degrees_of_freedom / norm)
        load = eigenbasis.weights[self.grounds] @ (modes**2).T * sd**2
        load /= self.misfit[level, self.grounds, None]
        without = self._without_body(load, on_one_station.clip(0, 1))
        odds = self._with_body(shape, trials) - without
        if self.estimated:
            # The likeliest noise model is seldom the roughest that the readings allow.
            sd = sd * np.maximum(self.shares @ (load * noise.degrees_of_freedom + 1e-30) ** -0.5, 1)
        even = _crossing(odds) * sd
        doubt = np.where(covered, DOUBT_IF_ESTIMATED if self.estimated else DOUBT, DOUBT_IN_A_GAP)
        blur = np.hypot(sd, doubt * even)
        return DetectionThreshold(shape, depth_m, places, covered, even, blur)

    def _without_body(self, load: Array, on_one_station: Array) -> Array:
        """Strengths × places: the log evidence for ground alone, or with one bad reading."""
        half = self.problem.noise.degrees_of_freedom / 2
        signal = (STRENGTHS[:, None, None] ** 2 * load).astype(np.float32)
        shares = self.shares.astype(np.float32)

        def evidence(left: Array | float) -> Array:
            logs = -half * np.log1p(signal * np.float32(left))
            top = logs.max(axis=1)
            return np.asarray(top + np.log(shares @ np.exp(logs - top[:, None])))

        spike = priors.log_strength(STRENGTHS[:, None] * np.sqrt(on_one_station))
        outlier = evidence(1 - on_one_station) + spike + math.log(priors.OUTLIER_SHARE)
        return np.asarray(np.logaddexp(evidence(1.0), outlier))

    def _with_body(self, shape: Shape, trials: Array) -> Array:
        stations, depth = self.problem.stations, math.exp(trials[0, 2])
        if stations.is_line:
            free, size, shapes = 2, depth, 3
        elif MODELS[shape].is_endless:
            chord = np.sqrt(np.prod(np.ptp(stations.box, axis=0) + depth))
            free, size, shapes = 3, depth * min(3.5 * depth / chord, 1), 1
        else:
            free, size, shapes = 3, depth**2, 2
        # Fitting a body to noise also gains half a unit for each free parameter.
        width = np.log(math.sqrt(2 * math.pi * math.e) * PARAMETER_WIDTH[shape] / STRENGTHS)
        price = priors.log_strength(STRENGTHS) + free * width + math.log(size * shapes)
        # The amplitude's own prior and Occam factor are in the price, so they are divided out here.
        one = np.ones(len(trials))
        prior = self.problem.prior.log_density(shape, trials, 0 * one, one)
        prior -= priors.log_strength(one) - math.log(2 * math.pi) / 2
        return np.asarray(price[:, None] + prior + LOG_BOX_GAIN)


def _strikes(stations: Stations, count: int) -> Array:
    spread = np.arange(count) * 5**0.5 % 1 - 0.5
    width, height = np.ptp(stations.box, axis=0)
    if stations.is_line:
        return 0 * spread
    return spread * (math.pi / 3 if width > STRIP * height else math.pi)


def _crossing(odds: Array) -> Array:
    """The strength at which each place's log odds pass zero."""
    above = np.argmax(odds > 0, axis=0).clip(1)
    places = np.arange(odds.shape[1])
    low, high = odds[above - 1, places], odds[above, places]
    step = np.clip(-low / np.maximum(high - low, 1e-9), 0, 1)
    strength = STRENGTHS[above - 1] + step * np.diff(STRENGTHS)[above - 1]
    return np.asarray(np.where((odds > 0).any(axis=0), strength, np.inf))


def joined(thresholds: Sequence[DetectionThreshold]) -> tuple[DetectionThreshold, ...]:
    """Those of several windows, as one for each shape and depth."""
    alike: dict[tuple[Shape, float], list[DetectionThreshold]] = {}
    for threshold in thresholds:
        alike.setdefault((threshold.shape, threshold.depth_m), []).append(threshold)
    return tuple(
        DetectionThreshold(
            *key,
            np.vstack([part.places for part in parts]),
            np.concatenate([part.covered for part in parts]),
            np.concatenate([part.peak_50_ugal for part in parts]),
            np.concatenate([part.sd_ugal for part in parts]),
        )
        for key, parts in sorted(alike.items(), key=lambda item: item[0])
    )
