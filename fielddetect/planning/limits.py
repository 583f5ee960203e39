"""From what the detector can see to the smallest voids that it would have found."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.sensitivity import DetectionThreshold
from fielddetect.detection.solution import Solution
from fielddetect.forward.ideal import mass_kg, radius_m
from fielddetect.model.arrays import Array
from fielddetect.model.findings import FOUND, MISSED, Assumptions, Limit, Limits
from fielddetect.model.shapes import Shape
from fielddetect.planning.blind_spots import blind_spots


def detection_limits(analysis: Analysis) -> Limits | None:
    """None from the classic method, and for an inconclusive survey, which clears no ground."""
    if analysis.solution is None or analysis.findings.verdict == "inconclusive":
        return None
    return limits_of(analysis.solution, analysis.findings.assumptions, analysis.survey.names)


def limits_of(
    solution: Solution, assumed: Assumptions, names: Sequence[str] | None
) -> Limits | None:
    mapped = mapped_threshold(solution)
    if mapped is None:
        return None
    thresholds = sorted(solution.thresholds, key=lambda g: (g.shape, g.depth_m))
    near = [threshold.near_stations() for threshold in thresholds]
    smallest = tuple(
        Limit(
            shape=own.shape,
            depth_m=own.depth_m,
            amplitude_ugal=found if math.isfinite(found) else None,
            diameter_m=diameter_m(own.shape, found, own.depth_m, assumed),
            missed_diameter_m=diameter_m(
                own.shape, peak_found_ugal(own, MISSED), own.depth_m, assumed
            ),
            near_stations_diameter_m=diameter_m(own.shape, min(found, close), own.depth_m, assumed),
        )
        for own, found, close in zip(
            thresholds,
            _promised_ugal(thresholds, mapped.depth_m, solution.reading_ugal),
            _promised_ugal(near, mapped.depth_m, solution.reading_ugal),
            strict=True,
        )
    )
    spots = blind_spots(
        solution.stations,
        names,
        mapped.places,
        _by_place(mapped),
        peak_found_ugal(mapped.near_stations(), FOUND),
        lambda peak: diameter_m(Shape.SPHERE, peak, mapped.depth_m, assumed),
    )
    return Limits(
        depth_m=mapped.depth_m,
        smallest=smallest,
        blind_spots=spots,
        widest_m=solution.stations.length_m,
    )


def _promised_ugal(
    thresholds: Sequence[DetectionThreshold], resolved_m: float, reading_ugal: float
) -> Iterator[float]:
    """The peak that is found nine times in ten, for thresholds in order of depth.

    Averaging many stations promises more than drift and levelling allow. Nor is a void that is
    missed nearer the surface counted on deeper down, once the stations resolve it.
    """
    least_kg = dict.fromkeys(Shape, 0.0)
    for own in thresholds:
        kg_per_ugal = mass_kg(own.shape, 1.0, own.depth_m)
        found = max(peak_found_ugal(own, FOUND), reading_ugal, least_kg[own.shape] / kg_per_ugal)
        if own.depth_m >= resolved_m and math.isfinite(found):
            least_kg[own.shape] = found * kg_per_ugal
        yield found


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
    """Of a body with this peak, placed anywhere on the threshold's ground."""
    even, sd = threshold.peak_50_ugal, threshold.sd_ugal
    seen = np.isfinite(even)
    return float(ndtr((peak_ugal - even[seen]) / sd[seen]).sum() / max(len(even), 1))


def peak_found_ugal(threshold: DetectionThreshold, share: float) -> float:
    """The peak that is found this often; infinite if none is."""
    seen = threshold.peak_50_ugal[np.isfinite(threshold.peak_50_ugal)]
    if not len(seen) or chance_found(threshold, high := 4 * float(seen.max())) < share:
        return math.inf
    # Far from the stations the threshold is many times that beside them, so halve the ratio.
    low = float(seen.min()) / 100
    for _ in range(16):
        middle = math.sqrt(low * high)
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
