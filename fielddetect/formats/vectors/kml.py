"""KML placemarks, plain or in a KMZ. Links to other files are not followed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fielddetect.formats import markup
from fielddetect.formats.source import Source, open_zip
from fielddetect.formats.vectors.features import Feature, Features, Geometry, as_text, bounded
from fielddetect.geometry.systems import WGS84


def read(source: Source) -> Features:
    documents = [source.data]
    if source.is_zip:
        archive = open_zip(source)
        names = [
            n for n in archive.namelist() if n.lower().endswith(".kml") and "__MACOSX" not in n
        ]
        documents = [*map(archive.read, names)]
    features: tuple[Feature, ...] = ()
    has_links = False
    for data in documents:
        root = markup.parse(source.name, data)
        features = bounded(source.name, (*features, *_placemarks(root, "")))
        has_links |= root.find(".//NetworkLink") is not None
    note = "Its links to other files are not followed. Save their content into the file itself."
    return Features(format="KML", features=features, crs=WGS84, notes=(note,) * has_links)


def _placemarks(parent: Element, folder: str) -> Iterator[Feature]:
    for child in parent:
        if child.tag in ("Document", "Folder"):
            yield from _placemarks(child, " ".join(child.findtext("name", folder).split()))
        elif child.tag == "Placemark":
            fields = {key: child.findtext(key) for key in ("name", "description")}
            stated = {one.get("name", ""): one.findtext("value") for one in child.iter("Data")}
            stated |= {one.get("name", ""): one.text for one in child.iter("SimpleData")}
            geometry = {"type": "GeometryCollection", "geometries": [*_geometries(child)]}
            yield Feature(geometry, as_text(fields) | as_text(stated), folder)


def _geometries(parent: Element) -> Iterator[Geometry]:
    for child in parent:
        if child.tag == "MultiGeometry":
            yield from _geometries(child)
        elif child.tag == "Point":
            # In any other mode the third number is ignored, or counts from the ground.
            size = 3 if child.findtext("altitudeMode", "").strip() == "absolute" else 2
            yield {"type": "MultiPoint", "coordinates": [p[:size] for p in _positions(child)]}
        elif child.tag in ("LineString", "LinearRing"):
            yield {"type": "LineString", "coordinates": _positions(child)}
        elif child.tag == "Polygon":
            rings = (*child.findall("outerBoundaryIs/*"), *child.findall("innerBoundaryIs/*"))
            yield {"type": "Polygon", "coordinates": [*map(_positions, rings)]}


def _positions(element: Element) -> list[list[float]]:
    text = re.sub(" ?, ?", ",", " ".join(element.findtext("coordinates", "").split()))
    positions = [[*map(float, position.rstrip(",").split(","))] for position in text.split()]
    if any(len(position) > 3 for position in positions):
        raise ValueError("a decimal comma")
    return positions
