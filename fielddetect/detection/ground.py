"""Ground with no body in it: the gravity of uneven soil and of a deeper layer, and how strong it may be.

A layer pulls 42 µGal for each metre of thickness and 1000 kg/m³. Soil varies by 100 to 200 kg/m³, so
it cannot make a low that is both strong and sharp. Bedrock can make a strong one, but only a smooth one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fielddetect.model.arrays import Array

# Soil reaches down from its top, so its gravity stays correlated further than a thin layer's.
SOIL_FALLOFF, LAYER_FALLOFF = 0.7, 1.5
LINE_WIDTH = 0.35  # in spacings: how far pegs stray from their line

# The rms up to which ground is ordinary: half a metre of soil at 100 kg/m³; and for each metre of a
# layer's depth, 7 cm of relief at 500 kg/m³.
SOIL_UGAL = 2.2
SOIL_UGAL_PER_M, LAYER_UGAL_PER_M = 0.6, 1.5
SHALLOWEST_LAYER_M = 4.0  # all above this counts as soil
# Where readings are poor, their errors are seldom all independent.
SHARE_OF_READING = 0.5
SPREAD = 0.42  # of ln rms, above the ordinary
# Made ground and rubble are rougher.
ROUGH_SHARE, ROUGH_SPREAD = 0.001, 1.3


@dataclass(frozen=True)
class Ground:
    """A Gaussian process. Each part has an rms in µGal, and a depth that sets its length scale."""

    soil_ugal: float
    soil_depth_m: float
    layer_ugal: float = 0.0
    layer_depth_m: float = 1.0
    line_ugal: float = 0.0  # a level error that the stations of a line share

    def covariance(self, first: Array, second: Array, spacing_m: float) -> Array:
        """In µGal², between two sets of points, (m, 2) and (n, 2), in the stations' frame."""
        offsets = squared_offsets(first, second)
        squared = offsets[0] + offsets[1]
        total = self.soil_ugal**2 * correlation(squared, self.soil_depth_m, SOIL_FALLOFF)
        if self.layer_ugal:
            total += self.layer_ugal**2 * correlation(squared, self.layer_depth_m, LAYER_FALLOFF)
        if self.line_ugal:
            total += self.line_ugal**2 * same_line(offsets, spacing_m)
        return np.asarray(total)


def squared_offsets(first: Array, second: Array) -> list[Array]:
    """Between every two points: along x, and along y."""
    return [np.subtract.outer(first[:, axis], second[:, axis]) ** 2 for axis in (0, 1)]


def correlation(squared_m2: Array, depth_m: float, falloff: float) -> Array:
    """The rational quadratic (1 + r²/4z²)^−falloff. With 3/2, it is that of a random sheet at z."""
    spread = 1 + squared_m2 / float(2 * depth_m) ** 2
    is_sheet = falloff == LAYER_FALLOFF  # a root is five times as fast as a power
    return np.asarray(
        1 / (spread * np.sqrt(spread)) if is_sheet else np.exp(-falloff * np.log(spread))
    )


def same_line(offsets: list[Array], spacing_m: float) -> Array:
    """Near 1 for two stations of one line. The crew may have walked along either axis."""
    width = 2 * (LINE_WIDTH * spacing_m) ** 2
    return np.asarray(sum(np.exp(-np.minimum(across / width, 50)) for across in offsets))


def ordinary_soil_ugal(depth_m: Array) -> Array:
    return np.asarray(np.hypot(SOIL_UGAL, SOIL_UGAL_PER_M * depth_m))


def ordinary_layer_ugal(depth_m: Array) -> Array:
    return LAYER_UGAL_PER_M * depth_m


def log_rms_density(excess: Array) -> Array:
    """The prior density of ln(rms / ordinary rms), as a logarithm.

    Below the ordinary, every rms is alike. Above it, the density is a half-normal, with a small
    share of a much wider one.
    """
    above = np.maximum(excess, 0) ** 2 / 2
    tail = np.logaddexp(-above / SPREAD**2, math.log(ROUGH_SHARE) - above / ROUGH_SPREAD**2)
    return np.asarray(np.minimum(excess, 0) + tail - math.log1p(math.sqrt(math.pi / 2) * SPREAD))
