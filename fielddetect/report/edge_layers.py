"""One filter's result, and its forms as text: outlines as GeoJSON, a profile as CSV."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fielddetect.formats.tables.csv_text import csv_text, figure
from fielddetect.geometry import projection
from fielddetect.model.arrays import Array
from fielddetect.model.grid import Grid, Line

DEGREE_DECIMALS, METRE_DECIMALS = 8, 3  # a millimetre
CAUTION = "Around a body that is deeper than it is wide, an outline is wider than the body."


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    name: str
    title: str
    data: Grid | Line
    signed: bool
    rule: str | None  # how an edge shows: "ridge" or "zero contour"
    outlines: tuple[Array, ...] = ()  # rows of x, y; on a line, one row of x, y, distance


def geojson(layer: Layer, upward_m: float) -> str:
    """RFC 7946, in WGS 84, if the coordinate system is known; else the survey's own x and y."""
    properties = {"filter": layer.name, "rule": layer.rule, "upward_m": upward_m}
    features = []
    for outline, (points, in_degrees) in zip(layer.outlines, _placed(layer), strict=True):
        if isinstance(layer.data, Line):
            geometry: dict[str, Any] = {"type": "Point", "coordinates": points[0].tolist()}
            more = {"distance_m": round(float(outline[0, 2]), METRE_DECIMALS)}
        else:
            parts = _cut_at_antimeridian(points) if in_degrees else [points.tolist()]
            geometry = {"type": "MultiLineString", "coordinates": parts}
            if len(parts) == 1:
                geometry = {"type": "LineString", "coordinates": parts[0]}
            more = {"closed": bool(np.array_equal(outline[0], outline[-1]))}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties | more})
    collection = {"type": "FeatureCollection", "note": CAUTION, "features": features}
    return json.dumps(collection, allow_nan=False) + "\n"


def profile_csv(layers: Sequence[Layer]) -> str:
    """One row a sample, and one column a filter, with its unit in brackets."""
    line = layers[0].data
    assert isinstance(line, Line)
    names = [f"{v.name} ({v.data.unit})" if v.data.unit else v.name for v in layers]
    places = np.c_[line.distance_m, line.x, line.y]
    values = np.column_stack([layer.data.values for layer in layers])
    rows = (
        [figure(at, METRE_DECIMALS) for at in place]
        + ["" if np.isnan(v) else f"{v:.9g}" for v in row]
        for place, row in zip(places, values, strict=True)
    )
    return csv_text(["distance_m", "x", "y", *names], rows)


def _placed(layer: Layer) -> list[tuple[Array, bool]]:
    if not layer.outlines:
        return []
    crs = layer.data.crs
    x, y = np.concatenate(layer.outlines).T[:2]
    in_degrees = crs is not None or getattr(layer.data, "geographic", False)
    if crs is not None and projection.is_geographic(crs):
        # By way of the site's own projection, so that another datum is shifted to WGS 84.
        x, y = projection.to_geographic(*projection.project(x, y, crs))
    elif crs is not None:
        metres = projection.metres_per_unit(crs)
        x, y = projection.to_geographic(x * metres, y * metres, crs)
    if in_degrees:
        x = (x + 180) % 360 - 180
    points = np.c_[x, y].round(DEGREE_DECIMALS if in_degrees else METRE_DECIMALS)
    ends = np.cumsum([len(outline) for outline in layer.outlines])[:-1]
    return [(part, in_degrees) for part in np.split(points, ends)]


def _cut_at_antimeridian(points: Array) -> list[list[list[float]]]:
    jumps = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180)
    parts = [part.tolist() for part in np.split(points, jumps + 1)]
    for number, jump in enumerate(jumps):
        (x0, y0), (x1, y1) = points[jump : jump + 2].tolist()
        side = 180.0 if x0 > 0 else -180.0
        y = round(y0 + (y1 - y0) * (side - x0) / (x1 + 2 * side - x0 or 1), DEGREE_DECIMALS)
        parts[number].append([side, y])
        parts[number + 1].insert(0, [-side, y])
    return parts
