"""The list of commands."""

from importlib import import_module
from typing import Annotated

import typer

from fielddetect.cli import console
from fielddetect.cli.help import CommandHelp, ProgramHelp
from fielddetect.version import __version__

# Each one's module, function and summary: in the order of a day's work, and then the rest.
COMMANDS = {
    "selftest": ("setup", "selftest", "Check this installation before you leave."),
    "plan": ("planning", "plan", "Lay out the pegs of a survey."),
    "record": ("record", "record", "Take readings as they arrive, with a running verdict."),
    "amend": ("record", "amend", "Correct a journal, or tell it more of its site."),
    "next": ("planning", "next_stations", "Say where to measure next."),
    "detect": ("detect", "detect", "Find voids and dense bodies in a survey."),
    "report": ("report", "report", "Write a report to hand over."),
    "compare": ("compare", "compare", "Find what changed between two surveys."),
    "info": ("info", "info", "Say what a file is and holds."),
    "reduce": ("reduce", "reduce", "Correct a meter's readings, and write a station table."),
    "edges": ("edges", "edges", "Map the edges of cellars, walls and faults."),
    "replay": ("record", "replay", "Play a recorded survey as if it were arriving now."),
    "profiles": ("setup", "profiles", "List the meters known."),
    "ports": ("setup", "ports", "List the serial ports of this computer."),
    "simulate": ("simulate", "simulate", "Make a synthetic survey, to train on."),
}


def program(first_word: str = "") -> typer.Typer:
    """With only the command that `first_word` names, if any: building the rest slows the start."""
    app = typer.Typer(
        cls=ProgramHelp,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_program)
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        module, function, summary = COMMANDS[name]
        command = getattr(import_module(f"fielddetect.cli.{module}"), function)
        app.command(name, cls=CommandHelp, short_help=summary)(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        console.say(f"fielddetect {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find cavities in a gravity survey: where, how deep, and how sure.

    \b
    Example:
      fielddetect detect --help
    """
