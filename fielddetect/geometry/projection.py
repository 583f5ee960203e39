"""Longitude and latitude (WGS 84, degrees) to projected coordinates and back."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

WGS84 = "EPSG:4326"
# UTM ends at these latitudes, and the polar stereographic grids (UPS) take over.
_UTM_NORTH_LIMIT, _UTM_SOUTH_LIMIT = 84.0, -80.0


def project(longitude: Array, latitude: Array, crs: str | None = None) -> tuple[Array, Array, str]:
    """East and north in metres, and their system: `crs` if it is projected, else the site's UTM.

    The result is in metres even where the system counts in feet.
    """
    origin = WGS84
    if crs is not None and is_geographic(crs):
        origin, crs = crs, None
    crs = crs or _local_system(longitude, latitude)
    x, y = _transform(origin, crs, longitude, latitude)
    scale = metres_per_unit(crs)
    return x * scale, y * scale, crs


def to_metres(
    x: Array, y: Array, crs: str | None, *, geographic: bool, unit_stated: bool = False
) -> tuple[Array, Array, str | None]:
    """Positions as a file gives them, in metres: degrees are projected, bare numbers follow `crs`.

    Parameters
    ----------
    x, y : (n,) array
        East and north, or longitude and latitude in degrees if `geographic`.
    crs : str or None
        The system to work in. It must be projected unless the positions are degrees.
    unit_stated : bool
        The file named its unit of length, so x and y have been converted to metres already.

    Returns
    -------
    x_m, y_m : (n,) array
    crs : str or None
        Their system. For degrees it is the one that `project` chose.
    """
    if geographic:
        return project(x, y, crs)
    scale = 1.0 if unit_stated else metres_per_unit(crs)
    return x * scale, y * scale, crs


def to_geographic(x: Array, y: Array, crs: str) -> tuple[Array, Array]:
    """Longitude and latitude of points given in metres: the inverse of `project`."""
    scale = metres_per_unit(crs)
    return _transform(crs, WGS84, np.asarray(x) / scale, np.asarray(y) / scale)


def converted(x_m: Array, y_m: Array, crs: str, target: str) -> tuple[Array, Array]:
    """Points given in metres, in another system's own units."""
    scale = metres_per_unit(crs)
    return _transform(crs, target, x_m / scale, y_m / scale)


def metres_per_unit(crs: str | None) -> float:
    """The length of a projected system's unit. A local grid, which has no system, is in metres."""
    if crs is None:
        return 1.0
    if is_geographic(crs):
        raise InputError(f'--crs "{crs}" counts in degrees. Name a projected system, such as UTM.')
    return float(_system(crs).axis_info[0].unit_conversion_factor)


def is_geographic(crs: str) -> bool:
    """Whether the system counts in degrees."""
    return _system(crs).is_geographic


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


def _system(crs: str) -> CRS:
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs.strip())
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'--crs "{crs}" is not a known coordinate system. Give its code, such as EPSG:32633.'
        ) from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(
            f'--crs "{crs}" ({system.name}) does not give positions on a map. '
            "Name a projected system, such as EPSG:32633."
        )
    return system


def _transform(origin: str, target: str, x: Array, y: Array) -> tuple[Array, Array]:
    import pyproj
    from pyproj import network

    # PROJ_NETWORK in the environment would otherwise make PROJ fetch datum grids.
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        transformer = pyproj.Transformer.from_crs(_system(origin), _system(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{origin} cannot be converted to {target}. Check --crs.") from None
    # Lists, because pyproj takes an array of one element for a scalar.
    moved = np.array(transformer.transform(np.ravel(x).tolist(), np.ravel(y).tolist()), dtype=float)
    if not np.isfinite(moved).all():
        raise InputError(
            f"some positions cannot be converted from {origin} to {target}. "
            "Check the coordinates and --crs."
        )
    return moved[0].reshape(np.shape(x)), moved[1].reshape(np.shape(y))
