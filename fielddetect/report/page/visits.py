"""Two visits side by side: before, after and change on one scale, and the pegs that differ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from fielddetect.geometry.trend import fit_trend, plane_matrix
from fielddetect.model.arrays import Array
from fielddetect.model.change import ComparedStation, Comparison
from fielddetect.model.survey import Survey
from fielddetect.model.units import UGAL_PER_MGAL
from fielddetect.report.page import maps, marks, panels
from fielddetect.report.page.drawing import BLUE, GREY, INK, PURPLE, Key, Picture, picture
from fielddetect.report.page.site import DrawnSite
from fielddetect.report.sentences import visits as words
from fielddetect.report.sentences.pictures import Legend

# Matplotlib's marker and colour for each symbol of the key.
_MARKS = {
    "only_before": ("s", GREY),
    "only_after": ("D", INK),
    "moved": ("o", PURPLE),
    "sank": ("v", BLUE),
}
TALLEST = 2.7  # inches, so that four maps share a sheet of paper


def visit_pictures(site: DrawnSite, found: Comparison, before: Survey) -> list[Picture]:
    """`site` is of the change, and `before` has its rows. After is before plus that change."""
    stations = site.stations
    old = before.anomaly_mgal[stations.rows] * UGAL_PER_MGAL
    plane = plane_matrix(stations.x, stations.y)
    old = old - plane @ fit_trend(plane, old, site.trusted)
    # Each visit has its own datum, so the usual station is drawn at zero.
    old, change = (ugal - np.median(ugal[site.trusted]) for ugal in (old, site.ugal))
    drawn = [replace(site, ugal=ugal) for ugal in (old, old + change, change)]
    values = np.concatenate([one.ugal[site.trusted] for one in drawn])
    is_line = site.sheet.kind == "line"
    pictures = [
        _visit(one, values, legend, is_change=one is drawn[-1])
        for one, legend in zip(drawn, words.legends(found, is_line=is_line), strict=True)
    ]
    if found.unpaired or found.moved or found.sank:
        pictures.append(_pegs(site, found))
    return pictures


def _visit(site: DrawnSite, scale_ugal: Array, legend: Legend, *, is_change: bool) -> Picture:
    figure, rows, keys = maps.gravity(site, maps.Surfaces(site), scale_ugal, TALLEST)
    keys += marks.known(rows, site)
    if is_change:
        keys += marks.targets(rows, site)
    return picture(figure, legend, keys)


def _pegs(site: DrawnSite, found: Comparison) -> Picture:
    """A plan; for a line, how far each peg sank."""
    kinds: dict[str, Sequence[ComparedStation]] = {
        "only_before": [one for one in found.unpaired if one.only == "before"],
        "only_after": [one for one in found.unpaired if one.only == "after"],
        "moved": found.moved,
        "sank": found.sank,
    }
    at = {kind: _on_sheet(site, pegs) for kind, pegs in kinds.items() if pegs}
    sheet, sunk_mm = site.sheet, 1000 * np.array([one.by_m for one in found.sank])
    u, v = np.hstack(list(at.values()))
    site = replace(site, sheet=sheet.widened(u, v * (sheet.kind != "line")))
    if sheet.kind == "line":
        span = maps.span_of(np.r_[-sunk_mm, 0], 10)
        figure, rows = panels.profile_panels(site.sheet, words.HEIGHT_CHANGE, span)
        for kind, (along, _) in at.items():
            at[kind] = np.array([along, -sunk_mm if kind == "sank" else 0 * along])
        keys: list[Key] = []
    else:
        figure, rows = panels.map_panels(site.sheet, bar=False, tallest=TALLEST)
        keys = marks.stations(rows, site)
    for axes in rows:
        for kind, places in at.items():
            marker, colour = _MARKS[kind]
            fill = colour if kind == "sank" else "none"
            axes.plot(*places, marker, color=colour, mfc=fill, markersize=6, mew=1.1, zorder=5)
        if found.sank and sheet.kind != "line":
            _deepest(axes, at["sank"][:, 0], sunk_mm[0])
    keys += [(kind, words.KEYS[kind]) for kind in at]
    return picture(figure, words.pegs(found), keys)


def _on_sheet(site: DrawnSite, pegs: Sequence[ComparedStation]) -> Array:
    return np.array(site.sheet.from_world(*np.array([(one.x, one.y) for one in pegs]).T))


def _deepest(axes: Axes, at: Array, mm: float) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
    place = float(at[0]), float(at[1])
    axes.annotate(
        f"{mm:.0f} mm", place, (0, -15), textcoords="offset points", ha="center", bbox=box, zorder=6
    )
