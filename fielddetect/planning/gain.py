"""Choose the places of greatest expected information gain, each allowing for those before it.

A reading teaches about the targets that were found, and about voids that may still be hiding. A
target is treated as jointly Gaussian with the unread readings, so its gain is −½ ln(1 − correlation²).
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection.likelihood import resampled
from fielddetect.detection.solution import Candidate, Solution
from fielddetect.detection.windows import WHOLE
from fielddetect.detection.windows.tiling import windows
from fielddetect.forward.bodies import Body
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.findings import Findings, UnexplainedLow
from fielddetect.model.plans import Purpose
from fielddetect.model.shapes import Shape
from fielddetect.planning.kriging import KrigingPredictor
from fielddetect.planning.undetected import UndetectedVoids

# A few stations misjudge a shape, so none is taken as ruled out entirely.
MIN_SHAPE_SHARE = 0.02
MIN_ON_A_LINE = 0.3
# Under one line, depth and cover rest on a shape that only a step aside can show: it is worth more.
SHAPE_ON_A_LINE = 4.0
# For each question: what it is worth, and the doubt that no crew would walk further to remove.
QUESTIONS: tuple[tuple[Purpose, float, float], ...] = (
    ("confirm", 2.0, 0.1),
    ("depth", 0.6, 0.04),
    ("depth", 0.6, 0.05),  # its top, in depths: a flat room's cover is not told by its middle
    ("shape", 0.2, 0.2),  # one for each
    ("shape", 0.2, 0.2),
    ("shape", 0.2, 0.2),
    ("depth", 0.15, 0.1),  # its x and y, in depths
    ("depth", 0.15, 0.1),
)

DRAWS = 128  # of each kind of body
AROUND = 1.5  # in radii of an unexplained low: its flanks show where it ends

MAX_PLACES = 2500  # on offer in one window


@dataclass(frozen=True)
class Pick:
    place: int
    purpose: Purpose
    gain: float = 0.0
    target: int | None = None


@dataclass(frozen=True, eq=False)
class Sampling:
    spacing_m: float  # that the survey can reach
    apart_m: float  # the least between two picks
    outliers_real: Array  # by station: the chance that a rejected reading is a shallow body's peak


def choose(
    solution: Solution,
    findings: Findings,
    places: Array,
    sampling: Sampling,
    *,
    overall: int,
    for_targets: int,
) -> tuple[list[Pick], list[Pick]]:
    """So many picks for all that is to be learnt, and so many if only the targets mattered.

    Each list has the best first.
    """
    stations = solution.stations
    everything = np.arange(len(stations))
    parts = (
        [(w.core, w.members) for w in windows(stations)]
        if len(stations) > WHOLE
        else [(everything,) * 2]
    )
    nearest = cKDTree(np.c_[stations.x, stations.y]).query(places)[1]
    best: list[Pick] = []
    on_targets: list[Pick] = []
    for core, members in parts:
        offered = np.flatnonzero(np.isin(nearest, core))
        if len(offered) > MAX_PLACES:
            offered = offered[
                np.unique((np.arange(MAX_PLACES) * 0.618034 % 1 * len(offered)).astype(int))
            ]
        if not len(offered):
            continue
        near = [
            (number, candidate)
            for number, candidate in enumerate(solution.candidates)
            if _is_near(candidate.posterior.body, places[offered], stations.spacing_m)
        ]
        if not overall and not near:
            continue
        predictor = KrigingPredictor(solution, members, places[offered])
        targets = [
            TargetUncertainty(
                candidate, predictor, number, decided=findings.targets[number].shape_decided
            )
            for number, candidate in near
        ]
        if overall:
            hidden = UndetectedVoids(predictor, members, sampling.spacing_m, sampling.outliers_real)
            best += among(_greedy(predictor, targets, hidden, overall, sampling.apart_m), offered)
        if targets:
            picks = _greedy(predictor, targets, None, for_targets, sampling.apart_m)
            on_targets += among(picks, offered)
    if len(parts) > 1:
        best, on_targets = (sorted(own, key=lambda pick: -pick.gain) for own in (best, on_targets))
    return best[:overall], on_targets[:for_targets]


def among(picks: list[Pick], rows: Indices) -> list[Pick]:
    """Picks that were made from these rows of some places, by their rows in the whole."""
    return [replace(pick, place=int(rows[pick.place])) for pick in picks]


def spread_out(measured: Array, places: Array, count: int) -> list[Pick]:
    """With too few readings for a model: each time, the place furthest from all the others."""
    return _in_gaps(measured, places, count, np.ones(len(places)), "start")


def around_lows(
    lows: Sequence[UnexplainedLow], measured: Array, places: Array, count: int
) -> list[Pick]:
    """No body fits such a low, so no gain can be worked out: fill the gaps, from its middle out."""
    if not lows or not len(places):
        return []
    away = np.min([np.hypot(*(places - (low.x, low.y)).T) / low.radius_m for low in lows], axis=0)
    return _in_gaps(measured, places, count, (away < AROUND) / (1 + (2 * away) ** 2), "low")


def _in_gaps(
    measured: Array, places: Array, count: int, weights: Array, purpose: Purpose
) -> list[Pick]:
    gaps = cKDTree(measured).query(places)[0]  # infinite where nothing is measured
    picks: list[Pick] = []
    while len(picks) < count and (gaps * weights).max(initial=0) > 0:
        picks.append(Pick(int(np.argmax(gaps * weights)), purpose))
        gaps = np.minimum(gaps, np.linalg.norm(places - places[picks[-1].place], axis=1))
    return picks


class TargetUncertainty:
    """A target's possible forms, as a Gaussian over the questions and the unread readings."""

    def __init__(
        self, candidate: Candidate, predictor: KrigingPredictor, number: int, *, decided: bool
    ) -> None:
        known, self.number, self.decided = candidate.posterior, number, decided
        self._on_a_line = predictor.stations.is_line
        least = MIN_ON_A_LINE if self._on_a_line else MIN_SHAPE_SHARE
        body, real = known.body, min(known.probability, 0.999)
        weights, predictions, answers = [], [], []
        for kind, sample in known.samples.items():
            kept, times = np.unique(resampled(sample.weights, DRAWS), return_counts=True)
            trials, peak = sample.params[kept], sample.amplitude_ugal[kept]
            weights.append(max(known.kind_probabilities[kind], least) * times)
            predictions.append(peak[:, None] * predictor.templates(kind, trials)[1])
            place = (trials[:, :2] - [sample.body.x_m, sample.body.y_m]) / body.depth_m
            model = sample.fitted.model
            shapes, depth = model.as_ideal(trials)
            top = model.extent(trials, peak, predictor.stations.scales.contrast_kg_m3(peak)).top
            sizes = np.log(depth), np.maximum(top, 0) / body.depth_m
            answers.append(np.c_[np.ones(len(kept)), *sizes, np.eye(len(Shape))[shapes], place])
        weight, answer = np.concatenate(weights), np.vstack(answers)
        weight = weight / weight.sum()
        # The last form is that there is no body at all.
        absent = np.r_[0, (weight @ answer)[1:]]
        weight = np.r_[real * weight, 1 - real]
        self.readings = _spread(np.vstack([*predictions, np.zeros(len(predictor.places))]), weight)
        answers_spread = _spread(np.vstack([answer, absent]), weight)
        self.link = answers_spread.T @ self.readings  # questions × places
        self.variance = (answers_spread**2).sum(axis=0)
        self._worth = np.array(
            [worth * (1 if q == "confirm" else real) for q, worth, _ in QUESTIONS]
        )
        if self._on_a_line:
            self._worth[[q == "shape" for q, *_ in QUESTIONS]] *= SHAPE_ON_A_LINE
        self._floor = np.array([floor for *_, floor in QUESTIONS]) ** 2

    def gains(self, reading_variance: Array) -> Array:
        """Questions × places: what a reading would teach, in nats times their worth."""
        told = self.link**2 / reading_variance / (self.variance + self._floor)[:, None]
        return np.asarray(-self._worth[:, None] * np.log1p(-told.clip(0, 0.99)) / 2)

    def purpose(self, gains: Array) -> Purpose:
        """From the gains at one place."""
        by = {
            q: sum(g for g, (p, *_) in zip(gains, QUESTIONS, strict=True) if p == q)
            for q, *_ in QUESTIONS
        }
        if by["confirm"] > 0.3 * sum(by.values()):
            return "confirm"
        # Most of the uncertainty about a depth is uncertainty about the shape, where that is open.
        is_open = not self.decided or self._on_a_line
        return "shape" if is_open and by["shape"] > 0.1 * by["depth"] else "depth"

    def allow_for(self, place: int, covariance: Array) -> None:
        """A reading will be taken at this place, and has this covariance with all the others."""
        told = self.link[:, place]
        self.variance = np.maximum(self.variance - told**2 / covariance[place], 0)
        self.link = self.link - np.outer(told, covariance / covariance[place])


