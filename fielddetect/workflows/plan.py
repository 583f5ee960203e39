"""From what a crew says of its site to a written plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from fielddetect.detection.siting import on_the_globe
from fielddetect.formats.positions import read_positions
from fielddetect.formats.source import load
from fielddetect.inputs.regions import open_avoided, polygon_of
from fielddetect.inputs.structures import open_structures
from fielddetect.model.bodies import Shape
from fielddetect.model.errors import InputError
from fielddetect.model.options import Options, shape_named, within
from fielddetect.model.plans import DesignVoid, Plan
from fielddetect.planning.design import design
from fielddetect.planning.layouts import Area
from fielddetect.report import plans
from fielddetect.workflows.outputs import check_output, write_text

LONGEST_M = 1e6


@dataclass(frozen=True)
class PlannedSite:
    area: Area
    crs: str | None
    warnings: tuple[str, ...] = ()


def quarry(
    diameter: float, depth: float, noise: float, ground_noise: float, options: Options
) -> DesignVoid:
    within("--diameter", diameter, 0.01, 1e4, "m")
    within("--depth", depth, 0.3, 1e4, "m")
    within("--noise", noise, 0.1, 1e4, "µGal")
    within("--ground-noise", ground_noise, 0, 1e4, "µGal")
    shape = Shape(shape_named(options.look_for or "cavity"))
    if shape is not Shape.VERTICAL_CYLINDER and diameter / 2 > depth:
        raise InputError(
            f"A void {diameter:g} m across would stick out of the ground at --depth {depth:g}, which"
            " is to its centre. Add half its diameter to its cover."
        )
    return DesignVoid(
        shape=shape,
        diameter_m=diameter,
        depth_m=depth,
        fill_kg_m3=options.fill_kg_m3,
        density_kg_m3=options.ground_kg_m3,
        sensor_height_m=options.sensor_height_m(None),
        noise_ugal=noise,
        ground_noise_ugal=ground_noise,
    )


def open_area(
    size: tuple[float, float] | None,
    path: str | None,
    width: float | None,
    avoid: str | None,
    crs: str | None,
) -> PlannedSite:
    within("--width", width, 0, LONGEST_M, "m")
    if size is not None and path is None:
        site = _rectangle(size, width, crs)
    elif path is not None and size is None:
        site = _drawn(path, width, crs)
    else:
        raise InputError("Give the area once: --size LENGTH WIDTH, or --area FILE.")
    if avoid is None:
        return site
    avoided, warnings = open_avoided(avoid, site.crs)
    return PlannedSite(replace(site.area, avoid=avoided), site.crs, (*site.warnings, *warnings))


def write_plan(
    site: PlannedSite,
    void: DesignVoid,
    output: str | None,
    gpx: str | None,
    inputs: Sequence[str | None],
) -> tuple[Plan, list[str]]:
    """The plan, and the files written: none if the void cannot be found."""
    if gpx and site.crs is None:
        raise InputError(
            "GPX needs the site's place on the globe. Give --area in latitude and longitude, or in"
            " map coordinates with --crs."
        )
    if gpx and output and Path(gpx).resolve() == Path(output).resolve():
        raise InputError("--gpx and --output name the same file.")
    for path in filter(None, (output, gpx)):
        check_output(path, inputs)
        _spare_levelled_list(path)
    plan = replace(design(site.area, void), crs=site.crs, warnings=site.warnings)
    if not plan.feasible:
        return plan, []
    plan = replace(plan, stations=on_the_globe(plan.stations, site.crs))
    for name, text in ((output, plans.plan_csv), (gpx, plans.plan_gpx)):
        if name:
            is_gpx = name.lower().endswith(".gpx") and site.crs
            write_text(name, (plans.plan_gpx if is_gpx else text)(plan), inputs)
    return plan, [name for name in (output, gpx) if name]


def _spare_levelled_list(path: str) -> None:
    """An earlier plan may be replaced, but not once a crew has put its heights in it."""
    try:
        heights = read_positions(load(path)).elevation_m
    except InputError:
        return
    if np.isfinite(heights).any():
        raise InputError.at(
            path, None, "it holds heights, which would be lost. Choose another name."
        )


def _rectangle(size: tuple[float, float], width: float | None, crs: str | None) -> PlannedSite:
    within("The length of --size", size[0], 1, LONGEST_M, "m")
    within("The width of --size", size[1], 0, LONGEST_M, "m")
    idle = [flag for flag, given in (("--width", width), ("--crs", crs)) if given is not None]
    warnings = [f"Not used, as --size starts at x 0, y 0: {', '.join(idle)}."] * bool(idle)
    area = Area(shapely.box(0, 0, *size)) if size[1] else Area.along(np.array([(0, 0), size]), 0)
    return PlannedSite(area, None, tuple(warnings))


def _drawn(path: str, width: float | None, crs: str | None) -> PlannedSite:
    drawn, crs, warnings = open_structures(path, crs, project=True)
    if width is None:
        return PlannedSite(Area(polygon_of(drawn, path)), crs, tuple(warnings))
    lines = [part.xy_m for part in drawn if part.kind == "line"]
    points = [part.xy_m for part in drawn if part.kind == "point"]
    course = shapely.line_merge(shapely.MultiLineString(lines)) if lines else None
    if course is None and len(points) > 1:
        course = shapely.LineString(np.vstack(points))
    if not isinstance(course, shapely.LineString) or not 1 <= course.length <= LONGEST_M:
        problem = (
            "--width needs one centre line, from 1 m to 1,000 km long. For a polygon, drop it."
        )
        raise InputError.at(path, None, problem)
    return PlannedSite(Area.along(shapely.get_coordinates(course), width), crs, tuple(warnings))
