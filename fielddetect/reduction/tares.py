"""Jumps in the readings: a tare, after which every reading is shifted, or one visit gone wrong.

The repeats say that something jumped between two of them. Gravity is smooth and a tare is not, so
each station's departure from its neighbours says exactly where, and can show a tare that a single
loop would pass off as drift. Jumps are added greedily while their posterior odds exceed 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from fielddetect.geometry.layout import own_frame
from fielddetect.geometry.trend import detrended, plane_matrix, robust_sd
from fielddetect.model.arrays import Array, Indices
from fielddetect.reduction.drift import USUAL_SETUP_UGAL, Adjustment, Jump, jump_columns

# With fewer, there is no telling what is smooth.
MIN_STATIONS = 12

TARE_CHANCE = 0.001  # between two visits
BAD_VISIT_CHANCE = 0.01
USUAL_JUMP_UGAL = 60.0
MIN_JUMP_UGAL = 15.0
# Neighbouring departures share stations, so each counts for less than an independent one.
OVERLAP = 2.0
STUDENT_T_DOF = 4.0
# A tare leaves smooth ground behind once it is taken out; the flank of a real anomaly does not.
ROUGH_AFTERWARDS = 1.6
MIN_ROUGHNESS_UGAL = 2.0
# A tunnel beside a walked line is a step too, but the ground bends along all of it, by this share
# of the step or more. A compact body bends it along a small part only.
FLANK_BEND = 0.12
FLANK_SHARE = 0.35
MIN_JUMP_BY_GROUND_UGAL = 25.0
SUSPECT_LOG_ODDS = -8.0  # too unsure to take out, too likely to be mistaken for ground
MAX_ROUNDS = 16
BATCH = 128


@dataclass(frozen=True, eq=False)
class Smoothness:
    """The ground's smoothness as evidence."""

    operator: csr_array  # departures from a quadratic
    bending: csr_array  # departures from a plane
    corrections_ugal: Array  # that make a station's gravity an anomaly
    x_m: Array
    y_m: Array

    def sd_about_plane(self, anomaly_ugal: Array) -> float:
        placed = np.isfinite(self.x_m)
        x, y = self.x_m[placed], self.y_m[placed]
        return float(
            np.std(detrended(plane_matrix(x - x.mean(), y - y.mean()), anomaly_ugal[placed]))
        )


def smoothness_of(x_m: Array, y_m: Array, corrections_ugal: Array) -> Smoothness | None:
    """None if too few stations are placed."""
    if len(np.unique(np.c_[x_m, y_m][np.isfinite(x_m)], axis=0)) < MIN_STATIONS:
        return None
    quadratic, plane = (_departures(x_m, y_m, curved=curved) for curved in (True, False))
    return Smoothness(quadratic, plane, corrections_ugal, x_m, y_m)


def with_jumps(start: Adjustment, smoothness: Smoothness | None) -> tuple[Adjustment, list[Jump]]:
    """The adjustment with every jump that pays for itself, and the tares that nearly do."""
    best, run = start.tuned(), start.network.visits.run
    runs = set(range(run.max() + 1))
    for _ in range(MAX_ROUNDS):
        proposals = sorted(_proposals(best, smoothness, runs), key=lambda one: -one[0])
        # A large jump makes its surroundings look odd too, so lesser ones wait until it is out.
        taken = _independent(
            best, [j for gain, j in proposals if gain > max(0, proposals[0][0] / 3)]
        )
        if not taken:
            break
        best = replace(best, jumps=(*best.jumps, *taken)).tuned()
        runs = {run[jump.likeliest] for gain, jump in proposals if gain > SUSPECT_LOG_ODDS}
    suspects = [j for gain, j in proposals if j.is_tare and SUSPECT_LOG_ODDS < gain <= 0]
    return best, _independent(best, suspects)


def _departures(x_m: Array, y_m: Array, *, curved: bool) -> csr_array:
    """A matrix that gives each placed station's departure from a surface through its neighbours.

    Its rows have unit length, so white noise keeps its size.
    """
    placed = np.flatnonzero(np.isfinite(x_m))
    frame = own_frame(x_m[placed], y_m[placed], x_m[placed])
    u, v = frame.to_local(x_m[placed], y_m[placed])
    points = np.c_[u, v * (not frame.is_line)]
    distances, near = cKDTree(points).query(points, k=9 if frame.is_line else min(13, len(placed)))
    du, dv = np.moveaxis((points[near] - points[:, None]) / (distances[:, -1:, None] + 1e-9), 2, 0)
    terms = np.stack([np.ones_like(du), du, dv, du * du, du * dv, dv * dv], axis=2)
    terms[..., 3:] *= curved
    normal = terms.swapaxes(1, 2) @ terms + np.diag([0, 1e-9, 1e-9, 1e-4, 1e-4, 1e-4])
    own = (near == np.arange(len(placed))[:, None]) * 1.0
    rows = own - (terms @ np.linalg.solve(normal, terms.swapaxes(1, 2) @ own[..., None]))[..., 0]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9
    where = np.repeat(np.arange(len(placed)), near.shape[1]), placed[near].ravel()
    return csr_array((rows.ravel(), where), shape=(len(placed), len(x_m)))


