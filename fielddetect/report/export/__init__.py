"""Targets for a map, a handheld or a spreadsheet. One module a format."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from fielddetect.model.findings import Findings
from fielddetect.report.export.geojson import geojson_text
from fielddetect.report.export.gpx import waypoints_text
from fielddetect.report.export.kml import kml_text
from fielddetect.report.export.table import table_text

WRITERS: dict[str, Callable[[Sequence[Findings]], str]] = {
    ".geojson": geojson_text,
    ".json": geojson_text,
    ".kml": kml_text,
    ".gpx": waypoints_text,
    ".csv": table_text,
}
