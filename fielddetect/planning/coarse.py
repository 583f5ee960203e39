"""The few pegs of a layout that a crew reads first, before `next` chooses among the rest."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from fielddetect.geometry.footprint import spread
from fielddetect.geometry.layout import spacing_m
from fielddetect.model.arrays import Array, Indices
from fielddetect.planning.gain import spread_out
from fielddetect.planning.walk import walking_order

# In spacings: a coarse peg stands for itself and the ring of pegs around it.
RING = 1.6
# From fewer, the detector cannot learn the noise.
MIN_STATIONS = 20
PLACES, ROUNDS = 2000, 30


def coarse_count(points: Array) -> int:
    """Of a layout's pegs (n, 2): about one in eight over an area, and one in three on a line."""
    reach = RING * spacing_m(*points.T)
    ring = cKDTree(points).query_ball_point(points, reach, return_length=True)
    return max(round(len(points) / float(ring.mean())), MIN_STATIONS)


def even_rows(points: Array, count: int) -> Indices:
    """So many of these pegs (n, 2) that lie nearest to all the rest, as rows in walking order.

    Lloyd's method lowers the mean square distance, from pegs that are as far apart as can be.
    """
    middle = points.mean(axis=0, keepdims=True)
    centres = points[[pick.place for pick in spread_out(middle, points, count)]]
    # On the pegs alone, the centres would stick wherever a lattice makes distances tie.
    ground = np.repeat(points, math.ceil(PLACES / len(points)), axis=0)
    ground = ground + (spread(len(ground)) - 0.5) * spacing_m(*points.T)
    for _ in range(ROUNDS):
        cell = np.unique(cKDTree(centres).query(ground)[1], return_inverse=True)[1]
        centres = np.column_stack([np.bincount(cell, own) / np.bincount(cell) for own in ground.T])
    rows = np.unique(cKDTree(points).query(centres)[1])
    onward = walking_order(cdist(points[rows], points[rows]))
    return np.concatenate([rows[:1], rows[1:][onward]])
