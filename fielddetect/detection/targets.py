"""From bodies in the stations' frame to targets in the user's coordinates, with their cautions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fielddetect.detection import drilled, hollows
from fielddetect.detection.classic import Classification
from fielddetect.detection.posterior import Posterior
from fielddetect.detection.solution import Candidate, Solution
from fielddetect.detection.stations import Stations
from fielddetect.forward.bodies import Body
from fielddetect.forward.box import ugal_per_kg_m3
from fielddetect.forward.ideal import radius_m, radius_of_mass_m
from fielddetect.geometry.layout import own_frame
from fielddetect.geometry.trend import detrended, plane_matrix
from fielddetect.model.arrays import Array
from fielddetect.model.findings import (
    MAX_PROBABILITY,
    SHAPE_DECIDED,
    Assumptions,
    Point,
    Question,
    Target,
    UnexplainedLow,
)
from fielddetect.model.messages import Message, in_figures
from fielddetect.model.options import Options, shape_named
from fielddetect.model.shapes import Shape
from fielddetect.model.units import UGAL_PER_M_OF_HEIGHT

# Crypts, tunnels and sinkholes give tens of µGal from tens of metres at most.
GEOLOGY_DEPTH_M = 60.0
GEOLOGY_AMPLITUDE_UGAL = 1000.0
GEOLOGY_GROUND_UGAL = 50.0
GEOLOGY_HALF_WIDTH = 0.4  # of the survey's length
# A body this many times wider than its depth allows is beyond any fill or doubt about depth.
ABSURD_SIZE = 2.5
# In spacings: with a narrower half-width, a single station carries the peak.
RESOLVED_HALF_WIDTH = 0.75
MIN_ON_A_REACH = 7  # stations
FLAT = 2.0  # times as wide as high
HEIGHT_DOUBT = 5.0  # standard deviations: unmeasured ground has long tails

OFF_THE_EDGE = Message(
    "off_the_edge",
    "Its anomaly runs off the edge of the survey, so its place and depth are less sure."
    " Add stations beyond that edge.",
)
FITS_BADLY = Message(
    "fits_badly",
    "It fits the readings badly: the real body has another form, or there are several."
    " Take its depth and size as rough.",
)
BROAD_GEOLOGY = Message(
    "broad_geology",
    "This looks like broad geology (a basin, or a change of rock or soil) rather than a cavity:"
    " it is too wide, deep or strong. The shape and size may mean little.",
)
AMID_GEOLOGY = Message(
    "amid_geology",
    "The field all around looks like broad geology (a basin, or a change of rock or soil), and"
    " this may be no more than a wrinkle of it.",
)


def classic_target(body: Body, seen: Classification, stations: Stations) -> Target:
    """What the paper's steps alone can say."""
    cover = size_and_cover_m(body, stations.assumed)[1]
    return replace(
        _target(body, stations, fits_badly=False, ground_ugal=0),
        cover_m=cover and max(cover, 0.0),
        half_width_depth_m=body.depth_m,
        depth_by_shape_m={shape: seen.depth_by_shape_m[shape] for shape in Shape},
    )


def fitted_target(candidate: Candidate, half_width_m: float | None, solution: Solution) -> Target:
    """What the fit says, with the ruler's depth as a second opinion."""
    known, stations = candidate.posterior, solution.stations
    body, shares = known.reported, known.shape_probabilities
    target = replace(
        _target(body, stations, fits_badly=candidate.fits_badly, ground_ugal=solution.ground_ugal),
        probability=min(known.probability, MAX_PROBABILITY),
        position_sd_m=known.position_sd_m(),
        # A line tells shapes by their far flanks alone, which any real body or neighbour bends.
        shape_decided=shares[body.shape]
        >= (0.99 if _on_one_line(body, stations) else SHAPE_DECIDED),
        shape_probabilities=shares,
        depth_m=known.depth_m(body.shape),
        depth_interval_m=known.depth_interval_m(),
        half_width_depth_m=half_width_m and half_width_m * body.shape.depth_per_half_width,
        depth_by_shape_m={shape: known.depth_m(shape) for shape in Shape},
    )
    # The size of a dense body is a guess until its density is given.
    target = _with_hollow(target, candidate) if target.is_void or target.radius_m else target
    target = replace(target, undrilled_probability=candidate.undrilled_probability)
    return drilled.with_met(target, candidate.met, caution_on_holes(candidate))


def caution_on_holes(candidate: Candidate) -> Message | None:
    if candidate.may_be_loose:
        return drilled.LOW_REMAINS if candidate.fits_holes else drilled.MAY_BE_LOOSE
    return drilled.OTHER_VOID if candidate.met and not candidate.fits_holes else None


def unexplained_low(low: Body, stations: Stations) -> UnexplainedLow:
    x, y = stations.frame.to_world(np.array(low.x_m), np.array(low.y_m))
    return UnexplainedLow(
        x=float(x),
        y=float(y),
        radius_m=max(1.5 * low.half_width_m, 2 * stations.spacing_m),
        amplitude_ugal=-float(
            np.ptp(detrended(plane_matrix(stations.x, stations.y), low.anomaly_at(stations)))
        ),
        off_the_edge=_runs_off(low, stations),
    )


