"""Between degrees, a user's map system and metres on the ground.

The first positions of a site choose its `MapFrame`, and all later files are fitted to that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fielddetect.geometry import systems
from fielddetect.geometry.systems import WGS84 as WGS84
from fielddetect.geometry.systems import transform
from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError
from fielddetect.model.frames import MapFrame, own_system
from fielddetect.model.messages import Message
from fielddetect.model.ties import is_own_grid
from fielddetect.model.units import METRES_PER_DEGREE

# UTM ends at these latitudes, and the polar stereographic grids (UPS) take over.
_UTM_NORTH_LIMIT, _UTM_SOUTH_LIMIT = 84.0, -80.0
# A system serves as it is if a 4 m depth is true to 2 cm, and compass words still hold.
MAX_STRETCH, MAX_TURN_DEG = 0.005, 10.0
# A turn that a hand compass would show.
NOTED_TURN_DEG = 3.0
# Systems are used a little beyond their areas, and a UTM zone across a whole country.
NEAR_AREA_DEG, FAR_FROM_AREA_DEG = 1.0, 6.0
# A place typed into a meter for the tide may be the nearest town's.
SAME_DISTRICT_M = 50_000.0


class OutsideAreaError(InputError):
    """The positions cannot be in the system named, as with a local grid and a country's code."""


def project(longitude: Array, latitude: Array, crs: str | None = None) -> tuple[Array, Array, str]:
    """East and north in metres, and their system: `crs` if it is a true map, else the site's UTM.

    The result is in metres even where the system counts in feet.
    """
    origin = WGS84
    if crs is not None and is_geographic(crs):
        origin, crs = crs, None
    crs = crs or _local_system(longitude, latitude)
    x, y = transform(origin, crs, longitude, latitude)
    if isinstance(crs, MapFrame) or is_own_grid(crs) or not x.size:
        return x * metres_per_unit(crs), y * metres_per_unit(crs), crs
    # The shift into `crs` is undone on the way back, so only that of the degrees counts.
    shift_m = systems.shift_accuracy_m(origin, _middle(longitude, latitude))
    return _grounded(x, y, crs, shift_m, [])


def to_metres(
    x: Array,
    y: Array,
    crs: str | None,
    *,
    geographic: bool,
    unit_stated: bool = False,
    lettered: bool = False,
    kept: bool = False,
    unnamed: bool = False,
    near: Array | None = None,
) -> tuple[Array, Array, str | None]:
    """Positions as a file gives them, in metres on the ground.

    Parameters
    ----------
    x, y : (n,) array
        In the system's axes, or longitude and latitude in degrees if `geographic`.
    crs : str or None
        The user's system, or the site's `MapFrame`. It must be projected unless these are degrees.
    unit_stated : bool
        The file named its unit of length, so x and y have been converted to metres already.
    lettered : bool
        The file calls them X and Y, and does not say which is east.
    kept : bool
        A journal keeps the file. If nothing settles its letters, X is east, as it was in recording.
    unnamed : bool
        The file has no header, so their order is a guess.
    near : (2,) array, optional
        Longitude and latitude of the site, by another source.

    Returns
    -------
    x_m, y_m : (n,) array
    crs : MapFrame or None
        Their system. Its notes say what was assumed.
    """
    if geographic:
        return project(x, y, crs)
    if crs is None or is_own_grid(crs) or not np.isfinite(x + y).any():
        return x, y, crs
    if isinstance(crs, MapFrame):
        return *_fitted(x, y, crs, unit_stated), crs
    unit, notes = metres_per_unit(crs), list[str]()
    if unit_stated:
        _refuse_false_metres(crs, _middle(x, y), unit)
        x, y = x / unit, y / unit
    middle = _middle(x, y)
    exchanged = (unnamed and _fits_better_exchanged(crs, middle, near)) or _are_exchanged(
        crs, middle, lettered, near
    )
    if exchanged is None:
        doubt = (
            f"In {_named(crs)} X is the northing, but a GIS writes the easting as X, and the"
            " positions fit either way round."
        )
        if not kept:
            raise InputError(
                f"{doubt} Name the columns easting and northing, or choose the easting as x with"
                " --station-columns or --columns, as in x=3,y=2."
            )
        assumed = (
            f"{doubt} X is taken as east. If it is north, latitudes, longitudes and bearings are"
            " wrong: tape from the pegs, or give --station-columns x=Y,y=X (x=X,y=Y if it is east)."
        )
        notes.append(Message("axes_assumed", assumed))
    elif exchanged:
        x, y = y, x
        notes.append(f"x and y are exchanged: only the other way round do they fit {_named(crs)}.")
    return _grounded(x, y, crs, systems.shift_accuracy_m(crs, _middle(x, y)), notes)


