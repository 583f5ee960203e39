"""Golden Software's Surfer grids: version 6 as text (DSAA) and binary (DSBB), and 7 (DSRB)."""

from __future__ import annotations

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from fielddetect.formats.grids import gdal, georeference, text
from fielddetect.formats.grids.georeference import crs_to_write, step
from fielddetect.formats.grids.raster import Raster, check_shape, damaged
from fielddetect.formats.source import Source
from fielddetect.model.grid import Grid

_BLANK = 1.70141e38
_RANGES = ("the least x", "the greatest x", "the least y", "the greatest y")


def read_ascii(source: Source) -> Raster:
    name = source.name
    lines, notes = text.with_points(source)
    words: list[str] = []
    start = 0
    while len(words) < 9 and start < len(lines.lines):
        words += lines.lines[start].split()
        start += 1
    if len(words) != 9:
        raise damaged(name, "its header should have eight numbers")
    columns, rows = (text.integer(name, word, "a count of nodes") for word in words[1:3])
    check_shape(name, rows, columns)
    west, east, south, north = (
        text.number(name, word, label) for word, label in zip(words[3:7], _RANGES, strict=True)
    )
    # GDAL takes a word that it cannot read for zero, or skips it.
    _, end_notes = text.values(name, lines, start, rows * columns)
    header = f"DSAA\n{columns} {rows}\n{west!r} {east!r}\n{south!r} {north!r}\n0 0\n"
    raster = gdal.read_only_band(Source(name, text.plain(header, lines, start)), "GSAG")
    return georeference.with_sidecars(source, replace(raster, notes=(*notes, *end_notes)))


def read_6(source: Source) -> Raster:
    if len(source.data) >= 8:
        columns, rows = struct.unpack_from("<2h", source.data, 4)
        check_shape(source.name, rows, columns)
    return georeference.with_sidecars(source, gdal.read_only_band(source, "GSBG"))


def read_7(source: Source) -> Raster:
    return georeference.with_sidecars(source, gdal.read_only_band(source, "GS7BG"))


def write(path: Path, grid: Grid) -> None:
    """Version 7, since version 6 has single precision and at most 32,767 nodes on a side."""
    known = np.isfinite(grid.values)
    low = grid.values.min(where=known, initial=_BLANK)
    high = grid.values.max(where=known, initial=-_BLANK if known.any() else _BLANK)
    place = (grid.x[0], grid.y[0], step(grid.x), step(grid.y))
    with path.open("wb") as file:
        file.write(struct.pack("<4s2i", b"DSRB", 4, 1))
        file.write(struct.pack("<4s3i8d", b"GRID", 72, *known.shape, *place, low, high, 0, _BLANK))
        file.write(struct.pack("<4si", b"DATA", 8 * known.size))
        for row, is_known in zip(grid.values, known, strict=True):
            file.write(np.where(is_known, row, _BLANK).astype("<f8").tobytes())
    if crs := crs_to_write(grid):
        georeference.write_auxiliary(path, crs)
