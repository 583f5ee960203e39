"""Targets for a map, a handheld or a spreadsheet: GeoJSON (RFC 7946), KML 2.2, GPX 1.1 and CSV.

Every format says the same of a target, through its `Exported`. A target stays one feature, placemark,
waypoint or row, whatever is drawn around it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

from fielddetect.formats.tables.csv_text import csv_text
from fielddetect.model.change import Comparison
from fielddetect.model.findings import Findings, Point
from fielddetect.report.exported import (
    CHANGE_FIELDS,
    DECISION_FIELDS,
    DRILLED_FIELDS,
    FIELDS,
    HOLLOW_FIELDS,
    OWN_FIELDS,
    Drawn,
    Exported,
    drilled,
    exported,
)
from fielddetect.report.gis import (
    GpxTrack,
    Value,
    Waypoint,
    add_placemark,
    cell,
    child,
    collection_text,
    geometry,
    gpx_text,
    kml_root,
    track,
    xml_text,
)
from fielddetect.report.records import plain
from fielddetect.report.sentences.decision import sourced_headline, what_to_do
from fielddetect.report.sentences.findings import headline
from fielddetect.report.sentences.hollow import extent

_ORANGE = "ff005ed5"  # opacity, blue, green, red
_RED = "ff1c1cc8"

ENDS = tuple(
    f"{end}_{part}" for end in ("start", "end") for part in ("x_m", "y_m", "longitude", "latitude")
)


def geojson_text(surveys: Sequence[Findings]) -> str:
    """Outlines, zones and holes stand beside the features, which a program may count as the targets."""
    features = [_feature(mark, mark.line or [mark.place]) for mark in exported(surveys)]
    outlines = {"type": "FeatureCollection", "features": _outlines(surveys)}
    zones = {"type": "FeatureCollection", "features": _zones(surveys)}
    return _collection(surveys, features=features, outlines=outlines, zones=zones)


def outlines_text(surveys: Sequence[Findings]) -> str:
    """The outlines as the features, which is all that a GIS draws."""
    return _collection(surveys, features=_outlines(surveys))


def zones_text(surveys: Sequence[Findings]) -> str:
    """The zones and the holes as the features, each with its `role`."""
    return _collection(surveys, features=_zones(surveys))


def kml_text(surveys: Sequence[Findings]) -> str:
    """A bare point or line for each target. All that is drawn around them is in a folder."""
    colours = {"target": _ORANGE, "zone": _RED}
    root, document = kml_root(map(sourced_headline, surveys), colours)
    around: list[tuple[str, str, Drawn]] = []
    for mark in exported(surveys):
        add_placemark(document, mark.name, mark.account, "target", mark.line or [mark.place])
        if outline := mark.outline:
            words = extent(mark.target, mark.findings)
            around.append((mark.name, "target", Drawn("outline", outline, words)))
        around += ((mark.name, "zone", drawn) for drawn in (*mark.zone, *mark.holes))
    around += ((str(fields["name"]), "zone", drawn) for drawn, fields in drilled(surveys))
    if around:
        folder = child(document, "Folder")
        child(folder, "name", "Outlines, zones and holes")
        for name, look, (role, points, words) in around:
            add_placemark(folder, f"{name} {role}", [words], look, points)
    return xml_text(root)


def waypoints_text(surveys: Sequence[Findings]) -> str:
    """A waypoint for each target, a track along each tunnel, around each outline and each zone.

    The holes make a route, so that the waypoints stay the targets.
    """
    waypoints, tracks, outlines = [], [], []
    zones: list[GpxTrack] = []
    holes: list[Waypoint] = []
    for number, survey in enumerate(surveys, 1):
        named = partial(_handheld_name, survey, number if len(surveys) > 1 else None)
        for mark in exported([survey]):
            longitude, latitude = mark.place
            name = partial(named, *mark.name.split(" ", 1))
            waypoints.append(Waypoint(name(), latitude, longitude, "\n".join(mark.account)))
            if line := mark.line:
                tracks.append(track(name(), line))
            if outline := mark.outline:
                outlines.append(track(name("outline"), outline))
            zones += (track(name(role), ring, words) for role, ring, words in mark.zone)
            for role, [(longitude, latitude)], words in mark.holes:
                holes.append(Waypoint(name(role), latitude, longitude, words))
        for (role, [(longitude, latitude)], words), fields in drilled([survey]):
            holes.append(Waypoint(named(str(fields["name"]), role), latitude, longitude, words))
    description = "\n".join(map(sourced_headline, surveys))
    return gpx_text(
        waypoints, route=holes, tracks=tracks + outlines + zones, description=description
    )


def _handheld_name(survey: Findings, number: int | None, tag: str, *words: str) -> str:
    """A handheld cuts names off and keeps one of each, so what tells them apart stands first."""
    if number is None:
        return " ".join((tag, *words))
    return " ".join((f"{tag}-S{number}", *words, PurePath(survey.source).stem))


def table_text(surveys: Sequence[Findings]) -> str:
    changes = CHANGE_FIELDS * any(isinstance(one, Comparison) for one in surveys)
    rows = (
        {**mark.fields, **_ends(mark), **mark.hollow_fields, "outline_wkt": _wkt(mark.outline_m)}
        | {**mark.decision_fields, "keep_off_wkt": _wkt(mark.keep_off_m), **mark.drilled_fields}
        | {key: mark.change_fields.get(key) for key in changes}
        | mark.own_fields
        | {"own_outline_wkt": _wkt(mark.on_own_map(mark.outline_m))}
        | {"own_keep_off_wkt": _wkt(mark.on_own_map(mark.keep_off_m))}
        for mark in exported(surveys)
    )
    columns = (
        *FIELDS,
        *ENDS,
        *HOLLOW_FIELDS,
        "outline_wkt",
        *DECISION_FIELDS,
        "keep_off_wkt",
        *DRILLED_FIELDS,
        *changes,
        *OWN_FIELDS,
        "own_outline_wkt",
        "own_keep_off_wkt",
    )
    return csv_text(columns, ([cell(*item) for item in row.items()] for row in rows))


# By the end of the file's name. The first that fits is taken.
WRITERS: dict[str, Callable[[Sequence[Findings]], str]] = {
    ".outlines.geojson": outlines_text,
    ".zones.geojson": zones_text,
    ".geojson": geojson_text,
    ".json": geojson_text,
    ".kml": kml_text,
    ".gpx": waypoints_text,
    ".csv": table_text,
}


def _collection(surveys: Sequence[Findings], **members: Any) -> str:
    # Without these, an inconclusive survey would look like an empty site.
    verdicts = [
        {"source": one.source, "verdict": one.verdict, "headline": headline(one)}
        | {"action": one.action, "to_do": what_to_do(one), "data_grade": plain(one.data_grade)}
        for one in surveys
    ]
    return collection_text(surveys=verdicts, **members)


def _outlines(surveys: Sequence[Findings]) -> list[dict[str, Any]]:
    return [_feature(mark, points) for mark in exported(surveys) if (points := mark.outline)]


def _zones(surveys: Sequence[Findings]) -> list[dict[str, Any]]:
    return [
        _feature(mark, points, role=role)
        for mark in exported(surveys)
        for role, points, _ in (*mark.zone, *mark.holes)
    ] + [
        {"type": "Feature", "geometry": geometry(drawn.points), "properties": plain(fields)}
        for drawn, fields in drilled(surveys)
    ]


def _feature(mark: Exported, points: list[Point], **more: Value) -> dict[str, Any]:
    properties = plain(
        mark.fields
        | mark.hollow_fields
        | mark.decision_fields
        | mark.drilled_fields
        | mark.change_fields
        | mark.own_fields
        | more
    )
    return {"type": "Feature", "geometry": geometry(points), "properties": properties}


def _wkt(points: Sequence[Point]) -> str:
    if not points:
        return ""
    text = ", ".join(f"{x:z.3f} {y:z.3f}" for x, y in points)
    return f"LINESTRING ({text})" if len(points) == 2 else f"POLYGON (({text}))"


def _ends(mark: Exported) -> dict[str, Value]:
    unknown = [(None, None)] * 2
    ends = zip(mark.target.axis_ends or unknown, mark.line or unknown, strict=True)
    values: list[Value] = [value for xy, degrees in ends for value in (*xy, *degrees)]
    return dict(zip(ENDS, values, strict=True))
