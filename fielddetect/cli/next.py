"""`fielddetect next`."""

from typing import Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag
from fielddetect.model.options import NEXT_OPTIONS, Options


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
    avoid: flags.Avoid = None,
    keep_off: flags.KeepOff = False,
    as_json: flags.AsJson = False,
) -> None:
    """Say where to measure next, and when more stations would change nothing.

    \b
    Examples:
      fielddetect next site.db
      fielddetect next site.csv --count 10 --candidates pegs.csv --keep-off
    """
    from fielddetect.report import plans, records, text
    from fielddetect.report.sentences.findings import headline
    from fielddetect.workflows.next import Bounds, next_stations

    findings, advice = next_stations(
        file, options, Bounds(candidates, area, avoid, keep_off), count
    )
    if as_json:
        console.say(records.json_line(plans.advice_record(advice)))
        return
    console.say(text.wrapped(f"So far: {headline(findings)}", console.width()))
    console.say(plans.advice_text(advice, console.width()))
    console.warn(advice.warnings)
