"""The `edges` command's job: one input to a map, grids or a profile, and its outlines."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fielddetect.edges import maps
from fielddetect.edges.filters import FILTERS, Filter
from fielddetect.edges.noise import lone_peaks
from fielddetect.edges.preparation import Prepared, Treatment
from fielddetect.formats.grids import writer_for
from fielddetect.geometry.gridding import steps_m
from fielddetect.inputs.fields import open_field
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, Line
from fielddetect.model.messages import counted, some_of
from fielddetect.model.options import Options
from fielddetect.report import edge_layers
from fielddetect.report.edge_layers import Layer
from fielddetect.workflows.outputs import check_output, replacing

# MERGED A grid or a line to its edge maps, with all that was assumed on the way.
# The east step of a grid in degrees may differ by this share from the middle's before it is told.
TOLERABLE_STRETCH = 0.02
FEW_NODES = 10
# A regional slope over this share of the steepest local one makes a ring lopsided.
TOLERABLE_SLOPE = 0.2


@dataclass(frozen=True, eq=False)
class Filtering:
    """One field with its spectrum, from which any of the chosen filters can be had."""

    field: Grid | Line
    prepared: Prepared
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
            done.append(f"continued {self.prepared.upward_m:,g} m upward")
        return "; ".join(done)

    def _true(self, direction: tuple[float, float]) -> tuple[float, float]:
        return direction[0], round(direction[1] + _turn_deg(self.field), 6)


def start(
    field: Grid | Line,
    chosen: Sequence[Filter],
    asked: Treatment,
    tensor: tuple[Grid | Line, Grid | Line] | None = None,
) -> Filtering:
    """With `tensor`, which holds Gxz and Gyz, the field is Gzz."""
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
    try:
        prepared = maps.prepare(np.atleast_2d(field.values), steps, chosen, asked, horizontal)
    except InputError as error:
        raise InputError.at(field.source, None, str(error)) from None
    is_changed = any(entry.order for entry in chosen) or asked != Treatment()
    assumed = _assumptions(field, asked, any(entry.order for entry in chosen)) if is_changed else []
    if any(entry.order for entry in chosen):
        assumed += _spike_warnings(field, prepared) + _slope_warnings(prepared)
    return Filtering(field, prepared, (*assumed, *maps.doubts(prepared)))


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


def _slope_warnings(prepared: Prepared) -> list[str]:
    derivatives = prepared.derivatives
    regional = math.hypot(derivatives.regional("x"), derivatives.regional("y"))
    local = max(float(np.ptp(derivatives[axis])) / 2 for axis in "xy")
    told = (
        "The regional slope is strong beside the anomalies. It hides one side of a body and"
        " doubles the other. Add --detrend to leave it out; outlines always do."
    )
    return [told] if regional > TOLERABLE_SLOPE * local else []


def _spike_warnings(field: Grid | Line, prepared: Prepared) -> list[str]:
    peaks = lone_peaks(prepared.values, prepared.noise)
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
    if min(field.values.shape) < FEW_NODES:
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


# MERGED The `edges` command's job: one input to a map, grids or a profile, and its outlines.
MANY_OUTLINES = 100


@dataclass(frozen=True, kw_only=True)
class Request:
    source: str
    filter: str
    output: str
    treatment: Treatment
    outline: str | None = None
    tensor: tuple[str, str] | None = None
    cell_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    source: str
    filter: str
    outputs: tuple[str, ...]
    rows: int
    columns: int
    steps_m: tuple[float, float]
    unit: str | None  # none for several filters
    rule: str | None
    upward_m: float
    outline: str | None
    edges: int | None
    warnings: tuple[str, ...]


def write_edges(request: Request, options: Options) -> Outcome:
    is_all = request.filter.strip().lower() == "all"
    chosen = list(FILTERS.values()) if is_all else [maps.filter_named(request.filter)]
    inputs = [request.source, *(request.tensor or ()), *options.files]
    _check_outputs(request, chosen, inputs)

    field = open_field(request.source, options, request.cell_m)
    if isinstance(field, Line) and _suffix(request.output) not in (".png", ".csv"):
        raise InputError.at(field.source, None, "this is a single line. Write it as .png or .csv.")
    parts = [open_field(path, options, request.cell_m) for path in request.tensor or ()]
    if is_all:
        kind = {"is_line": isinstance(field, Line), "is_tensor": bool(parts)}
        chosen = [entry for entry in chosen if not maps.unfit(entry, **kind)]
    tensor = (parts[0], parts[1]) if parts else None
    filtering = start(field, chosen, request.treatment, tensor)
    warnings = [warning for part in (field, *parts) for warning in part.warnings]
    warnings += filtering.warnings

    only = None if is_all else filtering.layer(chosen[0], outlined=request.outline is not None)
    # Every file takes its place only once all are written.
    with ExitStack() as stack:

        def scratch(path: str) -> Path:
            return stack.enter_context(replacing(path, inputs))

        outputs = _write_maps(request.output, filtering, chosen, only, scratch)
        if request.outline is not None and only is not None:
            text = edge_layers.geojson(only, filtering.prepared.upward_m)
            scratch(request.outline).write_text(text, encoding="utf-8")
            warnings += _outline_warnings(only, request.treatment)
    rows, columns = filtering.prepared.values.shape
    return Outcome(
        source=request.source,
        filter="all" if only is None else only.name,
        outputs=outputs,
        rows=rows,
        columns=columns,
        steps_m=filtering.prepared.derivatives.spectrum.steps_m,
        unit=None if only is None else only.data.unit,
        rule=None if only is None else only.rule,
        upward_m=filtering.prepared.upward_m,
        outline=request.outline,
        edges=None if only is None or request.outline is None else len(only.outlines),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _check_outputs(request: Request, chosen: Sequence[Filter], inputs: Sequence[str]) -> None:
    paths = [request.output]
    if _suffix(request.output) != ".png":
        try:
            writer_for(request.output)
        except InputError as error:
            raise InputError(f"{error} For a picture, use .png.") from None
        if len(chosen) > 1:
            paths += [_named_for(request.output, entry) for entry in chosen]
    if request.outline is not None:
        if len(chosen) > 1:
            raise InputError("--outline traces one filter. Choose one, such as --filter thdr.")
        maps.check_traceable(chosen[0])
        if _suffix(request.outline) not in (".geojson", ".json"):
            raise InputError(f"{request.outline}: outlines are GeoJSON. End the name in .geojson.")
        paths.append(request.outline)
    for path in paths:
        check_output(path, inputs)


def _write_maps(
    output: str,
    filtering: Filtering,
    chosen: Sequence[Filter],
    only: Layer | None,
    scratch: Callable[[str], Path],
) -> tuple[str, ...]:
    # One layer at a time: seventeen large grids would not fit in memory together.
    layers = iter([only]) if only else map(filtering.layer, chosen)
    if _suffix(output) == ".png":
        from fielddetect.report import edge_maps as pictures

        caption = "; ".join(
            filter(None, [Path(filtering.field.source).name, filtering.treatment_text()])
        )
        figure = (
            pictures.single(only, caption) if only else pictures.sheet(layers, len(chosen), caption)
        )
        scratch(output).write_bytes(pictures.png(figure))
    elif isinstance(filtering.field, Line):
        scratch(output).write_text(edge_layers.profile_csv(list(layers)), encoding="utf-8")
    else:
        paths = (output,) if only else tuple(_named_for(output, entry) for entry in chosen)
        for path in paths:
            grid = next(layers).data
            assert isinstance(grid, Grid)
            writer_for(path)(scratch(path), grid)
            del grid
        return paths
    return (output,)


def _outline_warnings(layer: Layer, asked: Treatment) -> list[str]:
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


def _named_for(output: str, chosen: Filter) -> str:
    path = Path(output)
    return str(path.with_name(f"{path.stem}-{chosen.name}{path.suffix}"))


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()
