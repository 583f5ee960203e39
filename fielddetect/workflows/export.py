"""Write the targets or the surveyed areas to a file, in the format that its name asks for."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fielddetect.model.errors import InputError
from fielddetect.model.units import MAX_LOCAL_COORDINATE_M
from fielddetect.workflows.outputs import check_output, check_report, write_text

if TYPE_CHECKING:
    from fielddetect.model.findings import Findings
    from fielddetect.model.sites import Site

EXTENSIONS = (".geojson", ".json", ".kml", ".gpx", ".csv")


def check_outputs(exports: Sequence[str], report: str | None, inputs: Sequence[str]) -> None:
    """Refuse, before any work is done, what could not be written after it."""
    for path in exports:
        check_format(path)
    if report is not None:
        check_report(report)
    for path in (*exports, *filter(None, [report])):
        check_output(path, inputs)
        if not os.access(Path(path).parent, os.W_OK):
            raise InputError(f"{path}: its folder may not be written to. Choose another.")


def check_format(path: str) -> None:
    if Path(path).suffix.lower() not in EXTENSIONS:
        raise InputError(
            f"--export {path}: end the name in .geojson, .kml, .gpx or .csv to choose a format."
        )


def is_of_areas(path: str) -> bool:
    return Path(path).stem.lower().endswith(".areas")


def export_areas(sites: Sequence[Site], path: str, inputs: Sequence[str] = ()) -> None:
    """Every site is written, with or without a place, so that none seems not to need a visit."""
    from fielddetect.report.areas import WRITERS, areas

    write_text(path, WRITERS[Path(path).suffix.lower()](areas(sites, inputs)), inputs)


def export(surveys: Sequence[Findings], path: str, inputs: Sequence[str] = ()) -> None:
    from fielddetect.report.export import WRITERS
    from fielddetect.report.folders import handed_over

    if is_of_areas(path):
        raise InputError(
            f"{path}: surveyed areas come from detect, report or rank_sites. For the targets,"
            " leave .areas out of the name."
        )
    extension = Path(path).suffix.lower()
    for findings in surveys:
        if extension != ".csv" and findings.targets and findings.crs is None:
            raise InputError(f"{path} was not written: {_not_on_the_globe(findings)}")
    ending = next(ending for ending in WRITERS if Path(path).name.lower().endswith(ending))
    write_text(path, WRITERS[ending](handed_over(surveys, inputs)), inputs)


def _not_on_the_globe(findings: Findings) -> str:
    way_out = (
        'tie two pegs to the globe, as in --tie "A=LAT,LON B=LAT,LON". Without that only CSV is'
        " possible, as in --export targets.csv."
    )
    if findings.by_distance:
        return f"{findings.source} gives only distances along a line. If it is straight, {way_out}"
    if (
        max(max(abs(target.x), abs(target.y)) for target in findings.targets)
        > MAX_LOCAL_COORDINATE_M
    ):
        return (
            f"{findings.source} does not say which map projection its x and y are in. Name it, as"
            f" in --crs EPSG:32633. If they are a local grid, {way_out}"
        )
    return (
        f"{findings.source} is in local coordinates. If they are a map's, name it with --crs."
        f" Otherwise {way_out}"
    )
