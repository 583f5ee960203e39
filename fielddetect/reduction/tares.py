"""Sudden events: a tare, after which every reading is shifted, or one visit gone wrong.

The repeats say that something jumped between two of them. The neighbours say exactly where, and
can show a tare that a single loop would pass off as drift.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from fielddetect.geometry.layout import own_frame
from fielddetect.model.arrays import Array, Indices
from fielddetect.reduction.drift import USUAL_SETUP_UGAL, Adjustment, Event, event_forms

# MERGED How far each station stands from what its neighbours predict. Gravity is smooth; a tare is not.
MIN_STATIONS = 12


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The ground's smoothness as evidence."""

    operator: csr_array  # departures from a quadratic
    bending: csr_array  # departures from a plane
    corrections_ugal: Array  # that make a station's gravity an anomaly
    x_m: Array
    y_m: Array

    def relief(self, anomaly_ugal: Array) -> float:
        """Standard deviation about the best plane."""
        placed = np.isfinite(self.x_m)
        x, y = self.x_m[placed], self.y_m[placed]
        plane = np.c_[np.ones(len(x)), x - x.mean(), y - y.mean()]
        values = anomaly_ugal[placed]
        return float(np.std(values - plane @ np.linalg.lstsq(plane, values)[0]))


def neighbours_of(x_m: Array, y_m: Array, corrections_ugal: Array) -> Neighbours | None:
    """None if too few stations are placed."""
    if len(np.unique(np.c_[x_m, y_m][np.isfinite(x_m)], axis=0)) < MIN_STATIONS:
        return None
    quadratic, plane = (_departures(x_m, y_m, curved=curved) for curved in (True, False))
    return Neighbours(quadratic, plane, corrections_ugal, x_m, y_m)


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


# MERGED Sudden events: a tare, after which every reading is shifted, or one visit gone wrong.
# MERGED
# MERGED The repeats say that something jumped between two of them. The neighbours say exactly where, and
# MERGED can show a tare that a single loop would pass off as drift.
TARE_CHANCE = 0.001  # between two visits
BAD_VISIT_CHANCE = 0.01
USUAL_JUMP_UGAL = 60.0
MIN_JUMP_UGAL = 15.0
# Neighbouring departures share stations, so each counts for less than an independent one.
OVERLAP = 2.0
TAIL_FREEDOM = 4.0
# A tare leaves smooth ground behind once it is taken out; the flank of a real anomaly does not.
ROUGH_AFTERWARDS = 1.6
MIN_ROUGHNESS_UGAL = 2.0
# A tunnel beside a walked line is a step too, but the ground bends along all of it, by this share
# of the step or more. A compact body bends it along a small part only.
FLANK_BEND = 0.12
FLANK_SHARE = 0.35
MIN_JUMP_BY_GROUND_UGAL = 25.0
SUSPECT = -8.0  # log odds: too unsure to take out, too likely to be mistaken for ground
MAX_ROUNDS = 16
BATCH = 128


def with_events(start: Adjustment, neighbours: Neighbours | None) -> tuple[Adjustment, list[Event]]:
    """The adjustment with every event that pays for itself, and the tares that nearly do."""
    best, run = start.tuned(), start.network.visits.run
    runs = set(range(run.max() + 1))
    for _ in range(MAX_ROUNDS):
        offers = sorted(_offers(best, neighbours, runs), key=lambda offer: -offer[0])
        # A large event makes its surroundings look odd too, so lesser ones wait until it is out.
        taken = _independent(best, [e for gain, e in offers if gain > max(0, offers[0][0] / 3)])
        if not taken:
            break
        best = replace(best, events=(*best.events, *taken)).tuned()
        runs = {run[event.likeliest] for gain, event in offers if gain > SUSPECT}
    return best, _independent(best, [e for gain, e in offers if e.is_tare and SUSPECT < gain <= 0])


def _offers(
    best: Adjustment, neighbours: Neighbours | None, runs: set[int]
) -> list[tuple[float, Event]]:
    offers = list(_Scan(best, neighbours).offers(runs))
    if best.setup_ugal > 1.5 * USUAL_SETUP_UGAL or best.bend_ugal_h > 1:
        # Plain drift and usual noise have not stretched to hide an event, so they are tried too.
        plain = Adjustment(best.network, best.events, min(best.setup_ugal, USUAL_SETUP_UGAL))
        handicap = plain.log_evidence - best.log_evidence
        offers += [
            (gain + handicap, event) for gain, event in _Scan(plain, neighbours).offers(runs)
        ]
    return offers


def _independent(adjustment: Adjustment, offered: list[Event]) -> list[Event]:
    """One event a run and a station in each round, since two may be the same thing seen twice."""
    visits, taken = adjustment.network.visits, []
    runs, stations = set(), set()
    for event in offered:
        run, station = visits.run[event.likeliest], visits.station[event.likeliest]
        if run not in runs and station not in stations:
            taken.append(event)
            runs.add(run)
            stations.add(station)
    return taken


