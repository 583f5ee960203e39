"""`fielddetect plan` and `next`."""

from typing import Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.options import NEXT_OPTIONS, PLAN_OPTIONS, Options
from fielddetect.model.plans import USUAL_GROUND_NOISE_UGAL, USUAL_NOISE_UGAL


@flags.takes(PLAN_OPTIONS)
def plan(
    diameter: Annotated[float, flag("METRES", "Of the smallest void that matters.")],
    depth: Annotated[float, flag("METRES", "To its centre or axis; to a shaft's top.")],
    options: Options,
    size: Annotated[
        tuple[float, float] | None, flag("LENGTH WIDTH", "A rectangle, in metres.")
    ] = None,
    area: Annotated[
        str | None, flag("FILE", "A polygon or a centre line: CSV, GIS or DXF.")
    ] = None,
    width: Annotated[float | None, flag("METRES", "Of the band along a centre line.")] = None,
    avoid: flags.Avoid = None,
    noise: Annotated[
        float, flag("UGAL", "How far repeat readings differ, in µGal. Default: 5.")
    ] = USUAL_NOISE_UGAL,
    ground_noise: Annotated[
        float, flag("UGAL", "Bumps from uneven soil, in µGal. Default: 3.")
    ] = USUAL_GROUND_NOISE_UGAL,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="The station list, as CSV.")
    ] = None,
    gpx: Annotated[str | None, flag("FILE", "The stations and the walk, for a handheld.")] = None,
    coarse: Annotated[
        str | None, flag("FILE", "A few of the stations to read first, before next guides you.")
    ] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Lay out a survey that finds a given void nine times in ten.

    \b
    Examples:
      fielddetect plan --size 40 20 --diameter 5 --depth 5 -o pegs.csv
      fielddetect plan --area crest.geojson --width 6 --look-for pipe \\
        --diameter 2.5 --depth 3 -o pegs.csv --gpx pegs.gpx
    """
    from fielddetect.planning.layouts import design_void
    from fielddetect.report import plans, records
    from fielddetect.workflows.plan import Region, plan_survey

    void = design_void(diameter, depth, noise, ground_noise, options)
    region = Region(size, area, width, avoid, options.crs, options.structures, options.tie)
    made, written = plan_survey(void, region, output, gpx, coarse)
    if as_json:
        console.say(records.json_line(plans.plan_record(made)))
        return
    console.say(plans.plan_text(made, console.width()))
    if made.feasible:
        console.say(
            f"Wrote {' and '.join(written)}." if written else "-o FILE writes the stations."
        )
    if made.coarse:
        console.say(plans.coarse_text(made, made.coarse, console.width(), output, coarse))
    console.warn(made.warnings)


@flags.takes(NEXT_OPTIONS)
def next_stations(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The readings so far: any input of detect.")
    ],
    options: Options,
    count: Annotated[
        int | None, flag("N", "How many stations. Default: 5, or none if done.")
    ] = None,
    candidates: Annotated[str | None, flag("FILE", "Choose among these positions only.")] = None,
    area: Annotated[
        str | None, flag("FILE", "A polygon to stay in. Default: the stations' own.")
    ] = None,
    add: Annotated[
        bool, typer.Option("--add", help="Add the new stations to the peg list.")
    ] = False,
    keep_off: flags.KeepOff = False,
    allow_thin_cover: flags.AllowThinCover = False,
    as_json: flags.AsJson = False,
) -> None:
    """Say where to measure next, and when more stations would change nothing.

    \b
    Examples:
      fielddetect next site.db
      fielddetect next site.db --add
      fielddetect next site.csv --count 10 --candidates pegs.csv
    """
    from fielddetect.report import plans, records, text
    from fielddetect.report.sentences.plans import so_far
    from fielddetect.workflows.next import Bounds, next_stations

    findings, advice = next_stations(
        file,
        options,
        Bounds(candidates, area, allow_thin_cover and not keep_off),
        count,
        add=add,
    )
    if as_json:
        console.say(records.json_line(plans.advice_record(advice)))
        return
    console.say(text.wrapped(f"So far: {so_far(findings)}", console.width()))
    console.say(plans.advice_text(advice, console.width()))
    console.warn([told for told in advice.warnings if told != findings.reason])
