"""The pull of the buildings, walls and pipes of a plan, and the doubts of their mass and place."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from fielddetect.geometry.patterns import Local, packed, principal
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.messages import counted
from fielddetect.model.structures import Built, Structure
from fielddetect.model.units import G_UGAL, UGAL_PER_MGAL
from fielddetect.reduction.corrections.setting import Correction, StationSetting

if TYPE_CHECKING:
    import shapely

    from fielddetect.reduction.corrections.masses import Body

MAX_PATTERNS = 256
NEGLIGIBLE_UGAL = 0.02  # a pull is followed out until it is this weak
SLIGHT_UGAL = 0.15  # a doubt that is nowhere larger is dropped
NEAR_M = 12.0  # from a station: further off, a house pulls as one lump
PIPE_REACH_M = 150.0
PLACE_DOUBT_M = 0.3  # a tape, or a site plan
# The ground under a structure is known from the stations, and the worse the further off they are.
GROUND_DOUBT_M, GROUND_DOUBT_PER_M, MOST_GROUND_DOUBT_M = 0.1, 0.03, 1.0
SAME_OUTLINE = 0.5  # a building that others cover by this share is drawn twice
_STEP = math.sqrt(3)  # in standard deviations: the three-point Gauss-Hermite rule


class Pull(NamedTuple):
    """At n stations."""

    ugal: Array  # (n,)
    doubts_ugal: Array  # (n, k): independent patterns, each one SD in size
    modelled: tuple[Built, ...]  # what is near enough to count


def correction(setting: StationSetting) -> Correction:
    plan = setting.files.structures(setting.x_m, setting.y_m, setting.crs, setting.by_distance)
    if not plan.structures:
        return Correction(warnings=plan.warnings)
    stations = np.c_[setting.x_m, setting.y_m, setting.heights.elevation_m]
    pull = pull_of(plan.structures, stations, setting.sensor_height_m, setting.options.ground_kg_m3)
    warnings = (*plan.warnings, account(pull))
    if not pull.modelled:
        return Correction(warnings=warnings)
    return Correction(-pull.ugal / UGAL_PER_MGAL, pull.doubts_ugal / UGAL_PER_MGAL, warnings)


def pull_of(
    structures: Sequence[Structure], stations: Array, sensor_height_m: float, ground_kg_m3: float
) -> Pull:
    """What the structures add to gravity at stations (n, 3): x, y and the ground's height, in m."""
    import shapely

    from fielddetect.reduction.corrections.masses import body_of, own_axes

    origin = stations.mean(axis=0)
    ground = _Ground(stations - origin)
    sensors = stations - origin + [0, 0, sensor_height_m]
    surroundings = shapely.multipoints(sensors[:, :2]).convex_hull.buffer(PIPE_REACH_M)
    total, doubts, modelled = np.zeros(len(sensors)), list[Local](), []
    for built, shape in _shapes(structures, origin[:2], surroundings):
        rim = shapely.get_coordinates(shape.segmentize(NEAR_M))
        gap = float(ground.tree.query(rim)[0].min())
        is_near = gap < NEAR_M or shapely.intersects_xy(shape, *sensors[:, :2].T).any()
        body = body_of(built, shape, ground.height_m, ground_kg_m3, is_near=bool(is_near))
        rows = _within_reach(body, shape, rim, ground)
        if not len(rows):
            continue
        aside = built.accuracy_m.value if built.accuracy_m else PLACE_DOUBT_M
        level = min(GROUND_DOUBT_M + GROUND_DOUBT_PER_M * gap, MOST_GROUND_DOUBT_M)
        moves = np.zeros((3, 3))
        moves[:2, :2], moves[2, 2] = aside * own_axes(shape), math.hypot(level, body.depth_doubt_m)
        ugal, patterns = _body_pull(body, sensors[rows], moves)
        total[rows] += ugal
        for pattern in patterns:
            if np.abs(pattern).max() > SLIGHT_UGAL:
                felt = np.abs(pattern) > NEGLIGIBLE_UGAL
                doubts.append((rows[felt], pattern[felt]))
        modelled.append(built)
    columns = principal(packed(doubts, sensors[:, :2], MAX_PATTERNS))
    return Pull(total, columns[:, np.abs(columns).max(axis=0) > SLIGHT_UGAL], tuple(modelled))


