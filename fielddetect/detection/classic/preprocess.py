"""Before step 1: make of a survey what the paper assumes, one high on zero, on a full grid.

None of this is in the paper. Bad readings are left out, the stations become an image (a single
line becomes one row), lows are turned into highs, and a plane on quiet ground is the regional.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, KDTree, QhullError

from fielddetect.forward.bodies import Body
from fielddetect.geometry.trend import detrended, fit_trend, plane_matrix, robust_sd
from fielddetect.model.arrays import Array, Indices, Mask

# A background, a peak and two flanks cannot be told apart with fewer.
MIN_STATIONS = 9
# Far beyond gravity itself (10⁹ µGal) and any coordinate: a placeholder for a missing value.
PLACEHOLDER = 1e15
# Differences below this are rounding, even in absolute gravity; meters resolve about 1 µGal.
ROUNDING_UGAL = 1e-5
# Ordinary noise goes this far, in standard deviations, once in some 15,000 readings.
SPIKE_SIGMAS = 4.0
# A buried body lifts the neighbouring stations too. Even a sphere only one spacing deep stands
# above them by less than this many times their own lift.
SPIKE_SHARPNESS = 5.0

_NEIGHBOURS = 4
_MEDIAN_OF_FOUR_VARIANCE = 0.3  # of unit normal noise
_REWEIGHTINGS = 6

# Enough for 10,000 stations inside an irregular outline; it bounds time and memory.
MAX_PIXELS = 40_000
# A finer image holds nothing but interpolation.
MAX_PIXELS_PER_STATION = 16
# A gap is bridged up to this many pixels from a station: one missing station always, and the
# space between widely set lines up to the second figure. Wider gaps stay blank.
BRIDGE_PIXELS = (1.6, 5.0)
# Outside the stations' outline, a pixel is filled only if a station lies in it.
FRINGE_PIXELS = math.sqrt(0.5)

_ON_STATION_PIXELS = 1e-3

# Quiet ground starts this many half-widths outside the half-maximum area, where a sphere's
# anomaly is down to a sixth.
MARGIN_HALF_WIDTHS = 1.0
# However broad the anomaly, the plane rests on this share of the ground outside that area.
MIN_QUIET_SHARE = 0.6

# The peak of a known body is sought within half its depth, and no less than the pixels around it.
NEAR_DEPTHS = 0.5
NEAR_PIXELS = 1.5


@dataclass(frozen=True, eq=False)
class ScreenedAnomalies:
    """Anomalies less a first, rough plane; which of them are bad; the noise of the others."""

    anomaly_ugal: Array
    bad: Mask
    noise_ugal: float


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """Square pixels, indexed [y, x], each a weighted mean of a few stations."""

    x_m: Array
    y_m: Array
    pixel_m: float
    covered: Mask
    station_x_m: Array
    station_y_m: Array
    sources: Indices  # [pixel, source]
    weights: Array

    @property
    def is_line(self) -> bool:
        return 1 in self.covered.shape

    @property
    def nodes_m(self) -> tuple[Array, Array]:
        """Every pixel's x and y."""
        x_m, y_m = np.meshgrid(self.x_m, self.y_m)
        return x_m, y_m

    def image(self, at_stations: Array) -> Array:
        """Values at the stations as an image, which is zero where it is not covered."""
        pixels = np.einsum("ps,ps->p", at_stations[self.sources], self.weights)
        return np.asarray(pixels.reshape(self.covered.shape) * self.covered)

    def at(self, row: float, column: float) -> tuple[float, float]:
        """The x and y of a place in the image."""
        return float(self.x_m[0] + column * self.pixel_m), float(self.y_m[0] + row * self.pixel_m)


@dataclass(frozen=True, eq=False)
class Regional:
    """Removes from any image the plane through its values on the same quiet pixels."""

    quiet: Mask
    terms: Array  # [y, x, term]

    def remove(self, image: Array) -> Array:
        return np.asarray(image - self.terms @ fit_trend(self.terms, image, self.quiet))


@dataclass(frozen=True, eq=False)
class GriddedSurvey:
    """The good readings, in the order of their grid's stations."""

    grid: PixelGrid
    anomaly_ugal: Array
    levelled_ugal: Array  # less a first, rough plane
    noise_ugal: float
    rejected: tuple[int, ...]  # indices into the input


@dataclass(frozen=True, eq=False)
class SignedImage:
    """The survey with the anomalies of one sign turned into highs."""

    sign: float
    ugal: Array
    searched: Mask  # where the peak may lie
    regional: Regional  # a first guess, from all pixels; from none if the data are level already


