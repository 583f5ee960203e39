"""`fielddetect compare`."""

import click

from fielddetect.cli import console, flags
from fielddetect.cli.help import CommandHelp
from fielddetect.model.errors import InputError
from fielddetect.model.options import DETECT_OPTIONS, Options


@click.command(cls=CommandHelp)
@flags.argument("before", "The earlier survey, or a file with both.")
@flags.argument("after", "The later one.", required=False)
@click.option("--before-heights", metavar="FILE", help="The earlier heights, if not --heights.")
@click.option("--before-stations", metavar="FILE", help="The earlier peg list, if not --stations.")
@click.option("--before-date", metavar="YYYY-MM-DD", help="The earlier day; --date is the later.")
@click.option(
    "--before-survey", metavar="NAME", help="The earlier survey of a meter file, if not --survey."
)
@click.option("--before-crs", metavar="CRS", help="The earlier map system, if not --crs.")
@flags.explain
@flags.as_json
@click.option(
    "--export",
    metavar="FILE",
    multiple=True,
    help="Write the changes as .geojson, .kml, .gpx or .csv.",
)
@flags.output("Write a report, as .html.")
@click.option("--title", metavar="TEXT", help="The site's name in the report.")
@click.option("--note", metavar="TEXT", help="Your own words for the report.")
@flags.takes(DETECT_OPTIONS)
def compare(
    before: str,
    after: str | None,
    before_heights: str | None,
    before_stations: str | None,
    before_date: str | None,
    before_survey: str | None,
    before_crs: str | None,
    explain: bool,
    as_json: bool,
    export: tuple[str, ...],
    output: str | None,
    title: str | None,
    note: str | None,
    options: Options,
) -> None:
    """Find what changed between two surveys of one site.

    \b
    Examples:
      fielddetect compare before.csv after.csv -o change.html
      fielddetect compare before.csv after.csv --fill 1700 --export grout.csv
    """
    from fielddetect.cli.surveys import export_targets, show_findings
    from fielddetect.workflows.batch import sketch_for
    from fielddetect.workflows.compare import compare_sources
    from fielddetect.workflows.export import check_outputs

    if output is None and (title or note):
        raise InputError("--title and --note go into the report. Add -o OUT.html.")
    earlier = Options(
        heights=before_heights,
        stations=before_stations,
        date=before_date,
        survey=before_survey,
        crs=before_crs,
    )
    inputs = [before, after or before, *options.files, *earlier.files]
    check_outputs(export, output, inputs)
    compared = compare_sources(before, after, options, earlier)
    inputs += [*compared.before.options.files, *compared.after.options.files]
    sketch = sketch_for(None if as_json else console.screen(), compared.analysis, compared.known)
    show_findings(compared.findings, sketch, explain=explain, as_json=as_json)
    if output is not None:
        from fielddetect.workflows.report import write_comparison

        write_comparison(compared, output, title=title, note=note)
        console.note(f"Wrote the report to {output}.")
    for path in export:
        export_targets([compared.findings], path, inputs)
