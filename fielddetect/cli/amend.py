"""`fielddetect amend`."""

from typing import Annotated

import typer

from fielddetect.cli import console, flags
from fielddetect.cli.flags import flag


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
