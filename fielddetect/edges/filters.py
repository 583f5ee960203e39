"""The edge filters in terms of a field's derivatives, and the routine that applies them.

f is the field and f_x its derivative to the east; y is north and z down. Each formula takes and
gives arrays of one shape in the spectrum's own scale and length, and its docstring names the unit
that `apply` brings it to. Tilt, analytic signal and etilt are not harmonic, so their own
derivatives come by the chain rule.

Sources:

- Arısoy and Dikmen, "Edge Detection of Magnetic Sources Using Enhanced Total Horizontal Derivative
  of the Tilt Angle".
- Nejati Kalateh and Roshandel Kahoo, "Edge detection of potential field data using Theta maps".
- Ansari and Alamdar, "A new edge detection method based on the analytic signal of tilt angle
  (ASTA) for magnetic and gravity anomalies".
- Yuan, Yu and Geng, "Edge Detection of Potential Field Gradient Tensor Data with Horizontal Second
  Order Directional Analytic Signal".
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fielddetect.edges.derivatives import Derivatives
from fielddetect.edges.spectrum import Array32
from fielddetect.model.arrays import Array

Derivative = Callable[[str], Array32]  # a derivative by its axes, such as "xz"

# Far below any derivative of a field scaled to one, and its square is still a normal number.
_TINY = 1e-18

Formula = Callable[[Derivative], Array32]

# A formula's many intermediate arrays then stay in the processor's cache.
_BLOCK_NODES = 32_768


@dataclass(frozen=True)
class Filter:
    name: str
    title: str
    formula: Formula | None  # none for the field itself
    order: int  # of the highest derivative used
    kind: Literal["amplitude", "angle", "angle rate", "ratio"]
    signed: bool = False
    # An edge lies where this is zero. Without it, an edge is a ridge of the filter's magnitude.
    zero: Formula | None = None
    axis: Literal["x", "y"] | None = None  # the only direction in which it sees

    @property
    def rule(self) -> str | None:
        """How an edge shows."""
        if self.formula is None:
            return None
        return "zero contour" if self.zero and self.signed else "ridge"

    def unit(self, of_values: str | None, measured_order: int = 0) -> str:
        if self.kind != "amplitude":
            return {"angle": "rad", "angle rate": "rad/m", "ratio": ""}[self.kind]
        return (of_values or "units") + ("", "/m", "/m²")[self.order - measured_order]


def dz(d: Derivative) -> Array32:
    """f_z, in the field's unit per m."""
    return d("z")


def thdr(d: Derivative) -> Array32:
    """H = √(f_x² + f_y²), in the field's unit per m (Arısoy and Dikmen, eq. 1)."""
    return _norm(d("x"), d("y"))


def analytic_signal(d: Derivative) -> Array32:
    """A = √(f_x² + f_y² + f_z²), in the field's unit per m (Arısoy and Dikmen, eq. 2)."""
    return _norm(d("x"), d("y"), d("z"))


def tilt(d: Derivative) -> Array32:
    """T = arctan(f_z / H), in radians from −π/2 to π/2 (Arısoy and Dikmen, eq. 3)."""
    return _angle(d("z"), thdr(d))


def theta(d: Derivative) -> Array32:
    """cos θ = H / A, from 0 to 1 (Nejati Kalateh and Roshandel Kahoo; Arısoy and Dikmen, eq. 5)."""
    return _ratio(thdr(d), analytic_signal(d))


def tdx(d: Derivative) -> Array32:
    """arctan(H / |f_z|), in radians from 0 to π/2 (Arısoy and Dikmen, eq. 6)."""
    return _angle(thdr(d), np.abs(d("z")))


def tilt_thdr(d: Derivative) -> Array32:
    """√(T_x² + T_y²) of the tilt T, in rad/m (Arısoy and Dikmen, eq. 4)."""
    return _norm(*_tilt_gradient(d)[:2])


