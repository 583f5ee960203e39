"""`fielddetect record`, `replay` and `amend`."""

from __future__ import annotations

import click

from fielddetect.cli import console, flags
from fielddetect.cli.flags import number, whole_number
from fielddetect.cli.help import CommandHelp
from fielddetect.model.errors import InputError
from fielddetect.model.options import ALL_OPTIONS, Options


@click.command(cls=CommandHelp)
@click.option(
    "--journal",
    metavar="FILE",
    required=True,
    help="Where readings are kept. An existing one is resumed.",
)
@click.option("--port", metavar="PORT", help="The meter's serial port; see ports.")
@click.option("--profile", metavar="NAME|FILE", help="The meter; see profiles.")
@click.option(
    "--baud", metavar="RATE", type=whole_number, help="The port's speed. Default: the profile's."
)
@click.option("--watch", metavar="FILE", help="Follow a file that grows or is copied over.")
@click.option("--manual", is_flag=True, help="Type each reading.")
@click.option("--gnss", metavar="PORT", help="A receiver that sends NMEA GGA, or none.")
@click.option(
    "--gnss-baud", metavar="RATE", type=whole_number, help="That port's speed. Default: 9600."
)
@click.option("--antenna-height", metavar="METRES", type=number, help="Above the ground.")
@flags.keep_off
@flags.allow_thin_cover
@flags.as_json
@flags.takes(ALL_OPTIONS)
def record(
    journal: str,
    port: str | None,
    profile: str | None,
    baud: int | None,
    watch: str | None,
    manual: bool,
    gnss: str | None,
    gnss_baud: int | None,
    antenna_height: float | None,
    keep_off: bool,
    allow_thin_cover: bool,
    as_json: bool,
    options: Options,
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
    from fielddetect.workflows.live.relay import Relay

    way = RecordOptions(
        port=port,
        watch=watch,
        manual=manual,
        profile=profile,
        baud=baud,
        gnss=gnss,
        gnss_baud=gnss_baud,
        antenna_height=antenna_height,
        keep_off=keep_off,
        allow_thin_cover=allow_thin_cover,
    )
    with Relay(OperatorView(as_json=as_json)) as show:
        recording.record(journal, way, options, show)


@click.command(cls=CommandHelp)
@flags.argument("file", "A journal, a meter's dump or a field book.")
@click.option(
    "--speed", metavar="N", type=number, help="Times as fast as the crew. Default: no pauses."
)
@click.option(
    "--next",
    "advises",
    is_flag=True,
    help="Show the station that would be suggested after each one.",
)
@flags.as_json
@flags.takes(ALL_OPTIONS)
def replay(file: str, speed: float | None, advises: bool, as_json: bool, options: Options) -> None:
    """Play a recorded survey as if it were arriving now.

    \b
    Example:
      fielddetect replay dump.txt --stations pegs.csv --speed 300
    """
    from fielddetect.cli.operator_view import OperatorView
    from fielddetect.workflows.live import recording

    recording.replay(file, speed, options, OperatorView(as_json=as_json), advises=advises)


class _OnceEach(CommandHelp):
    """Click keeps only the last of an option, which would lose a height or a note."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = [word.partition("=")[0] for word in args]
        for one in self.params:
            if one.nargs > 1 and given.count(one.opts[0]) > 1:
                raise InputError(
                    f"Nothing was changed: {one.opts[0]} is given more than once. Run amend"
                    " once for each."
                )
        return super().parse_args(ctx, args)


@click.command(cls=_OnceEach)
@flags.argument("journal", "A journal that is not being recorded into.")
@click.option("--rename", metavar="OLD NEW", nargs=2, help="A station, or readings as in '#12-15'.")
@click.option("--strike", metavar="N", multiple=True, help="Leave out 12, 12-15, or the entry n3.")
@click.option("--restore", metavar="N", multiple=True, help="Take in again what was struck.")
@click.option("--value", metavar="N VALUE", nargs=2, help="Correct a typed reading.")
@click.option("--height", metavar="PEG METRES", nargs=2, help="The ground's height at a peg.")
@click.option("--note", metavar="PEG|site TEXT", nargs=2, help="Add a note for the report.")
@click.option(
    "--hole",
    metavar='"PEG DEPTH [TOP BOTTOM]"',
    multiple=True,
    help="A hole drilled, and the void it met.",
)
@click.option("--reword", metavar="nN TEXT", nargs=2, help="Change a note, such as n3.")
@click.option(
    "--forget", metavar="OPTION", multiple=True, help="Withdraw a kept option, such as dem."
)
@flags.as_json
@flags.takes(ALL_OPTIONS, tells_kept=False)
def amend(
    journal: str,
    rename: tuple[str, str] | None,
    strike: tuple[str, ...],
    restore: tuple[str, ...],
    value: tuple[str, str] | None,
    height: tuple[str, str] | None,
    note: tuple[str, str] | None,
    hole: tuple[str, ...],
    reword: tuple[str, str] | None,
    forget: tuple[str, ...],
    as_json: bool,
    options: Options,
) -> None:
    """Mend a journal, or tell it more of its site. With no option, list it.

    \b
    Examples:
      fielddetect amend site.db
      fielddetect amend site.db --rename 1O4 104 --strike 12
      fielddetect amend site.db --height 104 101.235 --note 104 "by a drain"
      fielddetect amend site.db --known drains.csv --utc-offset 2
    """
    from fielddetect.acquisition import typed
    from fielddetect.report.live import entry_line, entry_record
    from fielddetect.report.notebook import notebook_line, notebook_record
    from fielddetect.report.records import json_line
    from fielddetect.workflows.live.notebook import amend_file

    edits: list[typed.Edit | None] = [
        rename and typed.Amendment("rename", rename[0], typed.station_name(rename[1])),
        *(typed.Amendment("strike", which) for which in strike),
        *(typed.Amendment("restore", which) for which in restore),
        value and typed.corrected_value(*value),
        height and typed.height(*height),
        note and typed.Note(typed.note_text(note[1]), typed.station_name(note[0])),
        *map(typed.hole, hole),
        reword and typed.Rewording(reword[0], typed.note_text(reword[1])),
    ]
    done, doubts, contents = amend_file(journal, [edit for edit in edits if edit], options, forget)
    for text in done:
        console.say(json_line({"message": text}) if as_json else text)
    console.warn(doubts)
    if not done:
        for entry in contents.entries:
            console.say(json_line(entry_record(entry)) if as_json else entry_line(entry))
        for each in contents.notebook:
            console.say(json_line(notebook_record(each)) if as_json else notebook_line(each))
