"""GPX 1.1, for a handheld receiver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from fielddetect.model.findings import Findings
from fielddetect.report.export.marks import marks
from fielddetect.report.export.xml_text import child, document
from fielddetect.report.sentences.findings import sourced_headline


@dataclass(frozen=True)
class Waypoint:
    """A place in WGS 84."""

    name: str
    latitude: float
    longitude: float
    description: str = ""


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
    for track in tracks:
        element = child(root, "trk")
        _label(element, track)
        _add_points(child(element, "trkseg"), "trkpt", track.points)
    return document(root)


def waypoints_text(surveys: Sequence[Findings]) -> str:
    """A waypoint for each target, and a track along each tunnel."""
    waypoints, tracks = [], []
    for mark in marks(surveys):
        longitude, latitude = mark.place
        waypoints.append(Waypoint(mark.name, latitude, longitude, "\n".join(mark.account)))
        if line := mark.line:
            tracks.append(GpxTrack(mark.name, [Waypoint("", lat, lon) for lon, lat in line]))
    return gpx_text(waypoints, tracks=tracks, description="\n".join(map(sourced_headline, surveys)))


def _add_points(parent: Element, tag: str, points: Sequence[Waypoint]) -> None:
    for point in points:
        # The schema admits -180 but not 180.
        longitude = (round(point.longitude, 8) + 180) % 360 - 180
        _label(child(parent, tag, lat=f"{point.latitude:.8f}", lon=f"{longitude:.8f}"), point)


def _label(element: Element, thing: Waypoint | GpxTrack) -> None:
    for tag, text in (("name", thing.name), ("desc", thing.description)):
        if text:
            child(element, tag, text)
