"""One Fourier transform of a field, and the operators that act on it.

They give every derivative, and the field as it would be measured higher up or at the magnetic pole.
Source: Blakely, "Potential Theory in Gravity and Magnetic Applications".

The transform would turn a plane into a saw tooth, cannot take a blank, and joins each side of the
grid to the opposite one. So first the plane is taken out, blanks are filled and margins added.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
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

Array32 = NDArray[np.float32]

# What is left of a plane once it is taken out, as a share of the values, is rounding.
_ROUNDING = 1e-13
# Threads cost more than they gain on fewer nodes.
_THREADED_NODES = 500_000

Direction = tuple[float, float]  # inclination (down) and declination (east of north), in degrees

LOW_INCLINATION_DEG = 20.0
# Nearer to the equator, waves that run along the declination would be raised without bound.
_MIN_RESPONSE = math.sin(math.radians(LOW_INCLINATION_DEG)) ** 2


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


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A field less its regional plane, filled and padded, by wavenumber.

    Values count in `scale` and lengths in `length_m`, the diagonal of a cell, so that single
    precision holds for any unit.
    """

    coefficients: NDArray[np.complex64]
    kx: Array32  # one row
    ky: Array32  # one column
    k: Array32
    padded_width: int
    blank: Mask
    steps_m: tuple[float, float]
    length_m: float
    scale: float
    plane: tuple[float, float, float]

    def field(self) -> Array:
        """The field itself, in its own unit."""
        values = plane_values(self.plane, self.blank.shape)
        values += np.float64(self.scale) * self._along_rows(
            self._along_columns(self.coefficients.copy())
        )
        return values

    def slope(self, axes: str) -> float:
        """The regional plane's part in a derivative. A plane is the same at every height."""
        if axes not in ("x", "y"):
            return 0.0
        axis = "xy".index(axes)
        return self.plane[1 + axis] / self.steps_m[axis] * self.length_m / self.scale

    def derivative(self, axes: str) -> Array32:
        """The derivative along each of `axes` in turn, such as "xz", with z down.

        Each x, y and z multiplies the coefficients by i kx, i ky and |k|. On a line, that makes the
        vertical derivative the Hilbert transform of the horizontal one. The result is rows × columns,
        in `scale` per power of `length_m`.
        """
        across, along = self.roll_off()
        turned = self.coefficients * (across * (1j * self.ky) ** axes.count("y"))
        for _ in range(axes.count("z")):
            turned *= self.k
        half = self._along_columns(turned)
        half *= along * (1j * self.kx) ** axes.count("x")
        values = self._along_rows(half)
        return values + np.float32(self.slope(axes))

    def roll_off(self) -> tuple[Array32, Array32]:
        """Weights by row and by column that fade out waves of two or three cells.

        Cut off sharply, they would ring across the whole map from any sharp feature.
        """
        east, north = (step / self.length_m / math.pi for step in self.steps_m)
        return _faded(self.ky * north), _faded(self.kx * east)

    def _along_columns(self, turned: NDArray[np.complex64]) -> NDArray[np.complex64]:
        # The margin's rows are dropped here, so that they are not transformed again.
        half: NDArray[np.complex64] = fft.ifft(
            turned, axis=0, overwrite_x=True, workers=_workers(self.blank)
        )
        return half[: len(self.blank)]

    def _along_rows(self, half: NDArray[np.complex64]) -> Array32:
        values: Array32 = fft.irfft(half, self.padded_width, workers=_workers(self.blank))
        return values[:, : self.blank.shape[1]]


