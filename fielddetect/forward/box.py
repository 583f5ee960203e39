"""An upright rectangular box of even density: a room, a cellar, a culvert that ends, a washout.

Its depth is to its top, and its length follows the strike.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fielddetect.forward import density
from fielddetect.forward.body_model import BodyModel, Extent, Precision, PriorScales
from fielddetect.forward.points import Points
from fielddetect.model.arrays import Array, Indices
from fielddetect.model.shapes import Shape
from fielddetect.model.units import G_UGAL

# A box counts as long, or as tall, if that side is this many times each of the others.
ELONGATED = 3.0
# The priors are log-normal. A crew fits its survey to what it fears, so the usual width is a share
# of the geometric mean of the survey's spacing and length.
WIDTH_SPREAD = 0.8
# Upward, the survey's own length is no more than this many spreads away.
WIDEST_SCORE = 1.8
# Height and depth grow with the span of the roof: they are given for this span, and follow a power.
SPAN_M = 4.0
USUAL_TOP_M, TOP_SPREAD = 1.8, 0.85
TOP_POWERS = 0.3, 0.4  # of the span, and of the spacing over 2 m
# A box much wider than the survey pulls every station alike, and is no part of the question.
WIDEST, WIDEST_SOFTNESS = 1.2, 0.3
ROOF_SOFTNESS = 0.1  # of ln top: the roof does not stand above the ground
VOID_SHARE = 0.8
# Of stations × boxes worked on at once, so that they stay in the processor's cache.
_BLOCK = 12_000
_FACES = np.array([[-0.5], [0.5]])  # from the middle, in sides
# The formula is even in z, and has only a removable gap at z = 0.
_LEAST_DEPTH_M = 1e-3
_SHAPE_INDEX = {shape: index for index, shape in enumerate(Shape)}


def prism_terms(
    across: np.ndarray, along: np.ndarray, depths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The derivatives of a prism's gravity by the places of its faces, over G ρ.

    Parameters
    ----------
    across, along, depths : (2, ...) arrays
        From the sensors to each pair of faces, a, b and z, in m, the lesser first. Depths are positive.

    Returns
    -------
    by_across, by_along : (2, ...) arrays
        For each upright face, the potential of its upper edge less that of its lower. An edge of
        length L, with its ends at r₁ and r₂, has ln((r₁ + r₂ + L) / (r₁ + r₂ − L)).
    solid_angles : (2, ...) array
        Of roof and floor: the signed sum of atan(a b / z r) over their corners.

    Notes
    -----
    The gravity, which is the triple integral of z / r³, is G ρ (a by_across + b by_along + z Ω),
    with each product taken at the second face less at the first.
    """
    a2, b2, z2 = across * across, along * along, depths * depths
    r = np.sqrt((a2[:, None] + b2)[:, :, None] + z2)  # a × b × z

    def edges(ends: np.ndarray, aside2: np.ndarray, r: np.ndarray) -> np.ndarray:
        # Half of r₁ + r₂ − L, in a form that single precision keeps beside a long edge.
        beyond = np.maximum(np.maximum(ends[0], -ends[1]), 0)
        inverse = 0.5 / (r + np.abs(ends)[:, None, None])
        ratio = 1 + (ends[1] - ends[0]) / (
            (aside2[:, None] + z2) * (inverse[0] + inverse[1]) + beyond
        )
        return np.asarray(np.log(ratio[:, 0] / ratio[:, 1]))

    # Arctangents are most of the cost, so the corners' angles are added as complex numbers multiply.
    tangents = (across[:, None] * along)[:, :, None] / (r * depths)
    real, imaginary = 1 + tangents[:, 0] * tangents[:, 1], tangents[:, 1] - tangents[:, 0]
    angles = np.arctan2(
        imaginary[1] * real[0] - imaginary[0] * real[1],
        real[0] * real[1] + imaginary[0] * imaginary[1],
    )
    is_over = (across[0] * across[1] < 0) & (along[0] * along[1] < 0)
    angles[angles < is_over - np.float32(1)] += 2 * math.pi
    return edges(along, a2, r.swapaxes(0, 1)), edges(across, b2, r), angles


def ugal_per_kg_m3(params: Array) -> Array:
    """The gravity above the middle of each box (k, 7), for a unit of density."""
    top, width, length, height = np.exp(params[:, [2, 4, 5, 6]]).T
    a, b, z = width / 2, length / 2, np.array([top, top + height])
    potentials = (
        a * np.arcsinh(b / np.hypot(a, z))
        + b * np.arcsinh(a / np.hypot(b, z))
        - z * np.arctan(a * b / (z * np.sqrt(a * a + b * b + z * z)))
    )
    return np.asarray(4 * G_UGAL * (potentials[0] - potentials[1]))


