"""`fielddetect detect`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.errors import InputError
from fielddetect.model.messages import counted
from fielddetect.model.options import DETECT_OPTIONS, Options

if TYPE_CHECKING:
    from fielddetect.workflows.batch import Success


@flags.takes(DETECT_OPTIONS)
def detect(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Each is a survey of its own.")
    ],
    options: Options,
    explain: Annotated[
        bool, typer.Option("--explain", help="Also print what each step saw and decided.")
    ] = False,
    as_json: flags.AsJson = False,
    export: Annotated[
        list[str] | None,
        flag("FILE", "Write the targets as .geojson, .kml, .gpx or .csv. May be repeated."),
    ] = None,
    report: Annotated[str | None, flag("OUT.html", "Also write the hand-over report.")] = None,
    title: Annotated[str | None, flag("TEXT", "The site's name, for the report.")] = None,
    note: Annotated[str | None, flag("TEXT", "Your own words, for the report.")] = None,
) -> None:
    """Find voids and dense bodies in a survey.

    \b
    Examples:
      fielddetect detect site.csv
      fielddetect detect dump.txt --stations pegs.csv --utc-offset -6
      fielddetect detect site.csv --fill water --look-for pipe --depth-range 2 8
      fielddetect detect site.csv --known drains.csv --export targets.csv
    """
    from fielddetect.workflows.batch import Failure, find_in_files

    inputs = [*files, *options.files]
    if report is not None and len(files) > 1:
        raise InputError("--report tells of one survey. Give one file at a time.")
    if report is None and (title or note):
        raise InputError("--title and --note go into the report. Add --report OUT.html.")
    if export or report is not None:
        from fielddetect.workflows.export import check_outputs

        check_outputs(export or (), report, inputs)

    status, found = 0, []
    screen = None if as_json else console.screen()
    with console.progress("Searching") as advance:
        for done, outcome in enumerate(find_in_files(files, options, advance, screen), 1):
            if isinstance(outcome, Failure):
                status = max(status, 2 if outcome.bad_input else 1)
                console.failed(outcome.source, outcome.error, as_json=as_json)
                continue
            found.append(outcome)
            _show(outcome, explain=explain, as_json=as_json, among_others=len(files) > 1)
            if done < len(files) and not as_json:
                console.say()
    if found:
        jobs = [partial(_export, found, path, inputs, len(files)) for path in export or ()]
        if report is not None:
            jobs.append(partial(_report, found[0], report, title, note))
        status = max([status, *map(_attempt, jobs)])
    raise typer.Exit(status)


def _show(outcome: "Success", *, explain: bool, as_json: bool, among_others: bool) -> None:
    from fielddetect.report import records, text

    findings = outcome.findings
    if as_json:
        console.say(records.json_line(records.findings_record(findings, explain=explain)))
        return
    console.say(
        text.findings_text(findings, explain=explain, width=console.width(), sketch=outcome.sketch)
    )
    prefix = f"{findings.source}: " * among_others
    console.warn(prefix + warning for warning in text.survey_warnings(findings))


def _attempt(write: Callable[[], None]) -> int:
    """The exit status. One file that cannot be written does not stop the others."""
    try:
        write()
    except InputError as error:
        console.error(str(error))
        return 2
    return 0


def _export(found: list["Success"], path: str, inputs: list[str], asked: int) -> None:
    from fielddetect.workflows.export import export

    surveys = [outcome.findings for outcome in found]
    export(surveys, path, [*inputs, *(name for outcome in found for name in outcome.files)])
    console.note(f"Wrote {counted(sum(len(one.targets) for one in surveys), 'target')} to {path}.")
    silent = asked - sum(one.verdict != "inconclusive" for one in surveys)
    if silent:
        console.warn(
            [f"{counted(silent, 'survey')} gave no verdict, so {path} clears no ground there."]
        )


def _report(outcome: "Success", path: str, title: str | None, note: str | None) -> None:
    from fielddetect.workflows.report import write_report

    assert outcome.examined is not None
    write_report(outcome.examined, path, title=title, note=note)
    console.note(f"Wrote the report to {path}.")
