"""Put targets on the globe, among the pegs, and beside what is known to be there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.setting_out import IsBuiltOn, set_out
from fielddetect.detection.stations import Stations
from fielddetect.geometry import projection
from fielddetect.geometry.footprint import axis_ends
from fielddetect.geometry.pegs import Pegs
from fielddetect.model.arrays import Array
from fielddetect.model.findings import DrilledHole, Mark, ProposedHole, Target
from fielddetect.model.frames import globe_accuracy_m
from fielddetect.model.shapes import Shape
from fielddetect.model.structures import Structure

if TYPE_CHECKING:
    from fielddetect.model.plans import PlannedStation, Suggestion

Placed = TypeVar("Placed", Target, Mark, ProposedHole, DrilledHole, "PlannedStation", "Suggestion")


def sited(analysis: Analysis, structures: Sequence[Structure]) -> tuple[Target, ...]:
    """The same targets in the same order, with all that helps to find them."""
    survey, stations, targets = analysis.survey, analysis.stations, analysis.findings.targets
    if stations is None or not targets:
        return on_the_globe(targets, survey.crs)
    pegs = Pegs(survey, stations.frame, stations.spacing_m)
    targets = tuple(_with_ends(replace(t, pegs=pegs.fixing(t.x, t.y)), stations) for t in targets)
    if structures:
        targets = _marked(targets, structures, stations)
    targets = set_out(targets, analysis, pegs, _built_on(structures, targets[0], stations))
    return tuple(_marks_on_the_globe(t, survey.crs) for t in on_the_globe(targets, survey.crs))


def _marks_on_the_globe(target: Target, crs: str | None) -> Target:
    hole, control = (
        at and on_the_globe([at], crs)[0] for at in (target.drill_at, target.control_hole)
    )
    corners = on_the_globe(target.keep_off_corners, crs)
    return replace(target, keep_off_corners=corners, drill_at=hole, control_hole=control)


def _built_on(structures: Sequence[Structure], like: Target, stations: Stations) -> IsBuiltOn:
    """A hole is tried against the plan as a small cavity would be."""
    if not structures:
        return lambda x, y: False
    from fielddetect.geometry.coincidence import KnownStructures

    plan = KnownStructures(structures)
    spot = replace(like, shape=Shape.SPHERE, strike_deg=None, axis_ends=None, position_sd_m=0.0)
    spot = replace(spot, radius_m=0.5, outline=None, hollow_ends=None)
    return lambda x, y: any(plan.at(replace(spot, x=x, y=y), stations.spacing_m, None))


def _with_ends(target: Target, stations: Stations) -> Target:
    if target.strike_deg is None:
        return target
    x, y = stations.frame.to_world(stations.x, stations.y)
    ends = axis_ends(x, y, stations.spacing_m, (target.x, target.y), target.strike_deg)
    return replace(target, axis_ends=ends)


def _marked(
    targets: Sequence[Target], structures: Sequence[Structure], stations: Stations
) -> tuple[Target, ...]:
    from fielddetect.geometry.coincidence import KnownStructures

    plan, angle = KnownStructures(structures), stations.frame.angle
    sideways: Array | None = np.array([-np.sin(angle), np.cos(angle)]) if stations.is_line else None
    names = (plan.at(target, stations.spacing_m, sideways) for target in targets)
    return tuple(
        replace(target, known=known, crossing=crossing)
        for target, (known, crossing) in zip(targets, names, strict=True)
    )


def on_the_globe(points: Sequence[Placed], crs: str | None) -> tuple[Placed, ...]:
    """The same points with their places on the globe and on the user's map, where the system is known."""
    if crs is None or not points:
        return tuple(points)
    x, y = np.array([(point.x, point.y) for point in points]).T
    degrees, own = projection.to_geographic(x, y, crs), projection.to_own(x, y, crs)
    rows: list[list[float]] = np.column_stack(degrees + own).tolist()
    off_m = globe_accuracy_m(crs)
    return tuple(
        replace(p, longitude=lon, latitude=lat, own_x=own_x, own_y=own_y, globe_accuracy_m=off_m)
        for p, (lon, lat, own_x, own_y) in zip(points, rows, strict=True)
    )