def asta(d: Derivative) -> Array32:
    """√(T_x² + T_y² + T_z²) of the tilt T, in rad/m (Ansari and Alamdar, eq. 7)."""
    return _norm(*_tilt_gradient(d))


def etilt(d: Derivative) -> Array32:
    """E = arctan(k f_z / √(A_x² + A_y²)), in radians (Arısoy and Dikmen, eq. 7 and 8).

    k is one over the cell's diagonal, which is the unit of length here, so it drops out.
    """
    amplitude = analytic_signal(d)
    unit = [_ratio(d(axis), amplitude) for axis in "xyz"]
    return _angle(d("z"), _norm(_dot(unit, _gradient(d, "x")), _dot(unit, _gradient(d, "y"))))


def ethdr(d: Derivative) -> Array32:
    """√(E_x² + E_y²) of the enhanced tilt E, in rad/m (Arısoy and Dikmen, eq. 9)."""
    amplitude = analytic_signal(d)
    unit = [_ratio(d(axis), amplitude) for axis in "xyz"]
    of_x, of_y = _gradient(d, "x"), _gradient(d, "y")
    a_x, a_y = _dot(unit, of_x), _dot(unit, of_y)
    a_xx = _ratio(_dot(of_x, of_x) - a_x * a_x, amplitude) + _dot(unit, _gradient(d, "xx"))
    a_xy = _ratio(_dot(of_x, of_y) - a_x * a_y, amplitude) + _dot(unit, _gradient(d, "xy"))
    a_yy = _ratio(_dot(of_y, of_y) - a_y * a_y, amplitude) + _dot(unit, _gradient(d, "yy"))
    run, east, north = _polar(a_x, a_y)
    run_x, run_y = east * a_xx + north * a_xy, east * a_xy + north * a_yy
    return _norm(*_angle_gradient(d("z"), run, [d("xz"), d("yz")], [run_x, run_y]))


def sa_x(d: Derivative) -> Array32:
    """√(f_xx² + f_xy² + f_xz²), in the field's unit per m² (Yuan, Yu and Geng, eq. 1).

    With f as gravity, f_x is their G_xz, and this is the size of its gradient.
    """
    return _norm(*_gradient(d, "x"))


def sa_y(d: Derivative) -> Array32:
    """√(f_xy² + f_yy² + f_yz²), in the field's unit per m² (Yuan, Yu and Geng, eq. 2)."""
    return _norm(*_gradient(d, "y"))


def ed_sa(d: Derivative) -> Array32:
    """√(sa_x² + sa_y²), in the field's unit per m² (Yuan, Yu and Geng, eq. 3)."""
    return _norm(*_gradient(d, "x"), *_gradient(d, "y"))


def n_ed_sa(d: Derivative) -> Array32:
    """arctan(ed_sa / |f_zz|), in radians from 0 to π/2 (Yuan, Yu and Geng, eq. 4)."""
    return _angle(ed_sa(d), np.abs(dzz(d)))


def dzz(d: Derivative) -> Array32:
    """f_zz = −(f_xx + f_yy), in the field's unit per m² (Yuan, Yu and Geng, eq. 5)."""
    return -(d("xx") + d("yy"))


def apply(chosen: Filter, derivatives: Derivatives) -> Array:
    """The filter's map, per metre where it has a length, and blank where the data are."""
    spectrum = derivatives.spectrum
    if chosen.formula is None:
        values = spectrum.field()
    else:
        values = evaluate(chosen.formula, derivatives).astype(np.float64)
        if chosen.kind == "amplitude":
            values *= spectrum.scale / spectrum.length_m ** (
                chosen.order - derivatives.measured_order
            )
        elif chosen.kind == "angle rate":
            values /= spectrum.length_m
    values[derivatives.blank] = np.nan
    return values


