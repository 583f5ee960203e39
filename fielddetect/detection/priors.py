"""What is believed before the readings are seen."""

from __future__ import annotations

import math

import numpy as np

from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import MODELS
from fielddetect.forward.body_model import FINITE_STEP, BodyModel
from fielddetect.model.arrays import Array

# A survey is made where a void is feared, yet most hold none.
EXPECTED_BODIES = 0.22
# Ground that holds one void is likelier to hold another: the count is negative binomial, of this shape.
CLUSTERING = 0.4
OUTLIER_SHARE = 0.01
# Bodies and outliers alike stand about this many standard errors tall, with a long tail.
USUAL_STRENGTH = 10.0
# Besides bad readings, some are merely noisier than the rest: their share, and their extra
# standard deviation over a usual reading's.
NOISIER_READINGS = ((0.05, 2.5), (0.01, 8.0))


class Prior:
    """Bodies lie anywhere under the survey. Their models say what depths and sizes they have."""

    def __init__(self, stations: Stations) -> None:
        self.stations = stations
        spacing, sides = stations.spacing_m, np.ptp(stations.box, axis=0)
        self._sides = sides
        self.softness = np.maximum(0.7 * spacing, 0.04 * sides)
        width, height = sides + math.sqrt(2 * math.pi) * self.softness
        # A bent strip fills little of its box.
        places = min(width * height, 8 * len(stations) * spacing**2)
        total = sum(model.prior_share for model in MODELS.values())
        self._log_plateau = {}
        for kind, model in MODELS.items():
            if stations.is_line:
                room = width
            elif model.is_endless:
                room = 2 * (width + height)  # the measure of all straight lines that cross the box
            else:
                room = places * (model.strike_period if model.has_strike else 1)
            expected = EXPECTED_BODIES * stations.prior_share * model.prior_share / total
            self._log_plateau[kind] = math.log(expected / room)

    def log_density(
        self, kind: str, params: Array, amplitude_ugal: Array, strength: Array
    ) -> Array:
        """ln of the expected count of bodies, per unit of each free parameter and of ln amplitude.

        Parameters
        ----------
        params : (k, p) array
        amplitude_ugal : (k,) array
        strength : (k,) array
            Each amplitude over its standard error.

        Notes
        -----
        It is level under the stations, and falls as (1 + s²/10)^−5 at s standard deviations outside.
        Those are long tails: a strong anomaly may prove that its source is off the survey.
        """
        model, stations = MODELS[kind], self.stations
        gaps = np.sqrt(model.squared_distances(params, stations.x, stations.y).min(axis=1))
        unseen = np.maximum(gaps - 2 * stations.spacing_m, 0) / np.exp(params[:, 2])
        outside = (self._outside(model, params) ** 2).sum(axis=1) + unseen**2
        log = self._log_plateau[kind] - 5 * np.log1p(outside / 10)
        # The further a body may reach in from, the more thinly it is spread.
        margins = math.sqrt(2 * math.pi) * self._softness(model, params)
        spread = (self._sides + margins) / (self._sides + math.sqrt(2 * math.pi) * self.softness)
        log -= np.log(spread[..., : 1 if stations.is_line else 2]).sum(axis=-1)
        if model.has_density:
            # A box too faint for any reading to show is the same as none.
            log -= np.log1p(1 / (strength**2 + 1e-30))
        else:
            log += log_strength(strength) + np.log(
                np.abs(strength) / math.sqrt(2 * math.pi) + 1e-30
            )
        return np.asarray(log + model.prior(params, amplitude_ugal, stations.scales)[1])

    def scores(self, model: BodyModel, params: Array, amplitude_ugal: float) -> tuple[Array, Array]:
        """One body's normal scores (q,), and their derivatives by its parameters and ln amplitude."""
        steps = FINITE_STEP * np.eye(len(params) + 2, len(params) + 1, -1)
        stepped, amplitudes = params + steps[:, :-1], amplitude_ugal * (1 + steps[:, -1])
        own = model.prior(stepped, amplitudes, self.stations.scales)[0]
        scores = np.concatenate([self._outside(model, stepped), own], axis=1)
        return scores[0], (scores[1:] - scores[0]).T / FINITE_STEP

    def _outside(self, model: BodyModel, params: Array) -> Array:
        """How far x and y lie off the survey, in standard deviations."""
        (low, high), place = self.stations.box, params[:, :2]
        beyond = place - np.minimum(np.maximum(place, low), high)
        return np.asarray(beyond / self._softness(model, params))

    def _softness(self, model: BodyModel, params: Array) -> Array:
        """A body with sides may reach in from further."""
        reach = np.exp(params[:, 4:6].mean(axis=1, keepdims=True)) / 6 if model.sides else 0
        return np.asarray(self.softness + reach)


def log_company(count: int) -> float:
    """ln of the odds of so many voids, over what they would be if each came on its own."""
    return sum(math.log1p(before / CLUSTERING) for before in range(count))


def log_strength(strength: Array) -> Array:
    """What a free amplitude costs, when its best value is so many standard errors.

    This is its Occam factor, √(2π) times a Cauchy density of scale USUAL_STRENGTH, as a logarithm.
    """
    cauchy = 1 / (math.pi * USUAL_STRENGTH * (1 + (strength / USUAL_STRENGTH) ** 2))
    return np.asarray(np.log(math.sqrt(2 * math.pi) * cauchy))
