"""`fielddetect reduce`."""

import click

from fielddetect.cli import console, flags
from fielddetect.cli.help import CommandHelp
from fielddetect.model.options import REDUCE_OPTIONS, Options


@click.command(cls=CommandHelp)
@flags.argument(
    "files", "Meter dumps or field books of one site.", nargs=-1, required=True, metavar="FILE..."
)
@flags.output("The CSV to write.", required=True)
@flags.as_json
@flags.takes(REDUCE_OPTIONS)
def reduce(files: tuple[str, ...], output: str, as_json: bool, options: Options) -> None:
    """Correct a meter's readings, and write a table with one row a station.

    It takes out the pull of sun and moon, the meter's drift and the effect of height.
    detect does all this by itself.

    \b
    Example:
      fielddetect reduce dump.txt --stations pegs.csv -o stations.csv
    """
    from fielddetect.inputs.journals import files_kept_by
    from fielddetect.inputs.surveys import reduce_files
    from fielddetect.report import records, station_rows, text
    from fielddetect.workflows.outputs import write_text

    reduction = reduce_files(files, options)
    inputs = [*files, *options.files, *files_kept_by(files, options)]
    write_text(output, station_rows.station_csv(reduction), inputs)
    count, density = len(reduction.places.names), reduction.density_kg_m3
    if as_json:
        console.say(records.json_line({"output": output, **records.reduction_record(reduction)}))
        return
    console.say(f"Wrote {count} stations to {output}, for ground of {density:.0f} kg/m³.")
    if reduction.quality is not None:
        console.say("\n" + text.quality_text(reduction.quality, console.width()))
    console.warn(reduction.warnings)
