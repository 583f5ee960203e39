"""Tares that are too small or too unsure to take out: their doubt, and the repeats that settle it.

A knock of 20 µGal leaves a step between two of the crew's lines, which reads like the side of a
tunnel. Each moment of the walk gets the chance that the meter jumped just then, from the repeats
and the smoothness of the ground. The detector is given the error that is to be expected of them
all, which on a clean day is next to none.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.model.arrays import Array, Indices
from fielddetect.model.findings import MAX_PROBABILITY
from fielddetect.model.quality import OpenTare
from fielddetect.reduction.drift import LIKELY_BEND_UGAL_H, UNTIED_UGAL, Adjustment, jump_columns
from fielddetect.reduction.smooth_ground import GroundEvidence, ground_evidence
from fielddetect.reduction.tares import MIN_STATIONS, Smoothness, accounts_of

# Slight knocks are taken to be a few times as common as the large tares that are taken out.
KNOCK_CHANCE = 0.004  # between two visits
USUAL_KNOCK_UGAL = 25.0
NEGLIGIBLE_UGAL = 1.5
MAX_MOMENTS = 24  # of one knock
MAX_KNOCKS = 24
# So many moments are weighed at a time, against the ground under so many stations.
BATCH, PATCH = 80, 200

# A knock is worth a walk back if it is this likely, and twice a good meter's error in size.
MATTERS_CHANCE, MATTERS_UGAL = 0.4, 10.0
SHOWN = 3.0  # standard errors of the repeats
MANY_STATIONS = 3  # fewer that lie on the wrong side of a tare pass for bad readings
MAX_VISITS = 3  # what so many have not settled, another will not


@dataclass(frozen=True, eq=False)
class Knock:
    """A possible tare between two successive repeats, just before one of `visits`."""

    visits: Indices
    chances: Array  # that it happened at each; their sum is the chance that it happened at all
    ugal: Array  # its size if it did
    sd_ugal: Array

    @property
    def chance(self) -> float:
        return float(self.chances.sum())

    @property
    def size_ugal(self) -> float:
        return float(self.ugal[np.argmax(self.chances)])

    @property
    def variances(self) -> Array:
        """What each moment adds to the expected square of the jump, in µGal²."""
        return np.asarray(self.chances * (self.ugal**2 + self.sd_ugal**2))

    def errors_ugal(self, adjustment: Adjustment) -> Array:
        """What it may have left in the stations, once the drift has taken up its part.

        Returns
        -------
        (stations, k) array
            P, with P Pᵀ = Σ chanceᵢ (sizeᵢ² + sdᵢ²) eᵢ eᵢᵀ, where eᵢ is the error that a jump of 1
            at moment i leaves. Of many moments, each few in a row are merged into their likeliest.
        """
        variances = self.variances
        share = (np.cumsum(variances) - variances / 2) / variances.sum()
        group = np.unique((share * MAX_MOMENTS).astype(int), return_inverse=True)[1]
        order = np.lexsort((-variances, group))
        moments = self.visits[order[np.unique(group[order], return_index=True)[1]]]
        shifts = jump_columns(adjustment.network.visits.run, moments, is_tare=True)
        return np.asarray(adjustment.left_by(shifts) * np.sqrt(np.bincount(group, variances)))


def possible_knocks(adjustment: Adjustment, smoothness: Smoothness | None) -> list[Knock]:
    """Those that are not negligible, the weightiest first."""
    knocks = sorted(_knocks(adjustment, smoothness), key=lambda knock: -knock.variances.sum())
    return [knock for knock in knocks[:MAX_KNOCKS] if knock.variances.sum() > NEGLIGIBLE_UGAL**2]


def open_tares(
    adjustment: Adjustment, knocks: Sequence[Knock], names: Sequence[str]
) -> tuple[OpenTare, ...]:
    """The knocks that matter, and the tares taken out whose moment or size is still in doubt."""
    found = (
        _open_tare(adjustment, knock, names)
        for knock in (*knocks, *_loose_tares(adjustment))
        if knock.chance >= MATTERS_CHANCE and abs(knock.size_ugal) >= MATTERS_UGAL
    )
    return tuple({tare.repeat: tare for tare in found if tare.repeat}.values())


def _loose_tares(adjustment: Adjustment) -> Iterator[Knock]:
    """Tares that were taken out, though no repeat shows them or many stations may be either side."""
    for index, (jump, size) in enumerate(zip(adjustment.jumps, adjustment.jump_ugal, strict=True)):
        if not jump.is_tare:
            continue
        own = np.arange(len(adjustment.unknowns)) == len(adjustment.network.kinds) + index
        sd = adjustment.sd_of(own * 1.0)
        by_repeats = sd**-2 - jump.prior_sd_ugal**-2
        first, last = _span(jump.visits, jump.chances)
        if size**2 * by_repeats < SHOWN**2 or last - first >= MANY_STATIONS:
            each = np.ones(len(jump.visits))
            yield Knock(jump.visits, jump.chances, size * each, sd * each)


def _span(visits: Indices, chances: Array) -> Indices:
    """The first and last of the moments that hold four fifths of the chance."""
    return np.asarray(visits[np.searchsorted(np.cumsum(chances) / chances.sum(), [0.1, 0.9])])


def _open_tare(adjustment: Adjustment, knock: Knock, names: Sequence[str]) -> OpenTare:
    """Two stations, read in turn, show whether the meter jumped between their first visits.

    They are the nearest either side of its likely moments, where its error is greatest. If those
    are many, a third station halves them.
    """
    station, run = adjustment.network.visits.station, adjustment.network.visits.run
    first, last = _span(knock.visits, knock.chances)
    visits = np.bincount(station)[station]
    worth = np.flatnonzero((visits < MAX_VISITS) & (run == run[first]))
    worth = worth[(worth >= first - MANY_STATIONS) & (worth < last + MANY_STATIONS)]
    asked = [*worth[worth < first][-1:], *worth[worth >= last][:1]]
    if last - first >= MANY_STATIONS:
        asked[:0] = worth[worth >= (first + last) // 2][:1]
    asked.sort(key=lambda visit: visits[visit])  # a crew that is told one at a time moves on
    return OpenTare(
        ugal=knock.size_ugal,
        after=names[station[first - 1]],
        before=names[station[last]],
        probability=min(knock.chance, MAX_PROBABILITY),
        repeat=tuple(dict.fromkeys(names[station[visit]] for visit in asked)),
    )


def _knocks(adjustment: Adjustment, smoothness: Smoothness | None) -> Iterator[Knock]:
    run = adjustment.network.visits.run
    accounts = [_Account(one, odds, smoothness) for one, odds in accounts_of(adjustment)]
    moments = np.flatnonzero(np.diff(run) == 0) + 1
    if not len(moments):
        return
    parts = np.array_split(moments, math.ceil(len(moments) / BATCH))
    table = np.array([np.hstack([account.weigh(part) for part in parts]) for account in accounts])
    log_odds, size, sd = table[table[:, 0].argmax(axis=0), :, np.arange(len(moments))].T
    stretch = (np.cumsum(adjustment.network.repeated) + run)[moments - 1]
    for own in np.split(np.arange(len(moments)), np.flatnonzero(np.diff(stretch)) + 1):
        chances = np.exp(log_odds[own] - np.logaddexp.reduce(np.r_[0, log_odds[own]]))
        yield Knock(moments[own], chances, size[own], sd[own])


class _Account:
    """One account of the drift, and the odds of a knock under it."""

    def __init__(self, adjustment: Adjustment, log_odds: float, ground: Smoothness | None) -> None:
        bend = max(adjustment.bend_ugal_h, LIKELY_BEND_UGAL_H)
        self.adjustment = adjustment = replace(adjustment, bend_ugal_h=bend)
        self.log_odds, self.ground = log_odds + math.log(KNOCK_CHANCE), ground
        if ground is not None:
            self.points = np.c_[ground.x_m, ground.y_m]
            self.placed = np.flatnonzero(np.isfinite(ground.x_m))
            self.anomaly = adjustment.station_ugal + ground.corrections_ugal
            for part in np.unique(adjustment.network.part):
                inside = adjustment.network.part == part
                self.anomaly[inside] -= np.median(self.anomaly[inside])
            self.shared = adjustment.shared_errors()
            self.by_unknown = adjustment.averager @ adjustment.columns

    def weigh(self, moments: Indices) -> Array:
        """(3, m): the log odds of a knock just before each visit; its size and SD in µGal.

        The repeats' differences and the stations' means are independent, so their scores and
        precisions add. The size has a normal prior, widened to reach a large one.
        """
        adjustment, network = self.adjustment, self.adjustment.network
        shifts = jump_columns(network.visits.run, moments, is_tare=True)
        score, precision, absorbed = adjustment.evidence_of(shifts)
        walked = network.visits.station[moments]
        near, ground = self._around(walked), GroundEvidence(np.zeros(1), *np.zeros((2, 1, 1)))
        if len(near) >= MIN_STATIONS:
            levels = UNTIED_UGAL * (network.part[near, None] == np.unique(network.part[near]))
            ground = ground_evidence(
                self.points[near] @ _walk_axes(self.points[walked]),
                self.anomaly[near],
                adjustment.station_weights[near] ** -0.5,
                np.hstack([self.shared[near], levels]),
                adjustment.averager[near] @ shifts - self.by_unknown[near] @ absorbed,
            )
        score, precision = score + ground.score, precision + ground.precision
        width = np.maximum(USUAL_KNOCK_UGAL, np.abs(score) / (precision + USUAL_KNOCK_UGAL**-2))
        variance = 1 / (precision + width**-2)
        log_odds = (score**2 * variance + np.log(variance / width**2)) / 2
        log_odds += ground.log_chances[:, None]
        best = log_odds.argmax(axis=0), np.arange(len(moments))
        total = self.log_odds + np.logaddexp.reduce(log_odds, axis=0)
        return np.array([total, (score * variance)[best], np.sqrt(variance[best])])

    def _around(self, stations: Indices) -> Indices:
        """The placed stations that are nearest to these."""
        if self.ground is None or not len(own := np.intersect1d(stations, self.placed)):
            return np.empty(0, dtype=np.intp)
        distance = cKDTree(self.points[own]).query(self.points[self.placed])[0]
        near = self.placed[np.argsort(distance.round(3), kind="stable")[:PATCH]]
        return near if np.ptp(self.points[near], axis=0).any() else near[:0]


def _walk_axes(points_m: Array) -> Array:
    """Unit columns along and across the way that most steps of a walk go, to or fro."""
    steps = np.nan_to_num(np.diff(points_m, axis=0))
    ways = steps / (np.linalg.norm(steps, axis=1, keepdims=True) + 1e-9)
    return np.asarray(np.linalg.eigh(ways.T @ ways)[1][:, ::-1])
