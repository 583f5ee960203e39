"""Kriging: what the detector's noise model expects at places that have not been measured."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from fielddetect.detection.solution import Solution
from fielddetect.forward.bodies import MODELS
from fielddetect.forward.points import Points
from fielddetect.model.arrays import Array, Indices

# Sparse stations cannot tell soil from the meter's noise, so some soil is always allowed for.
MIN_GROUND = 0.5
# The regional plane: as good as unknown, but not so wild that a step off a line tells nothing.
LEVEL_UGAL = 1000.0
SLOPE_UGAL_PER_SPACING = 6.0
_BLOCK = 50  # places at a time, where only the diagonal of their covariance is wanted


class KrigingPredictor:
    """The noise at some stations and at the places on offer, given what those stations read.

    The variance at a place p, in µGal², is K(p, p) − K(p, S) K(S, S)⁻¹ K(S, p) for stations S.
    """

    def __init__(self, solution: Solution, members: Indices, places: Array) -> None:
        self.solution, self.places = solution, places
        self.members = members[~solution.rejected[members]]
        # Places on offer have no height yet, so bodies are taken to lie under level ground.
        self.stations = stations = replace(solution.stations.only(self.members), rise_m=None)
        self.points = np.c_[stations.x, stations.y]
        own = (
            self._smooth(self.points, self.points)
            + stations.systematic_errors @ stations.systematic_errors.T
        )
        own += np.diag((solution.reading_ugal * stations.scatter) ** 2)
        self._root = cholesky(own, lower=True)
        self._reach = self.whiten(self._smooth(self.points, places))
        left = solution.stations.ugal - solution.regional_ugal
        self.residual = left[self.members] - sum(
            body.anomaly_at(solution.stations)[self.members] for body in solution.bodies
        )
        blocks = np.split(places, range(_BLOCK, len(places), _BLOCK))
        at_one_place = np.concatenate([self._smooth(own, own).diagonal() for own in blocks])
        self.variance = at_one_place + solution.reading_ugal**2 - (self._reach**2).sum(axis=0)

    def whiten(self, columns: Array) -> Array:
        return np.asarray(solve_triangular(self._root, columns, lower=True, check_finite=False))

    def covariance(self, place: int) -> Array:
        """Of a reading at one place with readings at every place."""
        column = self._smooth(self.places, self.places[[place]])[:, 0]
        column[place] += self.solution.reading_ugal**2
        return np.asarray(column - self._reach[:, place] @ self._reach)

    def templates(self, kind: str, trials: Array) -> tuple[Array, Array]:
        """Unit anomalies of trial bodies (k, p), as the stations and the places would see them.

        Returns
        -------
        white : (k, stations) array
            Whitened, per µGal.
        innovation : (k, places) array
            The part that kriging from the stations would not predict.
        """
        here, there = (
            MODELS[kind].unit_anomaly(trials, Points(x=at[:, 0], y=at[:, 1]), np.float32)
            for at in (self.points, self.places)
        )
        white = self.whiten(here.T.astype(float)).T
        return white, there - white @ self._reach

    def _smooth(self, first: Array, second: Array) -> Array:
        solution, stations = self.solution, self.stations
        soil = math.hypot(solution.ground.soil_ugal, MIN_GROUND * solution.reading_ugal)
        ground = replace(solution.ground, soil_ugal=soil)
        u, v = ((p - stations.box.mean(axis=0)) / stations.spacing_m for p in (first, second))
        plane = LEVEL_UGAL**2 + SLOPE_UGAL_PER_SPACING**2 * (u @ v.T)
        scale = max(1.0, solution.reading_ugal / 5) ** 2
        return np.asarray(ground.covariance(first, second, stations.spacing_m) + scale * plane)
