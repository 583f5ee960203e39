"""How stations are laid out: their spacing, which share a place or lie apart, and their own frame.

Work done in that frame is the same wherever the survey lies and however it is turned or listed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.geometry.links import linked_groups
from fielddetect.geometry.trend import fit_trend
from fielddetect.model.arrays import Array, Indices

# Stations nearer than this share of the spacing are one station, pegged twice.
SAME_PLACE = 0.1
# Two rows abreast advance half a spacing per station; a single file advances a whole one.
SINGLE_FILE_ADVANCE = 0.65
MAX_ABREAST_SHARE = 0.4
STEPPED_OFF = 0.9  # in spacings
STEPPED_OFF_SCATTERS = 7.0
# A line that bends through more than this share of its length covers an area.
MAX_BOW = 0.15
# Below this, the bearings between neighbours point every way and there is no lattice.
LATTICE_COHERENCE = 0.3

# In spacings: stations this far apart share no anomaly that their spacing suits.
APART = 60.0


@dataclass(frozen=True, eq=False)
class Frame:
    """A shift and a turn. For a single line, `path` holds its course, and local y is 0."""

    east_m: float
    north_m: float
    angle: float  # of local x, radians anticlockwise from east
    path: tuple[Array, Array, Array] | None = None  # distance along it, then turned x and y

    @property
    def is_line(self) -> bool:
        return self.path is not None

    def to_local(self, x_m: Array, y_m: Array) -> tuple[Array, Array]:
        turned = (x_m - self.east_m + 1j * (y_m - self.north_m)) * np.exp(-1j * self.angle)
        if self.path is None:
            return turned.real, turned.imag
        distance, along, aside = self.path
        u = turned.real
        return u + np.interp(u, along, distance - along), turned.imag - np.interp(u, along, aside)

    def to_world(self, u: Array, v: Array) -> tuple[Array, Array]:
        if self.path is not None:
            distance, along, aside = self.path
            u, v = u + np.interp(u, distance, along - distance), v + np.interp(u, distance, aside)
        turned = (u + 1j * v) * np.exp(1j * self.angle)
        return turned.real + self.east_m, turned.imag + self.north_m

    def strike_to_world(self, strike_deg: float) -> float:
        return (strike_deg - math.degrees(self.angle)) % 180


def spacing_m(x_m: Array, y_m: Array) -> float:
    """The usual distance from a station to its neighbours. Needs three distinct stations."""
    points = np.unique(np.c_[x_m, y_m], axis=0)
    distances, _ = cKDTree(points).query(points, k=3)
    return float(np.median(distances[:, 1:].mean(axis=1)))


def same_place_groups(x_m: Array, y_m: Array) -> Indices:
    """A group number for each station; stations at one place share theirs.

    One place is a cluster linked within a tenth of the spacing, and no wider than twice that.
    """
    points, group = np.unique(np.c_[x_m, y_m], axis=0, return_inverse=True)
    if len(points) < 3:
        return group
    tree = cKDTree(points)
    # Where every peg was taken several times, the nearest neighbours are the repeats themselves.
    farther = min(len(points), 6)
    usual = np.median(tree.query(points, k=farther)[0][:, -1]) / (farther / 2)
    cluster = _single_linkage(tree, SAME_PLACE * usual)
    # A chain of close stations is a detailed stretch of the survey, not one peg.
    low, high = np.full((2, cluster.max() + 1, 2), [[[np.inf]], [[-np.inf]]])
    np.minimum.at(low, cluster, points)
    np.maximum.at(high, cluster, points)
    chained = (np.hypot(*(high - low).T) > 2 * SAME_PLACE * usual)[cluster]
    cluster = np.where(chained, cluster.max() + 1 + np.arange(len(points)), cluster)
    return np.unique(cluster[group], return_inverse=True)[1]


def own_frame(x_m: Array, y_m: Array, values: Array) -> Frame:
    """The frame with x along the survey's lines. The values settle which way round it goes."""
    east, north = float(x_m.mean()), float(y_m.mean())
    points = x_m - east + 1j * (y_m - north)
    spacing = spacing_m(points.real, points.imag)
    principal = float(np.angle(np.mean(points**2))) / 2
    lopsided = np.sum(points * (values - values.mean()))
    line = Frame(east, north, _facing(principal, lopsided, math.pi))
    path = _single_file(*line.to_local(x_m, y_m), spacing)
    if path is not None:
        return replace(line, path=path)
    lattice = _lattice_angle(points)
    if abs(np.mean(points**2)) > 0.8 * np.mean(np.abs(points) ** 2) and (
        lattice is None or abs(math.sin(2 * (lattice - principal))) < 0.1
    ):
        return line  # a long strip shows its own bearing better than its neighbours do
    angle = float(np.angle(lopsided)) if lattice is None else lattice
    return Frame(east, north, _facing(angle, lopsided, math.pi / 2))


