"""`fielddetect ports`, `profiles` and `selftest`: what a crew checks before it leaves."""

import json
import textwrap

import click

from fielddetect.cli import console, flags
from fielddetect.cli.help import CommandHelp


@click.command(cls=CommandHelp)
@flags.as_json
def ports(as_json: bool) -> None:
    """List the serial ports of this computer.

    \b
    Example:
      fielddetect ports
    """
    from fielddetect.acquisition.ports import list_ports

    found = list_ports()
    for port in found:
        console.say(
            json.dumps(vars(port)) if as_json else f"{port.device:16} {port.description}".strip()
        )
    if not found:
        console.note(
            "No serial port is present. Plug the adapter in; it may need its maker's driver."
        )


@click.command(cls=CommandHelp)
@flags.argument(
    "name", "Check this profile, and print it.", required=False, metavar="[NAME_OR_FILE]"
)
@flags.as_json
def profiles(name: str | None, as_json: bool) -> None:
    """List the meters known, or check and print one profile.

    \b
    Examples:
      fielddetect profiles
      fielddetect profiles generic-csv > my-meter.toml
      fielddetect profiles my-meter.toml
    """
    from fielddetect.acquisition.profiles import built_in_profiles, load_profile
    from fielddetect.report.records import json_line, plain

    for profile in built_in_profiles() if name is None else [load_profile(name)]:
        link = profile.link
        if as_json:
            record = {
                "name": profile.name,
                "description": profile.description,
                "confirmed": profile.confirmed,
                "parser": profile.built_in_parser,
                "stream": profile.is_stream,
                "link": {
                    key: value.decode("latin-1") if isinstance(value, bytes) else value
                    for key, value in plain(link).items()
                },
            }
            console.say(json_line(record if name is None else record | {"text": profile.text}))
        elif name is None:
            settings = f"{link.baud} baud, {link.data_bits}{link.parity}{link.stop_bits:g}"
            console.say(f"{profile.name} ({settings})")
            for text in (profile.description, profile.confirmed):
                console.say(textwrap.indent(textwrap.fill(text, console.width() - 3), "  "))
        else:
            console.say(profile.text.rstrip("\n"))
            console.note(f"{name} is a valid profile.")


@click.command(cls=CommandHelp)
@flags.as_json
def selftest(as_json: bool) -> None:
    """Check this installation before you leave. It needs no meter and no network.

    \b
    Example:
      fielddetect selftest
    """
    from fielddetect.report.text import wrapped
    from fielddetect.workflows.selftest import checks

    passed = True
    for check in checks():
        passed &= check.passed
        mark = "ok     " if check.passed else "FAILED "
        line = wrapped(f"{check.name}: {check.detail}", console.width(), mark, " " * len(mark))
        console.say(json.dumps(vars(check)) if as_json else line)
    if not passed:
        console.error("This installation is faulty. Install it again before you leave.")
        click.get_current_context().exit(1)
    if not as_json:
        console.say("The installation works. Try the cable too: record one reading from the meter.")
