"""Points, lines and rings in GeoJSON (RFC 7946), KML 2.2, GPX 1.1 and CSV. Text stays text."""

from __future__ import annotations

import html
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from fielddetect.formats.tables.csv_text import figure
from fielddetect.model.findings import Point
from fielddetect.model.messages import printable

DEGREE_DECIMALS, METRE_DECIMALS = 8, 3  # a millimetre
Value = str | int | float | bool | None
# Some viewers render even a name as HTML, and others would show the escapes.
_NO_TAGS = str.maketrans("<>", "‹›")


@dataclass(frozen=True)
class Waypoint:
    """A place in WGS 84."""

    name: str
    latitude: float
    longitude: float
    description: str = ""
    kind: str = ""


@dataclass(frozen=True)
class GpxTrack:
    """A line to draw. Its points need no names."""

    name: str
    points: Sequence[Waypoint]
    description: str = ""


def gpx_text(
    waypoints: Sequence[Waypoint],
    *,
    route: Sequence[Waypoint] = (),
    tracks: Sequence[GpxTrack] = (),
    description: str = "",
) -> str:
    root = Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="fielddetect"
    )
    if description:
        child(child(root, "metadata"), "desc", description)
    _add_points(root, "wpt", waypoints)
    if route:
        _add_points(child(root, "rte"), "rtept", route)
    for line in tracks:
        element = child(root, "trk")
        _label(element, line)
        _add_points(child(element, "trkseg"), "trkpt", line.points)
    return xml_text(root)


def _legal(text: str) -> str:
    return printable(text, instead="")


def child(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    element = ElementTree.SubElement(parent, tag, {k: _legal(v) for k, v in attributes.items()})
    element.text = text and _legal(text)
    return element


def xml_text(root: Element) -> str:
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def rounded(longitude: float, latitude: float) -> Point:
    return round(float(longitude), DEGREE_DECIMALS), round(float(latitude), DEGREE_DECIMALS)


def geometry(points: list[Point]) -> dict[str, Any]:
    """One point, the two ends of a line, or a closed ring."""
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    if len(points) == 2:
        return line_geometry(points)
    if crosses_180(points):
        return {"type": "MultiPolygon", "coordinates": polygons_cut_at_180([points])}
    return {"type": "Polygon", "coordinates": [points]}


def crosses_180(points: Sequence[Point]) -> bool:
    return max(points)[0] - min(points)[0] > 180


def line_geometry(points: Sequence[Point]) -> dict[str, Any]:
    """Uncut, a line across the antimeridian would be drawn the long way round the world."""
    parts = [[points[0]]]
    for (x0, y0), (x1, y1) in pairwise(points):
        if abs(x1 - x0) > 180:
            side = math.copysign(180, x0)
            y = round(y0 + (y1 - y0) * (side - x0) / (x1 + 2 * side - x0 or 1), DEGREE_DECIMALS)
            parts[-1].append((side, y))
            parts.append([(-side, y)])
        parts[-1].append((x1, y1))
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def polygons_cut_at_180(rings: Sequence[Sequence[Point]]) -> list[list[list[Point]]]:
    """The parts to either side of the antimeridian, of a polygon whose first ring is its outside."""
    import shapely
    from shapely.geometry.polygon import orient

    shell, *holes = ([(lon % 360, lat) for lon, lat in ring] for ring in rings)
    whole = shapely.make_valid(shapely.Polygon(shell, holes))
    return [
        [
            [rounded(lon - turn, lat) for lon, lat in ring.coords]
            for ring in shapely.get_rings(orient(part))
        ]
        for turn, west in ((0, 0), (360, 180))
        for part in shapely.get_parts(whole.intersection(shapely.box(west, -90, west + 180, 90)))
        if part.area
    ]


def _as_html(lines: Iterable[str]) -> str:
    """A viewer renders a description as HTML, after it has undone the escapes of XML."""
    return "<br/>".join(map(html.escape, lines))


def coordinates(points: Sequence[Point]) -> str:
    return " ".join(f"{longitude:.8f},{latitude:.8f}" for longitude, latitude in points)


def add_placemark(
    parent: Element, name: str, lines: Iterable[str], style: str, points: Sequence[Point]
) -> None:
    _add_shape(placemark_in(parent, name, lines, style), points)


def placemark_in(parent: Element, name: str, lines: Iterable[str], style: str) -> Element:
    """As yet without a shape."""
    placemark = child(parent, "Placemark")
    child(placemark, "name", name.translate(_NO_TAGS))
    child(placemark, "description", _as_html(lines))
    child(placemark, "styleUrl", f"#{style}")
    return placemark


def _add_shape(parent: Element, points: Sequence[Point]) -> None:
    """As `geometry`, in KML."""
    shape = child(parent, {1: "Point", 2: "LineString"}.get(len(points), "Polygon"))
    if len(points) > 1:
        child(shape, "tessellate", "1")  # follow the ground
    if len(points) > 2:
        shape = child(child(shape, "outerBoundaryIs"), "LinearRing")
    child(shape, "coordinates", coordinates(points))


def track(name: str, points: Sequence[Point], words: str = "") -> GpxTrack:
    return GpxTrack(name, [Waypoint("", lat, lon) for lon, lat in points], words)


def _add_points(parent: Element, tag: str, points: Sequence[Waypoint]) -> None:
    for point in points:
        # The schema admits -180 but not 180.
        longitude = (round(point.longitude, 8) + 180) % 360 - 180
        element = child(parent, tag, lat=f"{point.latitude:.8f}", lon=f"{longitude:.8f}")
        _label(element, point)
        if point.kind:
            child(element, "type", point.kind)


def _label(element: Element, thing: Waypoint | GpxTrack) -> None:
    for tag, text in (("name", thing.name), ("desc", thing.description)):
        if text:
            child(element, tag, text)


def cell(name: str, value: Value) -> str:
    if value is None or isinstance(value, float):
        return figure(value, DEGREE_DECIMALS if name.endswith("itude") else METRE_DECIMALS)
    return str(value).lower() if isinstance(value, bool) else _legal(str(value))


def kml_root(lines: Iterable[str], colours: Mapping[str, str]) -> tuple[Element, Element]:
    """The root and its document, with a style for each colour: opacity, blue, green, red."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = child(root, "Document")
    child(document, "description", _as_html(lines))
    for name, colour in colours.items():
        style = child(document, "Style", id=name)
        pen = child(style, "LineStyle")
        child(pen, "color", colour)
        child(pen, "width", "4")
        child(child(style, "PolyStyle"), "color", f"40{colour[2:]}")
    return root, document


def collection_text(**members: Any) -> str:
    collection = {"type": "FeatureCollection", **members}
    return json.dumps(collection, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