def account(pull: Pull) -> str:
    """What was modelled, and every default that stood in."""
    if not pull.modelled:
        return "No building, wall or pipe of the plan is near enough to pull on the stations."
    counts = Counter(built.use for built in pull.modelled)
    listed = ", ".join(counted(count, use) for use, count in sorted(counts.items()))
    doubt = np.sqrt(np.einsum("ij,ij->i", pull.doubts_ugal, pull.doubts_ugal).max())
    return (
        f"Structures allowed for: {listed}. They pull by up to {np.abs(pull.ugal).max():.0f} µGal,"
        f" give or take {doubt:.0f}. {defaults_used(pull.modelled)}"
    ).strip()


def defaults_used(modelled: Sequence[Built]) -> str:
    """Empty if there are none."""
    from fielddetect.reduction.corrections.masses import CELLAR_CHANCE, DEFAULTS

    assumed = []
    for use, defaults in DEFAULTS.items():
        alike = [built for built in modelled if built.use == use]
        for name, (value, doubt) in defaults.items():
            if lacking := sum(getattr(built, name) is None for built in alike):
                what = name.removesuffix("_m")
                what = f"wall {what}" if what == "thickness" and use != "wall" else what
                assumed.append(f"{what} {value:g} ± {doubt:g} m ({counted(lacking, use)})")
        if use in CELLAR_CHANCE and (lacking := sum(built.cellars is None for built in alike)):
            chance = f"{100 * CELLAR_CHANCE[use]:.0f} %"
            assumed.append(f"a {chance} chance of a cellar ({counted(lacking, use)})")
    return f"Assumed, where the plan is silent: {'; '.join(assumed)}." * bool(assumed)


class _Ground:
    """The ground's height anywhere: the stations' slope, and what the nearest of them add to it."""

    def __init__(self, stations: Array) -> None:
        self.stations, self.tree = stations, cKDTree(stations[:, :2])
        places, heights = stations[:, :2], stations[:, 2]
        # Stations in single file tell no slope across it.
        self._slope = np.linalg.solve(
            places.T @ places + 0.25 * len(places) * np.eye(2), places.T @ heights
        )
        self._rest = heights - places @ self._slope

    def height_m(self, places: Array) -> Array:
        apart, near = self.tree.query(places, k=[*range(1, min(8, len(self._rest)) + 1)])
        # The weights fade out, so that it does not matter which of two equally far ones is taken.
        weights = (1 / (apart + 0.5) - 1 / (apart[:, -1:] + 0.501)) ** 2
        rest = (weights * self._rest[near]).sum(axis=1) / weights.sum(axis=1)
        return np.asarray(places @ self._slope + rest)


def _shapes(
    structures: Sequence[Structure], origin: Array, surroundings: shapely.Geometry
) -> Iterator[tuple[Built, shapely.Geometry]]:
    """About the origin, and each only once: exports often hold an outline twice."""
    import shapely

    from fielddetect.geometry.coincidence import shape_of

    drawn = []
    for one in structures:
        if one.built is None:
            continue
        shape = shapely.transform(shape_of(one), lambda xy: xy - origin)
        if one.kind == "polygon":
            shape = shape.buffer(0) if shape.intersects(surroundings) else shapely.Polygon()
        elif not surroundings.contains(shape):
            parts = shapely.get_parts(shape.intersection(surroundings))
            shape = shapely.MultiLineString([part for part in parts if part.length])
        if shape.length > 0.01:
            drawn.append((one.built, shape))
    drawn.sort(key=lambda pair: -round(pair[1].area, 3))
    tree = shapely.STRtree([shape for _, shape in drawn])
    for index, (built, shape) in enumerate(drawn):
        earlier = [drawn[i] for i in tree.query(shape) if i < index]
        if any(
            shape.intersection(other).area > SAME_OUTLINE * shape.area or shape.equals(other)
            for rival, other in earlier
            if rival.use == built.use
        ):
            continue
        if built.use in ("building", "shed") and shape.area:
            cellars = (drawn[i][1] for i in tree.query(shape) if drawn[i][0].use == "cellar")
            if any(shape.intersection(one).area > SAME_OUTLINE * one.area for one in cellars):
                built = built.without_cellar()  # it is drawn on its own
        yield built, shape


