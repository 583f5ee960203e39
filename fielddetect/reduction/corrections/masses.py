"""The masses that a building, a wall or a pipe stands for, and how well each is known.

The figures are those of ordinary building practice. Every doubt is one standard deviation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.polygon import orient
from shapely.ops import substring

from fielddetect.forward.outlines import Pipe, Prism
from fielddetect.model.arrays import Array
from fielddetect.model.structures import STOREY_M, Built, Stated, Use

MASONRY_KG_M3 = 1800.0  # from hollow block at 1,200 to stone at 2,400
MASONRY_DOUBT = 0.2
WINDOWS = 0.15  # of an outer wall
# Floors, inner walls and contents: from 250 kg/m² a storey in timber to 700 in concrete.
FLOORS_KG_M3, FLOORS_DOUBT = 450.0 / STOREY_M, 0.4
LIGHT_FRAME = 0.3  # timber or steel, beside masonry
CELLAR_M, CELLAR_DOUBT = 2.5, 0.2  # a level, down to its floor
CELLAR_CHANCE = {"building": 0.5, "shed": 0.03}  # where nothing is said
DENIED_CELLAR_DOUBT = 0.1  # "none" may still be a crawl space
# Of a gravity sewer's bore, what its water and its concrete ring make up for.
PIPE_KG_M3, FULL_PIPE_KG_M3, PIPE_DOUBT_KG_M3 = 450.0, 1200.0, 350.0
TRENCH_DOUBT_KG_M3, TRENCH_MARGIN_M, DEEPEST_TRENCH_M = 60.0, 0.6, 6.0
DEPTH_DOUBT = 0.15

# Neither walls nor cellars are alike all over a house, nor is a pipe from manhole to manhole.
TILE_M, REACH_M, MOST_TILES = 9.0, 40.0, 12
PATCHY = 0.4  # of a mass's doubt, what each tile or reach has on its own as well
LEG_M = 5.0  # a pipe follows the ground in steps this long
STATED_DOUBT = 0.07  # of a length

DEFAULTS: dict[Use, dict[str, Stated]] = {
    "building": {"height_m": Stated(7.5, 4.5), "thickness_m": Stated(0.38, 0.12)},
    "shed": {"height_m": Stated(2.7, 0.7), "thickness_m": Stated(0.15, 0.1)},
    "wall": {"height_m": Stated(1.8, 0.8), "thickness_m": Stated(0.3, 0.15)},
    "cellar": {"height_m": Stated(2.3, 0.7), "depth_m": Stated(1.5, 0.7)},
    "pipe": {"diameter_m": Stated(0.5, 0.4), "depth_m": Stated(2.0, 0.9)},
    "tunnel": {"diameter_m": Stated(5.0, 2.5), "depth_m": Stated(8.0, 3.5)},
}

Ground = Callable[[Array], Array]  # the height at rows of x and y


class Mass(NamedTuple):
    """Pieces of one material, by its density less that of what it displaces."""

    pieces: Sequence[Prism | Pipe]
    kg_m3: float
    doubt_kg_m3: float


@dataclass(frozen=True)
class Body:
    """One structure's masses. They move together if it is drawn in the wrong place."""

    masses: Sequence[Mass]
    depth_doubt_m: float = 0.0


def size(built: Built, name: str) -> Stated:
    """As stated, or else the default."""
    stated: Stated | None = getattr(built, name)
    if stated is None:
        return DEFAULTS[built.use][name]
    return Stated(stated.value, math.hypot(stated.doubt, STATED_DOUBT * stated.value))


def body_of(
    built: Built, shape: shapely.Geometry, ground: Ground, ground_kg_m3: float, *, is_near: bool
) -> Body:
    """Only what `is_near` the stations is cut into tiles."""
    if built.use in ("pipe", "tunnel"):
        return _pipe(built, shape, ground, ground_kg_m3)
    tiles = _tiles(shape, ground, is_near)
    if built.use == "cellar":
        return _cellar(built, shape, tiles, ground_kg_m3)
    if built.use == "wall":
        thickness = size(built, "thickness_m")
        plan = shape if shape.area else shape.buffer(thickness.value / 2, cap_style="flat")
        doubt = math.hypot(MASONRY_DOUBT, thickness.share * (not shape.area))
        return Body(_standing(plan, tiles, size(built, "height_m"), MASONRY_KG_M3, doubt))
    return _building(built, shape, tiles, ground_kg_m3)


def own_axes(shape: shapely.Geometry) -> Array:
    """Rows of two unit vectors, along and across it, so that turning a site changes nothing."""
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(shape))[:3], axis=0)
    along = max(sides, key=lambda side: float(np.hypot(*side)))
    return np.asarray(np.array([along, along[::-1] * [-1, 1]]) / np.hypot(*along))


Tiles = list[tuple[shapely.Geometry, float]]  # each with the height of its ground