def _spread(rows: Array, weights: Array) -> Array:
    return np.asarray((rows - weights @ rows) * np.sqrt(weights)[:, None])


def _greedy(
    predictor: KrigingPredictor,
    targets: Sequence[TargetUncertainty],
    undetected: UndetectedVoids | None,
    count: int,
    apart_m: float,
) -> list[Pick]:
    places, uncertainties = predictor.places, [copy(target) for target in targets]
    variance = predictor.variance + sum(
        (uncertainty.readings**2).sum(axis=0) for uncertainty in uncertainties
    )
    taken: list[Array] = []
    picks: list[Pick] = []
    free = np.ones(len(places), dtype=bool)
    while len(picks) < count and free.any():
        hidden, open_questions = (
            undetected.gains(variance) if undetected else {},
            [d.gains(variance) for d in uncertainties],
        )
        total = sum(hidden.values()) + sum(gains.sum(axis=0) for gains in open_questions)
        place = int(np.argmax(np.where(free, total, -np.inf)))
        reasons = [Pick(place, purpose, float(gains[place])) for purpose, gains in hidden.items()]
        for uncertainty, gains in zip(uncertainties, open_questions, strict=True):
            purpose = uncertainty.purpose(gains[:, place])
            reasons.append(
                Pick(place, purpose, float(gains[:, place].sum()), uncertainty.number + 1)
            )
        picks.append(replace(max(reasons, key=lambda r: r.gain), gain=sum(r.gain for r in reasons)))

        covariance = _covariance(place, predictor, uncertainties, taken)
        if undetected:
            undetected.allow_for(place, covariance)
        for uncertainty in uncertainties:
            uncertainty.allow_for(place, covariance)
        taken.append(covariance / np.sqrt(covariance[place]))
        variance = np.maximum(variance - taken[-1] ** 2, predictor.solution.reading_ugal**2)
        free &= np.linalg.norm(places - places[place], axis=1) > apart_m
    return picks


def _covariance(
    place: int,
    predictor: KrigingPredictor,
    uncertainties: Sequence[TargetUncertainty],
    taken: list[Array],
) -> Array:
    covariance = predictor.covariance(place)
    for uncertainty in uncertainties:
        covariance += uncertainty.readings[:, place] @ uncertainty.readings
    for earlier in taken:
        covariance -= earlier[place] * earlier
    return covariance


def _is_near(body: Body, places: Array, spacing_m: float) -> bool:
    return bool(body.distance_m(*places.T).min() < 5 * max(body.depth_m, spacing_m))
