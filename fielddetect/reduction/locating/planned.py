"""Which points of a position list are pegs to read, and which of those have been read.

A point counts as a peg unless the list shows otherwise: to take a peg for a spot height would
clear ground that nobody has measured.
"""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.geometry.stated_system import listed_in_metres
from fielddetect.model.arrays import Array, Mask
from fielddetect.model.places import Places, PlannedPegs, PositionList
from fielddetect.reduction.locating.fixes import is_usable
from fielddetect.reduction.locating.names import StationLabel, key_of, number_in, plain
from fielddetect.reduction.locating.spot_heights import SAME_POINT_M

_BASE = re.compile(r"base(?![a-z])")
_NO_PEG = re.compile(
    r"(?:spot|topo|bank|profile|t?bm|bench ?mark|ref|reference|control|ctrl|gcp|backsight)(?![a-z])"
)
# A surveyor starts a new kind of point at a round number, well clear of the last.
NUMBER_GAP = 20
# A profile across a bank is steeper than 1 in 7, and much steeper than the ground that is read.
BANK_SLOPE, STEEPER = 0.15, 2.0
# In spacings. A single point so far from all others is a base or a control point.
REMOTE = 10.0


def planned_pegs(
    listed: PositionList | None, places: Places, has_value: Mask
) -> PlannedPegs | None:
    """The list's pegs in its own order. `has_value` tells the stations that have an anomaly."""
    if listed is None or listed.names is None or (listed.geographic and places.crs is None):
        return None
    first: dict[str, int] = {}
    for row, name in enumerate(listed.names):
        if is_usable((listed.x[row], listed.y[row]), listed.geographic):
            line = listed.lines[row] if listed.lines else ""
            first.setdefault(str(StationLabel(plain(line), plain(name))), row)
    if not first:
        return None
    names, rows = list(first), list(first.values())
    points, keys = listed_in_metres(listed, np.array(rows), places.crs), [*map(key_of, names)]
    is_placed = np.isfinite(places.x_m)
    visited = _among(keys, points, places, is_placed)
    is_peg = ~_never_meant(keys, points, listed.elevation_m[rows], visited)
    is_peg &= [not _BASE.match(key) for key in keys]
    if not is_peg.any():
        return None
    # The line is said only where the station's name would not do alone.
    bare = [plain(listed.names[row]) for row in rows]
    shown = bare if len(set(bare)) == len(bare) else names
    is_guided = np.zeros_like(is_peg) if listed.is_guided is None else listed.is_guided[rows]
    return PlannedPegs(
        names=tuple(name for name, kept in zip(shown, is_peg, strict=True) if kept),
        x_m=points[is_peg, 0],
        y_m=points[is_peg, 1],
        is_read=_among(keys, points, places, is_placed & has_value)[is_peg],
        is_guided=is_guided[is_peg],
        chainages=None
        if listed.chainage_m is None
        else np.c_[points, listed.chainage_m[rows]][is_peg],
        other_names=tuple(name for name, kept in zip(shown, is_peg, strict=True) if not kept),
    )


def _among(keys: list[str], points: Array, places: Places, stations: Mask) -> Mask:
    """By place, which serves any way of naming lines; or by name, for a peg that was shot twice."""
    named = {key_of(name) for name, kept in zip(places.names, stations, strict=True) if kept}
    gaps = cKDTree(np.c_[places.x_m, places.y_m][stations]).query(points)[0]
    return np.asarray((gaps < SAME_POINT_M) | [key in named for key in keys])


def _never_meant(keys: list[str], points: Array, elevation_m: Array, visited: Mask) -> Mask:
    """Whole series of names, none of them visited: bank profiles, benchmarks and control points."""
    found = np.zeros(len(keys), dtype=bool)
    if len(keys) < 3:
        return found
    gaps = cKDTree(points).query(points, k=2)[0][:, 1]
    remote = gaps > REMOTE * max(float(np.median(gaps)), 1.0)
    steep = max(BANK_SLOPE, STEEPER * _slope(points[visited], elevation_m[visited]))
    for rows in _series(keys):
        if not visited[rows].any():
            found[rows] = (
                bool(_NO_PEG.match(keys[rows[0]]))
                or (len(rows) == 1 and remote[rows[0]])
                or _slope(points[rows], elevation_m[rows]) > steep
            )
    return found


def _series(keys: list[str]) -> list[list[int]]:
    """The rows whose names differ only in their digits, or whose numbers run on."""
    series: dict[str | float, list[int]] = defaultdict(list)
    numbered = []
    for row, key in enumerate(keys):
        if (number := number_in(key)) is None:
            series[re.sub(r"[-+]?[\d.]+", "#", key)].append(row)
        else:
            numbered.append((number, row))
    start = last = -np.inf
    for number, row in sorted(numbered):
        start, last = number if number - last > NUMBER_GAP else start, number
        series[start].append(row)
    return list(series.values())


def _slope(points: Array, elevation_m: Array) -> float:
    """The upper quartile of the slopes between neighbours, since a profile has level parts too."""
    levelled = np.isfinite(elevation_m)
    points, heights = points[levelled], elevation_m[levelled]
    if len(points) < 3:
        return 0.0
    apart, near = cKDTree(points).query(points, k=3)
    slopes = np.abs(heights[near[:, 1:]] - heights[:, None]) / np.maximum(apart[:, 1:], 1.0)
    return float(np.quantile(slopes, 0.75))
