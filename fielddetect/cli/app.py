"""The list of commands."""

from importlib import import_module
from typing import Any

import click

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


class Program(click.Group):
    """It loads only the command that is asked for: the rest would slow the start."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            from difflib import get_close_matches

            near = " or ".join(map(repr, get_close_matches(cmd_name, COMMANDS)))
            ctx.fail(f"No such command {cmd_name!r}." + f" Did you mean {near}?" * bool(near))
        module, function, _ = COMMANDS[cmd_name]
        command: click.Command = getattr(import_module(f"fielddetect.cli.{module}"), function)
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args:  # before click 8.2, this counted as success
            click.echo(ctx.get_help(), err=True)
            ctx.exit(2)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # click would exit with 1, as after a fault
            ctx.exit(130)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """A line a command, where the usual list would cut each off in mid-sentence."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (*_, summary) in COMMANDS.items()])


@click.group("fielddetect", cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="fielddetect %(version)s")
def program() -> None:
    """Find cavities in a gravity survey: where, how deep, and how sure.

    \b
    Example:
      fielddetect detect --help
    """