def _building(built: Built, plan: shapely.Geometry, tiles: Tiles, ground_kg_m3: float) -> Body:
    height, thickness = size(built, "height_m"), size(built, "thickness_m")
    inside = plan.buffer(-thickness.value, join_style="mitre")
    frame = LIGHT_FRAME if built.is_light else 1.0
    walls_kg_m3 = frame * MASONRY_KG_M3 * (1 - WINDOWS)
    walls_doubt = math.hypot(MASONRY_DOUBT, thickness.share, 1 - frame)
    floors_kg_m3 = FLOORS_KG_M3 * (LIGHT_FRAME if built.use == "shed" else math.sqrt(frame))
    if built.cellars is None:
        levels, share = 1.0, CELLAR_CHANCE[built.use]
        doubt = math.sqrt(share * (1 - share + CELLAR_DOUBT**2))
    elif built.cellars.value:
        levels, share = built.cellars.value, 1.0
        doubt = math.hypot(CELLAR_DOUBT, built.cellars.share)
    else:
        levels, share, doubt = 1.0, 0.0, DENIED_CELLAR_DOUBT
    # A cellar's own walls weigh about as much as the ground that they replace.
    cellar = _prisms(inside, tiles, -CELLAR_M * levels, 0)
    return Body(
        [
            *_standing(plan.difference(inside), tiles, height, walls_kg_m3, walls_doubt),
            *_standing(inside, tiles, height, floors_kg_m3, FLOORS_DOUBT),
            Mass(cellar, -share * ground_kg_m3, doubt * ground_kg_m3),
        ]
    )


def _standing(
    plan: shapely.Geometry, tiles: Tiles, height: Stated, kg_m3: float, doubt: float
) -> list[Mass]:
    """A doubtful height is a layer at the top, which may or may not be there."""
    pieces = _prisms(plan, tiles, 0, height.value)
    low, high = max(height.value - height.doubt, 0), height.value + height.doubt
    top = [Prism(one.rings, one.bottom_m + low, one.bottom_m + high) for one in pieces]
    return [Mass(pieces, kg_m3, doubt * kg_m3), Mass(top, 0, kg_m3 / 2)]


def _cellar(built: Built, plan: shapely.Geometry, tiles: Tiles, ground_kg_m3: float) -> Body:
    height, depth = size(built, "height_m"), size(built, "depth_m")
    top = max(depth.value - height.value / 2, 0)
    doubt = math.hypot(CELLAR_DOUBT, height.share) * ground_kg_m3
    pieces = _prisms(plan, tiles, -top - height.value, -top)
    return Body([Mass(pieces, -ground_kg_m3, doubt)], depth.doubt)


def _pipe(built: Built, lines: shapely.Geometry, ground: Ground, ground_kg_m3: float) -> Body:
    diameter, depth = size(built, "diameter_m"), size(built, "depth_m")
    axis_m, courses = max(depth.value, diameter.value / 2), []
    for line in shapely.get_parts(lines):
        for start, end in pairwise(np.linspace(0, line.length, 2 + int(line.length / REACH_M))):
            points = shapely.get_coordinates(substring(line, start, end).segmentize(LEG_M))
            courses.append(np.c_[points, ground(points)])

    def laid(below_m: float, radius_m: float) -> list[Pipe]:
        return [Pipe(course - [0, 0, below_m], radius_m) for course in courses]

    kg_m3 = (FULL_PIPE_KG_M3 if built.is_full else PIPE_KG_M3) - ground_kg_m3
    doubt = math.hypot(PIPE_DOUBT_KG_M3, kg_m3 * diameter.share * (2 + diameter.share))
    masses = [Mass(laid(axis_m, diameter.value / 2), kg_m3, doubt)]
    if axis_m < DEEPEST_TRENCH_M:  # backfill is seldom as dense as what was dug out
        radius = math.sqrt((diameter.value + TRENCH_MARGIN_M) * axis_m / math.pi)
        masses.append(Mass(laid(max(axis_m / 2, radius), radius), 0, TRENCH_DOUBT_KG_M3))
    return Body(masses, math.hypot(depth.doubt, DEPTH_DOUBT * axis_m))


def _tiles(shape: shapely.Geometry, ground: Ground, is_near: bool) -> Tiles:
    """Rectangles that cover it with room to spare. On a slope, each stands on its own ground."""
    axes, corners = own_axes(shape), shapely.get_coordinates(shape)
    local = (corners - corners[0]) @ axes.T
    cuts, middles = [], []
    for low, high in zip(local.min(axis=0), local.max(axis=0), strict=True):
        count = min(max(round((high - low) / TILE_M + 0.01), 1), MOST_TILES) if is_near else 1
        ends = np.linspace(low, high, count + 1)
        middles.append((ends[:-1] + ends[1:]) / 2)
        cuts.append(list(pairwise([low - TILE_M, *ends[1:-1], high + TILE_M])))
    boxes = [[(a, c), (b, c), (b, d), (a, d)] for a, b in cuts[0] for c, d in cuts[1]]
    centres = np.array([(u, v) for u in middles[0] for v in middles[1]]) @ axes + corners[0]
    tiles = shapely.polygons(np.array(boxes) @ axes + corners[0])
    return list(zip(tiles, ground(centres).tolist(), strict=True))


def _prisms(plan: shapely.Geometry, tiles: Tiles, bottom_m: float, top_m: float) -> list[Prism]:
    """Heights count from each tile's ground."""
    prisms = []
    for tile, ground_m in tiles:
        parts = [orient(p) for p in shapely.get_parts(plan.intersection(tile)) if p.area > 1e-4]
        if rings := [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts or None)]:
            prisms.append(Prism(rings, ground_m + bottom_m, ground_m + top_m))
    return prisms
