"""A grid made fit for the Fourier transform.

The transform would turn a plane into a saw tooth, cannot take a blank, and joins each side of the
grid to the opposite one. So first the plane is taken out, blanks are filled and margins added.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse import linalg

from fielddetect.geometry.trend import fit_trend, plane_matrix
from fielddetect.model.arrays import Array, Mask

# The slope at the border is carried this far. A longer mirror would copy bodies into the margin,
# and on a small grid it would double the noise of much of the map.
_MIRROR_CELLS = 8
# A small grid can afford a margin of several times its size, which moves its copies further off.
_CHEAP_MARGIN, _MAX_MARGIN = 192, 512

_REWEIGHTINGS = 12

# A slope is carried about this many cells into a blank. Without tension, noise would swing it.
_STIFF_CELLS = 8.0
_MAX_SOLVED_AT_ONCE = 12_000
# A larger blank takes its inside from a coarser grid, and is solved only this near to the data.
_BAND_CELLS = 6
_ITERATIONS = 120
_NEIGHBOURS = [(r, c) for r in range(-2, 3) for c in range(-2, 3) if abs(r) + abs(c) <= 2]


def rim_plane(values: Array, known: Mask) -> tuple[float, float, float]:
    """The level at the first node, and the rise per column and per row.

    It is fitted to the rim of the data by least absolute misfit, so that neither a body in the
    middle nor one on the rim tips it.
    """
    rows, columns = _rim(known)
    middle = np.array([columns.mean(), rows.mean()])
    design = plane_matrix(columns - middle[0], rows - middle[1])
    level = float(np.median(values[rows, columns]))
    rim = values[rows, columns] - level
    weights = np.ones(rows.size)
    for _ in range(_REWEIGHTINGS):
        fit = fit_trend(design, rim, weights)
        misfit = np.abs(rim - design @ fit)
        if not (typical := np.median(misfit)):
            break
        weights = np.sqrt(typical / np.maximum(misfit, typical))
    return level + float(fit[0] - fit[1:] @ middle), float(fit[1]), float(fit[2])


def plane_values(plane: tuple[float, float, float], shape: tuple[int, ...]) -> Array:
    level, per_column, per_row = plane
    rows, columns = np.arange(shape[0]), np.arange(shape[1])
    values: Array = (level + per_row * rows)[:, None] + per_column * columns
    return values


def fill_blanks(
    values: Array, blank: Mask, aspect: float = 1.0, stiff: float = _STIFF_CELLS
) -> None:
    """Fill in place with a thin plate under tension, which meets the data in value and in slope.

    It minimises Σ (f_xx² + 2 f_xy² + f_yy²) + (f_x² + f_y²) / stiff², with lengths in cells.
    `aspect` is the north step over the east step.
    """
    values[blank] = 0.0
    if np.count_nonzero(blank) <= _MAX_SOLVED_AT_ONCE:
        if blank.any():
            matrix, load = _plate(values, blank, aspect, stiff)
            values[blank] = linalg.spsolve(matrix, load, permc_spec="MMD_AT_PLUS_A")
        return
    coarse, coarse_blank = _halved(values, blank)
    fill_blanks(coarse, coarse_blank, aspect, stiff / 2)
    np.copyto(values, _doubled(_doubled(coarse.T).T)[: len(values), : values.shape[1]], where=blank)
    band = blank & ~ndimage.minimum_filter(blank, size=2 * _BAND_CELLS + 1, mode="nearest")
    matrix, load = _plate(values, band, aspect, stiff)
    values[band] = linalg.cg(matrix, load, x0=values[band], rtol=1e-7, maxiter=_ITERATIONS)[0]


def padded(values: Array) -> Array:
    """The grid in the first rows and columns of a larger one, which repeats smoothly.

    The value and slope at the border are carried outward and faded, so the rim should be near zero.
    """
    height, width = values.shape
    whole = np.zeros((1 if height == 1 else _length(height), _length(width)))
    whole[:height, :width] = values
    _extend(whole[:height].T, width)
    if height > 1:
        _extend(whole, height)
    return whole


def _length(count: int) -> int:
    margin = min(max(count // 4, _CHEAP_MARGIN), 4 * count, _MAX_MARGIN)
    return int(fft.next_fast_len(count + 2 * margin, real=True))


def _extend(whole: Array, count: int) -> None:
    """Write the margins after the last row and, as the grid repeats, before the first."""
    margin = (len(whole) - count) // 2
    fade = _fade(min(margin, max(_MIRROR_CELLS, count // 4)))[:, None]
    mirror = _fade(min(_MIRROR_CELLS, max(2, count // 6)))[:, None]
    data = whole[:count]
    for inward, outward in ((data[::-1], whole[count:]), (data, whole[::-1])):
        np.multiply(inward[0], fade, out=outward[: len(fade)])
        outward[: len(mirror)] += (inward[0] - inward[1 : len(mirror) + 1]) * mirror


def _fade(count: int) -> Array:
    """From one to zero, with neither slope nor curvature at the ends."""
    along = np.arange(1, count + 1) / (count + 1)
    return 1 - along + np.sin(2 * np.pi * along) / (2 * np.pi)


def _rim(known: Mask) -> tuple[np.ndarray, np.ndarray]:
    """The first and last known node of each row and column; of a line, a tenth at each end."""
    height, width = known.shape
    if height == 1:
        along = np.flatnonzero(known)
        count = max(1, along.size // 10)
        ends = np.concatenate([along[:count], along[-count:]])
        return np.zeros_like(ends), ends
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    west, east = known.argmax(axis=1), width - 1 - known[:, ::-1].argmax(axis=1)
    if known[[0, -1]].all():  # searching down columns is slow
        south, north = np.zeros(width, np.intp), np.full(width, height - 1)
    else:
        south, north = known.argmax(axis=0), height - 1 - known[::-1].argmax(axis=0)
    return (
        np.concatenate([rows, rows, south[columns], north[columns]]),
        np.concatenate([west[rows], east[rows], columns, columns]),
    )


def _plate(
    values: Array, free: Mask, aspect: float, stiff: float
) -> tuple[sparse.csr_array, Array]:
    """The equations for the free nodes that make bending plus stretching least."""
    height, width = values.shape
    rows, columns = (index.astype(np.int32) for index in np.nonzero(free))
    number = np.full(values.shape, -1, np.int32)
    number[rows, columns] = np.arange(rows.size)
    bend_y, pull_y = _energies(height, np.sqrt(aspect))
    bend_x, pull_x = _energies(width, 1 / np.sqrt(aspect))
    matrix, load = sparse.csr_array((rows.size, rows.size)), np.zeros(rows.size)
    for north, east in _NEIGHBOURS:
        weight = 2 * pull_y[north][rows] * pull_x[east][columns]
        if north == 0:
            weight += (bend_x[east] + pull_x[east] / stiff**2)[columns]
        if east == 0:
            weight += (bend_y[north] + pull_y[north] / stiff**2)[rows]
        # The weight is zero wherever the neighbour would lie outside.
        there = np.clip(rows + north, 0, height - 1), np.clip(columns + east, 0, width - 1)
        other = number[there]
        load -= np.where(other < 0, weight * values[there], 0.0)
        linked = np.flatnonzero(other >= 0).astype(np.int32)
        matrix += sparse.csr_array((weight[linked], (linked, other[linked])), shape=matrix.shape)
    return matrix, load


def _energies(count: int, step: float) -> tuple[dict[int, Array], dict[int, Array]]:
    """The diagonals of DᵀD, by offset, for second and for first differences with free ends."""

    def diagonals(stencil: list[float]) -> dict[int, Array]:
        bands = {offset: np.zeros(count) for offset in range(-2, 3)}
        places = max(0, count - len(stencil) + 1)
        for i, own in enumerate(stencil):
            for j, other in enumerate(stencil):
                bands[j - i][i : i + places] += own * other
        return bands

    return diagonals([step**-2, -2 * step**-2, step**-2]), diagonals([-1 / step, 1 / step])


def _halved(values: Array, blank: Mask) -> tuple[Array, Mask]:
    shape = (len(values) + 1) // 2, (values.shape[1] + 1) // 2
    total, count = np.zeros(shape), np.zeros(shape, np.uint8)
    for row, column in np.ndindex(2, 2):
        part = values[row::2, column::2]
        total[: len(part), : part.shape[1]] += part
        count[: len(part), : part.shape[1]] += ~blank[row::2, column::2]
    return total / np.maximum(count, 1), count == 0


def _doubled(values: Array) -> Array:
    """Twice the rows, by linear interpolation."""
    padded = np.pad(values, ((1, 1), (0, 0)), mode="edge") / 4
    finer = np.repeat(0.75 * values, 2, axis=0)
    finer[0::2] += padded[:-2]
    finer[1::2] += padded[2:]
    return finer
