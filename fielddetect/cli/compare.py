"""`fielddetect compare`."""

from typing import Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.errors import InputError
from fielddetect.model.options import DETECT_OPTIONS, Options


@flags.takes(DETECT_OPTIONS)
def compare(
    before: Annotated[
        str, typer.Argument(metavar="BEFORE", help="The earlier survey, or a file with both.")
    ],
    options: Options,
    after: Annotated[str | None, typer.Argument(metavar="[AFTER]", help="The later one.")] = None,
    before_heights: Annotated[
        str | None, flag("FILE", "The earlier heights, if not --heights.")
    ] = None,
    before_stations: Annotated[
        str | None, flag("FILE", "The earlier peg list, if not --stations.")
    ] = None,
    before_date: Annotated[
        str | None, flag("YYYY-MM-DD", "The earlier day; --date is the later.")
    ] = None,
    before_survey: Annotated[
        str | None, flag("NAME", "The earlier survey of a meter file, if not --survey.")
    ] = None,
    before_crs: Annotated[str | None, flag("CRS", "The earlier map system, if not --crs.")] = None,
    explain: flags.Explain = False,
    as_json: flags.AsJson = False,
    export: Annotated[
        list[str] | None, flag("FILE", "Write the changes as .geojson, .kml, .gpx or .csv.")
    ] = None,
    output: Annotated[str | None, flags.output("Write a report, as .html.")] = None,
    title: Annotated[str | None, flag("TEXT", "The site's name in the report.")] = None,
    note: Annotated[str | None, flag("TEXT", "Your own words for the report.")] = None,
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
    check_outputs(export or (), output, inputs)
    compared = compare_sources(before, after, options, earlier)
    inputs += [*compared.before.options.files, *compared.after.options.files]
    sketch = sketch_for(None if as_json else console.screen(), compared.analysis, compared.known)
    show_findings(compared.findings, sketch, explain=explain, as_json=as_json)
    if output is not None:
        from fielddetect.workflows.report import write_comparison

        write_comparison(compared, output, title=title, note=note)
        console.note(f"Wrote the report to {output}.")
    for path in export or ():
        export_targets([compared.findings], path, inputs)
