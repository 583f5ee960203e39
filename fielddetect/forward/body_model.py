"""What the detector needs to know of a kind of body."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fielddetect.forward.points import Points
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.shapes import Shape

Precision = type[np.floating]
FINITE_STEP = 1e-5


@dataclass(frozen=True, kw_only=True)
class PriorScales:
    """What the priors of bodies rest on: the survey's size, and the contrasts assumed."""

    spacing_m: float
    length_m: float
    sensor_height_m: float
    void_kg_m3: float  # negative
    dense_kg_m3: float

    def contrast_kg_m3(self, amplitude_ugal: Array | float) -> Array:
        return np.where(np.less(amplitude_ugal, 0), self.void_kg_m3, self.dense_kg_m3)


class Extent(NamedTuple):
    """The room that bodies take, in metres, with one entry each. An endless side is infinite.

    From above, a body is a rectangle whose length follows its strike, widened all round by `radius`.
    """

    top: Array  # below the sensor
    height: Array
    half_width: Array
    half_length: Array
    radius: Array
    volume: Array  # in m³; for each metre, if a side is endless
    contrast: Array  # in kg/m³


class BodyModel(ABC):
    """A kind of body, whose anomaly is its amplitude times its unit anomaly.

    `params` has a row for each body: x and y in m, ln of the depth in m, the strike in radians
    clockwise from +y, and then ln of each of the model's own `sides` in m.
    """

    prior_share: float  # of all bodies, relative to the other models
    sides: tuple[str, ...] = ()
    refines: str | None = None  # a kind that must fit about as well, for this one to be tried
    has_strike = False
    strike_period = math.pi
    has_density = False  # its amplitude and its sides together give its density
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
        """Bodies × places: horizontally from the centre, an endless axis, or the rim of its sides."""
        at = params.astype(precision)
        east, north = x.astype(precision) - at[:, :1], y.astype(precision) - at[:, 1:2]
        if self.is_endless:
            return np.asarray((east * np.cos(at[:, 3:4]) - north * np.sin(at[:, 3:4])) ** 2)
        return np.asarray(east * east + north * north)

    @abstractmethod
    def as_ideal(self, params: Array) -> tuple[Indices, Array]:
        """For each body, the ideal one that it is most like: its index in `Shape`, and its depth."""

    def reported_shape(self, params: Array) -> Shape:
        return list(Shape)[int(self.as_ideal(params[None])[0][0])]

    @abstractmethod
    def half_width_m(self, depth_m: float, sides_m: tuple[float, ...]) -> float:
        """From the peak of the anomaly to where it has fallen to half."""

    @abstractmethod
    def with_half_width(self, half_width_m: float) -> tuple[float, tuple[float, ...]]:
        """A depth and sides whose anomaly is this wide, for a fit to start from."""

    def starts(self, params: Array) -> Array:
        """Variants of one body (k, p), among which a fit should choose its start."""
        return params[None]

    @abstractmethod
    def prior(
        self, params: Array, amplitude_ugal: Array, scales: PriorScales
    ) -> tuple[Array, Array]:
        """What is believed of the depth and the sides of k bodies, and of their amplitudes.

        Returns
        -------
        scores : (k, q) array
            Normal scores, which a fit keeps small along with its residuals.
        log_density : (k,) array
            Per unit of each logarithm. Only a model that `has_density` counts ln amplitude among
            them; another only marks down an amplitude that no real ground allows.
        """

    @abstractmethod
    def mass_kg(self, params: Array, amplitude_ugal: float) -> float:
        """Excess mass, negative for a void; per metre if its reported shape is a cylinder."""

    @abstractmethod
    def extent(self, params: Array, amplitude_ugal: Array, contrast_kg_m3: Array) -> Extent:
        """Of k bodies. The contrasts count only where the model has no density of its own."""
