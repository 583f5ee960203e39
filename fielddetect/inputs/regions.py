"""A drawing to the ground that it marks out: to be surveyed (--area), or kept out of (--avoid)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from fielddetect.inputs.structures import open_structures
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.plans import MAX_AREA_LENGTH_M
from fielddetect.model.structures import Structure

# A point or a line to avoid, such as a manhole or a fence, keeps stations this far away.
_CLEARANCE_M = 1.0


def polygon_of(drawn: Sequence[Structure], path: str) -> shapely.Geometry:
    """Its polygons together. A list of corners is one polygon, closed or not."""
    parts = [_polygon(part) for part in drawn if part.kind == "polygon"]
    corners = np.vstack([part.xy_m for part in drawn])
    is_list = len(corners) > 2 and all(part.kind == "point" for part in drawn)
    if not parts and (is_list or _is_a_ring(corners)):
        parts = [shapely.make_valid(shapely.Polygon(corners))]
    outline = shapely.union_all(parts)
    if outline.area < 1:
        problem = "it holds no polygon. List the corners in order; for a centre line, give --width."
        raise InputError.at(path, None, problem)
    return outline


def open_avoided(path: str, crs: str | None) -> tuple[shapely.Geometry, list[str]]:
    """A line that nearly closes is taken as a polygon, since walking into one is the worse error."""
    drawn, _, warnings = open_structures(path, crs)
    parts = []
    if len(drawn) > 2 and all(part.kind == "point" for part in drawn):
        parts.append(shapely.make_valid(shapely.Polygon(np.vstack([part.xy_m for part in drawn]))))
        warnings.append(f"The points of {path} are taken as the corners of one polygon to avoid.")
    for part in drawn:
        if part.kind == "polygon":
            parts.append(_polygon(part))
        else:
            trace = (
                shapely.LineString(part.xy_m) if len(part.xy_m) > 1 else shapely.Point(part.xy_m[0])
            )
            parts.append(trace.buffer(_CLEARANCE_M))
            if _is_a_ring(part.xy_m):
                parts.append(shapely.make_valid(shapely.Polygon(part.xy_m)))
    return shapely.union_all(parts), warnings


def centre_line_of(drawn: Sequence[Structure], path: str) -> Array:
    """Rows of x and y: its lines joined into one, or else its points in order."""
    lines = [part.xy_m for part in drawn if part.kind == "line"]
    points = [part.xy_m for part in drawn if part.kind == "point"]
    course = shapely.line_merge(shapely.MultiLineString(lines)) if lines else None
    if course is None and len(points) > 1:
        course = shapely.LineString(np.vstack(points))
    if not isinstance(course, shapely.LineString) or not 1 <= course.length <= MAX_AREA_LENGTH_M:
        problem = (
            "--width needs one centre line, from 1 m to 1,000 km long. For a polygon, drop it."
        )
        raise InputError.at(path, None, problem)
    return np.asarray(shapely.get_coordinates(course))


def _polygon(part: Structure) -> shapely.Geometry:
    return shapely.make_valid(shapely.Polygon(part.xy_m, part.holes_m))


def _is_a_ring(points: np.ndarray) -> bool:
    """Whether the way back to the start is short beside the way round."""
    if len(points) < 3:
        return False
    way_round = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    return bool(
        np.linalg.norm(points[-1] - points[0]) < (0.9 if len(points) == 3 else 0.8) * way_round
    )