def _target(body: Body, stations: Stations, *, fits_badly: bool, ground_ugal: float) -> Target:
    x, y = stations.frame.to_world(np.array(body.x_m), np.array(body.y_m))
    on_one_line = _on_one_line(body, stations)
    has_strike = body.shape is Shape.HORIZONTAL_CYLINDER and not on_one_line
    return Target(
        probability=1.0,
        x=float(x),
        y=float(y),
        amplitude_ugal=body.amplitude_ugal,
        shape=body.shape,
        shape_decided=not on_one_line,
        strike_deg=stations.frame.strike_to_world(body.bearing_deg) if has_strike else None,
        shape_probabilities=None,
        depth_m=body.depth_m,
        depth_interval_m=None,
        half_width_depth_m=None,
        depth_by_shape_m={},
        mass_kg=body.mass_kg,
        radius_m=size_and_cover_m(body, stations.assumed)[0],
        cover_m=None,
        warnings=tuple(cautions(body, stations, fits_badly=fits_badly, ground_ugal=ground_ugal)),
    )


def _on_one_line(body: Body, stations: Stations) -> bool:
    """Whether one reach of a line alone passes it, with no station set beside that."""
    if stations.is_line or not stations.is_single_file:
        return stations.is_line
    away = np.abs(body.distance_m(stations.x, stations.y))
    near = away <= max(2 * body.half_width_m, np.sort(away)[:MIN_ON_A_REACH][-1])
    return own_frame(stations.x[near], stations.y[near], stations.ugal[near]).is_line


def _with_hollow(target: Target, candidate: Candidate) -> Target:
    stations, parts = candidate.stations, candidate.hollow
    body = candidate.posterior.reported

    def placed(points: Array) -> tuple[Point, ...]:
        x, y = stations.frame.to_world(*points.T)
        return tuple(zip(x.tolist(), y.tolist(), strict=True))

    least, cover, most = hollows.cover_m(parts, stations)
    target = replace(target, cover_m=cover, cover_interval_m=(least, most))
    if len(parts) > 1:
        # One body may match several parts poorly, and lie in the corner between them.
        at = np.array([body.x_m]), np.array([body.y_m])
        if max(part.share_beneath(*at)[0] for part in parts) < 1 - hollows.OUTLINE_SHARE:
            largest = max(parts, key=lambda part: float(np.median(part.extent.volume)))
            [(x, y)] = placed(np.median(largest.centre, axis=0, keepdims=True))
            target = replace(target, x=x, y=y)
        if target.shape is Shape.SPHERE:
            contrast = float(stations.scales.contrast_kg_m3(body.amplitude_ugal))
            mass = hollows.volume_m3(parts, stations)[1] * contrast
            radius = target.radius_m and radius_of_mass_m(target.shape, mass, contrast)
            target = replace(target, mass_kg=mass, radius_m=radius)
    if body.model.has_density:
        width, length, height = body.sides_m
        width, length = (width, length) if stations.is_line else sorted((width, length))
        target = replace(target, sides_m=(width, length, height), is_flat=width > FLAT * height)
    if stations.is_line:
        first, last = placed(np.c_[hollows.ends_m(parts), (0, 0)])
        return replace(target, hollow_ends=(first, last))
    least, volume, most = hollows.volume_m3(parts, stations)
    outline = placed(hollows.outline(parts, stations.spacing_m))
    return replace(target, outline=outline, volume_m3=volume, volume_interval_m3=(least, most))


def size_and_cover_m(body: Body, assumed: Assumptions) -> tuple[float | None, float | None]:
    """Of one body, for exactly the fill assumed. Neither is known if that has the other sign.

    A shaft's cover and a box's do not depend on the fill.
    """
    contrast = assumed.fill_kg_m3 - assumed.density_kg_m3
    if assumed.gain_kg_m3 and body.amplitude_ugal > 0:
        contrast = assumed.gain_kg_m3
    cover = float(body.extent(contrast).top[0]) - assumed.sensor_height_m
    if contrast * body.amplitude_ugal > 0:
        return radius_of_mass_m(body.shape, body.mass_kg, contrast), cover
    return None, cover if body.sides_m or body.shape is Shape.VERTICAL_CYLINDER else None


def answer(
    options: Options, targets: Sequence[Target], posteriors: Sequence[Posterior] | None
) -> Question | None:
    """The paper's own question: how likely is a body of this kind here? None if it was not asked.

    Without posteriors, a target either is of the kind or is not.
    """
    asked = unanswered(options)
    if asked is None:
        return None
    shapes = tuple(Shape) if asked.shape is None else (asked.shape,)
    low, high = options.depth_range or (0, math.inf)
    if posteriors is None:
        chances = [float(t.shape in shapes and low <= t.depth_m <= high) for t in targets]
    else:
        chances = [
            min(p.probability * p.share(shapes, (low, high)), MAX_PROBABILITY) for p in posteriors
        ]
    voids = [chance for chance, target in zip(chances, targets, strict=True) if target.is_void]
    ceiling = 1.0 if posteriors is None else MAX_PROBABILITY
    any_body, any_void = (
        min(1.0 - math.prod(1 - c for c in of), ceiling) for of in (chances, voids)
    )
    return Question(
        shape=asked.shape,
        depth_range_m=asked.depth_range_m,
        probability=any_body,
        void_probability=any_void,
    )


