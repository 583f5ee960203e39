"""`fielddetect record` and `replay`."""

from __future__ import annotations

from typing import Annotated

import typer

from fielddetect.cli import flags
from fielddetect.cli.flags import flag
from fielddetect.model.options import DETECT_OPTIONS, Options


@flags.takes(DETECT_OPTIONS)
def record(
    journal: Annotated[str, flag("FILE", "Where readings are kept. An existing one is resumed.")],
    options: Options,
    port: Annotated[str | None, flag("PORT", "The meter's serial port; see ports.")] = None,
    profile: Annotated[str | None, flag("NAME|FILE", "The meter; see profiles.")] = None,
    baud: Annotated[int | None, flag("RATE", "The port's speed. Default: the profile's.")] = None,
    watch: Annotated[
        str | None, flag("FILE", "Follow a file that grows or is copied over.")
    ] = None,
    manual: Annotated[bool, typer.Option("--manual", help="Type each reading.")] = False,
    gnss: Annotated[str | None, flag("PORT", "A receiver that sends NMEA GGA positions.")] = None,
    gnss_baud: Annotated[int | None, flag("RATE", "That port's speed. Default: 9600.")] = None,
    antenna_height: Annotated[float | None, flag("METRES", "Above the ground.")] = None,
    avoid: flags.Avoid = None,
    keep_off: flags.KeepOff = False,
    as_json: flags.AsJson = False,
) -> None:
    """Take readings as they arrive, keep them safe, and keep a running verdict.

    \b
    Examples:
      fielddetect record --port COM3 --profile scintrex-cg5 --journal site.db
      fielddetect record --watch dump.txt --journal site.db --stations pegs.csv
      fielddetect record --manual --journal site.db --spacing 2
    """
    from fielddetect.acquisition.options import RecordOptions
    from fielddetect.cli.operator_view import OperatorView
    from fielddetect.workflows.live import recording

    way = RecordOptions(
        port=port,
        watch=watch,
        manual=manual,
        profile=profile,
        baud=baud,
        gnss=gnss,
        gnss_baud=gnss_baud,
        antenna_height=antenna_height,
        avoid=avoid,
        keep_off=keep_off,
    )
    recording.record(journal, way, options, OperatorView(as_json=as_json))


@flags.takes(DETECT_OPTIONS)
def replay(
    file: Annotated[str, typer.Argument(help="A journal, a meter's dump or a field book.")],
    options: Options,
    speed: Annotated[
        float | None, flag("N", "Times as fast as the crew. Default: no pauses.")
    ] = None,
    advises: Annotated[
        bool,
        typer.Option("--next", help="Show the station that would be suggested after each one."),
    ] = False,
    as_json: flags.AsJson = False,
) -> None:
    """Play a recorded survey as if it were arriving now.

    \b
    Example:
      fielddetect replay dump.txt --stations pegs.csv --speed 300
    """
    from fielddetect.cli.operator_view import OperatorView
    from fielddetect.workflows.live import recording

    recording.replay(file, speed, options, OperatorView(as_json=as_json), advises=advises)
