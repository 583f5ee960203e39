"""GPX waypoints, routes and tracks."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fielddetect.formats import markup
from fielddetect.formats.source import Source
from fielddetect.formats.vectors.features import Feature, Features, as_text, bounded
from fielddetect.geometry.systems import WGS84

_FIELDS = ("name", "desc", "cmt", "type", "time")


def read(source: Source) -> Features:
    root = markup.parse(source.name, source.data)

    def each() -> Iterator[Feature]:
        yield from map(_point, root.findall("wpt"))
        for path in (*root.findall("rte"), *root.findall("trk")):
            parts = [part.findall("trkpt") for part in path.findall("trkseg")]
            lines = [[*map(_position, part)] for part in parts or [path.findall("rtept")]]
            yield Feature({"type": "MultiLineString", "coordinates": lines}, _fields(path))

    return Features(format="GPX", features=bounded(source.name, each()), crs=WGS84)


def read_pegs(source: Source) -> Features:
    """Without waypoints, the named points of routes and tracks are the pegs."""
    root = markup.parse(source.name, source.data)
    points = root.findall("wpt") or root.findall(".//rtept[name]") + root.findall(".//trkpt[name]")
    return Features(format="GPX", features=bounded(source.name, map(_point, points)), crs=WGS84)


def _point(point: Element) -> Feature:
    return Feature({"type": "Point", "coordinates": _position(point)}, _fields(point))


def _position(point: Element) -> list[float]:
    texts = (point.attrib["lon"], point.attrib["lat"], *point.findtext("ele", "").split())
    return [*map(float, texts)]


def _fields(element: Element) -> dict[str, str]:
    return as_text({key: element.findtext(key) for key in _FIELDS})
