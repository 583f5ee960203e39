"""The cover, volume and outline of a hollow, over all the bodies that fit it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from fielddetect.detection.likelihood import log_sum, resampled
from fielddetect.detection.posterior import ImportanceSamples
from fielddetect.detection.stations import Stations
from fielddetect.forward import density
from fielddetect.forward.bodies import Body
from fielddetect.forward.body_model import Extent
from fielddetect.forward.box import in_own_frame
from fielddetect.forward.ideal import DEEPEST
from fielddetect.model.arrays import Array, Indices, Mask
from fielddetect.model.shapes import Shape

DRAWS = 400
# An ideal body tells the mass and depth of any compact hollow well, but few have its round roof.
BOX_ODDS = 5.0
# An outline reaches, in each direction, as far as this share of the bodies do.
OUTLINE_SHARE = 0.75
OUTLINE_SIDES = 16
# A flat roof stands for real ones, which arch and sag: their crown rises above it by this share of
# the height on average, with this spread. No top is known to better than a share of its depth.
CROWN, CROWN_SPREAD = 0.01, 0.05
TOP_FLOOR = 0.04
CORRIDOR = 1.5  # in spacings: the stations this near to an axis show that the tunnel is there
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally likely bodies for one part of a hollow, in the stations' frame."""

    centre: Array  # draws × 2
    strike: Array  # radians
    extent: Extent
    is_long: Mask
    aside_m: Array | None = None  # from a single line, where holes have told of that

    @classmethod
    def of(
        cls, kinds: Sequence[ImportanceSamples], stations: Stations, count: int = DRAWS
    ) -> Draws:
        """From each kind by its evidence. An ideal body draws a density too, which a box has already."""
        logs = np.array([own.log_evidence for own in kinds])
        logs += math.log(BOX_ODDS) * np.array([own.fitted.model.has_density for own in kinds])
        counts = np.bincount(resampled(np.exp(logs - log_sum(logs)), count), minlength=len(kinds))
        # A line of mass has no width, so it cannot say how near a real shaft comes to the surface.
        refined = {own.fitted.model.refines: own for own in kinds}
        shares = zip((refined.get(k.fitted.kind, k) for k in kinds), counts, strict=True)
        return cls.chosen([(own, resampled(own.weights, n)) for own, n in shares], stations)

    @classmethod
    def chosen(cls, rows: Sequence[tuple[ImportanceSamples, Indices]], stations: Stations) -> Draws:
        """These samples of each kind."""
        parts = []
        for own, chosen in rows:
            count, model = len(chosen), own.fitted.model
            params, amplitude = own.params[chosen], own.amplitude_ugal[chosen]
            contrast = stations.scales.contrast_kg_m3(amplitude)
            contrast = contrast * np.exp(density.log_ratio(deviates(count, 2)))
            extent = model.extent(params, amplitude, contrast)
            top = extent.top * np.exp(TOP_FLOOR * deviates(count, 3))
            if model.sides:
                arch = np.minimum(
                    extent.height, 2 * np.minimum(extent.half_width, extent.half_length)
                )
                top -= arch * (CROWN + CROWN_SPREAD * deviates(count, 5))
            is_long = own.as_ideal[0][chosen] == list(Shape).index(Shape.HORIZONTAL_CYLINDER)
            parts.append((params[:, :2], params[:, 3], is_long, *extent._replace(top=top)))
        centre, strike, is_long, *sizes = map(np.concatenate, zip(*parts, strict=True))
        width, length = sizes[2:4]
        if not stations.is_line:
            # From here on, the length is the longer side.
            strike = strike + (width > length) * math.pi / 2
            sizes[2:4] = np.minimum(width, length), np.maximum(width, length)
        return cls(centre, strike, Extent(*sizes), is_long)

    @classmethod
    def only(cls, body: Body, stations: Stations) -> Draws:
        """One body, for the fill assumed: all that the classic method knows."""
        extent = body.extent(float(stations.scales.contrast_kg_m3(body.amplitude_ugal)))
        is_long = np.array([body.shape is Shape.HORIZONTAL_CYLINDER])
        return cls(body.params[None, :2], body.params[None, 3], extent, is_long)

    @property
    def width_m(self) -> Array:
        """Each body's shorter side from above. A tunnel's is across it, however little was seen."""
        own = self.extent
        shorter = np.minimum(own.half_width, np.where(self.is_long, np.inf, own.half_length))
        return np.asarray(2 * (shorter + own.radius))

    def rows(self, chosen: Indices) -> Draws:
        extent = Extent(*(own[chosen] for own in self.extent))
        aside = None if self.aside_m is None else self.aside_m[chosen]
        return Draws(self.centre[chosen], self.strike[chosen], extent, self.is_long[chosen], aside)

    def endless(self) -> Draws:
        """With the long bodies running on, as when one window saw only a stretch of a tunnel."""
        own = self.extent
        ends = self.is_long & np.isfinite(own.half_length)
        length, volume = np.where(ends, np.inf, own.half_length), own.volume.copy()
        volume[ends] /= 2 * own.half_length[ends]
        return replace(self, extent=own._replace(half_length=length, volume=volume))

    def under(self, places: Array, stations: Stations) -> Draws:
        """With tunnels cut to the stretch under these places (n, 2), and shafts to the depth sensed."""
        own, sensed = self.extent, DEEPEST * stations.length_m
        height = np.minimum(own.height, np.maximum(sensed, 2 * own.radius))
        own = own._replace(
            height=height, volume=own.volume * height / np.nan_to_num(own.height, posinf=1)
        )
        if not self.is_long.any():
            return replace(self, extent=own)
        across, along = self._offsets(*places.T)
        near = (
            np.maximum(np.abs(across).min(axis=1), own.half_width) + CORRIDOR * stations.spacing_m
        )
        beside = np.abs(across) <= near[:, None]
        first, last = (
            side * np.where(beside, side * along, -np.inf).max(axis=1)
            + side * stations.spacing_m / 2
            for side in (-1, 1)
        )
        first, last = np.clip([first, last], -own.half_length, own.half_length)
        half = np.where(self.is_long, (last - first) / 2, own.half_length)
        shift = self.is_long * (first + last) / 2
        share = np.where(
            np.isinf(own.half_length), 2 * half, (half + 1e-9) / (own.half_length + 1e-9)
        )
        centre = self.centre + shift[:, None] * np.c_[np.sin(self.strike), np.cos(self.strike)]
        own = own._replace(half_length=half, volume=own.volume * share)
        return replace(self, centre=centre, extent=own)

    def reach_m(self, directions: Array) -> Array:
        """Draws × directions: how far each body reaches from the origin along unit vectors (m, 2)."""
        cos, sin, own = np.cos(self.strike), np.sin(self.strike), self.extent
        across, along = (
            np.abs(np.c_[cos, -sin] @ directions.T),
            np.abs(np.c_[sin, cos] @ directions.T),
        )
        sides = own.half_width[:, None] * across + own.half_length[:, None] * along
        return np.asarray(self.centre @ directions.T + sides + own.radius[:, None])

    def share_beneath(self, x: Array, y: Array, least_m: float = 0.0) -> Array:
        """The share of the bodies that lie under each place, if none reaches less far than `least_m`."""
        own, share = self.extent, np.zeros(len(x))
        radius = np.maximum(own.radius, least_m - own.half_width)[:, None]
        right, top, left, bottom = self.reach_m(unit_vectors(0, 4)).max(axis=0) + least_m
        near = np.flatnonzero((x <= right) & (y <= top) & (-x <= left) & (-y <= bottom))
        for start in range(0, len(near), _POINTS_AT_ONCE):
            at = near[start : start + _POINTS_AT_ONCE]
            across, along = map(np.abs, self._offsets(x[at], y[at]))
            beyond = np.maximum(across - own.half_width[:, None], 0) ** 2
            beyond += np.maximum(along - own.half_length[:, None], 0) ** 2
            share[at] = (beyond <= radius**2).mean(axis=0)
        return share

    def inside_m(self, x: Array, y: Array) -> Array:
        """Draws × places: how far each place lies within each body's rim. Negative outside it."""
        own, (across, along) = self.extent, map(np.abs, self._offsets(x, y))
        across, along = across - own.half_width[:, None], along - own.half_length[:, None]
        outside = np.hypot(np.maximum(across, 0), np.maximum(along, 0))
        return np.asarray(own.radius[:, None] - outside - np.minimum(np.maximum(across, along), 0))

    def _offsets(self, x: Array, y: Array) -> tuple[Array, Array]:
        return in_own_frame(self.centre, self.strike, x, y)


