"""What is believed before the readings are seen."""

from __future__ import annotations

import math

import numpy as np

from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import MODELS
from fielddetect.model.arrays import Array

# A survey is made where a void is feared, yet most hold none.
EXPECTED_BODIES = 0.22
OUTLIER_SHARE = 0.01
# Bodies and outliers alike stand about this many standard errors tall, with a long tail.
USUAL_STRENGTH = 10.0
# A body shallower than this, in spacings, touches one station and looks like a bad reading.
SHALLOWEST = 0.8
# One deeper than this share of the survey's length looks like the regional field.
DEEPEST = 0.5
DEPTH_SOFTNESS = 0.25  # in log depth


class Prior:
    """Bodies lie anywhere under the survey, at any scale of depth that it can see."""

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        spacing, sides = stations.spacing_m, np.ptp(stations.box, axis=0)
        shallow = math.log(SHALLOWEST * spacing)
        deep = math.log(max(DEEPEST * stations.length_m, 3 * spacing))
        self.low = np.array([*stations.box[0], shallow])
        self.high = np.array([*stations.box[1], deep])
        self.softness = np.array([*np.maximum(0.7 * spacing, 0.04 * sides), DEPTH_SOFTNESS])
        width, height, depths = self.high - self.low + math.sqrt(2 * math.pi) * self.softness
        if stations.is_line:
            places = lines = width
        else:
            # A bent strip fills little of its box.
            places = min(width * height, 8 * len(stations) * spacing**2)
            lines = 2 * (width + height)  # the measure of all straight lines that cross the box
        total = sum(model.prior_share for model in MODELS.values())
        expected = EXPECTED_BODIES * stations.prior_share / total / depths
        self._log_plateau = {
            kind: math.log(expected * model.prior_share / (lines if model.is_endless else places))
            for kind, model in MODELS.items()
        }

    def z_scores(self, params: Array) -> tuple[Array, Array]:
        """How far each parameter lies outside its range, in standard deviations; and the slope of that.

        A side's range is the depth's. Both results have the shape of `params`.
        """
        like = [0, 1, 2, 2] + [2] * (params.shape[-1] - 4)
        scores = (params - np.clip(params, self.low[like], self.high[like])) / self.softness[like]
        scores[..., 3] = 0  # every strike is alike
        return scores, (scores != 0) / self.softness[like]

    def log_density(self, kind: str, params: Array, gaps_m: Array) -> Array:
        """The log of the expected count of bodies, per unit of each free parameter.

        Parameters
        ----------
        params : (k, p) array
        gaps_m : (k,) array
            From each body to its nearest station.

        Notes
        -----
        It is level inside the ranges, and falls as (1 + s²/10)^−5 at s standard deviations outside.
        Those are long tails: a strong anomaly may prove that its source is off the survey.
        """
        unseen = np.maximum(gaps_m - 2 * self.stations.spacing_m, 0) / np.exp(params[:, 2])
        outside = (self.z_scores(params)[0] ** 2).sum(axis=1) + unseen**2
        return np.asarray(self._log_plateau[kind] - 5 * np.log1p(outside / 10))


def log_strength(strength: Array) -> Array:
    """What a free amplitude costs, when its best value is so many standard errors.

    This is its Occam factor, √(2π) times a Cauchy density of scale USUAL_STRENGTH, as a logarithm.
    """
    cauchy = 1 / (math.pi * USUAL_STRENGTH * (1 + (strength / USUAL_STRENGTH) ** 2))
    return np.asarray(np.log(math.sqrt(2 * math.pi) * cauchy))