def unanswered(options: Options) -> Question | None:
    if options.look_for is None and options.depth_range is None:
        return None
    shape = None if options.look_for is None else Shape(shape_named(options.look_for))
    return Question(
        shape=shape, depth_range_m=options.depth_range, probability=None, void_probability=None
    )


def cautions(
    body: Body, stations: Stations, *, fits_badly: bool, ground_ugal: float
) -> list[Message]:
    """Every reason that applies. The body is in the stations' frame."""
    found, assumed = [], stations.assumed
    if _runs_off(body, stations):
        found.append(OFF_THE_EDGE)
    spacing = _local_spacing_m(body, stations)
    is_shallow = body.depth_m < 0.8 * spacing and not body.sides_m
    if is_shallow or body.half_width_m < RESOLVED_HALF_WIDTH * spacing:
        found.append(
            Message(
                "unresolved",
                f"It is shallower than stations {in_figures(spacing, 2)} m apart can resolve, and may be"
                " shallower still, or a bad reading. Add stations between them.",
            )
        )
    if fits_badly:
        found.append(FITS_BADLY)
    has_sharp_rim = body.sides_m and body.depth_m < body.half_width_m / 2
    if (
        body.depth_m > GEOLOGY_DEPTH_M
        or abs(body.amplitude_ugal) > GEOLOGY_AMPLITUDE_UGAL
        or (body.half_width_m > GEOLOGY_HALF_WIDTH * stations.length_m and not has_sharp_rim)
    ):
        found.append(BROAD_GEOLOGY)
    elif ground_ugal > GEOLOGY_GROUND_UGAL:
        found.append(AMID_GEOLOGY)
    hump_m = abs(body.amplitude_ugal) / UGAL_PER_M_OF_HEIGHT
    if hump_m < HEIGHT_DOUBT * (assumed.height_sd_m or 0):
        found.append(
            Message(
                "poor_heights",
                f"The heights are too poor to trust it: a {'hump' if body.amplitude_ugal < 0 else 'dip'}"
                f" of {100 * hump_m:.0f} cm in the ground would give the same readings.",
            )
        )
    return found + _impossible_size(body, assumed)


def _runs_off(body: Body, stations: Stations) -> bool:
    """Whether the stations stop before the anomaly has fallen to half, on some side.

    A line or a strip is known to be narrow, so only its ends count.
    """
    sides = np.ptp(stations.box, axis=0)
    if body.model.is_endless and not stations.is_line:
        bearings = np.radians(body.strike_deg + np.array([90, 270]))
    elif sides[1] < 0.2 * sides[0]:
        bearings = np.radians([90, 270])
    else:
        bearings = np.radians(np.arange(0, 360, 45))
    offsets = np.c_[stations.x - body.x_m, stations.y - body.y_m]
    reach = (offsets @ [np.sin(bearings), np.cos(bearings)]).max(axis=0)
    return bool(reach.min() < body.half_width_m)


def _local_spacing_m(body: Body, stations: Stations) -> float:
    """Crews close up over a find, so the spacing that counts is the one right there."""
    distances = np.sort(np.hypot(stations.x - body.x_m, stations.y - body.y_m))
    if stations.is_line:
        return float(distances[2:4].mean() / 1.5)
    return float(distances[4:6].mean() / 1.3)


def _impossible_size(body: Body, assumed: Assumptions) -> list[Message]:
    radius, cover = size_and_cover_m(body, assumed)
    emptiest = radius_m(body.shape, body.amplitude_ugal, body.depth_m, assumed.density_kg_m3)
    if body.model.has_density:
        contrast = body.amplitude_ugal / ugal_per_kg_m3(body.params[None])[0]
        emptiest = abs(contrast) / assumed.density_kg_m3 * body.depth_m
    if emptiest > ABSURD_SIZE * body.depth_m:
        return [
            Message(
                "impossible_size",
                "Its size is impossible for any fill: no body at this depth pulls so hard. If the"
                " values are µGal, give --units ugal; check too that the positions are metres.",
            )
        ]
    if radius is None or cover is None or body.sides_m:
        return []
    if cover < 0 or (body.shape is Shape.VERTICAL_CYLINDER and radius > body.depth_m):
        return [
            Message(
                "impossible_size",
                f"Its size is impossible for this fill: {in_figures(2 * radius, 3)} m across does not fit at"
                f" a depth of {in_figures(body.depth_m, 3)} m. It is wider and flatter than the ideal shape,"
                " or differs more from the ground (--fill, --density). It may come close to the surface.",
            )
        ]
    return []
