"""What `info` tells of the files that go with a survey: pegs, heights, holes, plans and tables."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from fielddetect.formats import account, vectors
from fielddetect.formats.calibration import read_calibration
from fielddetect.formats.holes import read_holes
from fielddetect.formats.levelling import read_heights
from fielddetect.formats.levelling.sights import find_book
from fielddetect.formats.positions import level_book, read_positions
from fielddetect.formats.source import Source
from fielddetect.geometry import map_tables, projection
from fielddetect.inputs.opening import in_its_system
from fielddetect.inputs.structures import read_drawing, read_plan
from fielddetect.model.arrays import Array
from fielddetect.model.frames import notes_on
from fielddetect.model.options import Options
from fielddetect.model.places import PositionList
from fielddetect.reduction.locating.positions import settled_in_metres
from fielddetect.reduction.locating.tied import check_tie, with_system

Facts = dict[str, Any]


def pegs(source: Source, options: Options) -> Facts:
    listed = read_positions(source, columns=options.station_columns or options.columns)
    listed = in_its_system(listed, options.crs or listed.crs)
    listed, crs = with_system(listed, options)
    understood = dict(listed.understood)
    if listed.format != "table":
        names = [use.name for use in account.withdrawn() if use.role == "name"]
        understood["Names from"] = names[-1] if names else "none"
    facts: Facts = _listed(source, listed) | {"kind": "pegs", "understood": understood}
    if listed.by_distance:
        return facts | extent(listed.x, None, None)
    crs = None if options.tie else map_tables.table_system(listed.clues, crs)
    x, y, crs = settled_in_metres(listed.x, listed.y, listed, crs, geographic=listed.geographic)
    if options.tie:
        tied, note = check_tie(options.tie, listed)
        crs = tied or crs
        facts["warnings"].append(note)
    facts["warnings"] += notes_on(crs)
    return facts | extent(x, y, crs)


def heights(source: Source, options: Options) -> Facts:
    return _listed(source, read_heights(source, map_tables.bare_unit_m(options.crs))) | {
        "kind": "heights"
    }


def holes(source: Source, options: Options) -> Facts:
    logs, notes = read_holes(source)
    placed = [log for log in logs if log.x is not None]
    x, y = np.array([(log.x, log.y) for log in placed], dtype=float).reshape(-1, 2).T
    return {
        "format": "table",
        "kind": "holes",
        "count": len(logs),
        "voids": sum(log.void_top_m is not None for log in logs),
        "at_pegs": len(logs) - len(placed),
        "depth_range_m": span(np.array([log.depth_m for log in logs])),
        **_as_written(x, y, options.crs, any(log.geographic for log in placed)),
        "warnings": notes,
    }


def structures(source: Source, options: Options) -> Facts:
    drawing, plan = read_drawing(source), read_plan(source)
    x, y = np.concatenate([one.xy_m for one in drawing.structures]).T
    return {
        "format": vectors.recognise(source) or "table",
        "kind": "structures",
        "count": len(drawing.structures),
        "shapes": dict(Counter(one.kind for one in drawing.structures)),
        "modelled": dict(Counter(str(one.built.use) for one in plan.structures if one.built)),
        **_as_written(x, y, drawing.crs or options.crs, drawing.coordinates == "degrees"),
        "warnings": list(plan.warnings),
    }


def calibration(source: Source, options: Options) -> Facts:
    steps = read_calibration(source.name).steps
    return {
        "format": "table",
        "kind": "calibration",
        "count": len(steps),
        "counter_range": [steps[0].counter, steps[-1].counter],
        "min": steps[0].mgal,
        "max": steps[-1].mgal,
        "unit": "mGal",
        "warnings": [],
    }


def span(values: Array | None) -> list[float] | None:
    """The least and the most, if any is known."""
    known = np.empty(0) if values is None else values[np.isfinite(values)]
    return [float(known.min()), float(known.max())] if known.size else None


def extent(x_m: Array, y_m: Array | None, crs: str | None) -> Facts:
    """With the place on the globe, where a wrong system or exchanged axes show at a glance."""
    longitude = latitude = None
    if crs is not None and y_m is not None:
        x, y = (np.nanmedian(axis, keepdims=True) for axis in (x_m, y_m))
        longitude, latitude = (float(at[0]) for at in projection.to_geographic(x, y, crs))
    spans = {"x_range": span(x_m), "y_range": span(y_m)}
    return spans | {"crs": crs, "latitude": latitude, "longitude": longitude}


def _as_written(x: Array, y: Array, crs: str | None, geographic: bool) -> Facts:
    """Only a survey settles where these lie."""
    return {"x_range": span(x), "y_range": span(y), "crs": crs, "geographic": geographic}


def _listed(source: Source, listed: PositionList) -> Facts:
    is_book = listed.levelling is not None and level_book.recognise(source)
    if is_book and (book := find_book(source)):
        header = book.header.cells
        for use in account.withdrawn():
            if use.name in header:
                account.took(header, header.index(use.name), use.role, use.unit)
        for role, index in book.columns.items():
            account.took(header, index, role)
    names = listed.names or ()
    return {
        "format": "levelling-book" if is_book else listed.format,
        "count": len(listed.x),
        "first_name": names[0] if names else None,
        "last_name": names[-1] if names else None,
        "with_heights": int(np.isfinite(listed.elevation_m).sum()),
        "elevation_range_m": span(listed.elevation_m),
        "warnings": list(listed.warnings),
    }
