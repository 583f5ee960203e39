"""What a table says of its map system, beyond the coordinates themselves."""

from __future__ import annotations

import re

import numpy as np

from fielddetect.formats.columns.assignment import CHOSEN, Column
from fielddetect.formats.columns.quantities import NumericColumn, read_column
from fielddetect.formats.columns.units import fold
from fielddetect.formats.tables.csv_text import as_typed
from fielddetect.formats.tables.table import Table
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.frames import MapClues, MapFrame

CRS, OWN_CRS, GLOBE_ACCURACY = "crs", "own_crs", "globe_accuracy_m"
_ZONE_NAME = re.compile(r"(?:utm|grid|map)?[\W_]*(?:zon[ea]|fuseau|huso|fuso|strefa)[\W_]*\w{0,6}")
_ZONE = re.compile(r"(?:utm|zone|\s)*([0-5]?\d|60)(?:\.0+)?\s*(?:[c-x]|north|south)?", re.I)


def map_clues(
    x: NumericColumn, y: NumericColumn | None, height: Column | None, keep: Mask
) -> MapClues:
    """Of the rows kept."""
    table = x.table
    if y is None:
        return MapClues()
    name = table.names[x.column.index]
    # In capitals it may be a surveyor's northing, unless our other columns stand beside it.
    is_ours = name == "x_m" or (name.lower() == "x_m" and OWN_CRS in map(str.lower, table.names))
    is_bare = height is not None and not read_column(table, height, required=False).unit
    return MapClues(
        lettered=x.column.meaning.rank == 1 and not is_ours,
        unnamed=table.header is None and x.column.meaning.rank != CHOSEN,
        bare_heights=is_bare and not (x.unit or y.unit),
        zones=_zones(table, keep),
        frame=_stated_frame(table, x.values[keep], y.values[keep]) if is_ours else None,
    )


def zone_column(table: Table) -> int | None:
    names = enumerate(table.header or ())
    return next((at for at, name in names if _ZONE_NAME.fullmatch(fold(name))), None)


def zone_in(cell: str) -> int | None:
    found = _ZONE.fullmatch(cell[:20])
    return int(found[1]) if found else None


def _zones(table: Table, keep: Mask) -> Array | None:
    if (column := zone_column(table)) is None:
        return None
    zones = np.array([zone_in(cell) or np.nan for cell in table.cells(column)])[keep]
    return zones if np.isfinite(zones).any() else None


def _stated_frame(table: Table, x_m: Array, y_m: Array) -> MapFrame | None:
    header = [name.lower() for name in table.names]
    crs, own = (
        as_typed(next(filter(None, table.cells(header.index(name))), "")) if name in header else ""
        for name in (CRS, OWN_CRS)
    )
    if not (crs and own):
        return None
    stated = np.empty(0)
    if GLOBE_ACCURACY in header:
        stated = table.numbers(header.index(GLOBE_ACCURACY)).values
    globe_m = max((float(one) for one in stated if 0 < one < np.inf), default=0.0)
    return MapFrame(crs, own, globe_m, (float(np.median(x_m)), float(np.median(y_m))))
