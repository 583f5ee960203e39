"""Coordinate systems as grid files state them.

Where a format cannot hold one, it stands in a sidecar: a .prj file, or GDAL's .aux.xml.
"""

from __future__ import annotations

import html
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from fielddetect.formats.grids.raster import Raster
from fielddetect.model.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS


_MAX_SIDECAR_BYTES = 1_000_000


def parse(crs: str) -> CRS:
    """The system that --crs or a Grid names."""
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs.strip())
    except pyproj.exceptions.CRSError:
        system = None
    if system is None or not is_map(system):
        raise InputError(
            f'--crs "{crs}" is not a known system of map coordinates. '
            "Give its code, such as EPSG:32633."
        )
    return system


def is_map(system: CRS) -> bool:
    return system.is_geographic or system.is_projected


def from_wkt(wkt: str) -> CRS | None:
    import pyproj

    try:
        return pyproj.CRS.from_wkt(wkt.strip())
    except pyproj.exceptions.CRSError:
        return None


def by_name(name: str) -> str | None:
    """The definition of the EPSG system with just this name. pyproj's own search takes near misses."""
    from pyproj import CRS
    from pyproj.database import query_crs_info

    known = query_crs_info(auth_name="EPSG")
    codes = (f"EPSG:{info.code}" for info in known if info.name.casefold() == name.casefold())
    return next((CRS(code).to_wkt() for code in codes), None)


def shortest(system: CRS) -> str:
    """The system's code if it surely has one, or else its whole definition."""
    code = system.to_epsg(min_confidence=100)
    return f"EPSG:{code}" if code else system.to_wkt()


def same(first: CRS, second: CRS) -> bool:
    return first.equals(second, ignore_axis_order=True) or shortest(first) == shortest(second)


def with_sidecars(name: str, raster: Raster) -> Raster:
    """The raster with the coordinate system from beside its file, if it has none of its own."""
    if raster.wkt is not None or not Path(name).name:
        return raster
    path = Path(name)
    if path.suffix.lower() in (".gz", ".xz"):
        path = path.with_suffix("")
    auxiliary = _auxiliary(path)
    stated = re.search(r"<SRS\b[^<>]*>([^<]+)</SRS>", _sidecar_text(auxiliary))
    candidates = {auxiliary: html.unescape(stated[1]) if stated else ""}
    candidates |= {prj: _sidecar_text(prj) for prj in map(path.with_suffix, (".prj", ".PRJ"))}
    for sidecar, wkt in candidates.items():
        if wkt.strip():
            if from_wkt(wkt) is not None:
                return replace(raster, wkt=wkt)
            note = f"The coordinate system in {sidecar.name} is not understood. Give it with --crs."
            return replace(raster, notes=(*raster.notes, note))
    return raster


def write_prj(path: Path, crs: str) -> None:
    """In ESRI's dialect, unless that would change the system."""
    from pyproj.exceptions import CRSError

    system = parse(crs)
    wkt = system.to_wkt()
    for dialect in ("WKT1_GDAL", "WKT1_ESRI"):
        with suppress(CRSError):
            written = system.to_wkt(dialect)
            if (back := from_wkt(written)) is not None and same(back, system):
                wkt = written
    path.with_suffix(".prj").write_text(wkt, encoding="utf-8")


def write_auxiliary(path: Path, crs: str) -> None:
    wkt = html.escape(parse(crs).to_wkt(), quote=False)
    _auxiliary(path).write_text(
        f"<PAMDataset>\n  <SRS>{wkt}</SRS>\n</PAMDataset>\n", encoding="utf-8"
    )


def _auxiliary(path: Path) -> Path:
    return path.with_name(f"{path.name}.aux.xml")


def _sidecar_text(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_MAX_SIDECAR_BYTES).decode("utf-8-sig", "replace")
    return ""
