"""Edge maps of a grid or a line in its own coordinates, with all that was assumed on the way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fielddetect.edges import maps
from fielddetect.edges.derivatives import PreparedField, Treatment
from fielddetect.edges.filters import Filter
from fielddetect.edges.noise import spikes, strip_width
from fielddetect.geometry.cells import steps_m
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, Line
from fielddetect.model.messages import counted, in_figures, some_of

# The east step of a grid in degrees may differ by this share from the middle's before it is told.
TOLERABLE_STRETCH = 0.02
FEW_NODES = 10
# A regional slope over this share of the steepest local one makes a ring lopsided.
TOLERABLE_SLOPE = 0.2
MANY_OUTLINES = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    """One filter's result."""

    name: str
    title: str
    data: Grid | Line
    signed: bool
    rule: str | None  # how an edge shows: "ridge" or "zero contour"
    outlines: tuple[Array, ...] = ()  # rows of x, y; on a line, one row of x, y, distance


@dataclass(frozen=True, eq=False)
class FilterBank:
    """One field with its spectrum, from which any of the chosen filters can be had."""

    field: Grid | Line
    prepared: PreparedField
    warnings: tuple[str, ...]  # beyond the field's own

    def layer(self, chosen: Filter, *, outlined: bool = False) -> Layer:
        outlines = self.outlines(chosen) if outlined else ()
        values = maps.filtered(chosen, self.prepared).reshape(self.field.values.shape)
        unit = chosen.unit(self.field.unit, self.prepared.derivatives.measured_order)
        title = chosen.title
        if isinstance(self.field, Line) and chosen.axis:
            title = "Derivative along the line" if chosen.order == 1 else "Directional signal"
        return Layer(
            name=chosen.name,
            title=title,
            data=replace(self.field, values=values, unit=unit),
            signed=chosen.signed,
            rule=chosen.rule,
            outlines=outlines,
        )

    def outlines(self, chosen: Filter) -> tuple[Array, ...]:
        """Lines of (x, y) in a grid's own coordinates; on a line, points of (x, y, distance)."""
        from fielddetect.edges.tracing import trace

        def at(index: Array, axis: Array) -> Array:
            return np.interp(index, np.arange(len(axis)), axis)

        field, lines = self.field, trace(chosen, self.prepared)
        if isinstance(field, Line):
            axes = field.x, field.y, field.distance_m
            return tuple(np.column_stack([at(line[:, 0], axis) for axis in axes]) for line in lines)
        return tuple(np.c_[at(line[:, 0], field.x), at(line[:, 1], field.y)] for line in lines)

    def treatment_text(self) -> str:
        """What was done before the filter, such as "continued 2 m upward"; empty if nothing."""
        asked, done = self.prepared.treatment, []
        if asked.detrend:
            done.append("regional plane left out")
        if asked.pole is not None:
            done.append("reduced to the pole from I {:g}°, D {:g}°".format(*self._true(asked.pole)))
        if self.prepared.upward_m:
            done.append(f"continued {in_figures(self.prepared.upward_m)} m upward")
        return "; ".join(done)

    def _true(self, direction: tuple[float, float]) -> tuple[float, float]:
        return direction[0], round(direction[1] + _turn_deg(self.field), 6)


def filter_bank(
    field: Grid | Line,
    chosen: Sequence[Filter],
    asked: Treatment,
    tensor: tuple[Grid | Line, Grid | Line] | None = None,
) -> FilterBank:
    """Check a field against the filters and the treatment, and take its spectrum.

    With `tensor`, which holds Gxz and Gyz, the field is Gzz.
    """
    if asked.pole is not None and "gal" in (field.unit or "").lower():
        raise InputError.at(
            field.source,
            None,
            f"--pole is for magnetic data, but these values were read as gravity ({field.unit})."
            " Drop --pole, or name the column nT if it is magnetic.",
        )
    if isinstance(field, Line):
        step = float(np.ptp(field.distance_m)) / (len(field.values) - 1)
        steps, turn = (step, step), _turn_deg(field)
        pole, remanence = (d and (d[0], d[1] - turn) for d in (asked.pole, asked.remanence))
        asked = replace(asked, pole=pole, remanence=remanence)
    else:
        steps = steps_m(field)
        if min(field.values.shape) < maps.MIN_NODES_A_SIDE:
            raise InputError.at(field.source, None, "this grid is too narrow to filter.")
    horizontal = tensor and (_matching(field, tensor[0]), _matching(field, tensor[1]))
    original = field.turned.values if isinstance(field, Grid) and field.turned else None
    try:
        prepared = maps.prepare(
            np.atleast_2d(field.values), steps, chosen, asked, horizontal, original
        )
    except InputError as error:
        raise InputError.at(field.source, None, str(error)) from None
    finds_edges = any(entry.order for entry in chosen)
    assumed = _assumptions(field, asked, finds_edges) if finds_edges or asked != Treatment() else []
    if finds_edges:
        assumed += _spike_warnings(field, prepared) + _slope_warnings(prepared)
    return FilterBank(field, prepared, (*assumed, *maps.cautions(prepared)))