def accounts_of(best: Adjustment) -> list[tuple[Adjustment, float]]:
    """The adjustments under which to look for jumps, each with its log odds against the best."""
    if best.setup_ugal <= 1.5 * USUAL_SETUP_UGAL and best.bend_ugal_h <= 1:
        return [(best, 0.0)]
    # Plain drift and usual noise have not stretched to hide a jump, so they are tried too.
    plain = Adjustment(best.network, best.jumps, min(best.setup_ugal, USUAL_SETUP_UGAL))
    return [(best, 0.0), (plain, plain.log_evidence - best.log_evidence)]


def _proposals(
    best: Adjustment, smoothness: Smoothness | None, runs: set[int]
) -> list[tuple[float, Jump]]:
    return [
        (gain + handicap, jump)
        for account, handicap in accounts_of(best)
        for gain, jump in _JumpSearch(account, smoothness).proposals(runs)
    ]


def _independent(adjustment: Adjustment, proposed: list[Jump]) -> list[Jump]:
    """One jump a run and a station in each round, since two may be the same thing seen twice."""
    visits, taken = adjustment.network.visits, []
    runs, stations = set(), set()
    for jump in proposed:
        run, station = visits.run[jump.likeliest], visits.station[jump.likeliest]
        if run not in runs and station not in stations:
            taken.append(jump)
            runs.add(run)
            stations.add(station)
    return taken


