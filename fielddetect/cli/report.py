"""`fielddetect report`."""

from functools import partial
from typing import TYPE_CHECKING

import click

from fielddetect.cli import console, flags
from fielddetect.cli.help import CommandHelp
from fielddetect.model.options import DETECT_OPTIONS, Options

if TYPE_CHECKING:
    from fielddetect.model.findings import Findings


@click.command(cls=CommandHelp)
@flags.argument(
    "files", "A survey. Several give an overview.", nargs=-1, required=True, metavar="FILE..."
)
@flags.output("The HTML file to write.", required=True)
@click.option("--title", metavar="TEXT", help="The site's name. Default: the file's.")
@click.option("--note", metavar="TEXT", help="Your own words, shown under the verdict.")
@flags.export
@flags.as_json
@flags.takes(DETECT_OPTIONS)
def report(
    files: tuple[str, ...],
    output: str,
    title: str | None,
    note: str | None,
    export: tuple[str, ...],
    as_json: bool,
    options: Options,
) -> None:
    """Write a report to hand over: one file that opens in any browser, offline.

    \b
    Examples:
      fielddetect report site.csv -o site.html
      fielddetect report dump.txt --stations pegs.csv -o site.html --title "Levee"
      fielddetect report site.csv site.db -o all.html --export all.areas.geojson
    """
    from fielddetect.cli.surveys import Outputs, examine_and_write

    outputs = Outputs(export, output, title, note, is_the_result=True)
    show = partial(_show, output=output, as_json=as_json, among_others=len(files) > 1)
    status = examine_and_write(files, options, outputs, show, as_json=as_json)
    click.get_current_context().exit(status)


def _show(
    findings: "Findings", _sketch: str, *, output: str, as_json: bool, among_others: bool
) -> None:
    from fielddetect.report import records, text
    from fielddetect.report.sentences.decision import judged_headline

    if as_json:
        console.say(records.json_line({**records.findings_record(findings), "output": output}))
        return
    if not among_others:
        console.say(text.wrapped(judged_headline(findings), console.width()))
    console.warn(f"{findings.source}: " * among_others + told for told in findings.warnings)
