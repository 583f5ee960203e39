"""`fielddetect info`."""

import click

from fielddetect.cli import console, flags
from fielddetect.cli.help import CommandHelp
from fielddetect.model.errors import InputError
from fielddetect.model.options import REDUCE_OPTIONS, Options, option_help


@click.command(cls=CommandHelp)
@flags.argument("files", "Of any supported kind.", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--as",
    "kind",
    metavar="KIND",
    help="Read it as survey, pegs, heights, holes, structures, dem or calibration."
    " Default: by its content.",
)
@flags.as_json
@flags.takes(
    option_help("table")
    | {
        name: REDUCE_OPTIONS[name]
        for name in ("station_columns", "utc_offset", "scale", "calibration")
    },
    tells_kept=False,
)
def info(files: tuple[str, ...], kind: str | None, as_json: bool, options: Options) -> None:
    """Say what a file is and holds: its columns, units, system, extent and days.

    Of a journal, it also lists the options and files that are kept with it.

    \b
    Example:
      fielddetect info dump.txt
    """
    from fielddetect.report.description import description_text
    from fielddetect.report.records import json_line
    from fielddetect.workflows.info import describe

    status = 0
    for file in files:
        try:
            facts = describe(file, options, kind)
        except InputError as error:
            status = 2
            console.failed(file, str(error), as_json=as_json)
            continue
        console.say(json_line(facts) if as_json else description_text(facts, console.width()))
        console.warn([] if as_json else facts["warnings"])
    click.get_current_context().exit(status)
