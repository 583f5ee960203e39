"""What `detect`, `report` and `compare` share: examine the files, show and write what was found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fielddetect.cli import console
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted, some_of
from fielddetect.workflows.batch import Failure, Success, Wanted, find_in_files

if TYPE_CHECKING:
    from fielddetect.model.findings import Findings
    from fielddetect.model.options import Options
    from fielddetect.model.screen import Screen
    from fielddetect.model.sites import Site


@dataclass(frozen=True)
class Outputs:
    exports: Sequence[str]
    report: str | None
    title: str | None
    note: str | None
    is_the_result: bool = False  # the report is what the command is for, and is told on stdout


def examine_and_write(
    files: Sequence[str],
    options: Options,
    outputs: Outputs,
    show: Callable[[Findings, str], None],
    screen: Screen | None = None,
    *,
    as_json: bool,
) -> int:
    """The exit status. `show` is given each survey's findings and sketch as they come."""
    wanted = _wanted(files, options, outputs, screen)
    # A program that reads `output` in a line of JSON will open that file at once.
    is_promise = as_json and outputs.is_the_result
    status, outcomes = 0, []
    with console.progress("Searching") as advance:
        for outcome in find_in_files(files, options, advance, wanted):
            outcomes.append(outcome)
            if isinstance(outcome, Failure):
                status = max(status, 2 if outcome.bad_input else 1)
                if not is_promise or len(files) == 1:
                    console.failed(
                        outcome.source, outcome.error, as_json=as_json and not is_promise
                    )
            elif not is_promise:
                show(outcome.findings, outcome.sketch)
    if len(files) == 1 and (status or not (outputs.exports or outputs.report is not None)):
        return status
    from fielddetect.workflows.sites import inputs_of, sites_of

    sites, inputs = sites_of(files, outcomes, options), inputs_of(files, outcomes, options)
    jobs = [partial(_export, sites, path, inputs) for path in outputs.exports]
    status = max([status, *map(_attempt, jobs)])
    if outputs.report is not None:
        unwritten = _attempt(partial(_report, sites, outcomes, outputs, inputs, as_json=as_json))
        status = max(status, unwritten)
        for outcome in outcomes if is_promise else ():
            if isinstance(outcome, Failure):
                console.failed(outcome.source, outcome.error, as_json=True)
            elif not unwritten:
                show(outcome.findings, outcome.sketch)
    if len(files) > 1 and not as_json:
        from fielddetect.report.ranking import ranking_text

        console.say(ranking_text(sites, console.width()))
    return status


def show_findings(
    findings: Findings, sketch: str, *, explain: bool, as_json: bool, among_others: bool = False
) -> None:
    from fielddetect.report import records, text

    if as_json:
        console.say(records.json_line(records.findings_record(findings, explain=explain)))
        return
    console.say(text.findings_text(findings, explain=explain, width=console.width(), sketch=sketch))
    prefix = f"{findings.source}: " * among_others
    console.warn(prefix + warning for warning in text.survey_warnings(findings))
    if among_others:
        console.say()


def export_targets(
    surveys: Sequence[Findings], path: str, inputs: Sequence[str], unread: int = 0
) -> None:
    """`unread` counts the files that gave no findings."""
    from fielddetect.workflows.export import export

    export(surveys, path, inputs)
    console.note(f"Wrote {counted(sum(len(one.targets) for one in surveys), 'target')} to {path}.")
    if silent := unread + sum(one.verdict == "inconclusive" for one in surveys):
        console.warn(
            [f"{counted(silent, 'survey')} gave no verdict, so {path} clears no ground there."]
        )


def _wanted(
    files: Sequence[str], options: Options, outputs: Outputs, screen: Screen | None
) -> Wanted:
    """It first refuses the outputs that could not be written."""
    if not outputs.exports and outputs.report is None:
        return Wanted(screen)
    from fielddetect.workflows.export import check_outputs, is_of_areas

    check_outputs(outputs.exports, outputs.report, [*files, *options.files])
    is_overview = outputs.report is not None and len(files) > 1
    return Wanted(screen, is_overview or any(map(is_of_areas, outputs.exports)), is_overview)


def _attempt(write: Callable[[], None]) -> int:
    """The exit status. One file that cannot be written does not stop the others."""
    try:
        write()
    except InputError as error:
        console.error(str(error))
        return 2
    return 0


def _export(sites: Sequence[Site], path: str, inputs: Sequence[str]) -> None:
    from fielddetect.workflows.export import export_areas, is_of_areas

    if is_of_areas(path):
        export_areas(sites, path, inputs)
        console.note(f"Wrote {counted(len(sites), 'site')} to {path}.")
        if unplaced := [site.name for site in sites if site.findings and not site.ground]:
            told = f"{path} draws no area for {some_of(unplaced)}: no place on the globe is known."
            console.warn([f"{told} Give --crs or --tie."])
    elif surveys := [site.findings for site in sites if site.findings]:
        export_targets(surveys, path, inputs, len(sites) - len(surveys))


def _report(
    sites: Sequence[Site],
    outcomes: Sequence[Success | Failure],
    outputs: Outputs,
    inputs: Sequence[str],
    *,
    as_json: bool,
) -> None:
    from fielddetect.report.sentences.page import written
    from fielddetect.report.text import wrapped
    from fielddetect.workflows.report import write_report
    from fielddetect.workflows.sites import write_overview

    path, title, note, lone = outputs.report, outputs.title, outputs.note, outcomes[0]
    assert path is not None
    if isinstance(lone, Success) and lone.examined is not None:
        write_report(lone.examined, path, title=title, note=note)
    else:
        write_overview(sites, outcomes, path, inputs, title, note)
    if not outputs.is_the_result:
        console.note(f"Wrote the {'overview' if len(sites) > 1 else 'report'} to {path}.")
    elif not as_json:
        console.say(wrapped(written(path, Path(path).stat().st_size), console.width()))
