"""Empty maps and profiles of a sheet, and the colours that fill a map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fielddetect.model.arrays import Array
from fielddetect.report.page.drawing import INK, INNER, LEFT, WIDTH, as_chart, label_side, stacked
from fielddetect.report.page.site import MapSheet
from fielddetect.report.sentences import pictures as words

TALLEST_MAP, TALLEST_INSET = 3.4, 2.1  # inches
# Each scale runs one way in lightness, so it reads the same in grey and to any eye.
SIGNED = ("#0a2350", "#3f7cb8", "#c6cdd3", "#ead98a", "#fff59a")
WARM = ("#ebedef", "#fbc98e", "#ef8a3c", "#b93a0e", "#5c1605")
COOL = ("#eaf1ef", "#a8d3c8", "#4d9f9b", "#1f6470", "#10303f")
PLAIN = ("#ebedef", "#1c2530")


def map_panels(
    sheet: MapSheet, *, bar: bool = True, tallest: float = TALLEST_MAP
) -> tuple[Figure, list[Axes]]:
    """With room above for the north arrow and the scale, and below for a colour bar."""
    width = min(INNER, tallest / sheet.shape)
    figure, panels = stacked(
        [width * sheet.shape] * len(sheet.rows),
        width=width,
        top=0.5 if sheet.kind == "area" else 0.72,
        gap=0.55,
        bottom=1.12 if bar else 0.5,
    )
    for axes, ends in zip(panels, sheet.rows, strict=True):
        axes.set(xlim=ends, ylim=(sheet.low[1], sheet.high[1]), autoscale_on=False)
        _ticks_along(axes, width)
        if sheet.kind == "area":
            axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
            label_side(axes, words.AXES["y"])
        elif sheet.along == "x" and abs(sheet.high[1]) + abs(sheet.low[1]) < 1000:
            axes.locator_params(axis="y", nbins=2, steps=[1, 2, 5, 10])
            label_side(axes, words.AXES["y"])
        else:
            axes.set_yticks([])
    panels[-1].set_xlabel(words.AXES[sheet.along], labelpad=2)
    _north_and_scale(figure, sheet, width)
    return figure, panels


def profile_panels(
    sheet: MapSheet, label: str, span: tuple[float, float], height: float = 1.9
) -> tuple[Figure, list[Axes]]:
    count = len(sheet.rows)
    figure, panels = stacked([height if count == 1 else 0.9] * count, top=0.32, gap=0.55)
    for axes, ends in zip(panels, sheet.rows, strict=True):
        axes.set(xlim=ends, ylim=span, autoscale_on=False)
        as_chart(axes)
        axes.locator_params(axis="y", nbins=5 if count == 1 else 3)
        _ticks_along(axes, INNER)
        label_side(axes, label if count == 1 else "")
    if count > 1:
        figure.text(0.025, 0.5, label, rotation=90, ha="center", va="center")
    panels[-1].set_xlabel(words.AXES[sheet.along], labelpad=2)
    return figure, panels


def paint(
    panels: Sequence[Axes],
    sheet: MapSheet,
    values: Array,
    levels: Array,
    colours: Sequence[str],
    label: str | None = None,
    *,
    beyond: Literal["neither", "max"] = "neither",
    smooth: bool = True,
) -> None:
    """Colour the sheet's pixels in bands, which are easier to read off than a blend."""
    bands = len(levels) - 1 + (beyond == "max")
    shades = ListedColormap(
        LinearSegmentedColormap.from_list("", colours)(np.linspace(0, 1, bands))
    )
    norm = BoundaryNorm(levels, bands, extend=beyond)
    parts = np.split(values, len(panels), axis=1)
    for axes, ends, part in zip(panels, sheet.rows, parts, strict=True):
        image = axes.imshow(
            part,
            shades,
            norm,
            aspect="auto",
            interpolation="bilinear" if smooth else "nearest",
            interpolation_stage="data",
            origin="lower",
            extent=(*ends, sheet.low[1], sheet.high[1]),
        )
    if label:
        figure = panels[0].figure.figure
        height = figure.get_figheight()
        box = (LEFT + 0.3) / WIDTH, 0.46 / height, (INNER - 0.6) / WIDTH, 0.11 / height
        bar = figure.colorbar(
            image, cax=figure.add_axes(box), orientation="horizontal", spacing="proportional"
        )
        ticks = levels
        if len(levels) > 7:
            steps = np.rint(levels / np.diff(levels).min())
            ticks = levels[steps % (2 if abs(levels).max() < 1000 else 3) == 0]
        bar.set_ticks(list(ticks), labels=[words.number(tick) for tick in ticks])
        bar.minorticks_off()
        bar.set_label(label, labelpad=2)


def round_levels(low: float, high: float, count: int = 6) -> Array:
    return np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))


def signed_levels(reach: float) -> Array:
    """Even steps to either side, with the middle band astride zero."""
    step = np.diff(round_levels(0, reach, 7))[0]
    count = math.ceil(reach / step)
    steps = np.arange(1, count + 1) * step
    return np.asarray(np.r_[-steps[::-1], steps])


def _ticks_along(axes: Axes, width: float) -> None:
    digits = max(len(f"{end:.0f}") for end in axes.get_xlim())
    count = max(2, int(width / (0.35 + 0.085 * digits)))
    axes.xaxis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))


def _north_and_scale(figure: Figure, sheet: MapSheet, width: float) -> None:
    inches, level = figure.dpi_scale_trans, figure.get_figheight() - 0.25
    left = LEFT + (INNER - max(width, 2.2)) / 2
    row_m = sheet.length_m / len(sheet.rows)
    length_m = np.diff(round_levels(0, row_m, 6))[0]
    end = left + width * length_m / row_m
    axes = figure.axes[0]
    axes.plot(
        [left, left, end, end],
        level + np.array([0.02, -0.05, -0.05, 0.02]),
        color=INK,
        linewidth=1.2,
        transform=inches,
        clip_on=False,
    )
    figure.text(end + 0.07, level - 0.06, f"{words.number(length_m)} m", transform=inches)
    middle, north = np.array([WIDTH - left + LEFT - 0.32, level]), sheet.heading(0)
    side = np.array([north[1], -north[0]])
    arrow = middle + np.array([[0, 0.17], [0.075, -0.15], [0, -0.08], [-0.075, -0.15]]) @ [
        side,
        north,
    ]
    axes.fill(*arrow.T, color=INK, linewidth=0, transform=inches, clip_on=False)
    figure.text(middle[0] - 0.34, level - 0.06, words.NORTH, weight="bold", transform=inches)