def grid_survey(
    x_m: Array, y_m: Array, anomaly_ugal: Array, spacing_m: float
) -> GriddedSurvey | None:
    """Leave out the bad ones of (n,) readings and grid the rest; None if too few are left."""
    x_m, y_m, anomaly_ugal = (np.asarray(a, dtype=float) for a in (x_m, y_m, anomaly_ugal))
    order = np.lexsort((anomaly_ugal, x_m, y_m))  # the input's order must not break ties
    used = order[np.abs([x_m, y_m, anomaly_ugal]).max(axis=0)[order] < PLACEHOLDER]
    if not _are_enough(x_m[used], y_m[used]):
        return None
    screened = screen(x_m[used], y_m[used], anomaly_ugal[used])
    used, levelled = used[~screened.bad], screened.anomaly_ugal[~screened.bad]
    if not _are_enough(x_m[used], y_m[used]):
        return None
    grid = pixel_grid(x_m[used], y_m[used], spacing_m)
    if not grid.covered.any():
        return None
    rejected = tuple(np.setdiff1d(order, used).tolist())
    return GriddedSurvey(grid, anomaly_ugal[used], levelled, screened.noise_ugal, rejected)


def signed_images(
    survey: GriddedSurvey, first_sign: float, near: Body | None
) -> Iterator[SignedImage]:
    """The two images to try: one for each sign or, for a known body, one for each zero level."""
    grid, covered = survey.grid, survey.grid.covered
    if near is None:
        for sign in (first_sign, -first_sign):
            yield SignedImage(
                sign,
                grid.image(sign * survey.levelled_ugal),
                covered,
                regional_on(covered, covered),
            )
        return
    sign, searched = math.copysign(1.0, near.amplitude_ugal), _close_to(near, grid)
    # If the border lies outside the survey on the given zero, the survey's own level serves.
    for values, quiet in (
        (survey.anomaly_ugal, np.zeros_like(covered)),
        (survey.levelled_ugal, covered),
    ):
        yield SignedImage(sign, grid.image(sign * values), searched, regional_on(quiet, covered))


