"""Which of a body's parameters the stations can tell."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import Body
from fielddetect.forward.ideal import NEAREST
from fielddetect.model.arrays import Array


def free_directions(body: Body, stations: Stations) -> Array:
    """The directions in which the parameters are fitted, one unit row each.

    Under a single line a body is taken to lie on the line and to cross it squarely. An endless
    body moves only across its axis.
    """
    x, y, depth, strike, *sides = np.eye(4 + len(body.sides_m))
    if stations.is_line:
        return np.array([x, depth, *sides])
    angle = math.radians(body.strike_deg)
    place = [math.cos(angle) * x - math.sin(angle) * y] if body.model.is_endless else [x, y]
    return np.array([*place, depth, *[strike] * body.model.has_strike, *sides])


def scales(body: Body) -> Array:
    """For each parameter, a change that makes it another body."""
    reach = max(body.depth_m, body.half_width_m / 2)
    return np.array([reach, reach] + [0.7] * (2 + len(body.sides_m)))


def anchored(body: Body, stations: Stations) -> Body:
    """An endless body, named by the point of its axis that the stations know best."""
    if not body.model.is_endless or stations.is_line:
        return body
    strike = math.radians(body.strike_deg)
    east, north = math.sin(strike), math.cos(strike)
    along = (stations.x - body.x_m) * east + (stations.y - body.y_m) * north
    weights = (1 + (body.distance_m(stations.x, stations.y) / body.depth_m) ** 2) ** -2
    shift = float(np.average(along, weights=weights))
    x, y, depth = body.x_m + shift * east, body.y_m + shift * north, body.depth_m
    if stations.rise_m is not None:
        before, after = stations.rise_at(np.array([body.x_m, x]), np.array([body.y_m, y]))
        depth = max(depth + after - before, NEAREST * depth)
    return replace(body, x_m=x, y_m=y, depth_m=depth)
