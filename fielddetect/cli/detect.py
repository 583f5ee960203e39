"""`fielddetect detect`."""

from functools import partial
from typing import Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.errors import InputError
from fielddetect.model.options import DETECT_OPTIONS, Options


@flags.takes(DETECT_OPTIONS)
def detect(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Each is a survey of its own.")
    ],
    options: Options,
    explain: flags.Explain = False,
    as_json: flags.AsJson = False,
    export: flags.Export = None,
    report: Annotated[str | None, flag("OUT.html", "Also write the report or overview.")] = None,
    title: Annotated[str | None, flag("TEXT", "The site's name, for the report.")] = None,
    note: Annotated[str | None, flag("TEXT", "Your own words, for the report.")] = None,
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
    outputs = Outputs(export or (), report, title, note)
    screen = None if as_json else console.screen()
    raise typer.Exit(examine_and_write(files, options, outputs, show, screen, as_json=as_json))
