"""`fielddetect edges`."""

import click

from fielddetect.cli import console, flags
from fielddetect.cli.flags import number
from fielddetect.cli.help import CommandHelp
from fielddetect.model.options import REDUCE_OPTIONS, Options

_READING = {
    "ridge": "Edges lie along the ridges.",
    "zero contour": "Edges lie where the value crosses zero.",
}


@click.command(cls=CommandHelp)
@flags.argument("file", "A grid, stations, flight lines or readings.")
@click.option(
    "--filter",
    "name",
    metavar="NAME",
    required=True,
    help="Start with thdr, or with all to compare them. The others: analytic-signal, tilt,"
    " tilt-thdr, theta, tdx, etilt, ethdr, asta, sa-x, sa-y, ed-sa, n-ed-sa, field, dx, dy, dz.",
)
@flags.output("A map (.png) or a grid (.tif .nc .grd .asc .csv).", required=True)
@click.option(
    "--upward", metavar="METRES|auto", help="Tame noise: map the field as from this much higher."
)
@click.option(
    "--pole",
    metavar="INC DEC",
    type=(number, number),
    help="Reduce magnetic data to the pole from this field, in degrees.",
)
@click.option(
    "--remanence",
    metavar="INC DEC",
    type=(number, number),
    help="The bodies' magnetisation, if not along the field.",
)
@click.option("--detrend", is_flag=True, help="Leave out any even slope across the site.")
@click.option(
    "--tensor",
    metavar="GXZ GYZ",
    nargs=2,
    help="Measured gradient grids, x east, y north, z down. FILE is then Gzz.",
)
@click.option(
    "--cell",
    metavar="METRES",
    type=number,
    help="The cell for gridding. Default: from the spacing.",
)
@click.option("--outline", metavar="FILE.geojson", help="Trace the edges as lines too.")
@flags.as_json
@flags.takes(REDUCE_OPTIONS)
def edges(
    file: str,
    name: str,
    output: str,
    upward: str | None,
    pole: tuple[float, float] | None,
    remanence: tuple[float, float] | None,
    detrend: bool,
    tensor: tuple[str, str] | None,
    cell: float | None,
    outline: str | None,
    as_json: bool,
    options: Options,
) -> None:
    """Map the edges of cellars, walls, slabs and faults, in gravity or magnetic data.

    \b
    Example:
      fielddetect edges site.csv --filter thdr --upward auto --detrend -o map.png
    """
    from fielddetect.edges.maps import treatment
    from fielddetect.model.messages import counted, in_figures, some_of
    from fielddetect.report import records
    from fielddetect.report.edges import CAUTION
    from fielddetect.workflows.edges import EdgeRequest, write_edges

    asked = treatment(upward, pole, remanence, detrend)
    request = EdgeRequest(
        source=file,
        filter=name,
        output=output,
        treatment=asked,
        outline=outline,
        tensor=tensor,
        cell_m=cell,
    )
    done = write_edges(request, options)
    if as_json:
        console.say(records.json_line({"schema": records.SCHEMA, **records.plain(done)}))
        return
    east, north = (in_figures(step, 5) for step in done.steps_m)
    size = f"{done.columns} × {done.rows} nodes, {east} m apart east and {north} m north"
    if done.rows == 1:
        size = f"{done.columns} samples, {east} m apart"
    unit = f" in {done.unit}" if done.unit else ""
    console.say(f"Wrote {done.filter}{unit} to {some_of(done.outputs, 2)}.\n{size}.")
    if asked.pole is not None:
        along = "as --remanence gives it" if asked.remanence else "along the field"
        console.say(f"Reduced to the pole, with the magnetisation {along}.")
    if asked.detrend:
        console.say("Left out the regional plane, fitted to the rim of the data.")
    if asked.upward:
        why = ", for the noise level" if asked.upward == "auto" else ""
        console.say(f"Continued {in_figures(done.upward_m)} m upward{why}.")
    if done.edges is not None:
        console.say(f"Wrote {counted(done.edges, 'edge')} to {done.outline}.")
    if done.rule is not None:
        console.say(f"{_READING[done.rule]}\n{CAUTION}")
    console.warn(done.warnings)
