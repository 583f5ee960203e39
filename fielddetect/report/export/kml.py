"""KML 2.2: a placemark for each target."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

from fielddetect.model.findings import Findings, Point
from fielddetect.report.export.marks import marks
from fielddetect.report.export.xml_text import child, document
from fielddetect.report.sentences.findings import sourced_headline

# Some viewers render even a name as HTML, and others would show the escapes.
_NO_TAGS = str.maketrans("<>", "‹›")
_ORANGE = "ff005ed5"  # opacity, blue, green, red


def kml_text(surveys: Sequence[Findings]) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    folder = child(root, "Document")
    child(folder, "description", _as_html(map(sourced_headline, surveys)))
    pen = child(child(folder, "Style", id="target"), "LineStyle")
    child(pen, "color", _ORANGE)
    child(pen, "width", "4")
    for mark in marks(surveys):
        placemark = child(folder, "Placemark")
        child(placemark, "name", mark.name.translate(_NO_TAGS))
        child(placemark, "description", _as_html(mark.account))
        child(placemark, "styleUrl", "#target")
        if line := mark.line:
            shape = child(placemark, "LineString")
            child(shape, "tessellate", "1")  # follow the ground
        else:
            shape = child(placemark, "Point")
        child(shape, "coordinates", _coordinates(line or [mark.place]))
    return document(root)


def _as_html(lines: Iterable[str]) -> str:
    """A viewer renders a description as HTML, after it has undone the escapes of XML."""
    return "<br/>".join(map(html.escape, lines))


def _coordinates(points: Sequence[Point]) -> str:
    return " ".join(f"{longitude:.8f},{latitude:.8f}" for longitude, latitude in points)
