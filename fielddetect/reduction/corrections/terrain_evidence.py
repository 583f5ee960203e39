"""Whether finished anomalies still hold the pull of the terrain."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from fielddetect.geometry import layout
from fielddetect.geometry.trend import detrended, plane_matrix, robust_sd
from fielddetect.model.arrays import Array

MOST_STATIONS = 400
FEWEST_STATIONS = 9
BLUNDER_SDS = 4.0
# The ground's own anomalies, voids among them: depths in spacings, and variances over a reading's.
DEPTHS, RATIOS = (1.0, 4.0), (0.3, 5.0, 100.0, 3000.0)
READING_MGAL = np.geomspace(0.001, 10, 120)
# What a reduction density wrong by 400 kg/m³ leaves for each metre of height.
SLAB_DOUBT_MGAL_PER_M = 0.017


def log_odds_uncorrected(
    plan_m: Array, heights_m: Array, anomaly_mgal: Array, terrain_mgal: Array, doubts_mgal: Array
) -> float:
    """ln of how much likelier the anomalies are if they lack the correction than if they have it.

    Parameters
    ----------
    plan_m : (n, 2) array
    heights_m, anomaly_mgal, terrain_mgal : (n,) array
    doubts_mgal : (n, k) array
        The correction's error patterns.

    Notes
    -----
    d + t ~ N(0, C + S Sᵀ) against d ~ N(0, C). C is white noise, uneven ground and a share of the
    heights, at the sizes that suit each side best. A plane is projected out.
    """
    rows = np.unique(plan_m, axis=0, return_index=True)[1]
    if len(rows) < FEWEST_STATIONS:
        return 0.0
    plan_m = plan_m - plan_m.mean(axis=0)
    # Around the station that the terrain pulls most, and without bad readings.
    centre = plan_m[np.abs(detrended(plane_matrix(*plan_m.T), terrain_mgal)).argmax()]
    rows = rows[np.argsort(np.hypot(*(plan_m[rows] - centre).T))[:MOST_STATIONS]]
    sides = np.c_[anomaly_mgal + terrain_mgal, anomaly_mgal][rows]
    sides = detrended(plane_matrix(*plan_m[rows].T), sides)
    off = np.abs(
        sides - np.median(sides[cKDTree(plan_m[rows]).query(plan_m[rows], k=7)[1]], axis=1)
    )
    good = (off <= [BLUNDER_SDS * max(robust_sd(one), 0.002) for one in off.T]).any(axis=1)
    rows, sides = rows[good], sides[good]

    plan, slab = plan_m[rows], SLAB_DOUBT_MGAL_PER_M * heights_m[rows, None]
    squared = cdist(plan, plan, "sqeuclidean") / layout.spacing_m(*plan.T) ** 2
    columns = np.c_[sides, slab, doubts_mgal[rows]]
    fits = []
    for depth, ratio in itertools.product(DEPTHS, RATIOS):
        ground = ratio * (1 + squared / (4 * depth**2)) ** -1.5
        root = cholesky(np.eye(len(rows)) + ground, lower=True)
        plane = solve_triangular(root, plane_matrix(*plan.T), lower=True)
        white = detrended(plane, solve_triangular(root, columns, lower=True))
        own = np.log(np.diag(root)).sum()
        fits.append([_fit(white[:, 0], white[:, 2:]) - own, _fit(white[:, 1], white[:, 2:3]) - own])
    lacking, having = np.max(fits, axis=0)
    return float(lacking - having)


def _fit(values: Array, patterns: Array) -> float:
    """The best ln likelihood of values in white noise of any size, plus the patterns."""
    modes, sizes, _ = np.linalg.svd(patterns, full_matrices=False)
    along, noise = modes.T @ values, READING_MGAL**2
    variances = noise[:, None] + sizes**2
    misfit = (values @ values - along @ along) / noise + (along**2 / variances).sum(axis=1)
    spread = (len(values) - len(sizes)) * np.log(noise) + np.log(variances).sum(axis=1)
    return float(-np.min(misfit + spread) / 2)