def spectrum_of(values: Array, steps_m: tuple[float, float]) -> Spectrum:
    """The spectrum of rows × columns of values, with blanks as NaN. A line is one row.

    `steps_m` is (east, north).
    """
    known = np.isfinite(values)
    blank = ~known
    plane = rim_plane(values, known)
    rest = plane_values(plane, values.shape)
    largest_plane = float(np.abs(rest[[0, -1]]).max())
    np.subtract(values, rest, out=rest)
    if blank.any():
        fill_blanks(rest, blank, steps_m[1] / steps_m[0])
    largest = float(max(rest.max(), -rest.min()))
    if largest <= _ROUNDING * largest_plane:
        rest[:], largest = 0.0, 0.0
    scale = max(largest, abs(plane[1]), abs(plane[2])) or 1.0
    rest /= scale
    whole = padded(rest)
    del rest
    height, width = whole.shape
    # Double precision here keeps the rounding of a strong anomaly out of weak derivatives.
    half = fft.rfft(whole, workers=_workers(blank))
    del whole
    half = fft.fft(half, axis=0, overwrite_x=True, workers=_workers(blank))
    length_m = steps_m[0] if height == 1 else math.hypot(*steps_m)
    kx = (2 * np.pi * fft.rfftfreq(width, steps_m[0] / length_m)).astype(np.float32)[None, :]
    ky = (2 * np.pi * fft.fftfreq(height, steps_m[1] / length_m)).astype(np.float32)[:, None]
    k = np.sqrt(kx * kx + ky * ky)
    east, north = width * steps_m[0] / length_m, height * steps_m[1] / length_m
    k[0, 0] = math.pi / 3 / east if height == 1 else _wavenumber_of_the_mean(east, north)
    return Spectrum(
        half.astype(np.complex64), kx, ky, k, width, blank, steps_m, length_m, scale, plane
    )


def continued_upward(spectrum: Spectrum, height_m: float) -> Spectrum:
    """The field `height_m` higher up: each coefficient times exp(−|k| h)."""
    if not height_m:
        return spectrum
    # The floor keeps the numbers clear of the subnormal range, where arithmetic crawls.
    decay = np.exp(np.maximum(spectrum.k * -min(height_m / spectrum.length_m, 1e9), -40.0))
    return replace(spectrum, coefficients=spectrum.coefficients * decay)


def reduced_to_pole(spectrum: Spectrum, field: Direction, magnetisation: Direction) -> Spectrum:
    """A total-field anomaly as if field and magnetisation were both straight down.

    Each coefficient is divided by Θ_f Θ_m, where Θ = sin I + i cos I (kx sin D + ky cos D) / |k| for
    inclination I and declination D. Where |Θ_f Θ_m| is under sin² 20°, the gain is damped.
    The regional plane stays as it is, since the operator has no value at zero wavenumber.
    """
    response = _response(spectrum, field)
    response *= _response(spectrum, magnetisation)
    response[0, 0] = 1.0
    power = np.maximum(response.real**2 + response.imag**2, _MIN_RESPONSE**2)
    np.conjugate(response, out=response)
    response /= power
    response *= spectrum.coefficients
    return replace(spectrum, coefficients=response)


def is_stabilised(field: Direction, magnetisation: Direction) -> bool:
    """Whether the reduction may damp some directions instead of restoring them."""
    steepness = math.sin(math.radians(field[0])) * math.sin(math.radians(magnetisation[0]))
    return abs(steepness) < _MIN_RESPONSE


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


def _wavenumber_of_the_mean(east: float, north: float) -> float:
    """What stands for |k| at zero, given the padded grid's sides.

    The transform repeats the grid without end, and every copy adds -1/(2πr³) of its total to the
    vertical derivative. Zero would leave that in, and tip the tilt wherever the field is weak.
    """
    # The copies of a narrow strip are not far away, as this sum takes them to be.
    east, north = max(east, north / 8), max(north, east / 8)
    reach = 20 * max(east, north)
    x, y = (side * np.arange(-(reach // side), reach // side + 1) for side in (east, north))
    distance = np.hypot(x, y[:, None])
    near = distance[(distance > 0) & (distance <= reach)]
    return float(east * north * np.sum(near**-3.0) / (2 * np.pi) + 1 / reach)


def _faded(share_of_nyquist: Array32) -> Array32:
    weights: Array32 = 1 - np.sin(np.float32(np.pi / 2) * share_of_nyquist) ** 16
    return weights


def _workers(blank: Mask) -> int:
    return -1 if blank.size > _THREADED_NODES else 1


def _response(spectrum: Spectrum, direction: Direction) -> NDArray[np.complex64]:
    inclination, declination = map(math.radians, direction)
    level = spectrum.kx * math.sin(declination) + spectrum.ky * math.cos(declination)
    response = np.full(level.shape, math.sin(inclination), np.complex64)
    response.imag = math.cos(inclination) * level / np.maximum(spectrum.k, 1e-30)
    return response
