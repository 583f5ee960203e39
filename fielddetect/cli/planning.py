"""`fielddetect plan` and `next`."""

import click

from fielddetect.cli import console, flags
from fielddetect.cli.flags import number, whole_number
from fielddetect.cli.help import CommandHelp
from fielddetect.model.options import NEXT_OPTIONS, PLAN_OPTIONS, Options
from fielddetect.model.plans import USUAL_GROUND_NOISE_UGAL, USUAL_NOISE_UGAL


@click.command(cls=CommandHelp)
@click.option(
    "--diameter",
    metavar="METRES",
    type=number,
    required=True,
    help="Of the smallest void that matters.",
)
@click.option(
    "--depth",
    metavar="METRES",
    type=number,
    required=True,
    help="To its centre or axis; to a shaft's top.",
)
@click.option(
    "--size", metavar="LENGTH WIDTH", type=(number, number), help="A rectangle, in metres."
)
@click.option("--area", metavar="FILE", help="A polygon or a centre line: CSV, GIS or DXF.")
@click.option("--width", metavar="METRES", type=number, help="Of the band along a centre line.")
@flags.avoid
@click.option(
    "--noise",
    metavar="UGAL",
    type=number,
    default=USUAL_NOISE_UGAL,
    help="How far repeat readings differ, in µGal. Default: 5.",
)
@click.option(
    "--ground-noise",
    metavar="UGAL",
    type=number,
    default=USUAL_GROUND_NOISE_UGAL,
    help="Bumps from uneven soil, in µGal. Default: 3.",
)
@flags.output("The station list, as CSV.")
@click.option("--gpx", metavar="FILE", help="The stations and the walk, for a handheld.")
@click.option(
    "--coarse", metavar="FILE", help="The list for a guided survey: its coarse pegs come first."
)
@flags.as_json
@flags.takes(PLAN_OPTIONS)
def plan(
    diameter: float,
    depth: float,
    size: tuple[float, float] | None,
    area: str | None,
    width: float | None,
    avoid: str | None,
    noise: float,
    ground_noise: float,
    output: str | None,
    gpx: str | None,
    coarse: str | None,
    as_json: bool,
    options: Options,
) -> None:
    """Lay out a survey that finds a given void nine times in ten.

    \b
    Examples:
      fielddetect plan --size 40 20 --diameter 5 --depth 5 -o pegs.csv
      fielddetect plan --area crest.geojson --width 6 --look-for pipe \\
        --diameter 2.5 --depth 3 -o pegs.csv --gpx pegs.gpx
    """
    from fielddetect.planning.design import design_void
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
        console.say(plans.coarse_text(made, made.coarse, console.width(), coarse))
    console.warn(made.warnings)


@click.command("next", cls=CommandHelp)
@flags.argument("file", "The readings so far: any input of detect.")
@click.option(
    "--count",
    metavar="N",
    type=whole_number,
    help="How many stations. Default: 5, or none if done.",
)
@click.option("--candidates", metavar="FILE", help="Choose among these positions only.")
@click.option("--area", metavar="FILE", help="A polygon to stay in. Default: the stations' own.")
@click.option("--add", is_flag=True, help="Add the new stations to the peg list.")
@flags.keep_off
@flags.allow_thin_cover
@flags.as_json
@flags.takes(NEXT_OPTIONS)
def next_stations(
    file: str,
    count: int | None,
    candidates: str | None,
    area: str | None,
    add: bool,
    keep_off: bool,
    allow_thin_cover: bool,
    as_json: bool,
    options: Options,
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
