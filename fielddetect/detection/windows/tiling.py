"""Cut a survey into windows, and merge its stations into coarser ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import Body
from fielddetect.geometry import layout
from fielddetect.model.arrays import Array, Indices

CORE = 180  # stations that a window answers for
MAX_IN_A_WINDOW = 480
MARGIN = 4.5  # in spacings; along a strip, a share of the core's length if that is more
MARGIN_SHARE = 0.15
MERGED = 8  # stations to one, from each scale to the next


@dataclass(frozen=True, eq=False)
class Window:
    core: Indices
    members: Indices  # in rising order, the core among them


def windows(stations: Stations) -> list[Window]:
    points, found = np.c_[stations.x, stations.y], []
    for core in parts(points, np.arange(len(points)), math.ceil(len(points) / CORE)):
        own = points[core]
        spacing = layout.spacing_m(*own.T)
        margin = max(MARGIN * spacing, MARGIN_SHARE * np.ptp(own, axis=0).max())
        # Only the neighbourhood is measured, so that the cost stays linear.
        reach = 3 * margin
        near = np.flatnonzero(
            ((points > own.min(axis=0) - reach) & (points < own.max(axis=0) + reach)).all(axis=1)
        )
        gaps = cKDTree(own).query(points[near], p=np.inf)[0]
        order = np.argsort(gaps, kind="stable")[: min((gaps <= margin).sum(), MAX_IN_A_WINDOW)]
        found.append(Window(core, np.sort(near[order])))
    return found


def around(stations: Stations, bodies: Sequence[Body]) -> Indices:
    """One window's worth of the stations over some bodies and well beyond, evenly thinned."""
    gaps = np.min([body.distance_m(stations.x, stations.y) for body in bodies], axis=0)
    reach = max(MARGIN * stations.spacing_m, *(body.half_width_m for body in bodies))
    near, points = np.flatnonzero(gaps < reach), np.c_[stations.x, stations.y]
    groups = parts(points, near, min(len(near), MAX_IN_A_WINDOW))
    return np.sort([group[len(group) // 2] for group in groups])


def parts(points: Array, among: Indices, count: int) -> list[Indices]:
    """So many groups of equal size, each as compact as cuts across the longer side make it."""
    if count < 2:
        return [among]
    own = points[among]
    order = among[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
    cut = len(among) * (count // 2) // count
    return parts(points, order[:cut], count // 2) + parts(points, order[cut:], count - count // 2)


def coarsened(stations: Stations) -> Stations:
    """Means of neighbours. A deep body loses nothing by that, and the noise does."""
    groups = parts(np.c_[stations.x, stations.y], np.arange(len(stations)), len(stations) // MERGED)
    members = np.concatenate(groups)
    group = np.repeat(np.arange(len(groups)), [len(part) for part in groups])
    weight = stations.scatter[members] ** -2
    total = np.bincount(group, weight)
    mean = csr_array((weight / total[group], (group, members)), shape=(len(groups), len(stations)))
    x, y = mean @ stations.x, mean @ stations.y
    return replace(
        stations,
        x=x,
        y=y,
        ugal=mean @ stations.ugal,
        scatter=np.sqrt(np.median(total) / total),
        systematic_errors=mean @ stations.systematic_errors,
        rows=stations.rows[[part[0] for part in groups]],
        rise_m=None,
        spacing_m=layout.spacing_m(x, y),
        least_noise_ugal=stations.least_noise_ugal / math.sqrt(MERGED),
    )
