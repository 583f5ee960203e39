"""The pull of upright prisms of any outline, and of straight pipes.

Sensors are rows of east, north and height, in metres. Mass below a sensor pulls positive.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.units import G_UGAL

# In radii of its outline. From here on a prism pulls as its axis does, to 4 % of very little.
FAR = 6.0
_ELEMENTS_AT_ONCE = 200_000


class Prism(NamedTuple):
    """Closed rings (corners, 2): outer ones anticlockwise, and holes clockwise."""

    rings: Sequence[Array]
    bottom_m: float  # heights
    top_m: float

    @property
    def area_m2(self) -> float:
        corners = [(ring - ring[0]).T for ring in self.rings]
        return float(sum(x[:-1] @ y[1:] - y[:-1] @ x[1:] for x, y in corners) / 2)

    def ugal(self, sensors: Array) -> Array:
        """(n,) for 1 kg/m³, at sensors (n, 3) that may lie inside it.

        Notes
        -----
        g = G (U(top) − U(bottom)), where U = ∫ dA / R over the outline at that height. A side at
        the distance p, on which s runs from the foot of the perpendicular, adds to U
        [p asinh(s / √(p² + z²)) − z atan(p s / (p² + z² + z R))], with z ≥ 0 from the sensor.
        """
        origin = self.rings[0][0]
        starts = np.vstack([ring[:-1] for ring in self.rings]) - origin
        ends = np.vstack([ring[1:] for ring in self.rings]) - origin
        wedges = (starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]) / 2
        centre = wedges @ (starts + ends) / (3 * wedges.sum())
        places = sensors[:, :2] - origin
        apart = np.hypot(*(places - centre).T)
        gaps = np.abs(np.array([[self.top_m], [self.bottom_m]]) - sensors[:, 2])
        potential = wedges.sum() / np.hypot(apart + 1e-9, gaps)
        near = np.flatnonzero(apart < FAR * np.hypot(*(starts - centre).T).max())
        for rows in np.array_split(near, 1 + len(near) * len(starts) // _ELEMENTS_AT_ONCE):
            potential[:, rows] = _sheet_potential(starts, ends, places[rows], gaps[:, rows])
        return np.asarray(G_UGAL * (potential[0] - potential[1]))


class Pipe(NamedTuple):
    """A round body along a course: rows of east, north and the height of its axis."""

    course: Array
    radius_m: float

    def ugal(self, sensors: Array) -> Array:
        """(n,) for 1 kg/m³, at sensors (n, 3).

        Notes
        -----
        Each leg gives G π r² [(s d / |d|² − t) / R] between its ends, where t is its direction,
        d the perpendicular from the sensor, and s runs from the foot of that.
        """
        total = np.zeros(len(sensors))
        for start, end in zip(self.course[:-1], self.course[1:], strict=True):
            length = float(np.linalg.norm(end - start))
            ahead, offset = (end - start) / max(length, 1e-12), start - sensors
            first = offset @ ahead
            across = offset - first[:, None] * ahead
            squared = np.maximum((across**2).sum(axis=1), self.radius_m**2)
            along = np.array([first, first + length])
            upward = (along * across[:, 2] / squared - ahead[2]) / np.sqrt(squared + along**2)
            total += upward[0] - upward[1]
        return np.asarray(G_UGAL * np.pi * self.radius_m**2 * total)


def _sheet_potential(starts: Array, ends: Array, places: Array, gaps: Array) -> Array:
    """U of `Prism.ugal` at places (n, 2), for each row of gaps (levels, n)."""
    lengths = np.hypot(*(ends - starts).T)
    east, north = ((ends - starts) / np.maximum(lengths, 1e-12)[:, None]).T
    dx, dy = starts[:, 0] - places[:, :1], starts[:, 1] - places[:, 1:]
    p, first, z = dx * north - dy * east, dx * east + dy * north, gaps[:, :, None]
    squared = p**2 + z**2 + 1e-18

    def up_to(s: Array) -> Array:
        turn = np.arctan(p * s / (squared + z * np.sqrt(squared + s**2)))
        return np.asarray(p * np.arcsinh(s / np.sqrt(squared)) - z * turn)

    return np.asarray((up_to(first + lengths) - up_to(first)).sum(axis=2))