class _JumpSearch:
    """What each possible jump would gain, with all else as it is."""

    def __init__(self, adjustment: Adjustment, smoothness: Smoothness | None) -> None:
        self.adjustment, self.visits = adjustment, adjustment.network.visits
        self.smoothness = smoothness
        self.by_visit: csr_array | None = None
        if smoothness is not None:
            rough = smoothness.operator @ (adjustment.station_ugal + smoothness.corrections_ugal)
            sd = max(robust_sd(rough), MIN_ROUGHNESS_UGAL)
            self.rough = rough / sd
            self.by_visit = smoothness.operator @ adjustment.averager / sd
            self.by_unknown = self.by_visit @ adjustment.columns

    def proposals(self, runs: set[int]) -> Iterator[tuple[float, Jump]]:
        """The best tare and the best bad visit of each run, with their log odds."""
        adjustment, run = self.adjustment, self.visits.run
        odd = np.abs(adjustment.residual_ugal) * np.sqrt(adjustment.weights) > 2
        for number in sorted(runs):
            inside = np.flatnonzero(run == number)
            for is_tare, candidates in ((True, inside[1:]), (False, inside[odd[inside]])):
                if len(candidates):
                    yield self._best(candidates, is_tare=is_tare)

    def _best(self, candidates: Indices, *, is_tare: bool) -> tuple[float, Jump]:
        parts = np.array_split(candidates, math.ceil(len(candidates) / BATCH))
        weighed = np.hstack([self._weigh(part, is_tare=is_tare) for part in parts])
        gain, log_odds_here, size, prior, prior_sd, by_repeats = weighed
        best = int(np.argmax(gain))
        alike = np.arange(len(candidates)) == best
        if is_tare:
            # Between the same two repeats, only the ground can tell one moment from another.
            stretch = np.cumsum(self.adjustment.network.repeated)[candidates - 1]
            alike = (stretch == stretch[best]) & (size * size[best] >= 0)
            best = int(np.argmax(np.where(alike, log_odds_here, -np.inf)))
        odds = np.exp(np.where(alike, log_odds_here - log_odds_here[best], -np.inf))
        kept = odds > 1e-3
        jump = Jump(
            is_tare, candidates[kept], odds[kept] / odds[kept].sum(), prior[best], prior_sd[best]
        )
        chance = math.log(odds.sum() * (TARE_CHANCE if is_tare else BAD_VISIT_CHANCE))
        log_odds = gain.max() + chance
        if (
            is_tare
            and log_odds > 0 > by_repeats[best] + chance
            and self._is_flank(jump, size[best])
        ):
            return SUSPECT_LOG_ODDS / 2, jump  # left as a doubt, for the detector to weigh
        return log_odds, jump

    def _is_flank(self, tare: Jump, size_ugal: float) -> bool:
        """Whether a step that the repeats do not show could as well be the side of an anomaly."""
        adjustment, smoothness = self.adjustment, self.smoothness
        if smoothness is None:
            return False
        shift = tare.columns(self.visits.run) @ tare.chances[:, None]
        step = adjustment.left_by(shift)[:, 0]
        anomaly = adjustment.station_ugal + smoothness.corrections_ugal - size_ugal * step
        if abs(size_ugal) < MIN_JUMP_BY_GROUND_UGAL:
            return True
        without, within = map(smoothness.sd_about_plane, (anomaly, anomaly + size_ugal * step))
        if without > 1.2 * within:
            return True  # a tare makes anomalies, so taking it out does not
        bends, near = np.abs(smoothness.bending @ anomaly), abs(smoothness.bending)
        along = near @ (near.T @ (smoothness.bending @ step) ** 2)
        # The noise is judged by the flatter stations: an anomaly can bend half of a small site.
        bent = bends > max(FLANK_BEND * abs(size_ugal), 4 * np.quantile(bends, 1 / 3))
        return bool(along @ bent > FLANK_SHARE * along.sum())

    def _weigh(self, candidates: Indices, *, is_tare: bool) -> Array:
        """Weigh a jump at each of m visits, by the repeats and by the smoothness of the ground.

        Returns
        -------
        (6, m) array
            The log Bayes factor that it happened, and that it happened here; its size in µGal;
            that size by the ground alone, and its SD; the log Bayes factor by the repeats alone.

        Notes
        -----
        A jump of size s raises the repeats' log likelihood by s·score − s²·precision / 2, with
        the drift fitted anew. Departures from neighbours follow Student's t, so s is found by
        reweighted least squares. Its normal prior is integrated out by Laplace's approximation.
        """
        adjustment = self.adjustment
        shifts = jump_columns(self.visits.run, candidates, is_tare=is_tare)
        score, precision, absorbed = adjustment.evidence_of(shifts)
        rough, effects = self._effects(candidates, shifts, absorbed)
        weight, prior_precision = np.ones_like(effects), (10 * USUAL_JUMP_UGAL) ** -2
        for _ in range(3):
            ground_precision = (weight * effects**2).sum(axis=0) / OVERLAP
            ground_score = (weight * effects * rough).sum(axis=0) / OVERLAP
            size = (score + ground_score) / (precision + ground_precision + prior_precision)
            left = (rough - size * effects) ** 2
            weight = (STUDENT_T_DOF + 1) / (STUDENT_T_DOF + left)
        smoother = np.log((STUDENT_T_DOF + rough**2) / (STUDENT_T_DOF + left)).sum(axis=0)
        smoother *= (STUDENT_T_DOF + 1) / 2 / OVERLAP
        width = np.maximum(USUAL_JUMP_UGAL, np.abs(size))
        log_odds_here = size * score - precision * size**2 / 2 + smoother
        log_odds_here -= (
            np.log1p(width**2 * (precision + ground_precision)) + (size / width) ** 2
        ) / 2
        still_rough = (effects**2 * (np.minimum(left, 16) - ROUGH_AFTERWARDS**2)).sum(axis=0) > 0
        by_repeats = log_odds_here - np.maximum(smoother, 0)
        gain = np.where(still_rough, by_repeats, log_odds_here)
        gain[np.abs(size) < MIN_JUMP_UGAL] = -np.inf
        by_ground = ground_precision + (2 * width) ** -2
        return np.array(
            [gain, log_odds_here, size, ground_score / by_ground, by_ground**-0.5, by_repeats]
        )

    def _effects(self, candidates: Indices, shifts: Array, absorbed: Array) -> tuple[Array, Array]:
        """The roughness near these visits, and the effect that each jump would have on it."""
        if self.by_visit is None:
            return np.zeros((0, 1)), np.zeros((0, len(candidates)))
        about = slice(max(candidates[0] - BATCH // 2, 0), candidates[-1] + BATCH // 2)
        rows = np.unique(self.by_visit[:, about].nonzero()[0])
        effects = self.by_visit[rows] @ shifts - self.by_unknown[rows] @ absorbed
        return self.rough[rows, None], effects
