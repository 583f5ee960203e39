"""Two visits to one site: each reduced alone, their difference, and the detector's word on that."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from datetime import date

from fielddetect.detection import change
from fielddetect.detection.pipeline import Analysis
from fielddetect.inputs.opening import OpenedFile, open_file
from fielddetect.inputs.structures import marks_at
from fielddetect.inputs.surveys import LoadedSurvey, reduced, searchable, visits_in
from fielddetect.model.change import USUAL_GROUT_KG_M3, Comparison, Visit
from fielddetect.model.errors import InputError
from fielddetect.model.grid import Grid
from fielddetect.model.messages import some_of
from fielddetect.model.options import FILLS_KG_M3, Options
from fielddetect.model.readings import Readings
from fielddetect.model.structures import Structure
from fielddetect.model.survey import Survey
from fielddetect.planning.errands import kept_off_closed_ground
from fielddetect.reduction.change.difference import Difference, difference
from fielddetect.reduction.result import Reduction
from fielddetect.workflows.detect import SurveySource, examine, load_source

HOLES_UNUSED = "The holes that were drilled do not bear on a change. `detect` allows for them."


@dataclass(frozen=True, eq=False)
class Compared:
    """All that is known of a change. `analysis` is of `difference.change`, and holds `findings`."""

    findings: Comparison
    analysis: Analysis
    difference: Difference
    before: LoadedSurvey
    after: LoadedSurvey
    known: tuple[Structure, ...] = ()


def compare_sources(
    before: SurveySource, after: SurveySource | None, options: Options, earlier: Options
) -> Compared:
    """`earlier` holds what differs for the first visit. Without `after`, one file holds both."""
    # The later levelling must not override the heights of the earlier peg list.
    old_options = earlier.over(replace(options, heights=None) if earlier.stations else options)
    if after is None or _is_one_file(before, after):
        after = before
        old_options, options = _two_visits(before, old_options, options)
    old, new = _opened(before, old_options), _opened(after, options)
    # Two grids that were thinned apart would have few nodes in common.
    like = new.content if isinstance(new, OpenedFile) and isinstance(new.content, Grid) else None
    return _compare(_loaded(old, like), _loaded(new, None), options)


def _compare(before: LoadedSurvey, after: LoadedSurvey, given: Options) -> Compared:
    """From two reduced visits. `given` is what was said now, as against kept by a journal."""
    first, last = _day(before.survey), _day(after.survey)
    if first and last and first > last:
        raise InputError(
            f"The first survey was read on {first}, after the second on {last}, so a loss would"
            " pass for a gain. Give the earlier one first."
        )
    options, gain_kg_m3 = _fills(after.options)
    found = difference(_visit(before), _visit(after), options.ground_kg_m3)
    if not found.change.anomaly_mgal.any():
        raise InputError(
            "The two surveys have the same values at every station, so they are one visit. Give"
            " the later survey as AFTER, or choose the days with --before-date and --date."
        )
    names = dict.fromkeys(one.survey.source for one in (before, after))
    survey = replace(
        found.change,
        source=" to ".join(filter(None, names)),
        gain_kg_m3=gain_kg_m3,
        warnings=(*_warnings(before.survey, after.survey), *found.change.warnings),
    )
    known = marks_at(survey, options, given)
    # A hole tells what is there, and not what has changed.
    if options.holes or after.survey.holes:
        survey = replace(survey, holes=(), warnings=(*survey.warnings, HOLES_UNUSED))
    analysis = examine(survey, replace(options, holes=None), known=known)

    days = (last - first).days if first and last else None
    candidates = analysis.solution.candidates if analysis.solution else ()
    findings = Comparison(
        **vars(analysis.findings),
        paired=len(survey),
        before=Visit(source=before.survey.source, day=first, stations=found.counts[0]),
        after=Visit(source=after.survey.source, day=last, stations=found.counts[1]),
        days=days,
        unpaired=found.unpaired,
        moved=found.moved,
        sank=found.sank,
        levelled_twice=found.levelled_twice,
        amounts=tuple(
            change.amount(index + 1, target, candidates[index] if candidates else None, days)
            for index, target in enumerate(analysis.findings.targets)
        ),
        could_miss=change.unseen(analysis.findings, levelled_twice=found.levelled_twice),
    )
    # A change may be the floor of an older void, whose roof only one visit alone can show.
    latest = examine(after.survey, options).findings
    # A difference has the noise of both visits, so the later alone may show a new void better.
    if fresh := change.unmatched(latest, findings):
        earlier = examine(replace(found.before, holes=()), replace(options, holes=None)).findings
        findings = change.with_new_voids(findings, fresh, earlier)
    findings = kept_off_closed_ground(
        change.judged(findings, latest, before.survey.quality), survey
    )
    return Compared(
        findings,
        replace(analysis, findings=findings),
        replace(found, change=survey),
        before,
        after,
        known.structures,
    )


def _is_one_file(before: SurveySource, after: SurveySource) -> bool:
    if not isinstance(before, str | os.PathLike) or not isinstance(after, str | os.PathLike):
        return False
    return os.path.realpath(before) == os.path.realpath(after)


def _two_visits(source: SurveySource, old: Options, new: Options) -> tuple[Options, Options]:
    """With the days of the last two visits, where the options do not choose them."""
    if old.survey != new.survey or (old.date and new.date and old.date != new.date):
        return old, new
    every_day = replace(new, date=None)
    opened = open_file(source, every_day) if isinstance(source, str | os.PathLike) else None
    if opened is None or not (visits := [visit.dates for visit in visits_in(opened)]):
        raise InputError(
            "One survey shows no change. Give the earlier and the later one, or one file that"
            " holds both, with their dates."
        )
    first = old.date if old.date != new.date else None
    last = new.date or visits[-1]
    first = first or max((one for one in visits if one[-10:] < last[:10]), default=None)
    if first is None or first == last:
        held = f"Its visits: {some_of(visits, between='; ')}."
        raise InputError.at(
            opened.content.source,
            None,
            f"it holds no earlier visit to compare with. {held} Give a second file, or choose"
            " with --before-date and --date, or with --before-survey and --survey.",
        )
    return replace(old, date=first), replace(new, date=last)


def _opened(source: SurveySource, options: Options) -> OpenedFile | LoadedSurvey:
    if isinstance(source, str | os.PathLike):
        return open_file(source, options)
    return load_source(source, replace(options, structures=None))


def _loaded(opened: OpenedFile | LoadedSurvey, like: Grid | None) -> LoadedSurvey:
    if isinstance(opened, LoadedSurvey):
        return opened
    if isinstance(opened.content, Readings):
        return reduced(opened)
    # Buildings cancel, and a table could not shed the doubts of their plan again.
    bare: OpenedFile = replace(opened, options=replace(opened.options, structures=None))
    return replace(reduced(bare, like), options=opened.options)


def _visit(loaded: LoadedSurvey) -> Survey | Reduction:
    """Without stations that an earlier visit lent it, which would be compared with themselves."""
    reduction, survey = loaded.reduction, loaded.survey
    if reduction and reduction.earlier:
        reduction = replace(reduction, earlier=None)
        survey = reduction.framed_survey()
    near = searchable(survey)
    return reduction if reduction and len(near) == len(survey) else near


def _day(survey: Survey) -> date | None:
    if survey.days is not None:
        return date.fromordinal(int(survey.days.max()))
    work = survey.quality.fieldwork if survey.quality else ()
    return max((one.last.date() for one in work if one.last), default=None)


def _fills(options: Options) -> tuple[Options, float]:
    """The options for a loss, and the density gained where grout took the place of air or water."""
    fill = options.fill_kg_m3
    if fill in FILLS_KG_M3.values():
        return options, USUAL_GROUT_KG_M3 - fill
    return (replace(options, fill=None) if fill >= options.ground_kg_m3 else options), fill


def _warnings(before: Survey, after: Survey) -> list[str]:
    return [
        *(told for told in after.warnings if told in before.warnings),
        *(f"Before: {told}" for told in before.warnings if told not in after.warnings),
        *(f"After: {told}" for told in after.warnings if told not in before.warnings),
    ]
