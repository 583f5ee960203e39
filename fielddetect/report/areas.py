"""The surveyed areas with their verdicts, for a GIS: one feature, placemark or row a site."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fielddetect.formats.tables.csv_text import csv_text
from fielddetect.model.findings import Point
from fielddetect.model.sites import Ground, Site, Standing, ranked
from fielddetect.report import gis
from fielddetect.report.folders import handed_over
from fielddetect.report.gis import Value, rounded
from fielddetect.report.records import plain
from fielddetect.report.sentences import sites as words
from fielddetect.report.sentences.decision import what_to_do
from fielddetect.report.sentences.findings import headline
from fielddetect.report.sentences.globe import globe_doubt
from fielddetect.report.sentences.limits import could_be_missed

Polygons = list[list[list[Point]]]

# Opacity, blue, green, red. None is green: finding nothing does not clear the ground.
_COLOURS: dict[Standing, str] = {
    "close off": "ff1c1cc8",
    "probe soon": "ff20b0ff",
    "not cleared": "ff8f3086",
    "unreadable": "ff8f3086",
    "watch": "ff8c5014",
    "none found": "ff7d7166",
}


@dataclass(frozen=True)
class Area:
    site: Site
    fields: dict[str, Value]
    polygons: Polygons

    @property
    def label(self) -> str:
        return f"{self.fields['rank']} {words.KEYS[self.site.standing]}: {self.site.name}"

    @property
    def account(self) -> list[str]:
        told = (self.fields[name] for name in ("to_do", "headline", "could_be_missed", "error"))
        return [str(text) for text in told if text]


def areas(sites: Sequence[Site], paths: Sequence[str]) -> list[Area]:
    """The most urgent first. `source` is as in an export of the targets, to join the two by."""
    told = iter(handed_over([site.findings for site in sites if site.findings], paths))
    short = [replace(site, findings=next(told)) if site.findings else site for site in sites]
    return [
        Area(site, _fields(rank, site), _polygons(site.ground))
        for rank, site in enumerate(ranked(short), 1)
    ]


def geojson_text(areas: Sequence[Area]) -> str:
    """Every geometry is a MultiPolygon or null, so that a GIS makes one layer of them."""

    def feature(area: Area) -> dict[str, Any]:
        shape = {"type": "MultiPolygon", "coordinates": area.polygons} if area.polygons else None
        return {"type": "Feature", "geometry": shape, "properties": plain(area.fields)}

    return gis.collection_text(features=[*map(feature, areas)])


def kml_text(areas: Sequence[Area]) -> str:
    """Each has a point too, since an area is too small to see from afar."""
    colours = {name.replace(" ", "-"): colour for name, colour in _COLOURS.items()}
    root, document = gis.kml_root([words.tally([a.site for a in areas]), words.TABLE_NOTE], colours)
    for area in areas:
        style = area.site.standing.replace(" ", "-")
        placemark = gis.placemark_in(document, area.label, area.account, style)
        if (ground := area.site.ground) is None:
            continue
        shapes = gis.child(placemark, "MultiGeometry")
        place = gis.coordinates([(ground.longitude, ground.latitude)])
        gis.child(gis.child(shapes, "Point"), "coordinates", place)
        for rings in area.polygons:
            polygon = gis.child(shapes, "Polygon")
            for index, ring in enumerate(rings):
                side = gis.child(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
                gis.child(gis.child(side, "LinearRing"), "coordinates", gis.coordinates(ring))
    return gis.xml_text(root)


def waypoints_text(areas: Sequence[Area]) -> str:
    """A waypoint to drive to, and a track around each ring. The description names every site."""
    return gis.gpx_text(
        [
            gis.Waypoint(area.label, ground.latitude, ground.longitude, "\n".join(area.account))
            for area in areas
            if (ground := area.site.ground)
        ],
        tracks=[gis.track(a.label, ring) for a in areas for rings in a.polygons for ring in rings],
        description="\n".join(area.label for area in areas),
    )


def table_text(areas: Sequence[Area]) -> str:
    rows = [area.fields | {"area_wkt": _wkt(area.polygons)} for area in areas]
    return csv_text(list(rows[0]), ([gis.cell(*item) for item in row.items()] for row in rows))


WRITERS: dict[str, Callable[[Sequence[Area]], str]] = {
    ".geojson": geojson_text,
    ".json": geojson_text,
    ".kml": kml_text,
    ".gpx": waypoints_text,
    ".csv": table_text,
}


def _fields(rank: int, site: Site) -> dict[str, Value]:
    told, ground = site.findings, site.ground
    days = [day.isoformat() for day in words.days(site)]
    return {
        "rank": rank,
        "name": site.name,
        "source": told.source if told else None,
        "standing": site.standing,
        "verdict": told.verdict if told else None,
        "action": told.action if told else None,
        "found": words.found(site),
        "probability": site.voids[0].probability if words.chance(site) else None,
        "cover_low_m": site.least_cover_m,
        "first_day": days[0] if days else None,
        "last_day": days[-1] if days else None,
        "crew": words.crew(site) or None,
        "stations": told.stations if told else None,
        "share_surveyed": told.surveyed.share if told and told.surveyed else None,
        "data_grade": told.data_grade.grade if told and told.data_grade else None,
        "latitude": ground.latitude if ground else None,
        "longitude": ground.longitude if ground else None,
        "area_m2": ground.area_m2 if ground else None,
        "to_do": " ".join([what_to_do(told), *globe_doubt(told.crs)]) if told else None,
        "headline": headline(told) if told else None,
        "could_be_missed": " ".join(could_be_missed(told)) if told else None,
        "error": site.error,
    }


def _polygons(ground: Ground | None) -> Polygons:
    whole: Polygons = []
    for rings in ground.polygons if ground else ():
        if gis.crosses_180(rings[0]):
            whole += gis.polygons_cut_at_180(rings)
        else:
            whole.append([[rounded(*point) for point in ring] for ring in rings])
    return whole


def _wkt(polygons: Polygons) -> str:
    def ring_text(ring: list[Point]) -> str:
        return f"({', '.join(f'{lon:.8f} {lat:.8f}' for lon, lat in ring)})"

    parts = [f"({', '.join(map(ring_text, rings))})" for rings in polygons]
    return f"MULTIPOLYGON ({', '.join(parts)})" if parts else ""
