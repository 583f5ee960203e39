"""From a file or a survey to its findings."""

from __future__ import annotations

from dataclasses import dataclass, replace

from fielddetect.detection.pipeline import Analysis, analyse
from fielddetect.detection.siting import sited
from fielddetect.detection.windows import Runner, in_turn
from fielddetect.formats.source import PathLike
from fielddetect.inputs.structures import MatchedStructures, known_at, known_if_possible
from fielddetect.inputs.surveys import LoadedSurvey, load_survey, searchable
from fielddetect.model.findings import Findings
from fielddetect.model.options import Options
from fielddetect.model.structures import Structure
from fielddetect.model.survey import Survey
from fielddetect.planning.limits import limits_of


@dataclass(frozen=True, eq=False)
class Examined:
    """All that is known of one file."""

    analysis: Analysis
    loaded: LoadedSurvey
    known: tuple[Structure, ...] = ()  # in the survey's metres


def examine(
    survey: Survey,
    options: Options,
    run: Runner | None = None,
    known: MatchedStructures | None = None,
) -> Analysis:
    """Analyse a survey, work out what it could have missed, and say where its targets are.

    Unless `known` is given, the options' file is read, and a bad one costs only a warning.
    """
    survey = searchable(survey)
    known = known or known_if_possible(survey, options.known)
    analysis = analyse(survey, options, run or in_turn)
    findings = analysis.findings
    if analysis.solution is not None and findings.verdict != "inconclusive":
        findings = replace(findings, limits=limits_of(analysis.solution, findings.assumptions))
    findings = replace(
        findings,
        targets=sited(analysis, known.structures),
        warnings=(*findings.warnings, *known.warnings),
    )
    return replace(analysis, findings=findings)


def examine_file(path: PathLike, options: Options, run: Runner | None = None) -> Examined:
    loaded = load_survey(path, options)
    match = known_if_possible if options.known is None else known_at
    known = match(loaded.survey, loaded.options.known)
    return Examined(examine(loaded.survey, loaded.options, run, known), loaded, known.structures)


def find_in_file(path: PathLike, options: Options, run: Runner | None = None) -> Findings:
    return examine_file(path, options, run).analysis.findings
