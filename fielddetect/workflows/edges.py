"""The `edges` command's job: one input to a map, grids or a profile, and its outlines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from fielddetect.edges import maps
from fielddetect.edges.derivatives import Treatment
from fielddetect.edges.fields import FilterBank, Layer, filter_bank, outline_warnings
from fielddetect.edges.filters import FILTERS, Filter
from fielddetect.formats.grids import writer_for
from fielddetect.inputs.fields import open_field
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid, Line
from fielddetect.model.options import Options
from fielddetect.report.edges import figure_of, geojson, png, profile_csv, sheet_of
from fielddetect.workflows.outputs import check_output, replacing


@dataclass(frozen=True, kw_only=True)
class EdgeRequest:
    source: str
    filter: str
    output: str
    treatment: Treatment
    outline: str | None = None
    tensor: tuple[str, str] | None = None
    cell_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class EdgeOutcome:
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


def write_edges(request: EdgeRequest, options: Options) -> EdgeOutcome:
    """Read the field, filter it, and write the maps and any outlines."""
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
        chosen = [entry for entry in chosen if not maps.why_unavailable(entry, **kind)]
    tensor = (parts[0], parts[1]) if parts else None
    bank = filter_bank(field, chosen, request.treatment, tensor)
    warnings = [warning for part in (field, *parts) for warning in part.warnings]
    warnings += bank.warnings

    only = None if is_all else bank.layer(chosen[0], outlined=request.outline is not None)
    # Every file takes its place only once all are written.
    with ExitStack() as stack:

        def scratch(path: str) -> Path:
            return stack.enter_context(replacing(path, inputs))

        outputs = _write_maps(request.output, bank, chosen, only, scratch)
        if request.outline is not None and only is not None:
            text = geojson(only, bank.prepared.upward_m)
            scratch(request.outline).write_text(text, encoding="utf-8")
            warnings += outline_warnings(only, request.treatment)
    rows, columns = bank.prepared.values.shape
    return EdgeOutcome(
        source=request.source,
        filter="all" if only is None else only.name,
        outputs=outputs,
        rows=rows,
        columns=columns,
        steps_m=bank.prepared.derivatives.spectrum.steps_m,
        unit=None if only is None else only.data.unit,
        rule=None if only is None else only.rule,
        upward_m=bank.prepared.upward_m,
        outline=request.outline,
        edges=None if only is None or request.outline is None else len(only.outlines),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _check_outputs(request: EdgeRequest, chosen: Sequence[Filter], inputs: Sequence[str]) -> None:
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
    bank: FilterBank,
    chosen: Sequence[Filter],
    only: Layer | None,
    scratch: Callable[[str], Path],
) -> tuple[str, ...]:
    # One layer at a time: seventeen large grids would not fit in memory together.
    layers = iter([only]) if only else map(bank.layer, chosen)
    if _suffix(output) == ".png":
        caption = "; ".join(filter(None, [Path(bank.field.source).name, bank.treatment_text()]))
        figure = figure_of(only, caption) if only else sheet_of(layers, len(chosen), caption)
        scratch(output).write_bytes(png(figure))
    elif isinstance(bank.field, Line):
        scratch(output).write_text(profile_csv(list(layers)), encoding="utf-8")
    else:
        paths = (output,) if only else tuple(_named_for(output, entry) for entry in chosen)
        for path in paths:
            grid = next(layers).data
            assert isinstance(grid, Grid)
            writer_for(path)(scratch(path), grid)
            del grid
        return paths
    return (output,)


def _named_for(output: str, chosen: Filter) -> str:
    path = Path(output)
    return str(path.with_name(f"{path.stem}-{chosen.name}{path.suffix}"))


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()
