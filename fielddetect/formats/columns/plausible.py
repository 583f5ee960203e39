"""What the numbers themselves give away: dummy values, degrees and absolute gravity."""

from __future__ import annotations

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.units import ABSOLUTE_GRAVITY_MGAL

# Larger than any coordinate in millimetres or gravity in nm/s². Programs use 1e30 and the like.
_HUGE = 1e12
_NINES = [10**n - 1 + tail for n in range(3, 10) for tail in (0, 0.9, 0.99, 0.999, 0.9999)]
_DUMMIES = np.array([*_NINES, 999.25, 32767, 32768, 2**31 - 1, 2**31])
_ALWAYS_DUMMIES = (-9999, -99999, -999999)
# Bouguer anomalies stay within this nearly everywhere, while a degree of latitude adds up to 90.
_LARGEST_ANOMALY_MGAL = 300
_BOUGUER_GRADIENT_MGAL_M = 0.197
# A survey in metres is never this small, and one of a site in degrees never larger.
_SITE_DEGREES = 1.0
_REGION_DEGREES = 30.0
# Across a small site, only a cliff of 150 m could change gravity by this much.
_REGIONAL_MGAL = 30
# The strength of the Earth's magnetic field. No gravimeter's scale reaches so many mGal.
EARTH_FIELD_NT = (20_000, 70_000)


def without_dummies(values: Array) -> Array:
    """The values with NaN for each that stands for "no data", such as -9999 or 1e30."""
    values = np.where(np.abs(values) < _HUGE, values, np.nan)
    suspect = np.isin(np.abs(values), _DUMMIES)
    others = values[~suspect & np.isfinite(values)]
    if others.size == 0:
        return np.where(np.isin(values, _ALWAYS_DUMMIES), np.nan, values)
    # 999 is a true height or distance where the other values come near it.
    reach = np.ptp(others)
    apart = (values < others.min() - reach) | (values > others.max() + reach)
    lone = np.isin(values, _ALWAYS_DUMMIES) & (values < others.min() - reach / 10)
    return np.where(suspect & apart | lone, np.nan, values)


def is_absolute(gravity_mgal: Array) -> bool:
    """Whether the values are the whole of the Earth's gravity."""
    low, high = ABSOLUTE_GRAVITY_MGAL
    return bool(gravity_mgal.size and low < np.median(gravity_mgal) < high)


def is_earth_field(values: Array) -> bool:
    """Whether bare numbers are of the size that a magnetometer reads."""
    known = values[np.isfinite(values)]
    return bool(known.size and EARTH_FIELD_NT[0] < np.median(known) < EARTH_FIELD_NT[1])


def fits_latitude(gravity_mgal: Array, latitude: Array, elevation_m: Array | None) -> bool:
    """Whether absolute gravity follows these numbers as it follows latitude.

    Parameters
    ----------
    gravity_mgal, latitude, elevation_m : (n,) array
        Absolute gravity g, the supposed latitude φ in degrees, and the height h if known.

    Notes
    -----
    The rough Bouguer anomaly g − 978032.7 (1 + 0.0053024 sin²φ) + 0.197 h, with the normal gravity
    of GRS 80, must be of a size that the Earth has, and vary less than normal gravity does.
    """
    normal = 978032.7 * (1 + 0.0053024 * np.sin(np.radians(latitude)) ** 2)
    height = 0 if elevation_m is None else np.nan_to_num(elevation_m)
    anomaly = gravity_mgal - normal + _BOUGUER_GRADIENT_MGAL_M * height
    # A small grid in metres may fit by chance, but its gravity does not change with "latitude".
    follows = np.std(anomaly) < np.std(normal) or np.ptp(latitude) < _SITE_DEGREES
    return bool(follows and np.percentile(np.abs(anomaly), 95) < _LARGEST_ANOMALY_MGAL)


def in_degree_range(longitude: Array, latitude: Array) -> bool:
    """Whether nearly all the pairs are possible as longitude and latitude."""
    return bool(np.mean((np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)) > 0.9)


def is_regional(x: Array, y: Array, gravity_mgal: Array) -> bool:
    """Whether absolute gravity changes too much for these small numbers to be metres."""
    low, high = np.percentile(gravity_mgal, [10, 90], method="nearest")
    is_small = in_degree_range(x, y) or in_degree_range(y, x)
    return is_small and is_absolute(gravity_mgal) and bool(high - low > _REGIONAL_MGAL)


def may_be_degrees(x: Array, y: Array, *, closely: bool = False) -> bool:
    """Whether positions could be degrees, in either order; `closely`, hardly anything else."""
    if not (in_degree_range(x, y) or in_degree_range(y, x)):
        return False
    # Percentiles, so that a stray position or a lost fix does not hide the rest.
    low, high = np.percentile([x, y], [10, 90], axis=1, method="nearest")
    extent = float(np.max(high - low))
    # A local grid starts near its origin.
    offset = float(np.max(np.maximum(low, -high)))
    if extent == 0:
        return False
    if extent < _SITE_DEGREES:
        return offset > extent or not closely
    if closely:  # nobody measures metres to a tenth of a millimetre
        is_fine = np.mean(np.abs(x * 1000 - np.round(x * 1000)) > 1e-3) > 0.5
        return bool(is_fine and extent < _REGION_DEGREES / 3 and offset > 2 * extent)
    is_whole = np.all(np.r_[x, y] * 2 % 1 == 0)
    return bool(not is_whole and extent < _REGION_DEGREES and offset > extent / 2)


def are_shapes_in_degrees(parts: list[Array]) -> bool:
    """Whether shapes would be absurdly small in metres, or a lone point absurdly exact."""
    points = np.vstack(parts)
    if (np.abs(points) > (360, 90)).any():
        return False
    sizes = [size for part in parts if (size := np.ptp(part, axis=0).max())]
    size = np.median(sizes) if sizes else np.ptp(points, axis=0).max()
    return bool(size < 0.2 if size else np.abs(points - points.round(3)).max() > 1e-9)
