"""Stations and flight lines to a grid that is blank far from any of them.

The surface is that of minimum curvature, under a little tension. Its normal equations are solved
by conjugate gradients with a multigrid cycle, so the cost follows the number of nodes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, QhullError, cKDTree

from fielddetect.geometry.trend import fit_trend, plane_matrix
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.messages import in_figures

# Curvature against misfit, in cells: small enough for the surface to pass through its stations.
STIFFNESS = 0.01
# Further than this many cells from any station, the surface levels off instead of running away.
TENSION_CELLS = 12.0
SOLVED_DIRECTLY = 6000
TOLERANCE = 1e-6
MAX_STEPS = 80
SWEEPS = (1.9, 1.1)

USUAL_NODES = 600_000  # some ten seconds of work
MAX_GRIDDED_NODES = 4_000_000
# In the radius of the usual gap between stations, which is 0.7 spacings on a lattice.
CELL = 0.5
REACH = (2.0, 6.0)
OFF_LATTICE = 0.002
MIN_FILLED_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Gridded:
    values: Array
    x: Array
    y: Array
    cell_m: float
    reach_m: float  # nodes further than this from any station are blank


def minimum_curvature(
    column: Array,
    row: Array,
    values: Array,
    shape: tuple[int, int],
    tension_cells: float = TENSION_CELLS,
) -> Array:
    """The smoothest surface through scattered values.

    Parameters
    ----------
    column, row : (n,) array
        Fractional indices within the grid.
    values : (n,) array
        In any unit.
    shape : (rows, columns)
    tension_cells : float

    Returns
    -------
    (rows, columns) array
        The best plane, plus the u that minimises ‖B u − r‖² + λ Σ (uxx² + 2 uxy² + uyy² + |∇u|²/T²).
        B interpolates bilinearly, r is what the plane leaves, λ is `STIFFNESS`, T `tension_cells`.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    plane = plane_matrix(column - column.mean(), row - row.mean())
    slope = fit_trend(plane, values, rcond=1e-9)
    sample = bilinear(column, row, shape)
    normal = (sample.T @ sample + STIFFNESS * _roughness(shape, tension_cells)).tocsr()
    cycle = LinearOperator(normal.shape, _multigrid_cycle(normal, shape), dtype=float)
    wanted = sample.T @ (values - plane @ slope)
    surface = cg(normal, wanted, M=cycle, rtol=TOLERANCE, maxiter=MAX_STEPS)[0].reshape(shape)
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    trend = slope[0] + slope[1] * (columns - column.mean()) + slope[2] * (rows - row.mean())
    return np.asarray(surface + trend)


def as_lattice(x: Array, y: Array, values: Array) -> tuple[Array, Array, Array] | None:
    """Values, x and y, if the stations are the nodes of a grid already."""
    axes, indices = [], []
    for at in (x, y):
        gaps = np.diff(np.unique(at))
        gaps = gaps[gaps > 1e-5 * np.ptp(at)]
        if len(gaps) < 2 or np.ptp(at) / np.median(gaps) > len(at):
            return None
        axis = np.linspace(at.min(), at.max(), round(np.ptp(at) / np.median(gaps)) + 1)
        index = (at - axis[0]) / (axis[1] - axis[0])
        if np.abs(index - index.round()).max() > OFF_LATTICE:
            return None
        axes.append(axis)
        indices.append(index.round().astype(int))
    size = len(axes[0]) * len(axes[1])
    if len(values) < MIN_FILLED_SHARE * size:
        return None
    node = indices[1] * len(axes[0]) + indices[0]
    count = np.bincount(node, minlength=size)
    mean = np.bincount(node, values, size) / np.where(count, count, np.nan)
    return mean.reshape(len(axes[1]), -1), axes[0], axes[1]


def gridded(
    x_m: Array, y_m: Array, values: Array, cell_m: float | None = None, *, taut: bool = False
) -> Gridded:
    """Grid n values, in any unit, at positions in metres.

    The cell, unless given, is about a third of the station spacing or a quarter of the lines'.
    On cells far finer than the gaps, noise at a peg just off its line passes for a steep slope.
    A `taut` surface does not carry that across the gap.
    """
    points = np.c_[x_m - x_m.min(), y_m - y_m.min()]
    gap, sides = _usual_gap_m(points), points.max(axis=0)
    cell = cell_m or _rounded(
        max(CELL * gap, math.sqrt(sides.prod() / USUAL_NODES), sides.max() / 4000)
    )
    if np.prod(sides / cell + 2) > MAX_GRIDDED_NODES:
        least = math.sqrt(sides.prod() / MAX_GRIDDED_NODES)
        raise InputError(
            f"--cell {in_figures(cell)} gives over {MAX_GRIDDED_NODES:,} nodes on {sides[0]:,.0f} by"
            f" {sides[1]:,.0f} m. Give more than {in_figures(least, 2)}, or check for a mistyped coordinate."
        )
    x, y = (
        np.arange(math.floor(at.min() / cell), math.ceil(at.max() / cell) + 1) * cell
        for at in (x_m, y_m)
    )
    if min(len(x), len(y)) < 3:
        size = " by ".join(in_figures(side, 4) for side in sides)
        raise InputError(f"--cell {in_figures(cell)} is too coarse for {size} m.")
    column, row, means = _by_cell((x_m - x[0]) / cell, (y_m - y[0]) / cell, values, len(x))
    tension = max(TENSION_CELLS * min(cell / (CELL * gap), 1) ** 2, 1) if taut else TENSION_CELLS
    surface = minimum_curvature(column, row, means, (len(y), len(x)), tension)

    # Where stations are sparser than usual, each speaks for more ground.
    tree = cKDTree(np.c_[column, row] * cell)
    local = tree.query(tree.data, k=[min(4, tree.n)])[0][:, 0]
    reach = np.clip(0.8 * local, max(REACH[0] * gap, cell), max(REACH[1] * gap, cell))
    nodes = np.stack(np.meshgrid(x - x[0], y - y[0]), axis=-1)
    distance, nearest = tree.query(nodes, distance_upper_bound=reach.max())
    surface[distance > np.append(reach, 0)[nearest]] = np.nan
    return Gridded(surface, x, y, cell, float(np.median(reach)))


