"""ESRI ASCII grids, with the dx and dy that GDAL and Surfer write for oblong cells."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fielddetect.formats.grids import gdal, georeference, text
from fielddetect.formats.grids.georeference import crs_to_write, step
from fielddetect.formats.grids.raster import Raster, check_shape, damaged
from fielddetect.formats.source import Source
from fielddetect.formats.tables.sheet import quoted
from fielddetect.model.grid import Grid

_KEY = re.compile(r"ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value")
_USUAL_BLANK, _FAR_BLANK = -9999.0, -1e30
_SQUARE = 1e-6  # of a cell: the most that one size for both axes may move the last node


def read(source: Source) -> Raster:
    name = source.name
    lines, notes = text.with_points(source)
    header, start = _header(name, lines.lines)

    def number(*keys: str) -> float:
        key = next((key for key in keys if key in header), keys[0])
        return text.number(name, header.get(key, ""), key)

    rows, columns = (text.integer(name, header.get(key, ""), key) for key in ("nrows", "ncols"))
    check_shape(name, rows, columns)
    dx, dy = number("cellsize", "dx"), number("cellsize", "dy")
    if min(dx, dy) <= 0:
        raise damaged(name, "its cell size is impossible")
    # GDAL puts the grid at zero if one axis is given by its corner and the other by its centre.
    west = number("xllcorner", "xllcenter") - (0 if "xllcorner" in header else dx / 2)
    south = number("yllcorner", "yllcenter") - (0 if "yllcorner" in header else dy / 2)
    # It also takes a word that it cannot read for zero.
    _, end_notes = text.values(name, lines, start, rows * columns)
    checked = (
        f"ncols {columns}\nnrows {rows}\nxllcorner {west!r}\nyllcorner {south!r}\n"
        f"dx {dx!r}\ndy {dy!r}\n"
    )
    data = text.plain(checked, lines, start)
    raster = gdal.read_only_band(Source(name, data), "AAIGrid", AAIGRID_DATATYPE="Float64")
    if blank := header.get("nodata_value"):
        if not text.is_value(blank):
            raise damaged(name, f"its header has {quoted(blank)} for nodata_value")
        raster.values[raster.values == float(blank)] = np.nan
    return georeference.with_sidecars(source, replace(raster, notes=(*notes, *end_notes)))


def _header(name: str, lines: tuple[str, ...]) -> tuple[dict[str, str], int]:
    header: dict[str, str] = {}
    for index, line in enumerate(lines):
        if not (words := line.lower().split()):
            continue
        if not _KEY.fullmatch(words[0]):
            return header, index
        if len(words) != 2 or words[0] in header:
            raise damaged(name, f"its header has {quoted(line.strip())}", index + 1)
        header[words[0]] = words[1]
    return header, len(lines)


def write(path: Path, grid: Grid) -> None:
    rows, columns = grid.values.shape
    dx, dy = step(grid.x), step(grid.y)
    is_square = abs(dx - dy) * rows < _SQUARE * dy
    blank = _FAR_BLANK if (grid.values < _USUAL_BLANK + 1).any() else _USUAL_BLANK
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"ncols {columns}\nnrows {rows}\n")
        file.write(f"xllcenter {float(grid.x[0])!r}\nyllcenter {float(grid.y[0])!r}\n")
        file.write(f"cellsize {dx!r}\n" if is_square else f"dx {dx!r}\ndy {dy!r}\n")
        file.write(f"NODATA_value {blank!r}\n")
        for row in grid.values[::-1]:
            file.write(" ".join(map(repr, np.where(np.isfinite(row), row, blank).tolist())) + "\n")
    if crs := crs_to_write(grid):
        georeference.write_prj(path, crs)
