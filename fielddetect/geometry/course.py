"""The course of stations that follow each other in single file, however it bends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from fielddetect.geometry.layout import own_frame, same_place_groups
from fielddetect.geometry.links import longest_path, shortest_tree
from fielddetect.model.arrays import Array

# The rest may be pegs that were set beside the line.
MIN_SHARE_IN_FILE = 0.9
# Stations this many times further apart by the course than direct are on different reaches of it.
DETOUR = 3.0
# Reaches nearer than this share of the whole length are lines abreast, which make a map.
MIN_CLEARANCE = 0.1
_MAX_COMPARED = 400


@dataclass(frozen=True, eq=False)
class Course:
    """A line's corners, from its start, and how far along it each station lies."""

    corners: Array  # rows of x, y in metres
    distance_m: Array  # of the corners
    along_m: Array  # of the stations

    def at(self, distance_m: Array) -> tuple[Array, Array]:
        x, y = (np.interp(distance_m, self.distance_m, axis) for axis in self.corners.T)
        return x, y


def course_of(x_m: Array, y_m: Array) -> Course | None:
    """The course of n stations in any order, or None if they cover an area or a strip.

    A nearly straight one is a smooth curve through them, which a peg off its mark does not
    lengthen. Any other is the longest path in the shortest tree that joins them.
    """
    frame = own_frame(x_m, y_m, x_m)
    if frame.path is not None:
        distance = frame.path[0]
        corners = np.column_stack(frame.to_world(distance, 0 * distance))
        return Course(corners, distance, frame.to_local(x_m, y_m)[0])
    group = same_place_groups(x_m, y_m)
    places = np.column_stack([np.bincount(group, at) / np.bincount(group) for at in (x_m, y_m)])
    if len(places) < 4:
        return None
    # Joggled, since stations in a row make no triangles.
    mesh = Delaunay(places - places.mean(axis=0), qhull_options="QJ")
    path, _ = longest_path(shortest_tree(mesh), 0)
    if len(path) < MIN_SHARE_IN_FILE * len(places):
        return None
    corners = places[path]
    distance = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    if _doubles_back(corners, distance):
        return None
    return Course(corners, distance, distance[cKDTree(corners).query(places)[1]][group])


def _doubles_back(corners: Array, distance_m: Array) -> bool:
    """Whether most of the course has another reach of it close by."""
    some = np.unique(np.linspace(0, len(corners) - 1, _MAX_COMPARED).astype(int))
    direct = np.linalg.norm(corners[some, None] - corners[some], axis=-1)
    round_about = np.abs(distance_m[some, None] - distance_m[some]) > DETOUR * direct
    return bool((round_about & (direct < MIN_CLEARANCE * distance_m[-1])).any(axis=1).mean() > 0.5)
