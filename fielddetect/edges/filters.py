"""The list of filters, and the one routine that applies them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fielddetect.edges.derivatives import Derivatives
from fielddetect.edges.spectrum import Single
from fielddetect.model.arrays import Array

# MERGED Each filter in terms of the field's derivatives.
# MERGED
# MERGED Tilt, analytic signal and etilt are not harmonic, so their own derivatives come by the chain rule.
# MERGED
# MERGED - Arısoy and Dikmen, "Edge Detection of Magnetic Sources Using Enhanced Total Horizontal Derivative
# MERGED   of the Tilt Angle": thdr to ethdr.
# MERGED - Nejati Kalateh and Roshandel Kahoo, "Edge detection of potential field data using Theta maps".
# MERGED - Ansari and Alamdar, "A new edge detection method based on the analytic signal of tilt angle
# MERGED   (ASTA) for magnetic and gravity anomalies".
# MERGED - Yuan, Yu and Geng, "Edge Detection of Potential Field Gradient Tensor Data with Horizontal Second
# MERGED   Order Directional Analytic Signal": sa_x to n_ed_sa.
Of = Callable[[str], Single]  # a derivative by its axes, such as "xz"

# Far below any derivative of a field scaled to one, and its square is still a normal number.
_TINY = 1e-18


def thdr(d: Of) -> Single:
    return _norm(d("x"), d("y"))


def analytic_signal(d: Of) -> Single:
    return _norm(d("x"), d("y"), d("z"))


def tilt(d: Of) -> Single:
    return _angle(d("z"), thdr(d))


def theta(d: Of) -> Single:
    return _ratio(thdr(d), analytic_signal(d))


def tdx(d: Of) -> Single:
    return _angle(thdr(d), np.abs(d("z")))


def tilt_thdr(d: Of) -> Single:
    return _norm(*_tilt_gradient(d)[:2])


def asta(d: Of) -> Single:
    return _norm(*_tilt_gradient(d))


def etilt(d: Of) -> Single:
    """The paper's factor k is one here, since lengths count in cell diagonals."""
    amplitude = analytic_signal(d)
    unit = [_ratio(d(axis), amplitude) for axis in "xyz"]
    return _angle(d("z"), _norm(_dot(unit, _gradient(d, "x")), _dot(unit, _gradient(d, "y"))))


def ethdr(d: Of) -> Single:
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


def sa_x(d: Of) -> Single:
    return _norm(*_gradient(d, "x"))


def sa_y(d: Of) -> Single:
    return _norm(*_gradient(d, "y"))


def ed_sa(d: Of) -> Single:
    return _norm(*_gradient(d, "x"), *_gradient(d, "y"))


def n_ed_sa(d: Of) -> Single:
    return _angle(ed_sa(d), np.abs(dzz(d)))


def dzz(d: Of) -> Single:
    return -(d("xx") + d("yy"))


def _tilt_gradient(d: Of) -> list[Single]:
    run, east, north = _polar(d("x"), d("y"))
    of_run = [
        east * x + north * y for x, y in zip(_gradient(d, "x"), _gradient(d, "y"), strict=True)
    ]
    return _angle_gradient(d("z"), run, [d("xz"), d("yz"), dzz(d)], of_run)


def _angle_gradient(
    rise: Single, run: Single, of_rise: list[Single], of_run: list[Single]
) -> list[Single]:
    """The derivatives of arctan(rise / run), from those of its parts."""
    square = np.maximum(rise * rise + run * run, _TINY**2)
    return [np.divide(run * up - rise * on, square) for up, on in zip(of_rise, of_run, strict=True)]


def _gradient(d: Of, axes: str) -> list[Single]:
    return [d("".join(sorted(axes + axis))) for axis in "xyz"]


def _polar(x: Single, y: Single) -> tuple[Single, Single, Single]:
    """Length and direction. Right over a body there is no direction, and any one will do."""
    length = _norm(x, y)
    return length, np.where(length > _TINY, _ratio(x, length), np.float32(1)), _ratio(y, length)


def _angle(rise: Single, run: Single) -> Single:
    angle: Single = np.arctan2(rise, run)
    return angle


def _ratio(above: Single, below: Single) -> Single:
    ratio: Single = np.divide(above, np.maximum(below, _TINY))
    return ratio


def _dot(first: list[Single], second: list[Single]) -> Single:
    total = first[0] * second[0]
    for one, other in zip(first[1:], second[1:], strict=True):
        total += one * other
    return total


def _norm(*parts: Single) -> Single:
    return np.sqrt(_dot(list(parts), list(parts)))


# MERGED The list of filters, and the one routine that applies them.
Formula = Callable[[Of], Single]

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


def _dz(d: Of) -> Single:
    return d("z")


# Theta, tdx and n-ed-sa reach their ceiling exactly where one derivative is zero, so that contour
# is the crest of their ridge.
FILTERS = {
    entry.name: entry
    for entry in (
        Filter("field", "Field", None, 0, "amplitude", signed=True),
        Filter("dx", "East derivative", lambda d: d("x"), 1, "amplitude", signed=True, axis="x"),
        Filter("dy", "North derivative", lambda d: d("y"), 1, "amplitude", signed=True, axis="y"),
        Filter("dz", "Downward derivative", _dz, 1, "amplitude", signed=True, zero=_dz),
        Filter("thdr", "Total horizontal derivative", thdr, 1, "amplitude"),
        Filter("analytic-signal", "Analytic signal", analytic_signal, 1, "amplitude"),
        Filter("tilt", "Tilt angle", tilt, 1, "angle", signed=True, zero=_dz),
        Filter("tilt-thdr", "Horizontal derivative of tilt", tilt_thdr, 2, "angle rate"),
        Filter("theta", "Theta map, cos θ", theta, 1, "ratio", zero=_dz),
        Filter("tdx", "Horizontal tilt angle", tdx, 1, "angle", zero=_dz),
        Filter("etilt", "Enhanced tilt", etilt, 2, "angle", signed=True, zero=_dz),
        Filter("ethdr", "Horizontal derivative of etilt", ethdr, 3, "angle rate"),
        Filter("asta", "Analytic signal of tilt", asta, 2, "angle rate"),
        Filter("sa-x", "Directional signal, east", sa_x, 2, "amplitude", axis="x"),
        Filter("sa-y", "Directional signal, north", sa_y, 2, "amplitude", axis="y"),
        Filter("ed-sa", "Directional signals joined", ed_sa, 2, "amplitude"),
        Filter("n-ed-sa", "Directional signals, normalised", n_ed_sa, 2, "angle", zero=dzz),
    )
}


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


def evaluate(formula: Formula, derivatives: Derivatives) -> Single:
    """A formula at every node, in the spectrum's own scale and length."""
    values: Single = np.empty(derivatives.spectrum.blank.shape, np.float32)
    count = max(1, _BLOCK_NODES // values.shape[1])
    for start in range(0, len(values), count):
        rows = slice(start, start + count)
        values[rows] = formula(_within(derivatives, rows))
    return values


def _within(derivatives: Derivatives, rows: slice) -> Of:
    return lambda axes: derivatives[axes][rows]
