"""Bodies as vectors, for fitting and for trying thousands at once.

A pose is (x, y, log depth, strike in radians). Its bell is its anomaly scaled to a peak of 1.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fielddetect.detection.stations import Stations
from fielddetect.model.arrays import Array
from fielddetect.model.bodies import Body, Shape

# MERGED Bodies under uneven ground: a station low on a levee's slope is nearer to a pipe than the crest.
# No station stands inside a body, so none is nearer to it than this share of its depth.
NEAREST = 0.3


def ground_m(stations: Stations, x: Array, y: Array) -> Array:
    """The rise of the ground at these places, from the stations around each."""
    assert stations.rise_m is not None
    squared = (stations.x - x[:, None]) ** 2 + (stations.y - y[:, None]) ** 2
    weights = (0.5 + squared / stations.spacing_m**2) ** -3
    return np.asarray(weights @ stations.rise_m / weights.sum(axis=1))


def bells_relief(shape: Shape, poses: Array, squared: np.ndarray, stations: Stations) -> np.ndarray:
    """Poses × stations. A pose's depth is below the ground at its own x and y, where its bell is 1."""
    assert stations.rise_m is not None
    depth = np.exp(poses[:, 2:3])
    below = 1 + (stations.rise_m - ground_m(stations, poses[:, 0], poses[:, 1])[:, None]) / depth
    clear = np.maximum(below, NEAREST)
    # A cavity lifts the stations that lie lower than itself. A pipe has left the ground by then.
    lever = {Shape.SPHERE: below, Shape.HORIZONTAL_CYLINDER: np.maximum(below, 0)}.get(shape, 1.0)
    return np.asarray(
        lever * (clear**2 + squared / depth**2) ** -shape.falloff, dtype=squared.dtype
    )


# MERGED Bodies as vectors, for fitting and for trying thousands at once.
# MERGED
# MERGED A pose is (x, y, log depth, strike in radians). Its bell is its anomaly scaled to a peak of 1.
NUDGE = 1e-5


def pose_of(body: Body) -> Array:
    return np.array([body.x_m, body.y_m, math.log(body.depth_m), math.radians(body.strike_deg)])


def posed(body: Body, pose: Array) -> Body:
    x, y, log_depth, strike = map(float, pose)
    depth = math.exp(log_depth)
    return replace(body, x_m=x, y_m=y, depth_m=depth, strike_deg=math.degrees(strike) % 180)


def freedoms(body: Body, stations: Stations) -> Array:
    """The ways in which these stations can see a pose change, one row each."""
    axes = np.eye(4)
    if stations.is_line:
        return axes[[0, 2]]
    if body.shape is not Shape.HORIZONTAL_CYLINDER:
        return axes[:3]
    strike = math.radians(body.strike_deg)
    return np.array([[math.cos(strike), -math.sin(strike), 0, 0], axes[2], axes[3]])


def natural_steps(body: Body) -> Array:
    """For each part of a pose, a change that makes it another body."""
    return np.array([body.depth_m, body.depth_m, 0.7, 0.7])


def squared_distances(
    shape: Shape, poses: Array, x: Array, y: Array, precision: type[np.floating] = np.float32
) -> np.ndarray:
    """From each pose's centre or axis to each station."""
    at, xs, ys = poses.astype(precision), x.astype(precision), y.astype(precision)
    east, north = xs - at[:, :1], ys - at[:, 1:2]
    if shape is Shape.HORIZONTAL_CYLINDER:
        return np.asarray((east * np.cos(at[:, 3:]) - north * np.sin(at[:, 3:])) ** 2)
    return np.asarray(east * east + north * north)


def bells(shape: Shape, poses: Array, squared: np.ndarray, stations: Stations) -> np.ndarray:
    """Poses × stations, from the squared distances."""
    if stations.rise_m is not None:
        return bells_relief(shape, poses, squared, stations)
    near = 1 / (1 + squared * np.exp(-2 * poses[:, 2:3]).astype(np.float32))
    if shape is Shape.HORIZONTAL_CYLINDER:
        return np.asarray(near)
    return np.asarray(near * np.sqrt(near) if shape is Shape.SPHERE else np.sqrt(near))


def anomaly_ugal(body: Body, stations: Stations) -> Array:
    if stations.rise_m is None:
        return body.anomaly_ugal(stations.x, stations.y)
    return np.asarray(
        body.amplitude_ugal * _exact_bells(body.shape, pose_of(body)[None], stations)[0]
    )


def _exact_bells(shape: Shape, poses: Array, stations: Stations) -> Array:
    squared = squared_distances(shape, poses, stations.x, stations.y, np.float64)
    return bells(shape, poses, squared, stations)


def bell_and_slopes(shape: Shape, pose: Array, stations: Stations) -> tuple[Array, Array]:
    """One bell, and its derivatives by the four parts of the pose (stations × 4)."""
    if stations.rise_m is not None:
        nudged = _exact_bells(shape, pose + NUDGE * np.eye(5, 4, -1), stations)
        return nudged[0], (nudged[1:] - nudged[0]).T / NUDGE
    x, y = stations.x, stations.y
    east, north, depth2 = x - pose[0], y - pose[1], math.exp(2 * pose[2])
    slopes = np.zeros((len(x), 4))
    if shape is Shape.HORIZONTAL_CYLINDER:
        cos, sin = math.cos(pose[3]), math.sin(pose[3])
        across = east * cos - north * sin
        slopes[:, 0], slopes[:, 1] = across * cos, -across * sin
        slopes[:, 2], slopes[:, 3] = across**2, across * (east * sin + north * cos)
    else:
        slopes[:, 0], slopes[:, 1], slopes[:, 2] = east, north, east**2 + north**2
    spread = 1 + slopes[:, 2] / depth2
    bell = spread**-shape.falloff
    return bell, slopes * (2 * shape.falloff * bell / (spread * depth2))[:, None]


def anchored(body: Body, stations: Stations) -> Body:
    """A horizontal cylinder named by the point of its axis that the stations know best."""
    if body.shape is not Shape.HORIZONTAL_CYLINDER or stations.is_line:
        return body
    strike = math.radians(body.strike_deg)
    east, north = math.sin(strike), math.cos(strike)
    along = (stations.x - body.x_m) * east + (stations.y - body.y_m) * north
    weights = (1 + (body.distance_m(stations.x, stations.y) / body.depth_m) ** 2) ** -2
    shift = float(np.average(along, weights=weights))
    x, y, depth = body.x_m + shift * east, body.y_m + shift * north, body.depth_m
    if stations.rise_m is not None:
        before, after = ground_m(stations, np.array([body.x_m, x]), np.array([body.y_m, y]))
        depth = max(depth + after - before, NEAREST * depth)
    return replace(body, x_m=x, y_m=y, depth_m=depth)


def reshaped(body: Body, shape: Shape) -> Body:
    """Another shape with the same half-width."""
    scale = shape.depth_per_half_width / body.shape.depth_per_half_width
    return replace(body, shape=shape, depth_m=body.depth_m * scale)
