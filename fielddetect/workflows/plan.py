"""From what a crew says of its site to a written plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from fielddetect.detection.siting import on_the_globe
from fielddetect.geometry.tying import tie_grid
from fielddetect.inputs.regions import centre_line_of, open_avoided, polygon_of
from fielddetect.inputs.structures import open_structures, plan_at
from fielddetect.model.errors import InputError
from fielddetect.model.options import within
from fielddetect.model.plans import MAX_AREA_LENGTH_M, DesignVoid, Plan
from fielddetect.planning.built_up import BuiltUp
from fielddetect.planning.design import design
from fielddetect.planning.layouts import Area, rectangle
from fielddetect.reduction.corrections.structures import defaults_used
from fielddetect.report import plans
from fielddetect.workflows.outputs import check_output, spare_levelled_list, write_text


@dataclass(frozen=True)
class Region:
    """The flags that say what ground is to be surveyed."""

    size: tuple[float, float] | None
    area: str | None
    width: float | None
    avoid: str | None
    crs: str | None
    structures: str | None = None
    tie: str | None = None


def plan_survey(
    void: DesignVoid, region: Region, output: str | None, gpx: str | None, coarse: str | None
) -> tuple[Plan, list[str]]:
    """The plan, and the files written: none if the void cannot be found."""
    area, crs, warnings = _open_area(region)
    inputs = [region.area, region.avoid, region.structures]
    _check_outputs({"--output": output, "--gpx": gpx, "--coarse": coarse}, crs, inputs)
    plan = replace(design(area, void), crs=crs, warnings=tuple(warnings))
    if not plan.feasible:
        return plan, []
    plan = replace(plan, stations=on_the_globe(plan.stations, crs))
    lists = [(output, plans.plan_csv, plan.stations), (gpx, plans.plan_gpx, plan.stations)]
    if plan.coarse is not None:
        first = on_the_globe(plan.coarse.stations, crs)
        plan = replace(plan, coarse=replace(plan.coarse, stations=first))
        lists.append((coarse, plans.plan_csv, first))
    elif coarse:
        idle = f"{coarse} was not written: here a coarse survey would save little, or find nothing."
        plan = replace(plan, warnings=(*plan.warnings, idle))
    for name, text, walk in lists:
        if name:
            walked = {peg.station for peg in walk}
            rest = [
                replace(p, then_return_to=None) for p in plan.stations if p.station not in walked
            ]
            is_gpx = name.lower().endswith(".gpx") and crs
            write_text(name, (plans.plan_gpx if is_gpx else text)(walk, rest, crs), inputs)
    return plan, [name for name, *_ in lists if name]


def _open_area(region: Region) -> tuple[Area, str | None, list[str]]:
    """The area in metres, their map system, and warnings."""
    path, width, crs = region.area, region.width, region.crs
    within("--width", width, 0, MAX_AREA_LENGTH_M, "m")
    # No peg has a name yet, so the tie gives points by their x and y.
    tied = region.tie and tie_grid(region.tie, lambda _: None, np.empty((0, 2)))[0]
    if region.size is not None and path is None:
        idle = [flag for flag, given in (("--width", width), ("--crs", crs)) if given is not None]
        warnings = [f"Not used, as --size starts at x 0, y 0: {', '.join(idle)}."] * bool(idle)
        area, crs = rectangle(*region.size), tied
    elif path is not None and region.size is None:
        drawn, crs, warnings = open_structures(path, tied or crs, project=True)
        area = (
            Area(polygon_of(drawn, path))
            if width is None
            else Area.along(centre_line_of(drawn, path), width)
        )
    else:
        raise InputError("Give the area once: --size LENGTH WIDTH, or --area FILE.")
    if region.tie is not None:
        corners = shapely.get_coordinates(area.outline)
        crs, note = tie_grid(region.tie, lambda _: None, corners)
        warnings.append(note)
    if region.structures is not None:
        x, y = shapely.get_coordinates(area.outline).T
        plan = plan_at(region.structures, x, y, crs, by_distance=False)
        built_up = BuiltUp.around(area.outline, plan.structures)
        area = replace(area, built_up=built_up)
        warnings += [*plan.warnings, *filter(None, [defaults_used(built_up.near)])]
    if region.avoid is None:
        return area, crs, warnings
    avoided, notes = open_avoided(region.avoid, crs)
    return replace(area, avoid=avoided), crs, [*warnings, *notes]


def _check_outputs(
    by_flag: dict[str, str | None], crs: str | None, inputs: Sequence[str | None]
) -> None:
    if by_flag["--gpx"] and crs is None:
        raise InputError(
            "GPX needs the site's place on the globe. Give --area in latitude and longitude, or in"
            ' map coordinates with --crs, or tie the grid, as in --tie "0,0=LAT,LON x=BEARING".'
        )
    flags: dict[Path, str] = {}
    for flag, path in by_flag.items():
        if path:
            if (other := flags.setdefault(Path(path).resolve(), flag)) != flag:
                raise InputError(f"{flag} and {other} name the same file.")
            check_output(path, inputs)
            spare_levelled_list(path)
