"""The attraction of uneven ground, as upright prisms that are merged with distance.

A prism pulls by the integral of 1 / distance over its top, less that over its bottom.
"""

from __future__ import annotations

import math

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.units import G_UGAL

# Prisms are merged two by two beyond this many of their own widths.
NEAR = 28
# Beyond this many of its longer sides, a series gives a face's integral to a hundred thousandth.
EXACT = 5


def attraction_ugal(
    heights_m: Array, steps_m: tuple[float, float], sensors_m: Array, level_m: float
) -> Array:
    """Downward attraction, for 1 kg/m³, of the ground between `level_m` and the heights.

    Parameters
    ----------
    heights_m : (rows, columns) array
        Rows run north. Each node tops a prism of one cell.
    steps_m : (east, north)
        The size of a cell.
    sensors_m : (n, 3) array
        East and north of node 0, 0, and height.
    level_m : float
        The height of the prisms' bottoms. Ground below it counts as missing mass.

    Returns
    -------
    (n,) array
        In µGal.

    Notes
    -----
    g = G Σ [F(top) − F(bottom)]. F = ∬ dx dy / r is the signed sum over a face's corners of
    x asinh(y / √(x² + z²)) + y asinh(x / √(y² + z²)) − |z| atan(x y / (|z| r)).
    """
    edges = [
        (np.arange(n + 1) - 0.5) * step
        for n, step in zip(heights_m.shape[::-1], steps_m, strict=True)
    ]
    layers = [(heights_m, *edges)]
    while max(layers[-1][0].shape) > 2 * NEAR:
        layers.append(_merged(*layers[-1]))
    # The same distance along both axes, if the cells are not square.
    near = [math.ceil(NEAR * min(max(steps_m) / step, 4)) for step in steps_m]
    oblong = max(steps_m) > 4 * min(steps_m)  # then merged cells, too, come too near for the series
    totals = np.empty(len(sensors_m))
    for index, (east, north, up) in enumerate(sensors_m):
        total = 0.0
        done = slice(0, 0), slice(0, 0)
        for depth, (tops, x, y) in enumerate(layers):
            reach = near if depth < len(layers) - 1 else [len(x), len(y)]
            columns, rows = _window(x, east, reach[0]), _window(y, north, reach[1])
            x, y = x[columns.start : columns.stop + 1] - east, y[rows.start : rows.stop + 1] - north
            z, floor = tops[rows, columns] - up, level_m - up
            faces = _far_face_integrals(x, y, z) - _far_face_integrals(x, y, floor)
            if depth == 0 or oblong:
                close = EXACT * 2**depth * max(steps_m) * np.array([-1, 1])
                (a, b), (c, d) = (np.searchsorted(at, close).clip(1) - [1, 0] for at in (x, y))
                x, y, z = x[a : b + 1], y[c : d + 1], z[c:d, a:b]
                faces[c:d, a:b] = _face_integrals(x, y, z) - _face_integrals(x, y, floor)
            faces[_within(done[0], rows), _within(done[1], columns)] = 0
            total += faces.sum()
            done = _halved(rows), _halved(columns)
        totals[index] = total
    return G_UGAL * totals


def _face_integrals(x: Array, y: Array, z: Array | float) -> Array:
    """The integral of 1 / distance over each cell between these edges, at its own height."""
    height = np.abs(z) + 1e-9
    east, north = np.array([x[:-1], x[1:]])[:, None, None], np.array([y[:-1], y[1:]])[..., None]
    across, along = east**2 + height**2, north**2 + height**2
    corners = (
        east * np.arcsinh(north / np.sqrt(across))
        + north * np.arcsinh(east / np.sqrt(along))
        - height * np.arctan(east * north / (height * np.sqrt(across + north**2)))
    )
    return np.asarray(corners[1, 1] - corners[1, 0] - corners[0, 1] + corners[0, 0])


def _far_face_integrals(x: Array, y: Array, z: Array | float) -> Array:
    """The same for far cells of a by b: ab/r · [1 + (a² (3x² − r²) + b² (3y² − r²)) / 24r⁴]."""
    a, b = x[1:] - x[:-1], (y[1:] - y[:-1])[:, None]
    east2, north2 = (x[:-1] + a / 2) ** 2, (y[:-1, None] + b / 2) ** 2
    inverse2 = 1 / (z * z + east2 + (north2 + 1e-18))
    spread = (a * a / 8 * east2 + b * b / 8 * north2) * inverse2 - (a * a / 24 + b * b / 24)
    return np.asarray(a * b * np.sqrt(inverse2) * (1 + spread * inverse2))


def _merged(tops: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    volume = tops * np.outer(np.diff(y), np.diff(x))
    for axis in (0, 1):
        volume = np.add.reduceat(volume, np.arange(0, tops.shape[axis], 2), axis=axis)
    x, y = np.append(x[:-1:2], x[-1]), np.append(y[:-1:2], y[-1])
    return volume / np.outer(np.diff(y), np.diff(x)), x, y


def _window(edges: Array, at: float, reach: int) -> slice:
    """The cells around a place, in whole pairs."""
    pair = int(np.clip(np.searchsorted(edges, at) - 1, 0, len(edges) - 2)) // 2
    half = math.ceil(reach / 2)
    return slice(max(2 * (pair - half), 0), min(2 * (pair + half + 1), len(edges) - 1))


def _halved(cells: slice) -> slice:
    return slice(cells.start // 2, (cells.stop + 1) // 2)


def _within(inner: slice, outer: slice) -> slice:
    return slice(max(inner.start - outer.start, 0), max(inner.stop - outer.start, 0))
