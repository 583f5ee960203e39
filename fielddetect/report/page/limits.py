"""The map, or profile, of the smallest cavity that would have been found."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from fielddetect.model.findings import BlindSpot
from fielddetect.planning.limits import limit_map
from fielddetect.report.page import marks, panels
from fielddetect.report.page.drawing import INK, Picture, picture
from fielddetect.report.page.maps import Surfaces, curve
from fielddetect.report.page.site import DrawnSite
from fielddetect.report.sentences import pictures as words
from fielddetect.report.sentences.limits import NAMED_SPOTS


def limit_picture(site: DrawnSite, surfaces: Surfaces) -> Picture:
    solution, sheet, findings = site.analysis.solution, site.sheet, site.findings
    limits = findings.limits
    mapped = limit_map(solution, findings.assumptions) if solution and limits else None
    if mapped is None or limits is None:
        return Picture(words.no_limit(findings))
    x, y, sizes = mapped
    if not len(finite := sizes[np.isfinite(sizes)]):
        return Picture(words.all_blind(limits.depth_m))
    image = surfaces.scattered(sheet, *sheet.from_world(x, y), sizes)
    blind = len(finite) < len(sizes)
    legend = words.limit(findings, limits.depth_m, is_line=sheet.kind == "line", blind=blind)
    if sheet.kind == "line":
        top = 1.3 * float(finite.max())
        figure, rows = panels.profile_panels(sheet, words.SIZE_SHORT, (0, top))
        curve(rows, sheet, np.minimum(image, 1.1 * top), panels.COOL[3])
        return picture(figure, legend, marks.known(rows, site))
    figure, rows = panels.map_panels(sheet)
    # An even survey should look even, so the scale is never narrow.
    levels = panels.round_levels(finite.min(), max(finite.max(), 1.5 * np.median(finite)), 10)
    capped = np.minimum(image, 2 * levels[-1] - levels[-2])
    panels.paint(
        rows, sheet, capped, levels, panels.COOL, words.SIZE, beyond="max" if blind else "neither"
    )
    _outline_blind_spots(rows, site, limits.blind_spots)
    keys = marks.stations(rows, site) + marks.keyed("blind") * bool(limits.blind_spots)
    keys += marks.known(rows, site)
    marks.peg_names(rows, site)
    return picture(figure, legend, keys)


def _outline_blind_spots(rows: Sequence[Axes], site: DrawnSite, spots: Sequence[BlindSpot]) -> None:
    """Those that the text names carry its numbers."""
    rings = [
        np.column_stack(site.sheet.from_world(*np.array([*ring, ring[0]]).T))
        for spot in spots
        for ring in (spot.outline, *spot.islands)
    ]
    label = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none"}
    for axes in rows if rings else ():
        axes.add_collection(LineCollection(rings, colors="white", linewidths=2.6))
        axes.add_collection(LineCollection(rings, colors=INK, linewidths=1.1, linestyles="--"))
        for number, spot in enumerate(spots[:NAMED_SPOTS], 1):
            u, v = site.sheet.from_world(np.array(spot.x), np.array(spot.y))
            # A label would cover a small one.
            if marks.within(axes, u, v) and spot.width_m > np.ptp(axes.get_xlim()) / 20:
                axes.text(float(u), float(v), str(number), ha="center", va="center", bbox=label)
