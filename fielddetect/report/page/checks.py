"""Pictures of the survey's quality: drift, repeats and residuals."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from fielddetect.model.arrays import Array
from fielddetect.reduction.result import Repeats
from fielddetect.report.page import drawing, maps, marks, panels
from fielddetect.report.page.drawing import BLUE, INK, MAX_VECTORS, Picture, picture
from fielddetect.report.page.site import DrawnSite
from fielddetect.report.sentences import pictures as words

GOOD_REPEAT_UGAL = 5.0
USUAL_SURPRISE = 2.0  # standard deviations
BAND = "#dbe6f0"


def checks(site: DrawnSite | None, repeats: Repeats | None) -> list[Picture]:
    drawn = []
    if repeats is None:
        drawn.append(Picture(words.NO_DRIFT))
    elif np.isnan(repeats.residual_ugal).all():
        drawn.append(Picture(words.NO_REPEATS))
    else:
        drawn += [_drift(repeats), _repeats(repeats)]
    if site is not None and site.analysis.solution is not None:
        drawn.append(_residuals(site))
    return drawn


def _drift(repeats: Repeats) -> Picture:
    figure, [axes] = drawing.stacked([1.7])
    order = np.lexsort((repeats.hours, repeats.run))
    breaks = np.flatnonzero(np.diff(repeats.run[order])) + 1
    # Each run has a level of its own, which means nothing.
    firsts = order[np.r_[0, breaks]]
    start = repeats.drift_ugal[firsts][np.searchsorted(repeats.run[firsts], repeats.run)]
    drift = repeats.drift_ugal - start
    axes.plot(
        *(np.insert(part[order], breaks, np.nan) for part in (repeats.hours, drift)), color=BLUE
    )
    _dots(axes, repeats.hours, drift + repeats.residual_ugal)
    _against_time(axes, words.DRIFT)
    return picture(figure, words.DRIFT_CURVE, marks.keyed("drift", "repeat"))


def _repeats(repeats: Repeats) -> Picture:
    figure, [axes] = drawing.stacked([1.7])
    axes.axhspan(-GOOD_REPEAT_UGAL, GOOD_REPEAT_UGAL, color=BAND, linewidth=0, zorder=0)
    _dots(axes, repeats.hours, repeats.residual_ugal)
    axes.set_ylim(maps.span_of(repeats.residual_ugal, 2.5 * GOOD_REPEAT_UGAL))
    _against_time(axes, words.MISFIT)
    return picture(figure, words.repeats(GOOD_REPEAT_UGAL))


def _residuals(site: DrawnSite) -> Picture:
    solution = site.analysis.solution
    assert solution is not None
    span = maps.span_of(solution.loo_residuals[~site.bad], 2.2 * USUAL_SURPRISE)
    figure, rows = panels.profile_panels(site.sheet, words.SURPRISE, span, 1.5)
    for axes in rows:
        here = marks.within(axes, site.u)
        good, bad = here & ~site.bad, here & site.bad
        axes.axhspan(-USUAL_SURPRISE, USUAL_SURPRISE, color=BAND, linewidth=0, zorder=0)
        _dots(axes, site.u[good], solution.loo_residuals[good])
        marks.crosses(axes, site.u[bad], solution.outlier_ugal[bad] / solution.reading_ugal)
    return picture(figure, words.RESIDUALS, marks.keyed("station", *["bad"] * bool(site.bad.any())))


def _dots(axes: Axes, along: Array, height: Array) -> None:
    count = int(np.isfinite(height).sum())
    size = np.clip(45 / np.sqrt(count + 1), 1.0, 4.0)
    axes.plot(along, height, "o", color=INK, ms=size, mew=0, rasterized=count > MAX_VECTORS)


def _against_time(axes: Axes, label: str) -> None:
    drawing.as_chart(axes)
    drawing.label_side(axes, label)
    axes.set_xlabel(words.HOURS, labelpad=2)
