"""Voids that may hide between the stations, under a faint low, or under a bad reading."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit, logit

from fielddetect.detection.likelihood import resampled
from fielddetect.detection.priors import EXPECTED_BODIES, log_strength
from fielddetect.forward.ideal import peak_ugal
from fielddetect.geometry.footprint import Footprint
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.plans import Purpose
from fielddetect.model.shapes import Shape
from fielddetect.planning.kriging import KrigingPredictor

# Of each shape, so many are tried, evenly in ln depth. Depths are in the spacing on offer.
TRIALS = {Shape.SPHERE: 700, Shape.HORIZONTAL_CYLINDER: 400, Shape.VERTICAL_CYLINDER: 250}
DEPTHS = (1.0, 4.5)
KEPT = 300
# Only a void that a few more stations could get called is worth looking for: one of these
# signal-to-noise ratios, once its best places are read.
STRENGTHS = 6.0 * 1.4 ** np.arange(6)
BEST_PLACES = 10
DENSE_SHARE = 0.2
# Missing a void is this much worse than a loose depth.
WORTH = 12.0
HINT = 2.0  # standard errors
# A reading that would stand out by more than this settles the matter; more adds nothing.
SETTLED = 6.0
MAX_LOG_ODDS = 30.0


class UndetectedVoids:
    """Trial bodies, each with its chance given the readings, and its anomaly at the places."""

    def __init__(
        self, predictor: KrigingPredictor, members: Indices, spacing_m: float, outliers_real: Array
    ) -> None:
        solution, seen = predictor.solution, predictor.whiten(predictor.residual)
        ground = np.vstack([predictor.points, predictor.places])
        footprint = Footprint(ground[:, 0], ground[:, 1], predictor.stations.spacing_m)
        parts = [
            _weighed(predictor, shape, _trials(footprint.places(count), spacing_m), seen)
            for shape, count in TRIALS.items()
        ]
        odds, signal, hinted = map(np.concatenate, zip(*parts, strict=True))
        kept, times = np.unique(resampled(odds + 1e-300, KEPT), return_counts=True)
        chance = odds.sum() / (1 + odds.sum()) * times / KEPT

        # A bad reading may be the peak of a shallow body, until its neighbours show no flank.
        bad, stations = members[solution.rejected[members]], solution.stations
        off, depths = solution.outlier_ugal[bad], np.full(len(bad), math.log(spacing_m))
        white, flanks = predictor.templates(
            Shape.SPHERE, np.c_[stations.x[bad], stations.y[bad], depths, 0 * depths]
        )
        log_ratio = off * (white @ seen) - off**2 * (white**2).sum(axis=1) / 2
        self.chance = np.r_[chance, expit(logit(outliers_real[bad]) + log_ratio)]
        self.signal_ugal = np.vstack([signal[kept], off[:, None] * flanks])
        self._purposes = np.r_[np.where(hinted[kept], "hint", "blind_spot"), ["suspect"] * len(bad)]

    def gains(self, reading_variance: Array) -> dict[Purpose, Array]:
        """What a reading at each place would teach, in nats times their worth."""
        surprise = self.signal_ugal**2 / reading_variance
        taught = surprise / 2 / (1 + surprise / SETTLED)
        purposes: tuple[Purpose, ...] = ("blind_spot", "hint", "suspect")
        return {own: WORTH * (self.chance * (self._purposes == own)) @ taught for own in purposes}

    def allow_for(self, place: int, covariance: Array) -> None:
        """A reading will be taken at this place, and will most likely show nothing."""
        there = self.signal_ugal[:, place].copy()
        # Half of what a reading of exactly nothing would tell: noise may hide it again.
        self.chance *= np.exp(-(there**2) / covariance[place] / 4)
        self.signal_ugal -= np.outer(there, covariance / covariance[place])


def _trials(centres: Array, spacing_m: float) -> Array:
    steps = np.arange(len(centres))
    log_depths = np.interp(steps * 2**0.5 % 1, (0, 1), np.log(DEPTHS)) + math.log(spacing_m)
    return np.column_stack([centres, log_depths, steps * 5**0.5 % 1 * math.pi])


def _weighed(
    predictor: KrigingPredictor, shape: Shape, trials: Array, seen: Array
) -> tuple[Array, Array, Array]:
    """Trial bodies (k, 4) against the whitened residual.

    Returns
    -------
    odds : (k,) array
        The prior times exp(a gᵀr − a² gᵀg / 2), summed over the peaks a that could be found.
    signal : (k, places) array
        In µGal, at the rms of those peaks: the anomaly that kriging would not predict.
    hinted : (k,) array
        Whether the readings already lean towards it.
    """
    if predictor.stations.is_line:
        trials[:, 3] = 0
    white, innovation = predictor.templates(shape, trials)
    told, pull = (white**2).sum(axis=1), white @ seen
    to_come = np.sort(innovation**2 / predictor.variance, axis=1)[:, -BEST_PLACES:].sum(axis=1)
    peaks = np.r_[-STRENGTHS, STRENGTHS][:, None] / np.sqrt(told + to_come + 1e-12)
    prior = STRENGTHS * np.exp(log_strength(STRENGTHS))
    prior = np.outer([1 - DENSE_SHARE, DENSE_SHARE], prior / prior.sum()).reshape(-1, 1)
    # No body is wider than it is deep.
    contrast = predictor.stations.scales.contrast_kg_m3(peaks)
    greatest = peak_ugal(shape, 1.0, 1.0, 1.0) * np.exp(trials[:, 2]) * contrast
    prior = prior / (1 + (peaks / greatest) ** 4) * EXPECTED_BODIES / len(TRIALS) / len(trials)
    odds = prior * np.exp(np.minimum(peaks * pull - peaks**2 * told / 2, MAX_LOG_ODDS)) + 1e-300
    rms = np.sqrt((odds * peaks**2).sum(axis=0) / odds.sum(axis=0))
    return odds.sum(axis=0), rms[:, None] * innovation, np.abs(pull) > HINT * np.sqrt(told)
