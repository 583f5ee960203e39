"""What a table leaves to its map system: the unit of its heights, and its rows' UTM zones."""

from __future__ import annotations

import numpy as np

from fielddetect.geometry import systems
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.frames import MapClues, MapFrame, own_system
from fielddetect.model.ties import is_own_grid

# Across a zone's edge the easting jumps by more than this, up to latitude 84.
_ZONE_JUMP_M = 50_000.0


def bare_unit_m(crs: str | None) -> float:
    """Metres in one unit of heights that name none."""
    return 1.0 if crs is None else systems.height_unit(own_system(crs))[1]


def height_scale(
    clues: MapClues, crs: str | None, source: str, *, geographic: bool
) -> tuple[float, list[str]]:
    """Metres in one unit of the heights as they were read, and a note if the system has another."""
    if crs is None or not clues.bare_heights:
        return 1.0, []
    name, size = systems.height_unit(own_system(crs))
    if geographic:  # the table is not in the map system, whose unit then says nothing of it
        note = (
            f"The heights in {source} have no unit, and are read as metres. If they are feet, name"
            " the column elevation_ft."
        )
        return 1.0, [note] * (size != 1)
    note = (
        f"The heights in {source} have no unit, and are read in that of the map system: the {name}."
        " If they are metres, name the column elevation_m."
    )
    return size, [note] * (size != 1)


def in_one_zone(
    x: Array, y: Array, zones: Array | None, crs: str | None, source: str
) -> tuple[Array, Array, list[str]]:
    """Eastings and northings, in m, all in the UTM zone of `crs`."""
    if zones is None:
        return x, y, []
    named = np.unique(zones[np.isfinite(zones)]).astype(int).tolist()
    listed, wanted = " and ".join(map(str, named)), crs and systems.utm_zone(crs)
    if len(named) == 1 and wanted and wanted != named[0]:
        note = (
            f"{source} names zone {listed}, but is read in zone {wanted}, as --crs says. Check it."
        )
        return x, y, [note]
    # A site's own "zones" are parts of it, and lie side by side.
    if np.ptp([np.median(x[zones == zone]) for zone in named]) < _ZONE_JUMP_M:
        return x, y, []
    if crs is None or wanted not in named:
        problem = (
            f"the positions are in UTM zones {listed}. Name one of them with --crs, such as"
            f" EPSG:{32600 + named[0]} (WGS 84, north), and the rest are converted."
        )
        raise InputError.at(source, None, problem)
    x, y = x.copy(), y.copy()
    for zone in set(named) - {wanted}:
        rows = zones == zone
        x[rows], y[rows] = systems.transform(systems.in_zone(crs, zone), crs, x[rows], y[rows])
    return x, y, [f"{source} has positions in UTM zones {listed}; all are put in zone {wanted}."]


def table_system(clues: MapClues, option: str | None) -> str | None:
    """`--crs`, unless the table has a frame that was made from it, or whose x and y are not its."""
    frame = clues.frame
    if frame is None or (option and is_own_grid(frame)):
        return option
    if option is None or systems.system(option) == systems.system(frame.own):
        return frame
    if frame.own == frame:
        return option
    note = f"The table's x_m and y_m are in {frame}, as it says. --crs is not used."
    return MapFrame(frame, frame.own, frame.globe_m, frame.site_m, (note,))
