"""The map system that a list states for itself, against the one that the user names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fielddetect.geometry import projection
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.errors import InputError
from fielddetect.model.frames import own_system
from fielddetect.model.places import PositionList
from fielddetect.model.units import METRES_PER_FOOT

# Datums that are used for each other, such as WGS 84 and ETRS89 or NAD83, agree to this.
_SAME_PLACE_M = 2.0


def system_of(listed: PositionList, given: str | None) -> str | None:
    """The system to read the list in: `given`, if the list agrees with it, else the list's own."""
    own = listed.crs
    if own is None or own == given:
        return given
    if given is None:
        return None if own == projection.WGS84 else own
    # Degrees are taken as WGS 84 on their way into a projected system.
    taken = projection.WGS84 if listed.geographic and not projection.is_geographic(given) else given
    if taken == own or _gap_m(listed, own, taken) <= _SAME_PLACE_M:
        return given
    name = own.split('"')[1] if '"' in own else own
    problem = (
        f"the file says that its positions are in {name}, but the survey is in {given} (--crs)."
        " Leave --crs out, or export the file in that system."
    )
    raise InputError.at(listed.source, None, problem)


def foot_ratio(crs: str | None) -> float:
    """The system's foot over the international one. Two millionths are metres on a state's grid."""
    if crs is None or projection.is_geographic(own_system(crs)):
        return 1.0
    ratio = projection.metres_per_unit(own_system(crs)) / METRES_PER_FOOT
    return ratio if abs(ratio - 1) < 1e-4 else 1.0


def in_feet_of(listed: PositionList, crs: str | None) -> PositionList:
    ratio = foot_ratio(crs) if listed.in_some_foot else 1.0
    return replace(listed, x=listed.x * ratio, y=listed.y * ratio, in_some_foot=False)


def listed_in_metres(listed: PositionList, rows: Indices | Mask, crs: str | None) -> Array:
    """(n, 2): x and y of some of the list's rows, in the metres of a site that has its system."""
    listed = in_feet_of(listed, crs)
    x, y, _ = projection.to_metres(
        listed.x[rows],
        listed.y[rows],
        crs,
        geographic=listed.geographic,
        unit_stated=listed.position_unit_stated,
    )
    return np.column_stack([x, y])


def _gap_m(listed: PositionList, first: str, second: str) -> float:
    """How far apart the two systems put the list's first point."""
    places = []
    for crs in (first, second):
        try:
            if projection.is_geographic(crs) != listed.geographic:
                return np.inf
            x, y, zone = projection.to_metres(
                listed.x[:1],
                listed.y[:1],
                crs,
                geographic=listed.geographic,
                unit_stated=listed.position_unit_stated,
            )
            places.append(np.ravel(projection.to_geographic(x, y, zone or crs)))
        except InputError:
            return np.inf
    return projection.apart_m(*places)
