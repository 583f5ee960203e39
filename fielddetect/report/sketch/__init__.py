"""A map or a profile in characters, for a crew with nothing but a terminal. It uses no colour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from fielddetect.detection.pipeline import FLAT_UGAL, Analysis
from fielddetect.model.screen import Screen
from fielddetect.model.structures import Structure
from fielddetect.report.sketch.canvas import residual_field
from fielddetect.report.sketch.views import map_lines, profile_lines


def sketch(analysis: Analysis, known: Sequence[Structure], screen: Screen) -> str:
    """Empty where there are too few stations to draw, or nothing varies."""
    if analysis.stations is None:
        return ""
    field = residual_field(analysis.stations, analysis.solution)
    if field.peak_ugal < FLAT_UGAL:
        return ""
    if analysis.findings.unexplained_lows:
        # The fit may have taken the low for rough ground, which must not set the scale.
        field = replace(field, noise_ugal=analysis.findings.noise.reading_ugal or 0.0)
    elif analysis.findings.verdict == "inconclusive":
        # Scaled to its own noise, a survey that says nothing would look like quiet ground.
        field = replace(field, noise_ugal=0.0)
    draw = profile_lines if field.stations.is_line else map_lines
    return "\n".join(draw(field, analysis.findings, analysis.survey, known, screen))