def _within_reach(body: Body, shape: shapely.Geometry, rim: Array, ground: _Ground) -> Indices:
    """The stations at which it may pull by more than what is negligible: G M Δz / r³."""
    from fielddetect.forward.outlines import Prism

    moment, centre = 0.0, (rim.min(axis=0) + rim.max(axis=0)) / 2
    level, relief = ground.height_m(centre[None])[0], float(ground.stations[:, 2].std())
    for mass in body.masses:
        for piece in mass.pieces:
            if isinstance(piece, Prism):
                volume = piece.area_m2 * (piece.top_m - piece.bottom_m)
                middle = (piece.top_m + piece.bottom_m) / 2
            else:
                length = np.linalg.norm(np.diff(piece.course, axis=0), axis=1).sum()
                volume, middle = math.pi * piece.radius_m**2 * length, piece.course[:, 2].mean()
            lever = abs(middle - level) + relief
            moment += math.hypot(mass.kg_m3, mass.doubt_kg_m3) * volume * lever
    reach = (G_UGAL * moment / NEGLIGIBLE_UGAL) ** (1 / 3)
    radius = float(np.hypot(*(rim - centre).T).max())
    rows = np.array(ground.tree.query_ball_point(centre, radius + reach), dtype=np.intp)
    if shape.area or not len(rows):
        return rows
    gaps = cKDTree(rim).query(ground.stations[rows, :2])[0]
    return np.asarray(rows[gaps < reach + NEAR_M / 2])


def _body_pull(body: Body, sensors: Array, moves: Array) -> tuple[Array, list[Array]]:
    """Its pull, and the patterns of its doubt. `moves` are rows of one SD of its place.

    Notes
    -----
    With f₊ and f₋ the pulls √3 SD to either side, a move gives the patterns (f₊ − f₋) / 2√3 and,
    since a wall close by does not pull in proportion, (f₊ + f₋ − 2f) / 2√3.
    """
    from fielddetect.reduction.corrections.masses import PATCHY

    shifts = np.vstack([np.zeros(3), _STEP * moves, -_STEP * moves])
    moved = (sensors + shifts[:, None]).reshape(-1, 3)
    total, patterns = np.zeros((len(shifts), len(sensors))), []
    for mass in body.masses:
        if not mass.pieces:
            continue
        at = moved if mass.kg_m3 else sensors
        pulls = np.array([piece.ugal(at).reshape(-1, len(sensors)) for piece in mass.pieces])
        whole = pulls.sum(axis=0)
        total += mass.kg_m3 * whole
        patterns.append(mass.doubt_kg_m3 * whole[0])
        if len(pulls) > 1:
            patterns += list(PATCHY * mass.doubt_kg_m3 * (pulls[:, 0]))
        if len(pulls) > 1 and mass.kg_m3 and body.depth_doubt_m:
            # A pipe keeps its own fall, and its true course strays from the drawn one.
            strays = PATCHY * mass.kg_m3 * (pulls[:, 1:4] - pulls[:, 4:]) / (2 * _STEP)
            patterns += list(strays.reshape(-1, len(sensors)))
        if mass.kg_m3 and mass.doubt_kg_m3 > abs(mass.kg_m3) / 2:
            # What may be twice as heavy also does twice the harm in the wrong place.
            patterns += list(mass.doubt_kg_m3 * (whole[1:4] - whole[4:]) / (2 * _STEP))
    ahead, behind = total[1:4], total[4:]
    patterns += list(np.vstack([ahead - behind, ahead + behind - 2 * total[0]]) / (2 * _STEP))
    return total[0], patterns
