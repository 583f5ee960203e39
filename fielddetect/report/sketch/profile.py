"""A single line of stations, seen from the side."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np

from fielddetect.model.arrays import Array
from fielddetect.model.findings import Findings
from fielddetect.model.screen import Screen
from fielddetect.model.structures import Structure
from fielddetect.model.survey import Survey
from fielddetect.report.sentences import sketch as words
from fielddetect.report.sketch import canvas
from fielddetect.report.sketch.canvas import Canvas, ResidualField

ROWS = 12
MARGIN = 8  # for the values' scale
# However quiet the line, the scale spans this much noise, so that noise looks small.
MIN_SPAN_SDS = 12.0


def profile(
    field: ResidualField,
    findings: Findings,
    survey: Survey,
    known: Sequence[Structure],
    screen: Screen,
) -> list[str]:
    stations, signs = field.stations, canvas.signs_for(screen)
    width = min(screen.columns - 1, canvas.WIDEST)
    columns, length = width - MARGIN, float(np.ptp(stations.x))
    # Left to right is west to east, or south to north, whichever way the detector took the line.
    forward = np.cos(stations.frame.angle) + 0.1 * np.sin(stations.frame.angle) > 0

    def column_of(x_m: Array, y_m: Array) -> Array:
        share = (stations.frame.to_local(x_m, y_m)[0] - stations.x.min()) / length
        return np.asarray((share if forward else 1 - share) * (columns - 1))

    x, y = stations.frame.to_world(stations.x, stations.y)
    at = np.rint(column_of(x, y)).clip(0, columns - 1).astype(int)
    counts = np.bincount(at[field.good])
    filled = np.flatnonzero(counts)
    ugal = np.bincount(at[field.good], field.ugal[field.good])[filled] / counts[filled]
    step, zero = _scale(ugal, field.noise_ugal)
    picture = Canvas([signs.quiet if row == zero else " "] * columns for row in range(ROWS))
    picture.put(filled.astype(float), zero - ugal / step, signs.reading)
    legend = [f"{signs.reading} {words.READING}"]
    bad_rows = np.clip(zero - field.ugal[~field.good] / step, 0, ROWS - 1)
    if picture.put(at[~field.good].astype(float), bad_rows, canvas.BAD):
        legend.append(f"{canvas.BAD} {words.BAD_READING}")

    axis, marks = Canvas([signs.rule * columns]), Canvas([" " * columns])
    outlines = canvas.traced(known, np.array([x.mean(), y.mean()]), length, length / columns / 2)
    is_near = np.abs(stations.frame.to_local(*outlines.T)[1]) < stations.spacing_m
    if axis.put(column_of(*outlines[is_near].T), np.zeros(is_near.sum()), canvas.KNOWN):
        legend.append(f"{canvas.KNOWN} {words.KNOWN}")
    for number, target in enumerate(findings.targets, 1):
        marks.label(float(column_of(np.array(target.x), np.array(target.y))), 0, f"[{number}]")
    legend += [f"[1] {words.TARGET}"] * bool(findings.targets)

    start = float(x.min()) if survey.by_distance else 0.0
    along = column_of(survey.x_m, survey.y_m)
    lines = textwrap.wrap(words.PROFILE_TITLE, width)
    for row, line in enumerate(picture.lines()):
        value = f"{(zero - row) * step:z.5g}" * ((zero - row) % 2 == 0)
        lines.append(f"{value:>{MARGIN - 2}} {signs.axis}{line}")
    under = [*axis.lines(), *filter(None, marks.lines()), _distances(start, length, columns)]
    lines += [" " * MARGIN + line for line in under]
    lines += [f"  {line}" for line in canvas.packed(legend, width - 2)]
    note = words.ends(survey, int(along.argmin()), int(along.argmax()))
    return lines + textwrap.wrap(note, width, initial_indent="  ", subsequent_indent="  ")


def _scale(ugal: Array, noise_ugal: float) -> tuple[float, int]:
    """The µGal in a row, and the row of zero."""
    high, low = max(ugal.max(), 0), min(ugal.min(), 0)
    least = max(high - low, MIN_SPAN_SDS * noise_ugal, 1.0) / (ROWS - 2)
    power = 10 ** np.floor(np.log10(least))
    step = float(power * next(n for n in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if n * power >= least))
    return step, round((ROWS - 1 + (high + low) / step) / 2)


def _distances(start_m: float, length_m: float, columns: int) -> str:
    """Round figures, each with its first digit at its place."""
    widest = max(len(f"{end:.0f}") for end in (start_m, start_m + length_m)) + 4
    step = canvas.round_down(2.5 * length_m * widest / columns)
    line = ""
    for distance in np.arange(np.ceil(start_m / step - 1e-6) * step, start_m + length_m, step):
        column, text = round((distance - start_m) / length_m * (columns - 1)), f"{distance:z.8g}"
        if len(line) <= column <= columns - len(text) - 2:
            line = f"{line.ljust(column)}{text} "
    return f"{line}m"
