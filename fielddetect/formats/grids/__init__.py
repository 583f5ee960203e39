"""Grid files: told by content on the way in, and by extension on the way out.

Every file is asked whether it is a grid, so a format's module is loaded only when one is.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from fielddetect.formats.source import Source, ascii_start, binary_grid
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid

_START_BYTES = 32_768  # a GXF file may open with pages of comments
_TEXTS = {
    "surfer-6-ascii": re.compile(rb"\s*DSAA[ \t]*(?:\n|\Z)"),
    "esri-ascii": re.compile(
        rb"(?i)\s*(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize)[ \t]+[-+.0-9]"
    ),
    "gxf": re.compile(rb"(?sm)(?=.*?^#POINTS[ \t]*$)(?=.*?^#(?:ROWS|GRID)[ \t]*$)"),
}
_ONE_LAYER = {
    "surfer-6-ascii": "surfer:read_ascii",
    "surfer-6-binary": "surfer:read_6",
    "surfer-7": "surfer:read_7",
    "esri-ascii": "esri:read",
    "gxf": "gxf:read",
    "geosoft-grd": "geosoft:read",
}
_LAYERED = {"geotiff": "geotiff:read", "netcdf": "netcdf:read"}
_WRITERS = {
    ".tif": "geotiff",
    ".tiff": "geotiff",
    ".nc": "netcdf",
    ".grd": "surfer",
    ".asc": "esri",
    ".csv": "node_list",
}


def recognise(source: Source) -> str | None:
    """The name of the source's grid format, or None if it is no grid."""
    if source.is_workbook:
        return None
    if kind := binary_grid(source.data):
        return kind
    start = ascii_start(source.data, _START_BYTES).replace(b"\r", b"\n")
    return next((kind for kind, opening in _TEXTS.items() if opening.match(start)), None)


def read_grid(
    source: Source, kind: str, *, crs: str | None = None, variable: str | None = None
) -> Grid:
    """Read a grid of the format that `recognise` named. The rest are the options of those names."""
    from fielddetect.formats.grids.georeference import to_grid

    if kind not in _LAYERED and variable not in (None, "1"):
        problem = "the file holds one grid only, so there is none to choose. Drop --variable."
        raise InputError.at(source.name, None, problem)
    read = resolve_name(f"{__name__}.{(_ONE_LAYER | _LAYERED)[kind]}")
    # Whatever overflows is no longer finite, and so is blanked or refused.
    with np.errstate(all="ignore"):
        raster = read(source, variable) if kind in _LAYERED else read(source)
        return to_grid(source.name, raster, crs)


def writer_for(path: str) -> Callable[[Path, Grid], None]:
    """The function that writes a grid in the format of this extension."""
    if module := _WRITERS.get(Path(path).suffix.lower()):
        writer: Callable[[Path, Grid], None] = resolve_name(f"{__name__}.{module}:write")
        return writer
    raise InputError(
        f"{path}: the extension names no grid format. End the name in .tif or .tiff (GeoTIFF), "
        ".nc (netCDF), .grd (Surfer), .asc (ESRI ASCII) or .csv."
    )