def outline_warnings(layer: Layer, asked: Treatment) -> list[str]:
    """What a reader of the traced lines should know."""
    said = []
    if layer.data.crs is None and not getattr(layer.data, "geographic", False):
        said.append(
            "The coordinate system is not known, so the outlines keep the survey's own x and y."
            " A GIS will take those for degrees: give --crs to place them."
        )
    advice = "" if asked.upward else " Try --upward auto."
    if not layer.outlines:
        said.append(f"No edge stands clear of the noise. That does not rule out a void.{advice}")
    elif len(layer.outlines) > MANY_OUTLINES:
        said.append(f"So many lines may be noise or small geology. Trust the longest.{advice}")
    return said


def _turn_deg(field: Grid | Line) -> float:
    """How far clockwise from east a line runs. The filters take every line to run east."""
    if isinstance(field, Grid):
        return 0.0
    return -math.degrees(math.atan2(field.y[-1] - field.y[0], field.x[-1] - field.x[0]))


def _matching(field: Grid | Line, part: Grid | Line) -> Array:
    same = part.values.shape == field.values.shape and all(
        np.allclose(own, other, rtol=0, atol=0.01 * float(np.ptp(own)) / len(own))
        for own, other in ((field.x, part.x), (field.y, part.y))
    )
    if not same:
        raise InputError.at(
            part.source, None, f"its nodes are not those of {field.source}. Grid all three alike."
        )
    return np.atleast_2d(part.values)


def _slope_warnings(prepared: PreparedField) -> list[str]:
    derivatives = prepared.derivatives
    regional = math.hypot(derivatives.regional("x"), derivatives.regional("y"))
    local = max(float(np.ptp(derivatives[axis])) / 2 for axis in "xy")
    told = (
        "The regional slope is strong beside the anomalies. It hides one side of a body and"
        " doubles the other. Add --detrend to leave it out; outlines always do."
    )
    return [told] if regional > TOLERABLE_SLOPE * local else []


def _spike_warnings(field: Grid | Line, prepared: PreparedField) -> list[str]:
    peaks = spikes(prepared.values, prepared.noise)
    if isinstance(field, Line):
        places = [f"{field.distance_m[column]:.1f} m" for _, column in peaks]
    else:
        decimals = 4 if field.geographic else 1
        places = [f"({field.x[c]:.{decimals}f}, {field.y[r]:.{decimals}f})" for r, c in peaks]
    told = (
        f"A peak rests on one station at {some_of(places, 4)}. It may be a"
        " bad reading, and its edges false. Measure there again."
    )
    return [told] if places else []


def _assumptions(field: Grid | Line, asked: Treatment, finds_edges: bool) -> list[str]:
    said = []
    if blanks := int(np.count_nonzero(np.isnan(field.values))):
        said.append(
            f"{counted(blanks, 'blank')} filled for the transform, and blank again in the result."
            " Values beside a blank are less sure."
        )
    if isinstance(field, Grid) and strip_width(np.isnan(field.values)):
        said.append(
            "On a strip, the field to either side is a guess. Edges across it show best in thdr,"
            " which needs that least; edges along it may not show."
        )
    elif min(field.values.shape) < FEW_NODES:
        said.append(
            "With so few nodes, the whole map lies near its border, where filters are least sure."
        )
    if isinstance(field, Line):
        said.append(
            "On a single line, bodies are taken to be long and to cross it at right angles."
        )
        if asked.pole is not None:
            bearing = (90 + _turn_deg(field)) % 360
            said.append(f"For --pole, the line is taken to run towards {bearing:.0f}° from north.")
    elif field.geographic:
        widths = np.cos(np.radians(field.y[[0, -1]])) / math.cos(math.radians(field.y.mean()))
        if (stretch := float(np.abs(widths - 1).max())) > TOLERABLE_STRETCH:
            said.append(
                f"Degrees were turned into metres at latitude {field.y.mean():.1f}°. At the top and"
                f" bottom of the map, east-west derivatives are off by up to {100 * stretch:.0f} %."
            )
    if finds_edges and asked.pole is None and (field.unit or "").lower() == "nt":
        said.append(
            "These are magnetic values, and away from the poles their edges lie beside the bodies."
            " Give --pole INCLINATION DECLINATION."
        )
    return said
