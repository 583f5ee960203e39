"""Units, and the bounds of what is possible on Earth. Files carry mGal; people read µGal."""

from typing import Literal

GravityUnit = Literal["mgal", "ugal", "gu"]

UGAL_PER_MGAL = 1000.0
MGAL_PER_UNIT: dict[GravityUnit, float] = {"mgal": 1.0, "ugal": 0.001, "gu": 0.1}
UNIT_NAMES: dict[GravityUnit, str] = {"mgal": "mGal", "ugal": "µGal", "gu": "g.u."}

# Newton's constant (CODATA 2018), such that kilograms and metres give µGal.
G_UGAL = 6.6743e-11 * 1e8

# From a mountain top on the equator to the pole.
ABSOLUTE_GRAVITY_MGAL = (975_000.0, 984_000.0)
# No ground lies further from sea level; such a value stands for "missing".
MAX_ELEVATION_M = 9000.0
# No map reaches further, in metres or in feet.
MAX_COORDINATE = 1e9
# No local grid, height or station number counts this far: larger numbers are map coordinates.
MAX_LOCAL_COORDINATE_M = 50_000

# What a wrong height does to an anomaly, on usual ground.
UGAL_PER_M_OF_HEIGHT = 230.0
# Of a sphere of the Earth's mean radius: true enough for neighbours.
METRES_PER_DEGREE = 111_195.0
METRES_PER_FOOT = 0.3048
METRES_PER_US_FOOT = 1200 / 3937

DEFAULT_DENSITY_KG_M3 = 1900.0
DEFAULT_SENSOR_HEIGHT_M = 0.25


def density_kg_m3(value: float) -> float:
    """A density as people type it: no ground is as light as 10 kg/m³, so less means g/cm³."""
    return value * 1000 if value < 10 else value