def cover_m(parts: Sequence[Draws], stations: Stations) -> tuple[float, float, float]:
    """The 5 %, 50 % and 95 % points of the thinnest ground above any part. None is negative."""
    tops = [part.extent.top - _fall_m(part, stations) for part in parts]
    thinnest = np.maximum(paired(tops).min(axis=0) - stations.assumed.sensor_height_m, 0)
    least, middle, most = np.quantile(thinnest, [0.05, 0.5, 0.95]).tolist()
    return least, middle, most


def volume_m3(parts: Sequence[Draws], stations: Stations) -> tuple[float, float, float]:
    """The median of the parts' sum, for the fill assumed; within a 90 % range for any real fill."""
    volumes = paired([part.extent.volume for part in parts])
    contrasts = paired([part.extent.contrast for part in parts])
    middle = float(
        np.median((volumes * contrasts / stations.scales.contrast_kg_m3(contrasts)).sum(axis=0))
    )
    least, most = np.quantile(volumes.sum(axis=0), [0.05, 0.95]).tolist()
    return min(least, middle), middle, max(most, middle)


def outline(parts: Sequence[Draws], spacing_m: float) -> Array:
    """Corners (m, 2), anticlockwise, of the ground that may be hollow: one ring around all the parts."""
    rings = [_convex_outline(part) for part in parts]
    if len(rings) == 1:
        return rings[0]
    import shapely
    from shapely.geometry.polygon import orient

    # Closing the gaps between the parts keeps the inner corner of an L.
    shapes, gap = shapely.union_all([shapely.Polygon(ring) for ring in rings]), spacing_m / 2
    closed = shapes.buffer(gap, join_style="mitre").buffer(-gap, join_style="mitre")
    whole = shapely.union(closed, shapes)
    whole = whole if whole.geom_type == "Polygon" else whole.convex_hull
    ring = orient(whole.simplify(0.01 * spacing_m)).exterior
    return np.array(ring.coords)[:-1]


