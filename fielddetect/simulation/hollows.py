"""Voids as they really are, with a cover, an outline and a volume: a room and a washout."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fielddetect.forward.bodies import Body
from fielddetect.forward.box import ugal_per_kg_m3
from fielddetect.model.arrays import Array
from fielddetect.model.units import DEFAULT_SENSOR_HEIGHT_M, G_UGAL

RIM_CORNERS = 24
# Each wave round a washout's rim: its count of lobes, its share of the radius, and its phase.
# They are fixed, so that a seed gives the same soil and noise whatever is buried.
LOBES = ((3, 0.13, 0.9), (4, 0.09, 2.3))
# The roof arches by this share of the height, and the floor is scoured by the rest.
ARCH = 0.25
SHEETS = 12  # above the rim, and again below it


@dataclass(frozen=True, kw_only=True)
class Hollow(ABC):
    """A void under level ground. Its length follows the strike."""

    x_m: float
    y_m: float
    cover_m: float  # below the ground, where it is thinnest
    width_m: float
    length_m: float
    height_m: float
    strike_deg: float
    contrast_kg_m3: float

    name: ClassVar[str]
    usual_m: ClassVar[dict[str, float]]

    @property
    @abstractmethod
    def outline(self) -> Array:
        """Its corners (k, 2), east and north, anticlockwise."""

    @property
    @abstractmethod
    def volume_m3(self) -> float: ...

    @abstractmethod
    def anomaly_ugal(self, x_m: Array, y_m: Array) -> Array:
        """Its gravity at n sensors of the usual height."""

    @property
    def top_m(self) -> float:
        """Below the sensor."""
        return self.cover_m + DEFAULT_SENSOR_HEIGHT_M

    def _placed(self, across: Array, along: Array) -> Array:
        """East and north (k, 2) of places given as shares of its width and length."""
        cos, sin = math.cos(math.radians(self.strike_deg)), math.sin(math.radians(self.strike_deg))
        u, v = across * self.width_m, along * self.length_m
        return np.column_stack([self.x_m + u * cos + v * sin, self.y_m - u * sin + v * cos])


class Room(Hollow):
    """A box."""

    name = "room"
    usual_m: ClassVar = {"cover": 1.0, "width": 4.0, "length": 6.0, "height": 2.2}

    @property
    def outline(self) -> Array:
        return self._placed(np.array([-0.5, 0.5, 0.5, -0.5]), np.array([-0.5, -0.5, 0.5, 0.5]))

    @property
    def volume_m3(self) -> float:
        return self.width_m * self.length_m * self.height_m

    def anomaly_ugal(self, x_m: Array, y_m: Array) -> Array:
        sides = (self.width_m, self.length_m, self.height_m)
        # About its own middle, since map coordinates run to millions of metres.
        box = Body("box", 0, 0, self.top_m, 1, self.strike_deg, sides)
        peak = self.contrast_kg_m3 * ugal_per_kg_m3(box.params[None])[0]
        return replace(box, amplitude_ugal=peak).anomaly_ugal(x_m - self.x_m, y_m - self.y_m)


class Washout(Hollow):
    """Wide, flat and lobed. At a share s of the way to its rim it is height × √(1 − s⁴) thick."""

    name = "washout"
    usual_m: ClassVar = {"cover": 0.8, "width": 6.0, "length": 10.0, "height": 1.0}

    @property
    def outline(self) -> Array:
        angle = np.arange(RIM_CORNERS) * 2 * np.pi / RIM_CORNERS
        radius = 1 + sum(share * np.cos(count * angle + phase) for count, share, phase in LOBES)
        rim = radius * np.cos(angle), radius * np.sin(angle)
        return self._placed(*((side - side.min()) / np.ptp(side) - 0.5 for side in rim))

    @property
    def volume_m3(self) -> float:
        x, y = (self.outline - (self.x_m, self.y_m)).T
        area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        return float(math.pi / 4 * area * self.height_m)

    def anomaly_ugal(self, x_m: Array, y_m: Array) -> Array:
        """Its gravity in µGal at n sensors, as a stack of thin, level prisms.

        Each pulls by G ρ Ω dz, where Ω is the solid angle that it fills. That holds at any width,
        where upright columns would have to be narrower than the cover.
        """
        nodes, weights = np.polynomial.legendre.leggauss(SHEETS)
        # A prism sin θ of the way from the rim's level to the roof or floor is the rim × √cos θ.
        angles, weights = (nodes + 1) * math.pi / 4, weights * math.pi / 4
        rim, rim_depth = self.outline - (self.x_m, self.y_m), self.top_m + ARCH * self.height_m
        east, north, total = x_m - self.x_m, y_m - self.y_m, np.zeros(len(x_m))
        for reach in (-ARCH * self.height_m, (1 - ARCH) * self.height_m):
            for angle, weight in zip(angles, weights, strict=True):
                cos, depth = math.cos(angle), rim_depth + reach * math.sin(angle)
                thickness = abs(reach) * cos * weight
                total += thickness * _solid_angle(rim * math.sqrt(cos), depth, east, north)
        return G_UGAL * self.contrast_kg_m3 * total


HOLLOWS: dict[str, type[Room | Washout]] = {"room": Room, "washout": Washout}


def _solid_angle(corners: Array, depth_m: float, x_m: Array, y_m: Array) -> Array:
    """Of a level polygon (k, 2), anticlockwise, from n places `depth_m` above it.

    Each side, from a to b, adds the triangle that it makes with the point below the place:
    2 atan2((a × b)_z, |a||b| + a·b + z (|a| + |b|)).
    """
    east, north = corners[:, :1] - x_m, corners[:, 1:] - y_m
    far = np.sqrt(east**2 + north**2 + depth_m**2)
    next_east, next_north, next_far = (np.roll(part, -1, axis=0) for part in (east, north, far))
    dot = east * next_east + north * next_north + depth_m**2
    cross = east * next_north - north * next_east
    return np.asarray(
        2 * np.arctan2(cross, far * next_far + dot + depth_m * (far + next_far)).sum(0)
    )
