"""`fielddetect detect`."""

from functools import partial

import click

from fielddetect.cli import console, flags
from fielddetect.cli.help import CommandHelp
from fielddetect.model.errors import InputError
from fielddetect.model.options import DETECT_OPTIONS, Options


@click.command(cls=CommandHelp)
@flags.argument("files", "Each is a survey of its own.", nargs=-1, required=True, metavar="FILE...")
@flags.explain
@flags.as_json
@flags.export
@click.option("--report", metavar="OUT.html", help="Also write the report or overview.")
@click.option("--title", metavar="TEXT", help="The site's name, for the report.")
@click.option("--note", metavar="TEXT", help="Your own words, for the report.")
@flags.takes(DETECT_OPTIONS)
def detect(
    files: tuple[str, ...],
    explain: bool,
    as_json: bool,
    export: tuple[str, ...],
    report: str | None,
    title: str | None,
    note: str | None,
    options: Options,
) -> None:
    """Find voids and dense bodies in a survey. Several are ranked by urgency.

    \b
    Examples:
      fielddetect detect site.csv
      fielddetect detect dump.txt --stations pegs.csv --utc-offset -6
      fielddetect detect site.csv --fill water --look-for pipe --depth-range 2 8
      fielddetect detect site.csv --known drains.csv --export targets.csv
    """
    from fielddetect.cli.surveys import Outputs, examine_and_write, show_findings

    if report is None and (title or note):
        raise InputError("--title and --note go into the report. Add --report OUT.html.")
    show = partial(show_findings, explain=explain, as_json=as_json, among_others=len(files) > 1)
    outputs = Outputs(export, report, title, note)
    screen = None if as_json else console.screen()
    status = examine_and_write(files, options, outputs, show, screen, as_json=as_json)
    click.get_current_context().exit(status)