def patches(x_m: Array, y_m: Array) -> Indices:
    """A number for each station, shared by those that hang together. The largest patch is 0.

    The others are a mistyped coordinate, a distant base or another site.
    """
    points = np.c_[x_m, y_m]
    distinct = np.unique(points, axis=0)
    if len(distinct) < 4:
        return np.zeros(len(points), dtype=np.intp)
    # Pegs that were taken several times must not pass for a fine spacing.
    wider = np.median(cKDTree(distinct).query(distinct, k=[min(9, len(distinct) // 2 + 1)])[0]) / 4
    cell = APART / 2 * max(spacing_m(*distinct.T), wider)
    cells, own = np.unique(
        np.floor((points - np.median(points, axis=0)) / cell), axis=0, return_inverse=True
    )
    patch = _single_linkage(cKDTree(cells), 2.5)[own]
    return np.asarray(np.argsort(np.argsort(-np.bincount(patch), kind="stable"))[patch])


def _facing(angle: float, toward: complex, step: float) -> float:
    """The angle, give or take whole steps, that points most nearly toward a direction."""
    return angle + step * round((float(np.angle(toward)) - angle) / step)


def _lattice_angle(points: np.ndarray) -> float | None:
    plain = np.c_[points.real, points.imag]
    _, nearest = cKDTree(plain).query(plain, k=3)
    steps = points[nearest[:, 1:]] - points[:, None]
    mean = np.mean(np.exp(4j * np.angle(steps)))
    return float(np.angle(mean)) / 4 if abs(mean) > LATTICE_COHERENCE else None


def _single_file(along: Array, aside: Array, spacing: float) -> tuple[Array, Array, Array] | None:
    """The course of the stations, if they follow each other along a nearly straight line."""
    length = float(np.ptp(along))
    order = np.argsort(along)
    if np.ptp(aside) > max(MAX_BOW * length, 0.5 * spacing):
        return None
    if np.median(along[order][2:] - along[order][:-2]) / 2 < SINGLE_FILE_ADVANCE * spacing:
        return None
    if np.mean(np.diff(along[order]) < 0.2 * spacing) > MAX_ABREAST_SHARE:
        return None
    basis = np.vander(along / length, min(4, len(along) // 3 + 1))
    course = basis @ fit_trend(basis, aside)
    if np.std(aside - course) > max(spacing, 0.02 * length):
        return None
    # Stations that were put beside the line on purpose, to tell a tunnel from a cavity.
    off = np.abs(aside - course)
    if (off > max(STEPPED_OFF * spacing, STEPPED_OFF_SCATTERS * np.median(off))).sum() >= 2:
        return None
    steps = np.hypot(np.diff(along[order]), np.diff(course[order]))
    return along.min() + np.r_[0, np.cumsum(steps)], along[order], course[order]


def _single_linkage(tree: cKDTree, reach: float) -> Indices:
    """A number for each point, shared by those that steps of up to `reach` connect."""
    return linked_groups(tree.n, *tree.query_pairs(reach, output_type="ndarray").T)