def to_geographic(x: Array, y: Array, crs: str) -> tuple[Array, Array]:
    """Longitude and latitude of points given in metres: the inverse of `project`."""
    return converted(np.asarray(x), np.asarray(y), crs, WGS84)


def to_own(x_m: Array, y_m: Array, crs: str | None) -> tuple[Array, Array]:
    """Points given in metres, in the user's own system and its unit."""
    if crs is not None and own_system(crs) != crs:
        return converted(x_m, y_m, crs, own_system(crs))
    return x_m / metres_per_unit(crs), y_m / metres_per_unit(crs)


def differs_from_own(crs: str | None) -> bool:
    """Whether x and y in metres are other numbers than the user's map has."""
    return crs is not None and (own_system(crs) != crs or metres_per_unit(crs) != 1)


def as_written(points_m: Array, crs: str, like: Array, *, unit_stated: bool) -> Array:
    """The inverse of `to_metres`, for a file that has the points `like`. All are (n, 2)."""
    own = np.column_stack(to_own(points_m[:, 0], points_m[:, 1], crs))
    own *= metres_per_unit(own_system(crs)) if unit_stated else 1.0
    forms = [own] if is_own_grid(crs) else [own, own[:, ::-1], points_m]
    gaps = [np.hypot(*(form[0] - like).T).min() for form in forms]
    return forms[int(np.argmin(gaps)) if gaps[0] > SAME_DISTRICT_M / 10 else 0]


def converted(x_m: Array, y_m: Array, crs: str, target: str) -> tuple[Array, Array]:
    """Points given in metres, in another system's own units."""
    scale = metres_per_unit(crs)
    return transform(crs, target, x_m / scale, y_m / scale)


def metres_per_unit(crs: str | None) -> float:
    """The length of a projected system's unit. A local grid, which has no system, is in metres."""
    if crs is None:
        return 1.0
    if is_geographic(crs):
        raise InputError(f'--crs "{crs}" counts in degrees. Name a projected system, such as UTM.')
    return float(systems.system(crs).axis_info[0].unit_conversion_factor)


def ground_units_m(crs: str | None, point: Array) -> tuple[float, float]:
    """The length on the ground of one unit of x and of y, at a point in the system's own units."""
    unit = metres_per_unit(crs)
    if crs is not None and systems.degrees_outside(crs, point) <= FAR_FROM_AREA_DEG:
        east, north = np.hypot(*systems.ground_steps_m(crs, point)).tolist()
        if max(abs(east / unit - 1), abs(north / unit - 1)) > MAX_STRETCH:
            return east, north
    return unit, unit


def is_geographic(crs: str) -> bool:
    """Whether the system counts in degrees."""
    return systems.system(crs).is_geographic


def apart_m(one: Array | Sequence[float], other: Array | Sequence[float]) -> float:
    """Between two places in longitude and latitude; roughly, if they are far apart."""
    east = ((one[0] - other[0] + 180) % 360 - 180) * math.cos(math.radians(one[1]))
    return METRES_PER_DEGREE * math.hypot(east, one[1] - other[1])


def _grounded(
    x: Array, y: Array, crs: str, shift_m: float, notes: list[str]
) -> tuple[Array, Array, MapFrame]:
    """Points in the system's own units, in its metres if those are true, and else in UTM's."""
    middle, unit, name = _middle(x, y), metres_per_unit(crs), _named(crs)
    steps = systems.ground_steps_m(crs, middle) / unit
    stretch = np.abs(np.linalg.svd(steps, compute_uv=False) - 1).max()
    turn_deg, place = math.degrees(math.atan2(*steps[:, 1])), systems.on_globe(crs, middle)
    is_turned = abs(turn_deg) > MAX_TURN_DEG and _UTM_SOUTH_LIMIT < place[1] < _UTM_NORTH_LIMIT
    is_true = stretch <= MAX_STRETCH and np.linalg.det(steps) > 0 and not is_turned
    if (outside := systems.degrees_outside(crs, middle)) > NEAR_AREA_DEG:
        problem = (
            f"The positions lie at latitude {place[1]:z.2f}, longitude {place[0]:z.2f}, outside the"
            f" area of use of {name}. Check --crs, and the coordinates' signs and unit."
        )
        # To undo the stretch of a place that is false would falsify every depth.
        if not is_true and outside > FAR_FROM_AREA_DEG:
            raise OutsideAreaError(problem)
        notes.append(Message("outside_area", problem))
    working = crs if is_true else _local_system(place[:1], place[1:])
    if working != crs:
        x, y = transform(crs, working, x, y)
        fault = "metres are not the ground's" if stretch > MAX_STRETCH else "axes are turned"
        notes.append(
            f"In {name} the {fault} here, so x and y are metres in {working}."
            " own_x and own_y, in JSON and CSV, are in yours."
        )
    else:
        x, y = x * unit, y * unit
        if abs(turn_deg) > NOTED_TURN_DEG:
            side = "east" if turn_deg > 0 else "west"
            notes.append(
                f"Bearings are from grid north, {abs(turn_deg):.0f}° {side} of true north."
            )
    if shift_m >= systems.GUESSED_SHIFT_M:
        guessed = (
            "No shift from the datum of --crs to WGS 84 is known, so latitudes and longitudes may be"
            f" {shift_m:.0f} m off, or more. Give its EPSG code, or add +towgs84."
        )
        notes.append(Message("datum_guessed", guessed))
    east, north = _middle(x, y).tolist()
    return x, y, MapFrame(working, crs, shift_m, (east, north), tuple(notes))


