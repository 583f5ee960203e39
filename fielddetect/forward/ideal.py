"""The three ideal bodies, whose gravity is F / (r² + z²)^q.

Source: Kosková Trísková and Novák, "Application of Edge and Line Detection to Detect the near
Surface Anomalies in Potential Data", equation 1 and tables 1 and 2.
"""

from __future__ import annotations

import math

import numpy as np

from fielddetect.forward.body_model import BodyModel, Extent, Precision, PriorScales
from fielddetect.forward.points import Points
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.shapes import Shape
from fielddetect.model.units import G_UGAL

# No station stands inside a body, so none is nearer to it than this share of its depth.
NEAREST = 0.3
# A body shallower than this, in spacings, touches one station and looks like a bad reading.
SHALLOWEST = 0.8
# One deeper than this share of the survey's length looks like the regional field.
DEEPEST = 0.5
DEPTH_SOFTNESS = 0.25  # in log depth
# Few voids differ from the ground by more; with the radius at most the depth, this bounds the
# anomaly. A stronger one stays possible, since a flat body or a wrong unit would give it.
GREATEST_CONTRAST_KG_M3 = 2200.0
IMPOSSIBLE_ODDS = 0.003


def log_depth_range(scales: PriorScales) -> tuple[float, float]:
    """ln of the least and the greatest depth that a survey can see."""
    deepest = max(DEEPEST * scales.length_m, 3 * scales.spacing_m)
    return math.log(SHALLOWEST * scales.spacing_m), math.log(deepest)


def mass_kg(shape: Shape, amplitude_ugal: float, depth_m: float) -> float:
    """Excess mass (negative for a void) that gives this peak; per metre for a cylinder.

    The peak is G M / z² for a sphere, 2 G M / z for a horizontal cylinder, and G M / z for a
    vertical one.
    """
    if shape is Shape.SPHERE:
        return amplitude_ugal * depth_m**2 / G_UGAL
    return amplitude_ugal * depth_m / G_UGAL / (2 if shape is Shape.HORIZONTAL_CYLINDER else 1)


def radius_of_mass_m(shape: Shape, mass: float, contrast_kg_m3: float) -> float:
    """Radius of the body with this mass, in kg or kg/m as `mass_kg` gives it."""
    size = abs(mass / contrast_kg_m3)
    return math.cbrt(size * 3 / (4 * math.pi)) if shape is Shape.SPHERE else (size / math.pi) ** 0.5


def radius_m(shape: Shape, amplitude_ugal: float, depth_m: float, contrast_kg_m3: float) -> float:
    """Radius of the body that gives this peak with this density contrast."""
    return radius_of_mass_m(shape, mass_kg(shape, amplitude_ugal, depth_m), contrast_kg_m3)


def peak_ugal(shape: Shape, radius: float, depth_m: float, contrast_kg_m3: float) -> float:
    """Peak anomaly of a body with this radius in metres."""
    size = 4 / 3 * math.pi * radius**3 if shape is Shape.SPHERE else math.pi * radius**2
    return size * contrast_kg_m3 / mass_kg(shape, 1.0, depth_m)


