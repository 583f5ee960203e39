"""Drift and station values in one weighted least-squares adjustment.

Each run of a meter has a level and a rate, and may bend at every hour by an amount that the
repeats decide. Station values are eliminated first, so the cost follows the number of runs and
repeats, not of stations.

A visit at t hours reads, in µGal,

    g[station] + level + rate · (t − t₀) + Σ bendₖ · max(t − tₖ, 0) + scale · reading + Σ jumps + noise.

The scale is a meter's excess over that of the meter with the most visits.
The noise has the variance of the visit's mean plus that of setting the meter up. All unknowns but
g have normal priors. The setup error and the size of the bends are chosen by the restricted
marginal likelihood.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.sparse import csr_array

from fielddetect.geometry.links import linked_groups
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.reduction.visits import Visits

KNOT_H = 1.0
MAX_KNOTS = 200
# So wide that the repeats alone decide.
ANY_UGAL = 1e7
ANY_RATE_UGAL_H = 2000.0
# The error of setting the meter up once more: usually about 4 µGal, with a long tail.
SETUPS_UGAL = (1.5, 2.2, 3.2, 4.5, 6.5, 10.0, 16.0, 28.0, 55.0, 130.0, 400.0, 2000.0)
USUAL_SETUP_UGAL = 3.2
# What drift that no repeat checks is likely to do.
LIKELY_BEND_UGAL_H = 2.0
UNTIED_UGAL = 500.0  # the level of stations that share no repeat with the base
# Meters that were not calibrated together differ by parts in a thousand.
SCALE_SD = 0.002
# How much the rate may change from hour to hour, and the log odds of each. Straight is the default.
BENDS_UGAL_H = {1e-3: 0.0, 3.0: -2.5, 8.0: -3.0, 20.0: -3.5, 50.0: -4.5}


class DriftNetwork:
    """The visits, and the unknowns of their drift."""

    def __init__(self, visits: Visits, base: int) -> None:
        self.visits, self.count = visits, int(visits.station.max()) + 1
        self.repeated: Mask = np.bincount(visits.station)[visits.station] > 1
        runs = int(visits.run.max()) + 1
        part = linked_groups(runs + self.count, visits.run, runs + visits.station)
        # Stations in one part are tied to each other by repeats; parts are not.
        self.part: Indices = part[runs:]
        self.untied = [int(p) for p in np.unique(self.part) if p != self.part[base]]
        datums = set(np.unique(part[:runs], return_index=True)[1])
        spans = [visits.hours[visits.run == run] for run in range(runs)]
        step = max(KNOT_H, sum(np.ptp(hours) for hours in spans) / MAX_KNOTS)
        columns, kinds = [], []
        for run, hours in enumerate(spans):
            inside = visits.run == run
            knots = np.linspace(hours[0], hours[-1], math.ceil(np.ptp(hours) / step) + 1)[1:-1]
            columns += [inside * np.maximum(visits.hours - t, 0) for t in (hours[0], *knots)]
            kinds += ["rate"] + ["bend"] * len(knots)
            if run not in datums:
                columns.append(inside * 1.0)
                kinds.append("level")
        meters, counts = np.unique(visits.meter, return_counts=True)
        self.scaled: Indices = np.delete(meters, np.argmax(counts))
        for meter in self.scaled:
            inside = visits.meter == meter
            columns.append(inside * (visits.ugal - np.median(visits.ugal[inside])))
            kinds.append("scale")
        self.columns, self.kinds = np.column_stack(columns), np.array(kinds)
        self.knot_h = step


@dataclass(frozen=True, eq=False)
class Jump:
    """A bad visit, or a tare just before a visit. Which visit it was may be uncertain."""

    is_tare: bool
    visits: Indices
    chances: Array
    prior_ugal: float  # its size as far as is known without the repeats
    prior_sd_ugal: float

    @property
    def likeliest(self) -> int:
        return int(self.visits[np.argmax(self.chances)])

    def columns(self, run: Indices) -> Array:
        return jump_columns(run, self.visits, is_tare=self.is_tare)


def jump_columns(run: Indices, at: Indices, *, is_tare: bool) -> Array:
    """Visits × jumps: 1 where a jump at each of these visits would shift the reading."""
    index = np.arange(len(run))[:, None]
    return np.asarray(
        (index >= at) & (run[:, None] == run[at]) if is_tare else index == at, dtype=float
    )


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The solution for one choice of noise, bends and jumps."""

    network: DriftNetwork
    jumps: tuple[Jump, ...] = ()  # their sizes are the last unknowns
    setup_ugal: float = USUAL_SETUP_UGAL
    bend_ugal_h: float = min(BENDS_UGAL_H)
    rate_ugal_h: float = ANY_RATE_UGAL_H

    @cached_property
    def columns(self) -> Array:
        shifts = [jump.columns(self.network.visits.run) @ jump.chances for jump in self.jumps]
        return np.column_stack([self.network.columns, *shifts]) if shifts else self.network.columns

    @cached_property
    def weights(self) -> Array:
        return np.asarray(1 / (self.network.visits.variance + self.setup_ugal**2))

    @cached_property
    def station_weights(self) -> Array:
        return np.asarray(np.bincount(self.network.visits.station, self.weights))

    @cached_property
    def averager(self) -> csr_array:
        """Stations × visits: the weighted mean of each station's visits."""
        station = self.network.visits.station
        shares = self.weights / self.station_weights[station]
        return csr_array((shares, (station, np.arange(len(station)))))

    def contrasts(self, by_visit: Array) -> Array:
        """Visits × k to repeated visits × k: the whitened departures from each station's mean."""
        repeated, station = self.network.repeated, self.network.visits.station
        again, slot = np.unique(station[repeated], return_inverse=True)
        means = self.averager[again] @ by_visit
        return np.asarray(
            np.sqrt(self.weights[repeated])[:, None] * (by_visit[repeated] - means[slot])
        )

    @cached_property
    def design(self) -> Array:
        return self.contrasts(self.columns)

    @cached_property
    def prior_sd(self) -> Array:
        kinds, bend = self.network.kinds, self.bend_ugal_h * math.sqrt(self.network.knot_h)
        sds = {"rate": self.rate_ugal_h, "bend": bend, "scale": SCALE_SD}
        own = np.select([kinds == kind for kind in sds], list(sds.values()), ANY_UGAL)
        return np.append(own, [jump.prior_sd_ugal for jump in self.jumps])

    @cached_property
    def prior(self) -> Array:
        return np.array([0.0] * len(self.network.kinds) + [jump.prior_ugal for jump in self.jumps])

    @cached_property
    def factor(self) -> tuple[Array, bool]:
        """Cholesky factor of the posterior precision, AᵀA + diag(prior_sd⁻²)."""
        normal = self.design.T @ self.design
        normal += np.diag(self.prior_sd**-2.0 + 1e-13 * np.diag(normal))
        return cho_factor(normal, lower=True, check_finite=False)[0], True

    def response(self, contrasts: Array) -> Array:
        """The unknowns that would best explain these contrasts."""
        return np.asarray(cho_solve(self.factor, self.design.T @ contrasts, check_finite=False))

    def evidence_of(self, shifts: Array) -> tuple[Array, Array, Array]:
        """What the repeats say of k shifts (visits × k): score, precision, and the unknowns' part.

        s times a shift raises the log likelihood by s·score − s²·precision / 2.
        """
        seen = self.contrasts(shifts)
        absorbed = self.response(seen)
        precision = np.maximum((seen * (seen - self.design @ absorbed)).sum(axis=0), 0)
        return self.misfit @ seen, precision, absorbed

    def left_by(self, shifts: Array) -> Array:
        """Visits × k to stations × k: what stays of errors in the readings once they are adjusted."""
        absorbed = self.columns @ self.response(self.contrasts(shifts))
        return np.asarray(self.averager @ (shifts - absorbed))

    @cached_property
    def _observed(self) -> Array:
        return self.contrasts(self.network.visits.ugal[:, None])[:, 0]

    @cached_property
    def unknowns(self) -> Array:
        return np.asarray(self.prior + self.response(self._observed - self.design @ self.prior))

    @cached_property
    def misfit(self) -> Array:
        """Whitened residuals of the repeated visits."""
        return np.asarray(self._observed - self.design @ self.unknowns)

    @cached_property
    def drift_ugal(self) -> Array:
        """At each visit, with levels, scales and jumps."""
        return np.asarray(self.columns @ self.unknowns)

    @property
    def scale_ugal(self) -> Array:
        """The scales' part of `drift_ugal`."""
        scales = np.flatnonzero(self.network.kinds == "scale")
        return np.asarray(self.columns[:, scales] @ self.unknowns[scales])

    @cached_property
    def station_ugal(self) -> Array:
        return np.asarray(self.averager @ (self.network.visits.ugal - self.drift_ugal))

    @cached_property
    def residual_ugal(self) -> Array:
        visits = self.network.visits
        return visits.ugal - self.drift_ugal - self.station_ugal[visits.station]

    @cached_property
    def log_evidence(self) -> float:
        """Log marginal likelihood of the repeats, times the odds of this noise and these bends."""
        squares = (
            self.misfit @ self.misfit + (((self.unknowns - self.prior) / self.prior_sd) ** 2).sum()
        )
        volume = np.log(self.weights).sum() - np.log(self.station_weights).sum()
        spread = np.log(np.diag(self.factor[0])).sum() + np.log(self.prior_sd).sum()
        unusual = 1.5 * math.log1p(math.log(self.setup_ugal / USUAL_SETUP_UGAL) ** 2 * 4)
        return float((volume - squares) / 2 - spread - unusual + BENDS_UGAL_H[self.bend_ugal_h])

    def tuned(self) -> Adjustment:
        """With the noise and the bends that the repeats favour."""

        def best_setup(start: Adjustment) -> Adjustment:
            for direction in (1, -1):
                index = SETUPS_UGAL.index(start.setup_ugal) + direction
                while 0 <= index < len(SETUPS_UGAL):
                    trial = replace(start, setup_ugal=SETUPS_UGAL[index])
                    if trial.log_evidence <= start.log_evidence:
                        break
                    start, index = trial, index + direction
            return start

        best = None
        for bend in BENDS_UGAL_H:
            trial = best_setup(replace(best or self, bend_ugal_h=bend))
            if best is not None and trial.log_evidence < best.log_evidence - 8:
                break
            best = trial if best is None or trial.log_evidence > best.log_evidence else best
        return best or self

    def sd_of(self, combination: Array) -> float:
        """Standard deviation of a sum of unknowns."""
        return float(np.linalg.norm(solve_triangular(self.factor[0], combination, lower=True)))

    @property
    def jump_ugal(self) -> Array:
        return self.unknowns[len(self.network.kinds) :]

    def shared_errors(self) -> Array:
        """Stations × patterns: independent ways in which the drift and the tares may be wrong."""
        effect = self.averager @ self.columns
        patterns = [solve_triangular(self.factor[0], effect.T, lower=True).T]
        for jump, size in zip(self.jumps, self.jump_ugal, strict=True):
            shifts = self.averager @ jump.columns(self.network.visits.run)
            doubt = shifts - (shifts @ jump.chances)[:, None]
            patterns.append(max(abs(size), jump.prior_sd_ugal / 2) * doubt * np.sqrt(jump.chances))
        return np.hstack(patterns)