def _fitted(x: Array, y: Array, frame: MapFrame, unit_stated: bool) -> tuple[Array, Array]:
    """In the user's system; or exchanged, or in our x and y, if only that is near the site."""
    unit = metres_per_unit(frame.own)
    own = (x / unit, y / unit) if unit_stated else (x, y)
    forms = []
    for one, other in (own, own[::-1]):
        if frame.own == frame:
            forms.append((one * unit, other * unit))
        else:
            with suppress(InputError):
                forms.append(transform(frame.own, frame, one, other))
    forms.append((x, y))
    if frame.site_m is None:
        return forms[0]
    gaps = np.array([np.hypot(*(_middle(*form) - frame.site_m)) for form in forms])
    is_other = gaps[0] > SAME_DISTRICT_M / 10 and gaps.min() < min(gaps[0] / 10, SAME_DISTRICT_M)
    return forms[int(gaps.argmin()) if is_other else 0]


def _fits_better_exchanged(crs: str, point: Array, near: Array | None) -> bool:
    """Point, northing, easting is as usual as the other order, so slight evidence decides."""
    given, other = (systems.degrees_outside(crs, one) for one in (point, point[::-1]))
    if (
        max(given, other) <= NEAR_AREA_DEG
        and (told := _is_nearer_exchanged(crs, point, near)) is not None
    ):
        return told
    return other == 0 < given


def _are_exchanged(crs: str, point: Array, lettered: bool, near: Array | None) -> bool | None:
    """None if nothing tells."""
    given, other = (systems.degrees_outside(crs, one) for one in (point, point[::-1]))
    if other > NEAR_AREA_DEG:
        return False
    is_open = lettered and systems.calls_northing_x(crs)
    if given > (NEAR_AREA_DEG if is_open else FAR_FROM_AREA_DEG):
        return True
    return _is_nearer_exchanged(crs, point, near) if is_open else False


def _is_nearer_exchanged(crs: str, point: Array, near: Array | None) -> bool | None:
    """None unless one way round is clearly at the site's place by another source."""
    if near is None:
        return None
    gaps = [apart_m(systems.on_globe(crs, one), near) for one in (point, point[::-1])]
    return gaps[1] < gaps[0] if min(gaps) < min(SAME_DISTRICT_M, max(gaps) / 2) else None


def _refuse_false_metres(crs: str, point: Array, unit: float) -> None:
    if unit == 1 or systems.degrees_outside(crs, point) > 0:
        return
    if systems.degrees_outside(crs, point / unit) > NEAR_AREA_DEG:
        raise InputError(
            f"The positions were read as metres, but fit {_named(crs)} only in its own unit. Put"
            " that in the columns' names, as in easting_usft and elevation_usft."
        )


def _middle(x: Array, y: Array) -> Array:
    """One of the points, since the median of two distant groups may lie between them."""
    points = np.c_[np.ravel(x), np.ravel(y)]
    points = points[np.isfinite(points).all(axis=1)]
    return np.asarray(points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()])


def _named(crs: str) -> str:
    name = systems.system(crs).name
    return "--crs" if name == "unknown" else name


def _local_system(longitude: Array, latitude: Array) -> str:
    middle = float(np.median(latitude))
    if middle > _UTM_NORTH_LIMIT:
        return "EPSG:5041"
    if middle < _UTM_SOUTH_LIMIT:
        return "EPSG:5042"
    # The mean direction, since the plain mean of 179.9 and -179.9 is half a world away.
    angle = np.radians(longitude)
    centre = math.degrees(math.atan2(np.sin(angle).mean(), np.cos(angle).mean()))
    zone = int((centre + 180) // 6) % 60 + 1
    return f"EPSG:{(32600 if middle >= 0 else 32700) + zone}"
