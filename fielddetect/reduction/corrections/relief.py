"""The ground's shape from scattered heights: the likeliest one, and others that fit them as well.

Height is a Gaussian process, whose correlation is a product of Matérn 3/2 functions along and across
the grain of the ground. A bank has a long grain, which may bend, so it runs on past the last station.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.spatial import cKDTree

from fielddetect.geometry.gridding import bilinear
from fielddetect.geometry.trend import fit_trend, robust_sd
from fielddetect.model.arrays import Array, Mask

GRAINS = (1.0, 4.0, 16.0, 64.0)  # the correlation's length along the grain, over that across it
# One line cannot show the grain. What it crosses is more often a bank or a ditch than a mound.
LINE_GRAIN = 4.0
LINE_WIDTH = 1.0  # in spacings
SCATTERS = (1e-6, 1e-5, 1e-4, 1e-3, 3e-2, 1.0)  # a height's own variance, over the ground's
STRIP_WIDTH = 0.3  # of its length
MOST_TO_FIT = 250
# A height that its neighbours do not bear out, by this many standard errors and metres, is no ground.
STRAY_SDS, STRAY_M = 5.0, 0.15
# Slopes and the land beside a bank change along it, even where its crest does not: by this share of
# what is unknown of them, within about the correlation's length across.
WANDER = 0.15
BREAK = 0.5  # in spacings: an edge lies this far from the last station, on average
WAVES = 32  # in a random surface
NODES_A_SPACING = 4
MOST_NODES = 160  # along an axis, among the stations


@dataclass(frozen=True, eq=False)
class Relief:
    """A fitted ground. Places are in metres along and across its grain."""

    places: Array  # (m, 2), of all the points given
    heights_m: Array  # (m,), less the even slope
    slope: Array  # (2,)
    lengths_m: tuple[float, float]
    kept: Mask  # (m,): the points whose heights count
    scatter: float = 1.0
    sd_m: float = 0.0
    log_likelihood: float = -math.inf

    def correlation(self, among: Mask | slice = slice(None)) -> Array:
        along, across = self.places[self.kept][among].T
        return self.factor(0, along, along) * self.factor(1, across, across)

    def factor(self, axis: int, one: Array, other: Array) -> Array:
        apart = np.abs(one[:, None] - other) * (math.sqrt(3) / self.lengths_m[axis])
        decay = np.exp(-apart)
        apart += 1
        return np.asarray(np.multiply(apart, decay, out=decay))

    def solve(self, columns: Array) -> Array:
        """The inverse covariance of the kept heights, over `sd_m`², times the columns."""
        return np.asarray(cho_solve(_factored(self.correlation(), self.scatter), columns))

    def precision(self) -> Array:
        """That inverse itself, in a third of the time that solving for it takes."""
        upper = np.triu(lapack.dpotri(_factored(self.correlation(), self.scatter)[0])[0])
        return np.asarray(upper + np.triu(upper, 1).T)


def fitted_relief(
    points: Array, known: Mask, stations: Mask, spacing_m: float, length_m: float
) -> Relief:
    """The likeliest grain and roughness, without stray heights.

    Parameters
    ----------
    points : (m, 3) array
        East, north and height, in an order that does not follow the site.
    known, stations : (m,) masks
        The points whose heights count, and those whose course a bank may follow.
    length_m : float
        Of the correlation across the grain. Heights tell only the roughness at a given length.
    """
    for _ in range(2):
        trials = _trials(points, known, stations, spacing_m, length_m)
        best = max(map(_with_roughness, trials), key=lambda one: one.log_likelihood)
        known = _without_strays(best)
        if known.sum() == best.kept.sum():
            break
    return replace(best, kept=known)


class Grounds:
    """The likeliest ground and `count` random ones, each through the heights, on one grid."""

    def __init__(self, relief: Relief, within: Array, spacing_m: float, reach_m: float, count: int):
        """The grid is fine over the places `within`, and coarser out to `reach_m` beyond them."""
        self.slope, step_m = relief.slope, spacing_m / NODES_A_SPACING
        grain = relief.lengths_m[0] / relief.lengths_m[1]
        self.axes = (
            _axis(within[:, 0], step_m * min(grain, 4), reach_m),
            _axis(within[:, 1], step_m, reach_m),
        )
        places, rng = relief.places[relief.kept], np.random.default_rng(0)
        free = [self._random(rng, relief.lengths_m, places) for _ in range(count)]
        at_points = np.column_stack([relief.heights_m[relief.kept], *(one for _, one in free)])
        weights = relief.solve(at_points)
        along, across = (relief.factor(i, self.axes[i], places[:, i]) for i in (0, 1))
        likeliest, *kriged = ((along * own) @ across.T + own.sum() for own in weights.T)
        grounds, self.heights_m = [likeliest], likeliest[..., None]
        if not count:
            return
        sd_m = np.maximum(relief.sd_m, self._breaking_sd_m(relief, spacing_m))
        for (surface, _), fitted in zip(free, kriged, strict=True):
            wander = self._random(rng, (relief.lengths_m[1], math.inf), places[:0])[0]
            grounds.append(likeliest + sd_m * (surface - fitted) * (1 + WANDER * wander))
        self.heights_m = np.stack(grounds, axis=-1)

    def at(self, along: Array, across: Array) -> Array:
        """Heights at places of any shape, with one more axis for the grounds, likeliest first."""
        row, column = (
            np.interp(at.ravel(), axis, np.arange(len(axis))).clip(0, len(axis) - 1.000001)
            for at, axis in zip((along, across), self.axes, strict=True)
        )
        shares = bilinear(column, row, self.heights_m.shape[:2])
        flat = self.heights_m.reshape(-1, self.heights_m.shape[-1])
        even = self.slope[0] * along + self.slope[1] * across
        return np.asarray((shares @ flat).reshape(*along.shape, -1) + even[..., None])

    def _breaking_sd_m(self, relief: Relief, spacing_m: float) -> Array:
        """At each node, the roughness at which ground breaks into the steeper slopes seen nearby.

        The fit averages over a level crest, but the edge beyond it is as sharp as the one that was
        levelled. Over a distance d, a Matérn 3/2 slope changes with a variance of 12√3 σ² d / ℓ³.
        """
        places, length = relief.places[relief.kept], relief.lengths_m[1]
        steps = np.eye(2) * spacing_m / 2
        rises = [self.at(*(places + step).T) - self.at(*(places - step).T) for step in steps]
        slopes = np.hypot(*(np.hstack(rises) / spacing_m - self.slope).T)
        along, across = (
            1 / (1 + ((self.axes[i][:, None] - places[:, i]) / length) ** 2) ** 2 for i in (0, 1)
        )
        steep = ((along * slopes**8) @ across.T / (along @ across.T)) ** (1 / 8)
        return np.asarray(steep * math.sqrt(length**3 / (12 * math.sqrt(3) * BREAK * spacing_m)))

    def _random(
        self, rng: np.random.Generator, lengths_m: tuple[float, float], places: Array
    ) -> tuple[Array, Array]:
        """A surface of unit variance, on the grid and at the places.

        A Matérn 3/2 spectrum is Student's with 3 degrees of freedom. Wavenumbers are drawn from
        Cauchy's and weighted, so that a few waves hold the short ones too.
        """
        numbers = rng.standard_cauchy((2, WAVES))
        power = np.prod((1 + numbers**2) / (1 + numbers**2 / 3) ** 2, axis=0)
        sizes = np.sqrt(2 * power / power.sum()) * np.exp(2j * np.pi * rng.random(WAVES))
        numbers /= np.array(lengths_m)[:, None]
        along, across = (np.exp(1j * np.outer(self.axes[i], numbers[i])) for i in (0, 1))
        return ((along * sizes) @ across.T).real, (np.exp(1j * places @ numbers) @ sizes).real


def _trials(
    points: Array, known: Mask, stations: Mask, spacing_m: float, length_m: float
) -> Iterator[Relief]:
    """Grains along the course of a strip of stations, and straight along the contours."""
    plan, heights = points[:, :2] - points[stations, :2].mean(axis=0), points[:, 2]

    def trial(places: Array, grain: float, sloping: list[int]) -> Relief:
        design, slope = np.c_[np.ones(len(places)), places[:, sloping]], np.zeros(2)
        trend = fit_trend(design, heights, known)
        slope[sloping] = trend[1:]
        return Relief(places, heights - design @ trend, slope, (grain * length_m, length_m), known)

    strip = _along_course(plan, stations, spacing_m)
    if np.ptp(strip[known, 1]) < LINE_WIDTH * spacing_m:
        yield trial(strip[:, ::-1], LINE_GRAIN, [1])
        return
    width, length = np.ptp(strip[stations], axis=0)[::-1]
    is_strip = width < STRIP_WIDTH * length
    straight = _turned(plan, _contour_angle(plan[known], heights[known], spacing_m))
    for grain in GRAINS:
        if is_strip:  # its fall to one side is a bank's, and does not go on like a hillside's
            yield trial(strip, grain, [0])
        yield trial(straight, grain, [] if is_strip else [0, 1])


def _with_roughness(relief: Relief) -> Relief:
    """By maximum likelihood."""
    some = slice(MOST_TO_FIT)
    correlation, heights = relief.correlation(some), relief.heights_m[relief.kept][some]
    for scatter in SCATTERS:
        root = _factored(correlation, scatter)
        variance = max(float(heights @ cho_solve(root, heights)) / len(heights), 1e-12)
        fit = -len(heights) / 2 * math.log(variance) - float(np.log(np.diag(root[0])).sum())
        if fit > relief.log_likelihood:
            relief = replace(relief, scatter=scatter, sd_m=math.sqrt(variance), log_likelihood=fit)
    return relief


def _factored(correlation: Array, scatter: float) -> tuple[Array, bool]:
    """The 1 that is added frees the ground's mean level."""
    covariance = correlation + 1
    covariance.flat[:: len(covariance) + 1] += scatter
    # It is symmetric, and its transpose is in the order that LAPACK takes without a copy.
    root, lower = cho_factor(covariance.T, overwrite_a=True)
    return root, lower


