"""A buried body, and the list of the kinds that it may be of."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.forward.body_model import BodyModel, Extent
from fielddetect.forward.box import ROOM, WELL
from fielddetect.forward.ideal import IdealBody
from fielddetect.forward.points import Points
from fielddetect.model.arrays import Array
from fielddetect.model.shapes import Shape

# By name: a model need not be a `Shape`.
MODELS: dict[str, BodyModel] = {shape: IdealBody(shape) for shape in Shape}
MODELS |= {"box": ROOM, "tall box": WELL}


@dataclass(frozen=True)
class Body:
    """A body and the peak of its anomaly, which is negative for a void."""

    kind: str  # a name in MODELS
    x_m: float
    y_m: float
    depth_m: float  # below the sensor, to the level that its model names
    amplitude_ugal: float
    strike_deg: float = 0.0  # clockwise from north, if its model has one
    sides_m: tuple[float, ...] = ()  # those that its model names

    @property
    def model(self) -> BodyModel:
        return MODELS[self.kind]

    @property
    def params(self) -> Array:
        """As `BodyModel` takes them."""
        place = [self.x_m, self.y_m, math.log(self.depth_m), math.radians(self.strike_deg)]
        return np.array([*place, *map(math.log, self.sides_m)])

    @property
    def shape(self) -> Shape:
        return self.model.reported_shape(self.params)

    @property
    def half_width_m(self) -> float:
        return self.model.half_width_m(self.depth_m, self.sides_m)

    @property
    def bearing_deg(self) -> float:
        """Of its longer side, which for a box may be the one across its strike."""
        return self.strike_deg + 90 * (self.model.has_density and self.sides_m[0] > self.sides_m[1])

    @property
    def mass_kg(self) -> float:
        return self.model.mass_kg(self.params, self.amplitude_ugal)

    def extent(self, contrast_kg_m3: float) -> Extent:
        """With one entry in each of its arrays."""
        amplitude, contrast = np.array([[self.amplitude_ugal], [contrast_kg_m3]])
        return self.model.extent(self.params[None], amplitude, contrast)

    def with_params(self, params: Array) -> Body:
        x, y, log_depth, strike, *log_sides = map(float, params)
        return replace(
            self,
            x_m=x,
            y_m=y,
            depth_m=math.exp(log_depth),
            strike_deg=math.degrees(strike) % 180,
            sides_m=tuple(map(math.exp, log_sides)),
        )

    def as_kind(self, kind: str) -> Body:
        """A body of another kind whose anomaly has the same peak and half-width."""
        depth, sides = MODELS[kind].with_half_width(self.half_width_m)
        return replace(self, kind=kind, depth_m=depth, sides_m=sides)

    def distance_m(self, x_m: Array | float, y_m: Array | float) -> Array:
        """Horizontal distance from the centre, an endless axis, or the rim of a box."""
        x, y = np.broadcast_arrays(x_m, y_m)
        squared = self.model.squared_distances(self.params[None], x.ravel(), y.ravel(), np.float64)
        return np.asarray(np.sqrt(squared).reshape(x.shape))

    def anomaly_at(self, points: Points) -> Array:
        """Its gravity in µGal at each sensor."""
        unit = self.model.unit_anomaly(self.params[None], points)[0]
        return np.asarray(self.amplitude_ugal * unit)

    def anomaly_ugal(self, x_m: Array | float, y_m: Array | float) -> Array:
        """Its gravity on level ground, at arrays of any one shape."""
        x, y = np.broadcast_arrays(x_m, y_m)
        return self.anomaly_at(Points(x=x.ravel(), y=y.ravel())).reshape(x.shape)
