"""Put targets on the globe, among the pegs, and beside what is known to be there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fielddetect.detection.pipeline import Analysis
from fielddetect.detection.stations import Stations
from fielddetect.geometry import projection
from fielddetect.geometry.footprint import axis_ends
from fielddetect.geometry.pegs import Pegs
from fielddetect.model.arrays import Array
from fielddetect.model.findings import Target
from fielddetect.model.plans import PlannedStation, Suggestion
from fielddetect.model.structures import Structure

Placed = TypeVar("Placed", Target, PlannedStation, Suggestion)


def sited(analysis: Analysis, structures: Sequence[Structure]) -> tuple[Target, ...]:
    """The same targets in the same order, with all that helps to find them."""
    survey, stations, targets = analysis.survey, analysis.stations, analysis.findings.targets
    if stations is None or not targets:
        return targets
    pegs = Pegs(survey, stations.frame, stations.spacing_m)
    targets = tuple(_with_ends(replace(t, pegs=pegs.fixing(t.x, t.y)), stations) for t in targets)
    if structures:
        targets = _marked(targets, structures, stations)
    return on_the_globe(targets, survey.crs)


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
    """The same points with their latitude and longitude, where the system is known."""
    if crs is None or not points:
        return tuple(points)
    x, y = np.array([(point.x, point.y) for point in points]).T
    places = zip(points, *projection.to_geographic(x, y, crs), strict=True)
    return tuple(replace(p, longitude=float(lon), latitude=float(lat)) for p, lon, lat in places)
