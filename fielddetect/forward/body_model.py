"""What the detector needs to know of a kind of body."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from fielddetect.forward.points import Points
from fielddetect.model.arrays import Array
from fielddetect.model.shapes import Shape

Precision = type[np.floating]
FINITE_STEP = 1e-5


class BodyModel(ABC):
    """A kind of body, whose anomaly is its amplitude times its unit anomaly.

    `params` has a row for each body: x and y in m, ln of the depth in m, the strike in radians
    clockwise from +y, and then ln of each of the model's own `sides` in m.
    """

    prior_share: float  # of all bodies, relative to the other models
    sides: tuple[str, ...] = ()
    has_strike = False
    is_endless = False  # it runs through the whole survey, so only its axis has a place

    @abstractmethod
    def unit_anomaly(
        self, params: Array, points: Points, precision: Precision = np.float64
    ) -> np.ndarray:
        """Bodies × points, scaled to 1 above the body. Single precision serves trial bodies."""

    def jacobian(self, params: Array, points: Points) -> tuple[Array, Array]:
        """The unit anomaly of one body (n,), and its forward differences by each parameter (n, p)."""
        steps = FINITE_STEP * np.eye(len(params) + 1, len(params), -1)
        stepped = self.unit_anomaly(params + steps, points)
        return stepped[0], (stepped[1:] - stepped[0]).T / FINITE_STEP

    def squared_distances(
        self, params: Array, x: Array, y: Array, precision: Precision = np.float32
    ) -> np.ndarray:
        """Bodies × places: horizontally from the centre, or from the axis of an endless body."""
        at = params.astype(precision)
        east, north = x.astype(precision) - at[:, :1], y.astype(precision) - at[:, 1:2]
        if self.is_endless:
            return np.asarray((east * np.cos(at[:, 3:4]) - north * np.sin(at[:, 3:4])) ** 2)
        return np.asarray(east * east + north * north)

    @abstractmethod
    def reported_shape(self, params: Array) -> Shape:
        """The ideal body that one body is most like."""

    @abstractmethod
    def half_width_m(self, depth_m: float, sides_m: tuple[float, ...]) -> float:
        """From the peak of the anomaly to where it has fallen to half."""

    @abstractmethod
    def with_half_width(self, half_width_m: float) -> tuple[float, tuple[float, ...]]:
        """A depth and sides whose anomaly is this wide, for a fit to start from."""

    @abstractmethod
    def log_amplitude_prior(self, params: Array, amplitude_ugal: Array) -> Array:
        """For each body: near 0 if the densities of real ground allow its amplitude."""

    @abstractmethod
    def mass_kg(self, params: Array, amplitude_ugal: float) -> float:
        """Excess mass, negative for a void; per metre if its reported shape is a cylinder."""

    @abstractmethod
    def radius_and_top_m(
        self, params: Array, amplitude_ugal: float, contrast_kg_m3: float
    ) -> tuple[float | None, float | None]:
        """Its radius, and the depth of its top. None if that takes a contrast of the other sign."""
