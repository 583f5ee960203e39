"""The probability that one of the voids found lies beneath a point."""

from __future__ import annotations

import numpy as np

from fielddetect.detection.posterior import ImportanceSamples
from fielddetect.detection.solution import Candidate, Solution
from fielddetect.model.arrays import Array
from fielddetect.model.findings import MAX_PROBABILITY, Assumptions

# The lightest samples, up to this much weight in all, would change no colour.
NEGLIGIBLE = 0.004
_POINTS_AT_ONCE = 8192


def void_beneath(
    solution: Solution, assumed: Assumptions, x: Array, y: Array, pixel_m: float = 0.0
) -> Array:
    """At points in the stations' frame, over every sample of every void.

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
        for kind, share in known.kind_probabilities.items():
            if share > NEGLIGIBLE:
                sample = known.samples[kind]
                beneath += share * _under(
                    candidate, sample, contrast, x.ravel(), y.ravel(), pixel_m
                )
        clear *= 1 - known.probability * beneath
    return np.minimum(1 - clear, MAX_PROBABILITY).reshape(x.shape)


def _under(
    candidate: Candidate,
    sample: ImportanceSamples,
    contrast: float,
    x: Array,
    y: Array,
    pixel_m: float,
) -> Array:
    body, order = sample.body, np.argsort(sample.weights)
    kept = order[np.cumsum(sample.weights[order]) > NEGLIGIBLE]
    trials, weights = sample.params[kept], sample.weights[kept]
    radii = [
        body.model.radius_and_top_m(one, body.amplitude_ugal, contrast)[0] or 0 for one in trials
    ]
    reach = np.maximum(radii, 0.7 * pixel_m)
    if body.model.is_endless and not candidate.stations.is_line:
        # In a large survey, a tunnel is known only among the stations that it was fitted to.
        low, high = candidate.stations.box + np.array([[-1], [1]]) * candidate.stations.spacing_m
    else:
        low, high = trials[:, :2].min(axis=0) - reach.max(), trials[:, :2].max(axis=0) + reach.max()
    near = np.flatnonzero((low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1]))
    share = np.zeros(len(x))
    for start in range(0, len(near), _POINTS_AT_ONCE):
        at = near[start : start + _POINTS_AT_ONCE]
        squared = body.model.squared_distances(trials, x[at], y[at])
        share[at] = weights @ (squared <= reach[:, None] ** 2)
    return share