def bilinear(column: Array, row: Array, shape: tuple[int, int]) -> sparse.csr_array:
    """Points × nodes: the shares by which a grid is interpolated at fractional indices."""
    i, j = (np.clip(at.astype(int), 0, n - 2) for at, n in zip((row, column), shape, strict=True))
    up, right = row - i, column - j
    weights = np.c_[(1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right]
    nodes = (i * shape[1] + j)[:, None] + [0, 1, shape[1], shape[1] + 1]
    starts = np.arange(0, weights.size + 1, 4)
    return sparse.csr_array(
        (weights.ravel(), nodes.ravel(), starts), shape=(len(i), shape[0] * shape[1])
    )


def _roughness(shape: tuple[int, int], tension_cells: float) -> sparse.csr_array:
    def squares(size: int) -> list[sparse.csr_array]:
        """Of the values, their slopes and their bends along one axis."""
        same = sparse.eye_array(size, format="csr")
        slope = same[1:] - same[:-1]
        return [part.T @ part for part in (same, slope, slope[1:] - slope[:-1])]

    north, east = squares(shape[0]), squares(shape[1])
    tension = tension_cells**-2
    return (
        sparse.kron(north[0], east[2] + tension * east[1], "csr")
        + sparse.kron(north[2] + tension * north[1], east[0], "csr")
        + sparse.kron(2 * north[1], east[1], "csr")
    )


def _multigrid_cycle(normal: sparse.csr_array, shape: tuple[int, int]) -> Callable[[Array], Array]:
    """An approximate inverse: smooth the error, and leave its long waves to a coarser lattice."""
    from scipy.sparse.linalg import splu

    if normal.shape[0] <= SOLVED_DIRECTLY:
        solve: Callable[[Array], Array] = splu(normal.tocsc()).solve
        return solve
    north, east = _refinement(shape[0]), _refinement(shape[1])
    refine = sparse.kron(north, east, "csr")
    coarsen = refine.T.tocsr()
    coarser = _multigrid_cycle(coarsen @ (normal @ refine), (north.shape[1], east.shape[1]))
    step = 1 / abs(normal).sum(axis=1)

    def cycle(wanted: Array) -> Array:
        found = SWEEPS[0] * step * wanted
        found += SWEEPS[1] * step * (wanted - normal @ found)
        found += refine @ coarser(coarsen @ (wanted - normal @ found))
        for weight in SWEEPS[::-1]:
            found += weight * step * (wanted - normal @ found)
        return np.asarray(found)

    return cycle


def _refinement(size: int) -> sparse.csr_array:
    """Quadratic splines on every second node, which keep a coarse surface free of kinks."""
    if size <= 4:
        return sparse.eye_array(size, format="csr")
    fine = np.arange(size)
    weights = np.where(fine[:, None] % 2, [0.25, 0.75], [0.75, 0.25])
    coarse = fine[:, None] // 2 + [0, 1]
    return sparse.csr_array((weights.ravel(), (fine.repeat(2), coarse.ravel())))


def _usual_gap_m(points: Array) -> float:
    """The radius of the usual empty circle between stations."""
    try:
        corners = points[Delaunay(points).simplices]
    except (QhullError, ValueError):
        raise InputError("The stations are too few for a map, or lie on one line.") from None
    a, b, c = (corners[:, i] - corners[:, i - 1] for i in range(3))
    area = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2 + 1e-30
    radii = np.prod([np.hypot(*side.T) for side in (a, b, c)], axis=0) / (4 * area)
    return float(min(np.median(radii), np.ptp(points, axis=0).max() / 4))


def _rounded(length: float) -> float:
    decade = 10.0 ** math.floor(math.log10(length))
    return min((f * decade for f in (1, 1.5, 2, 2.5, 4, 5, 7.5, 10)), key=lambda c: abs(c - length))


def _by_cell(column: Array, row: Array, values: Array, columns: int) -> list[Array]:
    """The mean place and value of the stations at each node."""
    node = np.unique(row.round() * columns + column.round(), return_inverse=True)[1]
    return [np.bincount(node, part) / np.bincount(node) for part in (column, row, values)]
