"""One Fourier transform of a field, and the operators that act on it.

They give every derivative, and the field as it would be measured higher up or at the magnetic pole.
Source: Blakely, "Potential Theory in Gravity and Magnetic Applications".
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from fielddetect.edges.padding import fill_blanks, padded, plane_values, rim_plane
from fielddetect.model.arrays import Array, Mask

Array32 = NDArray[np.float32]

# What is left of a plane once it is taken out, as a share of the values, is rounding.
_ROUNDING = 1e-13
# Threads cost more than they gain on fewer nodes.
_THREADED_NODES = 500_000

Direction = tuple[float, float]  # inclination (down) and declination (east of north), in degrees

LOW_INCLINATION_DEG = 20.0
# Nearer to the equator, waves that run along the declination would be raised without bound.
_MIN_RESPONSE = math.sin(math.radians(LOW_INCLINATION_DEG)) ** 2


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
