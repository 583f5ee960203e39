"""Search from fine to coarse, taking out what each scale finds, and join the results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.detection import sensitivity
from fielddetect.detection.noise import trend_columns
from fielddetect.detection.sensitivity import TrialPoints
from fielddetect.detection.solution import Solution, solve
from fielddetect.detection.stations import Stations
from fielddetect.detection.windows import sightings, tiling
from fielddetect.detection.windows.sightings import Sighting
from fielddetect.detection.windows.tiling import Window
from fielddetect.forward.bodies import Body
from fielddetect.geometry.trend import detrended, fit_trend
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.findings import CALLED

WHOLE = 1000  # stations; the cost of one search is cubic in them
# The meter's noise, times this, is the curvature of a deep body that can mislead a window.
MISLEADING = 1.0
MAX_DOUBTS = 100

# Like `map` over argument tuples, in order. It may use several cores, and show progress.
Runner = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterator[Any]]


def in_turn(work: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
    return (work(*job) for job in jobs)


@dataclass
class _Scale:
    number: int
    stations: Stations
    windows: list[Window]
    by_window: list[TrialPoints]
    solved: list[Solution]

    def seen(self) -> list[Sighting]:
        return list(sightings.sightings(self.stations, self.windows, self.solved, self.number))

    def lows(self) -> Iterator[Body]:
        """Each from the window that answers for its place, since a window's edge is seldom the site's."""
        for window, solution in zip(self.windows, self.solved, strict=True):
            for low in solution.unexplained_lows:
                gaps = np.hypot(self.stations.x - low.x_m, self.stations.y - low.y_m)
                if np.argmin(gaps) in window.core:
                    yield low

    def by_station(self, part: Callable[[Solution], Array]) -> Array:
        """Each station's figure from the window that answers for it."""
        values = np.zeros(len(self.stations))
        for window, solution in zip(self.windows, self.solved, strict=True):
            values[window.core] = part(solution)[np.searchsorted(window.members, window.core)]
        return values


def solve_in_windows(
    stations: Stations, trial_points: TrialPoints, run: Runner = in_turn
) -> Solution:
    scales: list[_Scale] = []
    rest = stations
    for number in count():
        if number:
            found = sightings.grouped([s for scale in scales for s in scale.seen()])
            clean = stations.ugal - scales[0].by_station(lambda solution: solution.outlier_ugal)
            doubts = [
                sightings.tail_doubt_ugal(g, stations.x, stations.y) for g in found[:MAX_DOUBTS]
            ]
            patterns = np.column_stack([stations.systematic_errors, *filter(np.any, doubts)])
            rest = replace(
                stations, ugal=clean - _anomaly_ugal(found, stations), systematic_errors=patterns
            )
            for _ in range(number):
                rest = tiling.coarsened(rest)
        everything = np.arange(len(rest))
        whole = len(rest) <= tiling.MAX_IN_A_WINDOW
        windows = [Window(everything, everything)] if whole else tiling.windows(rest)
        by_window, trial_points = _shared_out(trial_points, rest, windows)
        jobs = [(_cut(rest, w.members), (), own) for w, own in zip(windows, by_window, strict=True)]
        scales.append(_Scale(number, rest, windows, by_window, list(run(solve, jobs))))
        if whole:
            break
    for scale in scales[-2::-1]:
        _look_again(scale, scales, run)
    return _joined(stations, scales, run)


def _cut(stations: Stations, members: Indices) -> Stations:
    # A large site holds more voids than a small one, but not in proportion: the prior for each
    # window falls with the site's size, and the false alarms for each station with it.
    part = stations.only(members)
    return replace(part, prior_share=math.sqrt(len(members) / len(stations)))


def _shared_out(
    trial_points: TrialPoints, stations: Stations, windows: list[Window]
) -> tuple[list[TrialPoints], TrialPoints]:
    """Each window's places, at the depths that this scale sees best; and the depths that are left."""
    points = np.c_[stations.x, stations.y]
    length = np.median([np.ptp(points[window.members], axis=0).max() for window in windows])
    deepest = (
        np.inf
        if len(windows) == 1
        else max(1.3 * sightings.WIDEST * length, *trial_points.depths_m[:1], 0)
    )
    depths = tuple(depth for depth in trial_points.depths_m if depth <= deepest)
    owner = np.zeros(len(stations), dtype=np.intp)
    for number, window in enumerate(windows):
        owner[window.core] = number
    owner = owner[cKDTree(points).query(trial_points.places)[1]]
    sampled = math.ceil(2 * trial_points.sampled / (len(windows) + 1))
    own = [
        replace(
            trial_points,
            places=trial_points.places[at],
            covered=trial_points.covered[at],
            depths_m=depths,
            sampled=sampled,
        )
        for at in (
            np.flatnonzero(owner == number)[: tiling.MAX_IN_A_WINDOW]
            for number in range(len(windows))
        )
    ]
    return own, replace(trial_points, depths_m=trial_points.depths_m[len(depths) :])


