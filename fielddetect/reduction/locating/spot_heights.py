"""The levelled points of a position list at which nothing was read."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.geometry.stated_system import listed_in_metres
from fielddetect.model.places import Places, PositionList, SpotHeights
from fielddetect.reduction.locating.fixes import is_usable

SAME_POINT_M = 0.05


def spot_heights(listed: PositionList | None, places: Places) -> SpotHeights | None:
    """None unless the stations have their positions and heights from that list too."""
    placed = np.isfinite(places.x_m)
    if listed is None or not placed.any() or (listed.geographic and places.crs is None):
        return None
    points = zip(listed.x.tolist(), listed.y.tolist(), strict=True)
    rows = np.isfinite(listed.elevation_m) & [is_usable(one, listed.geographic) for one in points]
    if not rows.any():
        return None
    x, y = listed_in_metres(listed, rows, places.crs).T
    distance, near = cKDTree(np.c_[places.x_m, places.y_m][placed]).query(np.c_[x, y])
    heights, read = listed.elevation_m[rows], distance < SAME_POINT_M
    agree = np.abs(heights - places.elevation_m[placed][near])[read] < SAME_POINT_M
    if read.all() or 2 * agree.sum() <= read.sum():
        return None
    return SpotHeights(x[~read], y[~read], heights[~read])