def ends_m(parts: Sequence[Draws]) -> tuple[float, float]:
    """Along a single line: where the ground that may be hollow begins and ends."""
    reach = [np.quantile(p.reach_m(unit_vectors(0, 2)), OUTLINE_SHARE, axis=0) for p in parts]
    right, left = np.max(reach, axis=0).tolist()
    return -left, right


def _convex_outline(part: Draws) -> Array:
    """A square, cut down by a line in each direction. They start from the bodies' mean strike."""
    own = part.extent
    oblong = own.half_length - own.half_width
    turn = np.angle(np.sum((oblong + own.half_width) * np.exp(-4j * part.strike)) + 1e-9) / 4
    directions = unit_vectors(float(turn), OUTLINE_SIDES)
    reach = np.quantile(part.reach_m(directions), OUTLINE_SHARE, axis=0)
    square = slice(0, None, OUTLINE_SIDES // 4)
    sides = reach[square, None] * directions[square]
    ring = sides + np.roll(sides, -1, axis=0)
    for direction, limit in zip(directions, reach, strict=True):
        beyond, kept = ring @ direction - limit - 1e-6, []
        for index in range(len(ring)):
            before, here = beyond[index - 1], beyond[index]
            if before * here < 0:
                kept.append((ring[index] * before - ring[index - 1] * here) / (before - here))
            if here <= 0:
                kept.append(ring[index])
        ring = np.array(kept) if len(kept) >= 3 else ring
    return ring


def _fall_m(part: Draws, stations: Stations) -> Array | float:
    """How much lower the ground lies over a level roof's rim than over its middle."""
    if stations.rise_m is None:
        return 0.0
    own, cos, sin = part.extent, np.cos(part.strike), np.sin(part.strike)
    across = own.half_width[:, None] * np.c_[cos, -sin]
    along = own.half_length[:, None] * np.c_[sin, cos]
    rim = [part.centre + i * across + j * along for i in (-1, 1) for j in (-1, 1)]
    middle, *corners = (stations.rise_at(*places.T) for places in (part.centre, *rim))
    return np.asarray(np.maximum(middle - np.min(corners, axis=0), 0) * (own.half_width > 0))


def paired(values: Sequence[Array]) -> Array:
    """Parts × draws, each part in another order, since the parts were sampled one at a time."""
    return np.array([np.roll(own, 97 * number, axis=0) for number, own in enumerate(values)])


def unit_vectors(first: float, count: int) -> Array:
    angles = first + np.arange(count) * 2 * math.pi / count
    return np.asarray(np.c_[np.cos(angles), np.sin(angles)])


def deviates(count: int, prime: int) -> Array:
    """Evenly spread normal deviates. Those of different primes are unrelated."""
    return np.asarray(ndtri((0.5 + np.arange(count) * math.sqrt(prime)) % 1))