def _look_again(scale: _Scale, scales: list[_Scale], run: Runner) -> None:
    """A wide anomaly can fake or hide small ones, so the windows that it bends are searched without it."""
    found = sightings.grouped([s for other in scales for s in other.seen()])
    # Taking out a body that fits badly would leave ripples, which pass for small bodies.
    wider = [g for g in found if g[0].scale > scale.number and not g[0].candidate.fits_badly]
    wide = _anomaly_ugal(wider, scale.stations)
    rest = replace(scale.stations, ugal=scale.stations.ugal - wide)
    again = []
    for number, (window, solution) in enumerate(zip(scale.windows, scale.solved, strict=True)):
        own, part = solution.stations, wide[window.members]
        plane = trend_columns(own, own.x, own.y)
        if np.std(detrended(plane, part)) > MISLEADING * solution.reading_ugal:
            again.append(number)
    jobs = [(_cut(rest, scale.windows[n].members), (), scale.by_window[n]) for n in again]
    for number, solution in zip(again, run(solve, jobs), strict=True):
        scale.solved[number] = solution


def _sharpened(
    stations: Stations, groups: list[list[Sighting]], run: Runner
) -> list[list[Sighting]]:
    """Means of stations blur a wide hollow's rim, and its cover would seem too thick.

    So it is fitted again to the stations themselves, with whatever finer windows saw of it.
    """
    for wide in [group[0] for group in groups if sightings.is_blurred(group[0])]:
        reach = wide.candidate.stations.spacing_m
        taken = [own for own in groups if sightings.gap_m(wide, own[0].body) < reach]
        if not any(own[0] is wide for own in taken):
            continue
        others = [own for own in groups if own not in taken]
        rest = replace(stations, ugal=stations.ugal - _anomaly_ugal(others, stations))
        members = tiling.around(stations, wide.candidate.parts)
        [solution] = run(solve, [(_cut(rest, members), wide.candidate.parts)])
        again = [
            Sighting(candidate, 0, -1, 0.0)
            for candidate in solution.candidates
            if sightings.gap_m(wide, candidate.posterior.body) < reach
        ]
        if any(sighting.candidate.is_called_void for sighting in again):
            groups = others + [[sighting] for sighting in again]
    return groups


def _anomaly_ugal(groups: list[list[Sighting]], stations: Stations) -> Array:
    total = np.zeros(len(stations))
    for group in groups:
        total += sightings.anomaly_ugal(group, stations.x, stations.y)
    return total


def _systematic_sizes(solved: Sequence[Solution], reading_ugal: float) -> Array:
    """One size for each error pattern, which agrees best with what every window took out.

    A window says nothing of a house far away, so each counts by what it sees of a pattern: with
    S its patterns less their plane and s its own sizes, (Σ SᵀS + σ² I)⁻¹ Σ SᵀS s.
    """
    count = len(solved[0].systematic_sizes)
    normal, moment = (reading_ugal**2 + 1e-6) * np.eye(count), np.zeros(count)
    for solution in solved if count else ():
        own = solution.stations
        plane = trend_columns(own, own.x, own.y)
        seen = own.systematic_errors - plane @ (np.linalg.pinv(plane) @ own.systematic_errors)
        normal += seen.T @ seen
        moment += seen.T @ (seen @ solution.systematic_sizes)
    return np.asarray(np.linalg.solve(normal, moment))


def _joined(stations: Stations, scales: list[_Scale], run: Runner) -> Solution:
    fine, groups = scales[0], sightings.grouped([s for scale in scales for s in scale.seen()])
    outliers = fine.by_station(lambda solution: solution.outlier_ugal)
    groups = _sharpened(replace(stations, ugal=stations.ugal - outliers), groups, run)
    usual = sorted(fine.solved, key=lambda s: math.hypot(s.reading_ugal, s.ground_ugal))[
        len(fine.solved) // 2
    ]
    sizes = _systematic_sizes(fine.solved, usual.reading_ugal)
    known, plane = (
        stations.systematic_errors @ sizes,
        trend_columns(stations, stations.x, stations.y),
    )
    left = stations.ugal - outliers - known - _anomaly_ugal(groups, stations)
    return Solution(
        stations=stations,
        candidates=tuple(map(sightings.whole, sightings.standing_alone(groups))),
        bodies=tuple(g[0].body for g in groups if g[0].candidate.posterior.probability >= CALLED),
        ground=usual.ground,
        reading_ugal=usual.reading_ugal,
        ground_ugal=usual.ground_ugal,
        regional_ugal=known + plane @ fit_trend(plane, left),
        outlier_ugal=outliers,
        loo_residuals=fine.by_station(lambda solution: solution.loo_residuals),
        systematic_sizes=sizes,
        unexplained_lows=tuple(low for scale in scales for low in scale.lows()),
        thresholds=sensitivity.joined(
            [g for scale in scales for s in scale.solved for g in s.thresholds]
        ),
    )
