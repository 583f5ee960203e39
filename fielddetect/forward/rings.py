"""The terrain correction of smooth ground, summed over rings of points around each station."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.units import G_UGAL

RING_RATIO = 1.6
POINTS_IN_A_RING = 20


class Rings(NamedTuple):
    """Points around a station, and the area that each stands for."""

    east_m: Array
    north_m: Array
    area_m2: Array


def rings(inner_m: float, outer_m: float) -> Rings:
    """Radii grow evenly in their logarithm. Each ring is turned against the last."""
    count = math.ceil(math.log(outer_m / inner_m, RING_RATIO)) + 1
    ring, point = np.indices((count, POINTS_IN_A_RING)).reshape(2, -1)
    step = 2 * math.pi / POINTS_IN_A_RING
    radius, angle = inner_m * RING_RATIO**ring, (point + 0.25 + ring % 2 / 2) * step
    area = radius**2 * math.log(RING_RATIO) * step
    return Rings(radius * np.cos(angle), radius * np.sin(angle), area)


def correction_ugal(around: Rings, rise_m: Array, sensor_height_m: float) -> Array:
    """What to add to a simple Bouguer anomaly, for 1 kg/m³.

    Parameters
    ----------
    rise_m : (stations, points, grounds) array
        The ground at each point of the rings, above that at the station.

    Returns
    -------
    (stations, grounds) array
        In µGal: G Σ A [1/√(r² + s²) − 1/√(r² + (s − rise)²)], with s the sensor's height.
    """
    squared = (around.east_m**2 + around.north_m**2)[:, None]
    level = 1 / np.sqrt(squared + sensor_height_m**2)
    uneven = 1 / np.sqrt(squared + (sensor_height_m - rise_m) ** 2)
    return np.asarray(G_UGAL * (around.area_m2 @ (level - uneven)))