def in_own_frame(
    centres: np.ndarray, strikes: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Bodies × places: from each centre (k, 2), across its strike (k,) and along it."""
    east, north = x - centres[:, :1], y - centres[:, 1:]
    cos, sin = np.cos(strikes)[:, None], np.sin(strikes)[:, None]
    return east * cos - north * sin, east * sin + north * cos


@dataclass(frozen=True, kw_only=True)
class Box(BodyModel):
    """Unlike an ideal body's, its amplitude is tied to its size by the density that it may have."""

    prior_share: float
    usual_width: float
    aspect_spread: float  # of ln(length / width)
    usual_height_m: float
    height_power: float
    height_spread: float
    refines: str | None = None

    sides = ("width", "length", "height")
    has_strike = has_density = True
    strike_period = math.pi / 2  # a quarter turn only swaps its sides

    def unit_anomaly(
        self, params: Array, points: Points, precision: Precision = np.float64
    ) -> np.ndarray:
        """Gravity with a peak of 1, (k, n), for parameters (k, 7). See `prism_terms`."""
        pull = np.empty((len(params), len(points)), dtype=precision)
        step = max(_BLOCK // max(len(points), 1), 1)
        for part in (slice(start, start + step) for start in range(0, len(params), step)):
            across, along = _offsets(params[part], points.x, points.y, precision)
            top, width, length, height = np.exp(params[part].T[[2, 4, 5, 6], :, None])
            top = top if points.rise_m is None else top + points.above(params[part])
            z = np.maximum(np.abs([top, top + height]), _LEAST_DEPTH_M).astype(precision)
            a = (_FACES[..., None] * width).astype(precision) - across
            b = (_FACES[..., None] * length).astype(precision) - along
            by_a, by_b, angles = prism_terms(a, b, z)
            faces = a * by_a + b * by_b + z * angles
            pull[part] = faces[1] - faces[0]
        peak = np.maximum(ugal_per_kg_m3(params), 1e-30)
        return np.asarray(pull * (G_UGAL / peak)[:, None].astype(precision))

    def jacobian(self, params: Array, points: Points) -> tuple[Array, Array]:
        """The unit anomaly (n,) and its derivatives (n, 7), from those by each face's place."""
        # One more sensor, above the middle, gives the peak.
        x, y = np.append(points.x, params[0]), np.append(points.y, params[1])
        across, along = (offset[0] for offset in _offsets(params[None], x, y, np.float64))
        top, width, length, height = np.exp(params[[2, 4, 5, 6]])
        a, b = _FACES * width - across, _FACES * length - along
        depths, slope = np.array([[top], [top + height]]), np.zeros(2)
        if points.rise_m is not None:
            depths = depths + np.append(points.above(params[None]), 0)
            slope = points.slope_at(*params[:2])
        z = np.maximum(np.abs(depths), _LEAST_DEPTH_M)
        by_a, by_b, angles = prism_terms(a, b, z)
        faces = a * by_a + b * by_b + z * angles
        pull, sideways, ahead = faces[1] - faces[0], by_a[1] - by_a[0], by_b[1] - by_b[0]
        roof, floor = np.sign(depths) * angles
        # Moved uphill, the box rises with the ground, and so does the sensor above its middle.
        lifted = np.append((roof - floor)[:-1], 0)
        cos, sin = math.cos(params[3]), math.sin(params[3])
        changes = np.array(
            [
                sideways * cos + ahead * sin + slope[0] * lifted,
                ahead * cos - sideways * sin + slope[1] * lifted,
                top * (floor - roof),
                sideways * along - ahead * across,
                width / 2 * (by_a[0] + by_a[1]),
                length / 2 * (by_b[0] + by_b[1]),
                height * floor,
            ]
        )
        unit = pull[:-1] / pull[-1]
        return unit, (changes[:, :-1] - changes[:, -1:] * unit).T / pull[-1]

    def squared_distances(
        self, params: Array, x: Array, y: Array, precision: Precision = np.float32
    ) -> np.ndarray:
        across, along = _offsets(params, x, y, precision)
        half_width, half_length = (np.exp(params.T[4:6, :, None]) / 2).astype(precision)
        beyond = (
            np.maximum(np.abs(across) - half_width, 0),
            np.maximum(np.abs(along) - half_length, 0),
        )
        return np.asarray(beyond[0] ** 2 + beyond[1] ** 2)

    def as_ideal(self, params: Array) -> tuple[Indices, Array]:
        top, width, length, height = np.exp(params[:, [2, 4, 5, 6]]).T
        narrow, long = np.minimum(width, length), np.maximum(width, length)
        is_tall = height > ELONGATED * long
        is_long = long > ELONGATED * np.maximum(narrow, height)
        shapes = np.where(
            is_long, _SHAPE_INDEX[Shape.HORIZONTAL_CYLINDER], _SHAPE_INDEX[Shape.SPHERE]
        )
        shapes[is_tall] = _SHAPE_INDEX[Shape.VERTICAL_CYLINDER]
        return shapes, top + height / 2 * ~is_tall

    def half_width_m(self, depth_m: float, sides_m: tuple[float, ...]) -> float:
        """Roughly, and the narrow way: a sphere's for a small box, and half its side for a wide one."""
        middle = math.sqrt(depth_m * (depth_m + min(sides_m[2], 3 * depth_m)))
        return math.hypot(middle / Shape.SPHERE.depth_per_half_width, 0.44 * min(sides_m[:2]))

    def with_half_width(self, half_width_m: float) -> tuple[float, tuple[float, ...]]:
        sides = (1.2, 1.2, 1.2 * self.usual_height_m / SPAN_M)
        scale = half_width_m / self.half_width_m(0.7, sides)
        return 0.7 * scale, tuple(side * scale for side in sides)

    def starts(self, params: Array) -> Array:
        """Other sizes, lengths and strikes. A square has no slope toward an oblong on its diagonal."""
        if self.refines:
            return params[None]
        forms = [(0.0, 0.0), (0.0, math.pi / 4)]
        forms += [(aspect, turn) for aspect in (0.6, 1.4) for turn in np.arange(6) * math.pi / 6]
        changes = [
            (0, 0, -size, turn, size - aspect / 3, size + aspect, -size)
            for size in (-0.3, 0.3)
            for aspect, turn in forms
        ]
        return np.asarray(params + np.array(changes))

    def prior(
        self, params: Array, amplitude_ugal: Array, scales: PriorScales
    ) -> tuple[Array, Array]:
        log_top, _, log_width, log_length, log_height = params[:, 2:].T
        usual_width = self.usual_width * math.sqrt(scales.spacing_m * scales.length_m)
        # The narrow side is the span of the roof, and the rest follows it.
        log_span = math.log(2**0.5 / SPAN_M) - np.logaddexp(-2 * log_width, -2 * log_length) / 2
        log_usual_height = math.log(self.usual_height_m) + self.height_power * log_span
        log_usual_top = math.log(USUAL_TOP_M * (scales.spacing_m / 2) ** TOP_POWERS[1])
        log_usual_top = log_usual_top + TOP_POWERS[0] * log_span
        size = (log_width + log_length) / 2 - math.log(usual_width)
        upward = max(math.log(scales.length_m / usual_width) / WIDEST_SCORE, WIDTH_SPREAD)
        contrast = np.abs(amplitude_ugal) / np.maximum(ugal_per_kg_m3(params), 1e-30)
        assumed = np.abs(scales.contrast_kg_m3(amplitude_ugal))
        density_score, slope = density.normal_score(np.log(contrast / assumed + 1e-30))
        scores = np.array(
            [
                size / np.where(size < 0, WIDTH_SPREAD, upward),
                (log_length - log_width) / self.aspect_spread,
                (log_height - log_usual_height) / self.height_spread,
                (log_top - log_usual_top) / TOP_SPREAD,
                density_score,
                np.maximum(log_span - math.log(WIDEST * scales.length_m / SPAN_M), 0)
                / WIDEST_SOFTNESS,
                np.maximum(math.log(scales.sensor_height_m + 1e-9) - log_top, 0) / ROOF_SOFTNESS,
            ]
        ).T
        spreads = (
            (WIDTH_SPREAD + upward)
            / 2
            * self.aspect_spread
            * self.height_spread
            * TOP_SPREAD
            * slope
        )
        share = np.where(amplitude_ugal < 0, VOID_SHARE, 1 - VOID_SHARE)
        normal = np.log(share / spreads / (2 * math.pi) ** 2.5) - (scores**2).sum(axis=1) / 2
        return scores, normal

    def mass_kg(self, params: Array, amplitude_ugal: float) -> float:
        width, length, height = np.exp(params[4:])
        per_m = {Shape.HORIZONTAL_CYLINDER: max(width, length), Shape.VERTICAL_CYLINDER: height}
        mass = amplitude_ugal / ugal_per_kg_m3(params[None])[0] * width * length * height
        return float(mass / per_m.get(self.reported_shape(params), 1))

    def extent(self, params: Array, amplitude_ugal: Array, contrast_kg_m3: Array) -> Extent:
        top, width, length, height = np.exp(params[:, [2, 4, 5, 6]]).T
        volume, contrast = width * length * height, amplitude_ugal / ugal_per_kg_m3(params)
        return Extent(top, height, width / 2, length / 2, 0 * top, volume, contrast)


# Real cavities are none of the ideal bodies. Most are rooms or flatter, and some are shafts with a floor.
ROOM = Box(
    prior_share=1.6,
    usual_width=0.55,
    aspect_spread=0.9,
    usual_height_m=1.6,
    height_power=0.5,
    height_spread=0.65,
)
WELL = Box(
    prior_share=0.09,
    usual_width=0.35,
    aspect_spread=0.3,
    usual_height_m=45.0,
    height_power=0.7,
    height_spread=0.65,
    refines=Shape.VERTICAL_CYLINDER,
)


def _offsets(
    params: Array, x: Array, y: Array, precision: Precision
) -> tuple[np.ndarray, np.ndarray]:
    at = params[:, :4].astype(precision)
    return in_own_frame(at[:, :2], at[:, 3], x.astype(precision), y.astype(precision))
