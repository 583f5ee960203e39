"""The probability that one of the voids found lies beneath a point."""

from __future__ import annotations

import math

import numpy as np

from fielddetect.detection import poses
from fielddetect.detection.posterior import ImportanceSamples
from fielddetect.detection.solution import Candidate, Solution
from fielddetect.model.arrays import Array
from fielddetect.model.bodies import Shape, radius_m
from fielddetect.model.findings import MAX_PROBABILITY, Assumptions

# The lightest poses, up to this much weight in all, would change no colour.
NEGLIGIBLE = 0.004
_POINTS_AT_ONCE = 8192


def void_beneath(
    solution: Solution, assumed: Assumptions, x: Array, y: Array, pixel_m: float = 0.0
) -> Array:
    """At points in the stations' frame, over every shape and pose of every void.

    A void narrower than a pixel is taken to fill it, so that it cannot fall between the points.
    """
    contrast = assumed.fill_kg_m3 - assumed.density_kg_m3
    # A fill denser than the ground is meant for the dense bodies.
    contrast = contrast if contrast < 0 else -assumed.density_kg_m3
    clear = np.ones(x.size)
    for candidate in solution.candidates:
        known = candidate.posterior
        if known.body.amplitude_ugal >= 0:
            continue
        beneath = np.zeros(x.size)
        for shape, share in known.shape_probabilities.items():
            if share > NEGLIGIBLE:
                cloud = known.clouds[shape]
                beneath += share * _under(candidate, cloud, contrast, x.ravel(), y.ravel(), pixel_m)
        clear *= 1 - known.probability * beneath
    return np.minimum(1 - clear, MAX_PROBABILITY).reshape(x.shape)


def _under(
    candidate: Candidate,
    cloud: ImportanceSamples,
    contrast: float,
    x: Array,
    y: Array,
    pixel_m: float,
) -> Array:
    body, order = cloud.body, np.argsort(cloud.weights)
    kept = order[np.cumsum(cloud.weights[order]) > NEGLIGIBLE]
    trials, weights = cloud.poses[kept], cloud.weights[kept]
    radii = [radius_m(body.shape, body.amplitude_ugal, math.exp(z), contrast) for z in trials[:, 2]]
    reach = np.maximum(radii, 0.7 * pixel_m)
    if body.shape is Shape.HORIZONTAL_CYLINDER and not candidate.stations.is_line:
        # In a large survey, a tunnel is known only among the stations that it was fitted to.
        low, high = candidate.stations.box + np.array([[-1], [1]]) * candidate.stations.spacing_m
    else:
        low, high = trials[:, :2].min(axis=0) - reach.max(), trials[:, :2].max(axis=0) + reach.max()
    near = np.flatnonzero((low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1]))
    share = np.zeros(len(x))
    for start in range(0, len(near), _POINTS_AT_ONCE):
        at = near[start : start + _POINTS_AT_ONCE]
        squared = poses.squared_distances(body.shape, trials, x[at], y[at])
        share[at] = weights @ (squared <= reach[:, None] ** 2)
    return share