class _Scan:
    """What each possible event would gain, with all else as it is."""

    def __init__(self, adjustment: Adjustment, neighbours: Neighbours | None) -> None:
        self.adjustment, self.visits = adjustment, adjustment.network.visits
        self.neighbours = neighbours
        self.by_visit: csr_array | None = None
        if neighbours is not None:
            rough = neighbours.operator @ (adjustment.station_ugal + neighbours.corrections_ugal)
            sd = max(1.4826 * float(np.median(np.abs(rough))), MIN_ROUGHNESS_UGAL)
            self.rough = rough / sd
            self.by_visit = neighbours.operator @ adjustment.averager / sd
            self.by_unknown = self.by_visit @ adjustment.columns

    def offers(self, runs: set[int]) -> Iterator[tuple[float, Event]]:
        """The best tare and the best bad visit of each run, with their log odds."""
        adjustment, run = self.adjustment, self.visits.run
        odd = np.abs(adjustment.residual_ugal) * np.sqrt(adjustment.weights) > 2
        for number in sorted(runs):
            inside = np.flatnonzero(run == number)
            for is_tare, candidates in ((True, inside[1:]), (False, inside[odd[inside]])):
                if len(candidates):
                    yield self._best(candidates, is_tare=is_tare)

    def _best(self, candidates: Indices, *, is_tare: bool) -> tuple[float, Event]:
        parts = np.array_split(candidates, math.ceil(len(candidates) / BATCH))
        weighed = np.hstack([self._weigh(part, is_tare=is_tare) for part in parts])
        gain, placing, size, prior, prior_sd, unaided = weighed
        best = int(np.argmax(gain))
        alike = np.arange(len(candidates)) == best
        if is_tare:
            # Between the same two repeats, only the ground can tell one moment from another.
            stretch = np.cumsum(self.adjustment.network.repeated)[candidates - 1]
            alike = (stretch == stretch[best]) & (size * size[best] >= 0)
            best = int(np.argmax(np.where(alike, placing, -np.inf)))
        odds = np.exp(np.where(alike, placing - placing[best], -np.inf))
        kept = odds > 1e-3
        event = Event(
            is_tare, candidates[kept], odds[kept] / odds[kept].sum(), prior[best], prior_sd[best]
        )
        chance = math.log(odds.sum() * (TARE_CHANCE if is_tare else BAD_VISIT_CHANCE))
        offer = gain.max() + chance
        if is_tare and offer > 0 > unaided[best] + chance and self._is_flank(event, size[best]):
            return SUSPECT / 2, event  # the detector will weigh it against a body
        return offer, event

    def _is_flank(self, tare: Event, size_ugal: float) -> bool:
        """Whether a step that the repeats do not show could as well be the side of an anomaly."""
        adjustment, neighbours = self.adjustment, self.neighbours
        if neighbours is None:
            return False
        form = tare.forms(self.visits.run) @ tare.chances[:, None]
        absorbed = adjustment.columns @ adjustment.response(adjustment.contrasts(form))
        step = adjustment.averager @ (form - absorbed)[:, 0]
        anomaly = adjustment.station_ugal + neighbours.corrections_ugal - size_ugal * step
        if abs(size_ugal) < MIN_JUMP_BY_GROUND_UGAL:
            return True
        if neighbours.relief(anomaly) > 1.2 * neighbours.relief(anomaly + size_ugal * step):
            return True  # a tare makes anomalies, so taking it out does not
        bends, near = np.abs(neighbours.bending @ anomaly), abs(neighbours.bending)
        along = near @ (near.T @ (neighbours.bending @ step) ** 2)
        # The noise is judged by the flatter stations: an anomaly can bend half of a small site.
        bent = bends > max(FLANK_BEND * abs(size_ugal), 4 * np.quantile(bends, 1 / 3))
        return bool(along @ bent > FLANK_SHARE * along.sum())

    def _weigh(self, candidates: Indices, *, is_tare: bool) -> Array:
        """For each: log odds that it happened, and that it happened here; its size; what the
        ground alone says of that size, with a standard deviation; and the odds by the repeats alone."""
        adjustment = self.adjustment
        forms = event_forms(self.visits.run, candidates, is_tare=is_tare)
        seen = adjustment.contrasts(forms)
        absorbed = adjustment.response(seen)
        told = np.maximum((seen * (seen - adjustment.design @ absorbed)).sum(axis=0), 0)
        pull = adjustment.misfit @ seen
        rough, marks = self._marks(candidates, forms, absorbed)
        trust, loose = np.ones_like(marks), (10 * USUAL_JUMP_UGAL) ** -2
        for _ in range(3):
            ground_told = (trust * marks**2).sum(axis=0) / OVERLAP
            ground_pull = (trust * marks * rough).sum(axis=0) / OVERLAP
            size = (pull + ground_pull) / (told + ground_told + loose)
            left = (rough - size * marks) ** 2
            trust = (TAIL_FREEDOM + 1) / (TAIL_FREEDOM + left)
        smoother = np.log((TAIL_FREEDOM + rough**2) / (TAIL_FREEDOM + left)).sum(axis=0)
        smoother *= (TAIL_FREEDOM + 1) / 2 / OVERLAP
        width = np.maximum(USUAL_JUMP_UGAL, np.abs(size))
        placing = size * pull - told * size**2 / 2 + smoother
        placing -= (np.log1p(width**2 * (told + ground_told)) + (size / width) ** 2) / 2
        still_rough = (marks**2 * (np.minimum(left, 16) - ROUGH_AFTERWARDS**2)).sum(axis=0) > 0
        unaided = placing - np.maximum(smoother, 0)
        gain = np.where(still_rough, unaided, placing)
        gain[np.abs(size) < MIN_JUMP_UGAL] = -np.inf
        precision = ground_told + (2 * width) ** -2
        return np.array([gain, placing, size, ground_pull / precision, precision**-0.5, unaided])

    def _marks(self, candidates: Indices, forms: Array, absorbed: Array) -> tuple[Array, Array]:
        """The roughness near these visits, and the mark that each event would leave on it."""
        if self.by_visit is None:
            return np.zeros((0, 1)), np.zeros((0, len(candidates)))
        about = slice(max(candidates[0] - BATCH // 2, 0), candidates[-1] + BATCH // 2)
        rows = np.unique(self.by_visit[:, about].nonzero()[0])
        return self.rough[rows, None], self.by_visit[rows] @ forms - self.by_unknown[
            rows
        ] @ absorbed
