"""The data's way, top to bottom: inputs, reduction, detection, limits, siting, judgement."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

from fielddetect.detection.drilled import with_unseen
from fielddetect.detection.grading import data_grade
from fielddetect.detection.judgement import action_on
from fielddetect.detection.pipeline import Analysis, analyse
from fielddetect.detection.siting import on_the_globe, sited
from fielddetect.detection.windows import Runner, in_turn
from fielddetect.formats.source import PathLike
from fielddetect.inputs.holes import with_holes
from fielddetect.inputs.opening import open_file
from fielddetect.inputs.structures import marks_at
from fielddetect.inputs.surveys import LoadedSurvey, reduced, reduced_survey, searchable
from fielddetect.model.options import Options
from fielddetect.model.structures import MatchedStructures, Structure
from fielddetect.model.survey import Survey
from fielddetect.planning.errands import kept_off_closed_ground
from fielddetect.planning.limits import detection_limits
from fielddetect.planning.progress import extent_m, progress

if TYPE_CHECKING:
    from fielddetect.reduction.result import Reduction

SurveySource: TypeAlias = "PathLike | Survey | Reduction"


@dataclass(frozen=True, eq=False)
class Examined:
    """All that is known of one survey."""

    analysis: Analysis
    loaded: LoadedSurvey
    known: tuple[Structure, ...] = ()  # in the survey's metres


def examine_source(source: SurveySource, options: Options, run: Runner | None = None) -> Examined:
    """The whole way. `run` may spread a large survey's windows over processes."""
    loaded = load_source(source, options)
    known = marks_at(loaded.survey, loaded.options, options)
    return Examined(examine(loaded.survey, loaded.options, run, known), loaded, known.structures)


def load_source(source: SurveySource, options: Options) -> LoadedSurvey:
    """Inputs and reduction: one anomaly a station. What is reduced already stays as it is."""
    if isinstance(source, str | os.PathLike):
        return reduced(open_file(source, options))
    survey, reduction = (
        (source, None) if isinstance(source, Survey) else (source.framed_survey(), source)
    )
    if options.density is None and survey.density_kg_m3 not in (None, options.ground_kg_m3):
        options = replace(options, density=survey.density_kg_m3)
    return LoadedSurvey(reduced_survey(survey, options), options, reduction)


def examine(
    survey: Survey,
    options: Options,
    run: Runner | None = None,
    known: MatchedStructures | None = None,
) -> Analysis:
    """Detection, limits and siting: what is there, what could be missed, the way to it, what to do.

    Unless `known` is given, the options' files are read, and a bad one costs only a warning.
    """
    survey, holes = with_holes(searchable(survey), options)
    known = known or marks_at(survey, options, Options())
    analysis = analyse(survey, options, run or in_turn, holes)
    covered = replace(
        analysis.findings,
        notes=survey.notes,
        surveyed=progress(survey.planned),
        extent_m=extent_m(analysis),
    )
    analysis = replace(analysis, findings=covered)
    limits = detection_limits(analysis)
    # After the limits, which a survey does not earn by a hole's finding a void.
    drilled = with_unseen(analysis.findings, holes, analysis.met)
    drilled = replace(drilled, holes=on_the_globe(drilled.holes, survey.crs))
    analysis = replace(analysis, findings=drilled)
    targets = sited(analysis, known.structures)
    warnings = (*analysis.findings.warnings, *known.warnings)
    findings = replace(analysis.findings, limits=limits, targets=targets, warnings=warnings)
    findings = replace(findings, action=action_on(findings), data_grade=data_grade(findings))
    return replace(analysis, findings=kept_off_closed_ground(findings, survey))