class IdealBody(BodyModel):
    """A point mass, an endless level line of mass, or one that runs down from its top."""

    prior_share = 1.0

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.has_strike = self.is_endless = shape is Shape.HORIZONTAL_CYLINDER

    def unit_anomaly(
        self, params: Array, points: Points, precision: Precision = np.float64
    ) -> np.ndarray:
        """Gravity with a peak of 1.

        Parameters
        ----------
        params : (k, 4) array
            x and y in m; ln of the depth z in m; strike in radians from +y, clockwise.
        points : Points
            n sensors.

        Returns
        -------
        (k, n) array
            No unit. Times the amplitude, it is µGal.

        Notes
        -----
        g = (1 + r²/z²)^−q, with r the horizontal distance to the centre or axis. A sensor that
        stands h higher sees s (s² + r²/z²)^−q, with s = 1 + h/z; a shaft lacks the first factor.
        """
        squared = self.squared_distances(params, points.x, points.y, precision)
        if points.rise_m is None:
            near = 1 / (1 + squared * np.exp(-2 * params[:, 2:3]).astype(precision))
            if self.is_endless:
                return np.asarray(near)
            return np.asarray(near * np.sqrt(near) if self.shape is Shape.SPHERE else np.sqrt(near))
        depth = np.exp(params[:, 2:3])
        below = 1 + points.above(params) / depth
        # A cavity lifts the stations that lie lower than itself. A pipe has left the ground by then.
        lever = {Shape.SPHERE: below, Shape.HORIZONTAL_CYLINDER: np.maximum(below, 0)}
        spread = np.maximum(below, NEAREST) ** 2 + squared / depth**2
        return np.asarray(lever.get(self.shape, 1.0) * spread**-self.shape.falloff, dtype=precision)

    def jacobian(self, params: Array, points: Points) -> tuple[Array, Array]:
        """The unit anomaly of one body, and its derivatives.

        Returns
        -------
        g : (n,) array
        jacobian : (n, 4) array
            ∂g/∂params: per m, per m, no unit, per radian.

        Notes
        -----
        ∂g/∂r² = −q g / (r² + z²), and ∂g/∂ln z = 2 q g r² / (r² + z²). On uneven ground each
        sensor has its own z, and the derivatives are forward differences.
        """
        if points.rise_m is not None:
            return super().jacobian(params, points)
        east, north, depth2 = points.x - params[0], points.y - params[1], math.exp(2 * params[2])
        levers = np.zeros((len(points), 4))
        if self.is_endless:
            cos, sin = math.cos(params[3]), math.sin(params[3])
            across = east * cos - north * sin
            levers[:, 0], levers[:, 1] = across * cos, -across * sin
            levers[:, 2], levers[:, 3] = across**2, across * (east * sin + north * cos)
        else:
            levers[:, 0], levers[:, 1], levers[:, 2] = east, north, east**2 + north**2
        spread, q = 1 + levers[:, 2] / depth2, self.shape.falloff
        unit = spread**-q
        return unit, levers * (2 * q * unit / (spread * depth2))[:, None]

    def as_ideal(self, params: Array) -> tuple[Indices, Array]:
        return np.full(len(params), list(Shape).index(self.shape)), np.exp(params[:, 2])

    def half_width_m(self, depth_m: float, sides_m: tuple[float, ...]) -> float:
        return depth_m / self.shape.depth_per_half_width

    def with_half_width(self, half_width_m: float) -> tuple[float, tuple[float, ...]]:
        return half_width_m * self.shape.depth_per_half_width, ()

    def prior(
        self, params: Array, amplitude_ugal: Array, scales: PriorScales
    ) -> tuple[Array, Array]:
        """Even in ln depth, at any scale that the survey can see, with long tails beyond."""
        log_depth, (low, high) = params[:, 2], log_depth_range(scales)
        score = (log_depth - np.minimum(np.maximum(log_depth, low), high)) / DEPTH_SOFTNESS
        span = high - low + math.sqrt(2 * math.pi) * DEPTH_SOFTNESS
        greatest = peak_ugal(self.shape, 1.0, 1.0, GREATEST_CONTRAST_KG_M3) * np.exp(log_depth)
        possible = 1 / (1 + (amplitude_ugal / greatest) ** 4) + IMPOSSIBLE_ODDS
        return score[:, None], np.log(possible / span) - 5 * np.log1p(score**2 / 10)

    def mass_kg(self, params: Array, amplitude_ugal: float) -> float:
        return mass_kg(self.shape, amplitude_ugal, math.exp(params[2]))

    def extent(self, params: Array, amplitude_ugal: Array, contrast_kg_m3: Array) -> Extent:
        depth, power = np.exp(params[:, 2]), 2 if self.shape is Shape.SPHERE else 1
        volume = np.abs(mass_kg(self.shape, 1, 1) * amplitude_ugal * depth**power / contrast_kg_m3)
        radius = radius_of_mass_m(self.shape, 1, 1) * volume ** (1 / (power + 1))
        none, endless = 0 * depth, np.inf + depth
        if self.shape is Shape.VERTICAL_CYLINDER:
            return Extent(depth, endless, none, none, radius, volume, contrast_kg_m3)
        if self.is_endless:
            return Extent(depth - radius, 2 * radius, radius, endless, none, volume, contrast_kg_m3)
        return Extent(depth - radius, 2 * radius, none, none, radius, volume, contrast_kg_m3)
