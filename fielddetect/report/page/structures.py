"""The plan of buildings and pipes, its pull, and the readings before and after that is taken out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from fielddetect.geometry.coincidence import shape_of
from fielddetect.geometry.trend import fit_trend, plane_matrix
from fielddetect.model.arrays import Array
from fielddetect.model.structures import Built
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.report.page import maps, marks, panels
from fielddetect.report.page.drawing import GREY, MAX_VECTORS, PURPLE, Picture, picture
from fielddetect.report.page.site import DrawnSite
from fielddetect.report.sentences import pictures
from fielddetect.report.sentences import structures as words

AROUND_M = 16.0  # a front garden and a house
# As in the template's key.
FILLS = {"building": "#d5dae0", "cellar": "#9dbfe0", "no_cellar": "#f3e6c4"}


def structure_pictures(site: DrawnSite) -> list[Picture]:
    """Nothing, unless a plan was subtracted. The three maps of gravity share one scale."""
    correction = site.analysis.survey.structures_mgal
    if correction is None:
        return []
    stations = site.stations
    pull = -UGAL_PER_MGAL * np.nan_to_num(correction[stations.rows])
    plane, measured = plane_matrix(stations.x, stations.y), stations.ugal + pull
    before = measured - plane @ fit_trend(plane, measured, site.trusted)
    shown = {words.PULL: pull, words.BEFORE: before, words.AFTER: site.ugal}
    every = np.concatenate([ugal[site.trusted] for ugal in shown.values()])
    drawn = [_gravity(replace(site, ugal=ugal), legend, every) for legend, ugal in shown.items()]
    return [_plan(site), *drawn] if any(one.built for one in site.known) else drawn


def _gravity(site: DrawnSite, legend: pictures.Legend, every: Array) -> Picture:
    sheet, surfaces = site.sheet, maps.Surfaces(site)
    if sheet.kind == "line":
        span = maps.span_of(every, maps.QUIET_UGAL)
        figure, rows = panels.profile_panels(sheet, pictures.GRAVITY, span)
        maps.curve(rows, sheet, surfaces.anomaly(sheet), GREY)
    else:
        levels = panels.signed_levels(maps.colour_reach_ugal(site, every))
        figure, rows = panels.map_panels(sheet)
        panels.paint(rows, sheet, surfaces.anomaly(sheet), levels, panels.SIGNED, pictures.GRAVITY)
    keys = marks.targets(rows, site, outlines=False) if legend is words.AFTER else []
    return picture(figure, legend, keys + marks.known(rows, site))


def _plan(site: DrawnSite) -> Picture:
    """With the ground around the stations, which is where the houses stand."""
    sheet = site.sheet
    kind = "strip" if sheet.kind == "line" else sheet.kind
    sheet = replace(sheet, kind=kind, low=sheet.low - AROUND_M, high=sheet.high + AROUND_M)
    site = replace(site, sheet=sheet)
    figure, rows = panels.map_panels(sheet, bar=False)
    seen: set[str] = set()
    for axes in rows:
        seen |= _draw_structures(axes, site)
    keys = [(name, meaning) for name, meaning in words.KEYS.items() if name in seen]
    keys += marks.stations(rows, site) + marks.targets(rows, site, outlines=False)
    return picture(figure, words.PLAN, keys)


def _draw_structures(axes: Axes, site: DrawnSite) -> set[str]:
    """Gives the keys of what is in view."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    view = shapely.box(left, low, right, high).buffer(1, join_style="mitre")
    areas, fills, lines = [], [], {"pipe": [], "wall": []}  # type: ignore[var-annotated]
    for one in site.known:
        if one.built is None:
            continue
        laid = shapely.transform(shape_of(one), lambda xy: np.c_[site.sheet.from_world(*xy.T)])
        for part in shapely.get_parts(shapely.make_valid(laid).intersection(view)):
            if part.area:
                rings = map(shapely.get_coordinates, shapely.get_rings(orient(part)))
                areas.append(PathPatch(Path.make_compound_path(*map(Path, rings))))
                fills.append(_fill(one.built))
            elif part.length:
                key = "wall" if one.built.use == "wall" else "pipe"
                lines[key].append(shapely.get_coordinates(part))
    many = len(areas) + sum(map(len, lines.values())) > MAX_VECTORS
    colours = [FILLS[fill] for fill in fills]
    for drawn in (
        PatchCollection(areas, facecolors=colours, edgecolors=GREY, linewidths=0.9),
        LineCollection(lines["wall"], colors=GREY, linewidths=2),
        LineCollection(lines["pipe"], colors=PURPLE, linewidths=1.5),
    ):
        drawn.set_rasterized(many)
        axes.add_collection(drawn)
    return {*fills, *(key for key, some in lines.items() if some)}


def _fill(built: Built) -> str:
    if built.use == "cellar" or (built.cellars and built.cellars.value):
        return "cellar"
    return "building" if built.cellars is None and built.use == "building" else "no_cellar"