def evaluate(formula: Formula, derivatives: Derivatives) -> Array32:
    """A formula at every node, in the spectrum's own scale and length."""
    values: Array32 = np.empty(derivatives.spectrum.blank.shape, np.float32)
    count = max(1, _BLOCK_NODES // values.shape[1])
    for start in range(0, len(values), count):
        rows = slice(start, start + count)
        values[rows] = formula(_within(derivatives, rows))
    return values


# Theta, tdx and n-ed-sa reach their ceiling exactly where one derivative is zero, so that contour
# is the crest of their ridge.
FILTERS = {
    entry.name: entry
    for entry in (
        Filter("field", "Field", None, 0, "amplitude", signed=True),
        Filter("dx", "East derivative", lambda d: d("x"), 1, "amplitude", signed=True, axis="x"),
        Filter("dy", "North derivative", lambda d: d("y"), 1, "amplitude", signed=True, axis="y"),
        Filter("dz", "Downward derivative", dz, 1, "amplitude", signed=True, zero=dz),
        Filter("thdr", "Total horizontal derivative", thdr, 1, "amplitude"),
        Filter("analytic-signal", "Analytic signal", analytic_signal, 1, "amplitude"),
        Filter("tilt", "Tilt angle", tilt, 1, "angle", signed=True, zero=dz),
        Filter("tilt-thdr", "Horizontal derivative of tilt", tilt_thdr, 2, "angle rate"),
        Filter("theta", "Theta map, cos θ", theta, 1, "ratio", zero=dz),
        Filter("tdx", "Horizontal tilt angle", tdx, 1, "angle", zero=dz),
        Filter("etilt", "Enhanced tilt", etilt, 2, "angle", signed=True, zero=dz),
        Filter("ethdr", "Horizontal derivative of etilt", ethdr, 3, "angle rate"),
        Filter("asta", "Analytic signal of tilt", asta, 2, "angle rate"),
        Filter("sa-x", "Directional signal, east", sa_x, 2, "amplitude", axis="x"),
        Filter("sa-y", "Directional signal, north", sa_y, 2, "amplitude", axis="y"),
        Filter("ed-sa", "Directional signals joined", ed_sa, 2, "amplitude"),
        Filter("n-ed-sa", "Directional signals, normalised", n_ed_sa, 2, "angle", zero=dzz),
    )
}


def _tilt_gradient(d: Derivative) -> list[Array32]:
    run, east, north = _polar(d("x"), d("y"))
    of_run = [
        east * x + north * y for x, y in zip(_gradient(d, "x"), _gradient(d, "y"), strict=True)
    ]
    return _angle_gradient(d("z"), run, [d("xz"), d("yz"), dzz(d)], of_run)


def _angle_gradient(
    rise: Array32, run: Array32, of_rise: list[Array32], of_run: list[Array32]
) -> list[Array32]:
    """The derivatives of arctan(rise / run), from those of its parts."""
    square = np.maximum(rise * rise + run * run, _TINY**2)
    return [np.divide(run * up - rise * on, square) for up, on in zip(of_rise, of_run, strict=True)]


def _gradient(d: Derivative, axes: str) -> list[Array32]:
    return [d("".join(sorted(axes + axis))) for axis in "xyz"]


def _polar(x: Array32, y: Array32) -> tuple[Array32, Array32, Array32]:
    """Length and direction. Right over a body there is no direction, and any one will do."""
    length = _norm(x, y)
    return length, np.where(length > _TINY, _ratio(x, length), np.float32(1)), _ratio(y, length)


def _angle(rise: Array32, run: Array32) -> Array32:
    angle: Array32 = np.arctan2(rise, run)
    return angle


def _ratio(above: Array32, below: Array32) -> Array32:
    ratio: Array32 = np.divide(above, np.maximum(below, _TINY))
    return ratio


def _dot(first: list[Array32], second: list[Array32]) -> Array32:
    total = first[0] * second[0]
    for one, other in zip(first[1:], second[1:], strict=True):
        total += one * other
    return total


def _norm(*parts: Array32) -> Array32:
    return np.sqrt(_dot(list(parts), list(parts)))


def _within(derivatives: Derivatives, rows: slice) -> Derivative:
    return lambda axes: derivatives[axes][rows]
