"""From what the detector can see to the smallest voids that it would have found."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.sensitivity import DetectionThreshold
from fielddetect.detection.solution import Solution
from fielddetect.forward.ideal import mass_kg, radius_m
from fielddetect.model.arrays import Array
from fielddetect.model.findings import FOUND, MISSED, Assumptions, BlindSpot, Limit, Limits
from fielddetect.model.shapes import Shape

# A blind spot hides this many times the missing mass that is found elsewhere.
BLIND = 1.8
MAX_BLIND_SPOTS = 6


def detection_limits(analysis: Analysis) -> Limits | None:
    """None from the classic method, and for an inconclusive survey, which clears no ground."""
    if analysis.solution is None or analysis.findings.verdict == "inconclusive":
        return None
    return limits_of(analysis.solution, analysis.findings.assumptions)


def limits_of(solution: Solution, assumed: Assumptions) -> Limits | None:
    mapped = mapped_threshold(solution)
    if mapped is None:
        return None
    smallest: list[Limit] = []
    least_kg = dict.fromkeys(Shape, 0.0)
    for threshold in sorted(solution.thresholds, key=lambda g: (g.shape, g.depth_m)):
        found, missed = (peak_found_ugal(threshold, share) for share in (FOUND, MISSED))
        # Averaging many stations promises more than drift and levelling allow. Nor is a void that
        # is missed nearer the surface counted on deeper down, once the stations resolve it.
        kg_per_ugal = mass_kg(threshold.shape, 1.0, threshold.depth_m)
        found = max(found, solution.reading_ugal, least_kg[threshold.shape] / kg_per_ugal)
        if threshold.depth_m >= mapped.depth_m and math.isfinite(found):
            least_kg[threshold.shape] = found * kg_per_ugal
        smallest.append(
            Limit(
                shape=threshold.shape,
                depth_m=threshold.depth_m,
                amplitude_ugal=found if math.isfinite(found) else None,
                diameter_m=diameter_m(threshold.shape, found, threshold.depth_m, assumed),
                missed_diameter_m=diameter_m(threshold.shape, missed, threshold.depth_m, assumed),
            )
        )
    spots = _blind_spots(mapped, solution, assumed)
    return Limits(depth_m=mapped.depth_m, smallest=tuple(smallest), blind_spots=spots)


def limit_map(solution: Solution, assumed: Assumptions) -> tuple[Array, Array, Array] | None:
    """Scattered x and y, and the smallest cavity found at each. Infinite where none that fits is."""
    if (threshold := mapped_threshold(solution)) is None:
        return None
    sizes = [
        diameter_m(Shape.SPHERE, peak, threshold.depth_m, assumed) for peak in _by_place(threshold)
    ]
    x, y = solution.stations.frame.to_world(*threshold.places.T)
    return x, y, np.array([math.inf if size is None else size for size in sizes])


def mapped_threshold(solution: Solution) -> DetectionThreshold | None:
    cavities = [threshold for threshold in solution.thresholds if threshold.shape is Shape.SPHERE]
    return max(cavities, key=lambda threshold: len(threshold.places), default=None)


def chance_found(threshold: DetectionThreshold, peak_ugal: float) -> float:
    """Of a body with this peak, placed anywhere among the stations."""
    even, sd = threshold.peak_50_ugal[threshold.covered], threshold.sd_ugal[threshold.covered]
    seen = np.isfinite(even)
    return float(ndtr((peak_ugal - even[seen]) / sd[seen]).sum() / max(len(even), 1))


def peak_found_ugal(threshold: DetectionThreshold, share: float) -> float:
    """The peak that is found this often; infinite if none is."""
    low, high = (
        0.0,
        4 * float(threshold.peak_50_ugal[np.isfinite(threshold.peak_50_ugal)].max(initial=0)),
    )
    if chance_found(threshold, high) < share:
        return math.inf
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if chance_found(threshold, middle) < share else (low, middle)
    return high


def diameter_m(
    shape: Shape, peak_ugal: float, depth_m: float, assumed: Assumptions
) -> float | None:
    """Of the void with this peak. None if it would not fit under the ground."""
    radius = radius_m(shape, peak_ugal, depth_m, assumed.fill_kg_m3 - assumed.density_kg_m3)
    return 2 * radius if radius <= depth_m - assumed.sensor_height_m else None


def _by_place(threshold: DetectionThreshold) -> Array:
    return np.asarray(threshold.peak_50_ugal + ndtri(FOUND) * threshold.sd_ugal)


def _blind_spots(
    threshold: DetectionThreshold, solution: Solution, assumed: Assumptions
) -> tuple[BlindSpot, ...]:
    """The worst place and the poor ones that join it, again and again."""
    from scipy.spatial import cKDTree

    stations, peaks = solution.stations, _by_place(threshold)
    usual = peak_found_ugal(threshold, FOUND)
    poor = peaks > BLIND * usual
    places, peaks = threshold.places[poor], peaks[poor]
    tree, left, groups = cKDTree(places), set(range(len(places))), []
    for worst in np.argsort(-peaks, kind="stable").tolist():
        group = [worst] if worst in left else []
        left.discard(worst)
        for member in group:
            near = left & set(tree.query_ball_point(places[member], 2.5 * stations.spacing_m))
            left -= near
            group += sorted(near)
        groups += [group] * bool(group)
    spots = []
    for group in sorted(groups, key=len, reverse=True)[:MAX_BLIND_SPOTS]:
        centre = places[group].mean(axis=0)
        x, y = stations.frame.to_world(centre[0], centre[1])
        radius = np.linalg.norm(places[group] - centre, axis=1).max() + stations.spacing_m / 2
        size = diameter_m(Shape.SPHERE, peaks[group[0]], threshold.depth_m, assumed)
        spots.append(BlindSpot(x=float(x), y=float(y), radius_m=float(radius), diameter_m=size))
    return tuple(spots)