def screen(x_m: Array, y_m: Array, anomaly_ugal: Array) -> ScreenedAnomalies:
    """Find spikes and the noise level, by comparing each of (n,) readings with its neighbours.

    The excess is a reading less the median of its four nearest. The noise is the excess's robust
    standard deviation over √1.3, since that median has a variance of its own. A spike's excess is
    over 4 such deviations, and over 5 times the lift of its neighbours above the next ring.
    """
    level = _less_rough_plane(x_m, y_m, anomaly_ugal)
    positions = np.column_stack([x_m, y_m])
    # The outer ring lies about twice as far out as the neighbours, on a line as on a map.
    count = min(len(level) - 1, _NEIGHBOURS * (4 if np.ptp(y_m) > 0 else 2))
    around = level[KDTree(positions).query(positions, count + 1)[1][:, 1:]]
    neighbours, ring = around[:, :_NEIGHBOURS], around[:, count // 2 :]
    expected = np.median(neighbours, axis=1)
    excess = level - expected
    lift = expected - np.median(ring, axis=1)
    scatter = max(robust_sd(excess), ROUNDING_UGAL)
    bad = (
        (np.abs(excess) > SPIKE_SIGMAS * scatter)
        & (np.abs(excess) > SPIKE_SHARPNESS * np.abs(lift))
        & _stands_alone(level, neighbours, excess)
    )
    return ScreenedAnomalies(level, bad, scatter / math.sqrt(1 + _MEDIAN_OF_FOUR_VARIANCE))


def pixel_grid(x_m: Array, y_m: Array, spacing_m: float) -> PixelGrid:
    """A grid centred on the stations, which must not all coincide. Interpolation is linear."""
    pixel_m = _pixel_size(float(np.ptp(x_m)), float(np.ptp(y_m)), spacing_m, len(x_m))
    axis_x, axis_y = _axis(x_m, pixel_m), _axis(y_m, pixel_m)
    # Rounded, so that moving the survey cannot change how a lattice is cut into triangles.
    stations = np.round(np.column_stack([x_m - axis_x[0], y_m - axis_y[0]]) / pixel_m, 6)
    shape = len(axis_y), len(axis_x)
    nodes = np.indices(shape, dtype=float).reshape(2, -1)[::-1].T
    distance, nearest = KDTree(stations).query(nodes)
    sources, weights = nearest[:, None], np.ones((len(nodes), 1))
    covered = distance <= FRINGE_PIXELS

    if distance.max() > _ON_STATION_PIXELS:
        corners, shares, inside = (
            _segments(stations, nodes) if min(shape) == 1 else _triangles(stations, nodes)
        )
        # Between evenly set lines, the farthest pixel is twice as far as the median one.
        usual = np.median(distance[inside]) if inside.any() else 0.0
        bridge = np.clip(2.5 * usual, *BRIDGE_PIXELS)
        covered |= inside & (distance <= bridge)
        # A sliver along the outline joins stations that are far apart.
        span = (np.linalg.norm(stations[corners] - nodes[:, None], axis=2) * shares).sum(axis=1)
        linear = (inside & (span <= distance + bridge))[:, None]
        sources = np.where(linear, corners, sources)
        weights = np.where(linear, shares, 1 / shares.shape[1])
    return PixelGrid(axis_x, axis_y, pixel_m, covered.reshape(shape), x_m, y_m, sources, weights)


def regional_on(quiet: Mask, covered: Mask) -> Regional:
    """The regional of these pixels. With none, nothing is removed."""
    rows, columns = np.indices(covered.shape, dtype=float)
    if quiet.any():
        # Centred, so that a slope which the quiet ground cannot show comes out as zero.
        rows, columns = rows - rows[quiet].mean(), columns - columns[quiet].mean()
    terms = np.stack([np.ones_like(rows), rows, columns], axis=-1) * covered[..., None]
    return Regional(quiet, terms)


def quiet_ground(area: Mask, covered: Mask, half_width_pixels: float) -> Mask:
    """The pixels well clear of an anomaly's half-maximum area."""
    outside = covered & ~area
    if not (outside.any() and area.any()):
        return covered
    distance = ndimage.distance_transform_edt(~area)
    farthest = np.quantile(distance[outside], 1 - MIN_QUIET_SHARE)
    return np.asarray(outside & (distance >= min(MARGIN_HALF_WIDTHS * half_width_pixels, farthest)))


def _are_enough(x_m: Array, y_m: Array) -> bool:
    """Whether there are enough different positions, to the millimetre, to draw an outline."""
    return len(np.unique(np.round(x_m + 1j * y_m, 3))) >= MIN_STATIONS


def _stands_alone(level: Array, neighbours: Array, excess: Array) -> Mask:
    """Whether at most one neighbour comes even half way to a reading: a flank has more."""
    toward = (neighbours - (level - excess / 2)[:, None]) * np.sign(excess)[:, None]
    return np.asarray((toward > 0).sum(axis=1) <= 1)


def _less_rough_plane(x_m: Array, y_m: Array, anomaly_ugal: Array) -> Array:
    """Remove a plane by reweighting, so that one wild reading cannot tilt it."""
    design = plane_matrix(x_m - x_m.mean(), y_m - y_m.mean())
    level = anomaly_ugal - np.median(anomaly_ugal)
    for _ in range(_REWEIGHTINGS):
        weight = 1 / np.hypot(level / (SPIKE_SIGMAS * max(robust_sd(level), ROUNDING_UGAL)), 1)
        level = detrended(design, level, weight)
    return np.asarray(level)


def _pixel_size(width_m: float, height_m: float, spacing_m: float, stations: int) -> float:
    pixels = min(MAX_PIXELS, MAX_PIXELS_PER_STATION * stations)
    return max(math.sqrt(width_m * height_m / pixels), (width_m + height_m) / pixels, spacing_m)


def _axis(positions_m: Array, pixel_m: float) -> Array:
    steps = round(round(float(np.ptp(positions_m)) / pixel_m, 6))
    middle = (positions_m.min() + positions_m.max()) / 2
    return np.asarray(middle + (np.arange(steps + 1) - steps / 2) * pixel_m)


def _segments(stations: Array, nodes: Array) -> tuple[Indices, Array, Mask]:
    """The station on either side of each node of a line, their shares, and whether both exist."""
    direction = int(np.ptp(nodes, axis=0).argmax())
    order = np.argsort(stations[:, direction], kind="stable")
    along, wanted = stations[order, direction], nodes[:, direction]
    rank = np.interp(wanted, along, np.arange(len(along)))
    before = np.minimum(rank.astype(np.intp), len(along) - 2)
    shares = np.column_stack([before + 1 - rank, rank - before])
    inside = (along[0] <= wanted) & (wanted <= along[-1])
    return order[np.column_stack([before, before + 1])], shares, inside


def _triangles(stations: Array, nodes: Array) -> tuple[Indices, Array, Mask]:
    """The three stations around each node, their shares, and whether there are such."""
    try:
        mesh = Delaunay(stations)
    except QhullError:  # the stations lie on one slanting line
        corners, shares, _ = _segments(stations, nodes)
        return corners, shares, np.zeros(len(nodes), dtype=bool)
    triangle = mesh.find_simplex(nodes, tol=_ON_STATION_PIXELS)
    inside = triangle >= 0
    affine = np.where(inside[:, None, None], mesh.transform[triangle], 0.0)
    two = np.einsum("nij,nj->ni", affine[:, :2], nodes - affine[:, 2])
    corners = np.where(inside[:, None], mesh.simplices[triangle], 0)
    return corners, np.column_stack([two, 1 - two.sum(axis=1)]), inside


def _close_to(body: Body, grid: PixelGrid) -> Mask:
    distance_m = body.distance_m(*grid.nodes_m)
    reach_m = max(NEAR_DEPTHS * body.depth_m, NEAR_PIXELS * grid.pixel_m)
    return np.asarray(grid.covered & (distance_m <= max(reach_m, distance_m[grid.covered].min())))
