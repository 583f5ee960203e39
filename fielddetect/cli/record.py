"""`fielddetect record`, `replay` and `amend`."""

from __future__ import annotations

from typing import Annotated

import typer

from fielddetect.cli import console, flags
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


def amend(
    journal: Annotated[str, typer.Argument(help="A journal that is not being recorded into.")],
    rename: Annotated[
        tuple[str, str] | None, flag("OLD NEW", "A station, or readings as in '#12-15'.")
    ] = None,
    strike: Annotated[list[str] | None, flag("N", "Leave out a reading, or a range.")] = None,
    restore: Annotated[list[str] | None, flag("N", "Take a struck reading in again.")] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Rename a station or strike out a reading. With no option, list the readings.

    \b
    Examples:
      fielddetect amend site.db
      fielddetect amend site.db --rename 1O4 104 --strike 12
    """
    from fielddetect.acquisition.typed import Amendment, amend_file, station_name
    from fielddetect.report.live import entry_line, entry_record
    from fielddetect.report.records import json_line

    amendments = [Amendment("rename", rename[0], station_name(rename[1]))] if rename else []
    amendments += [Amendment("strike", which) for which in strike or ()]
    amendments += [Amendment("restore", which) for which in restore or ()]
    done, entries = amend_file(journal, amendments)
    for text in done:
        console.say(json_line({"message": text}) if as_json else text)
    for entry in [] if done else entries:
        console.say(json_line(entry_record(entry)) if as_json else entry_line(entry))