def _without_strays(relief: Relief) -> Mask:
    """Leave each height out in turn, and drop the worst while it is far from what the rest give."""
    heights, kept = relief.heights_m[relief.kept], relief.kept.copy()
    precision, rows = relief.precision(), np.flatnonzero(kept)
    for _ in range(len(heights) // 20 + 1):
        own = np.where(kept[rows], np.diag(precision), np.inf)
        off_m = precision @ heights / own
        scores = np.abs(precision @ heights) / np.sqrt(own)
        limit = STRAY_SDS * max(relief.sd_m / 2, robust_sd(scores))
        worst = int(np.argmax(scores * (np.abs(off_m) > STRAY_M)))
        if scores[worst] < limit or abs(off_m[worst]) <= STRAY_M:
            break
        kept[rows[worst]] = False
        precision -= np.outer(precision[worst], precision[worst] / own[worst])
    return kept


def _along_course(plan: Array, stations: Mask, spacing_m: float) -> Array:
    """Distance along and beside a smooth curve through the stations, which runs on straight."""
    angle = float(np.angle(np.sum((plan[stations] @ [1, 1j]) ** 2))) / 2
    turned = _turned(plan, angle)
    x, y = turned[stations].T
    half = max(float(np.abs(x).max()), spacing_m)
    degree = int(min(2 + half / (20 * spacing_m) * 2, 8, len(x) // 4))
    terms = fit_trend(np.polynomial.chebyshev.chebvander(x / half, degree), y)
    knots = np.linspace(x.min(), x.min() + max(np.ptp(x), spacing_m), 400)
    curve = knots + 1j * np.polynomial.chebyshev.chebval(knots / half, terms)
    # Lines that end abreast on a bend do not end at one x, and that would curl the curve's ends.
    for _ in range(3):
        places = _beside(curve, turned[stations])
        middle = (places[:, 0].max() + places[:, 0].min()) / 2
        reach = max(np.ptp(places[:, 0]) / 2, spacing_m)
        design = np.polynomial.chebyshev.chebvander((places[:, 0] - middle) / reach, degree)
        terms = fit_trend(design, turned[stations])
        moved = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, 400), degree) @ terms
        if np.ptp(places[:, 1]) > STRIP_WIDTH * 2 * reach or degree < 1:
            break
        curve = moved @ [1, 1j]
    return _beside(curve, turned)


def _beside(curve: Array, plan: Array) -> Array:
    """Distance along and to the left of a curve of complex points."""
    steps = np.gradient(curve)
    near = cKDTree(np.c_[curve.real, curve.imag]).query(plan)[1]
    offset = (plan @ [1, 1j] - curve[near]) * np.exp(-1j * np.angle(steps[near]))
    return np.asarray(np.c_[np.cumsum(np.abs(steps))[near] + offset.real, offset.imag])


def local_slopes(plan: Array, heights: Array, spacing_m: float) -> Array:
    """(m, 2): the rise per metre in x and y, of a plane through each point's neighbours."""
    near = cKDTree(plan).query(plan, k=min(9, len(plan)))[1]
    offsets = plan[near] - plan[near].mean(axis=1, keepdims=True)
    normal = offsets.transpose(0, 2, 1) @ offsets + (0.1 * spacing_m) ** 2 * np.eye(2)
    return np.linalg.solve(normal, offsets.transpose(0, 2, 1) @ heights[near][..., None])[..., 0]


def _contour_angle(plan: Array, heights: Array, spacing_m: float) -> float:
    """The usual bearing of the contours."""
    slopes = local_slopes(plan, heights, spacing_m)
    uneven = (slopes - slopes.mean(axis=0)) @ [1, 1j]
    return float(np.angle(np.sum(uneven**2))) / 2 + math.pi / 2


def _turned(plan: Array, angle: float) -> Array:
    turned = plan @ [1, 1j] * np.exp(-1j * angle)
    return np.asarray(np.c_[turned.real, turned.imag])


def _axis(within: Array, step_m: float, reach_m: float) -> Array:
    low, high = within.min() - 4 * step_m, within.max() + 4 * step_m
    inside = np.linspace(low, high, min(math.ceil((high - low) / step_m) + 1, MOST_NODES))
    beyond = np.cumsum(np.geomspace(inside[1] - inside[0], reach_m / 3, 14))
    return np.asarray(np.r_[low - beyond[::-1], inside, high + beyond])
